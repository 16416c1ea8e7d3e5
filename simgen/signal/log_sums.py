"""Weighted sums of logarithms over time, with an eighth of the logarithms.

Late in a record, neighbouring frames have nearly the same weight. Their common weight goes on the
logarithm of their product. The small differences between their weights go on x / mean(x), which
stands for ln(x) to first order; what that leaves out is under a hundredth of the noise.
"""

from dataclasses import dataclass

import numpy as np
from numpy.polynomial import legendre

from simgen.arrays import BoolArray, FloatArray

_GROUP = 8
_BLOCK = 32  # frames that stay in the processor's cache
_WIDEST_GROUP = 0.01  # as a share of the whole span of ln(t)
# Orthonormal over a group: the mean, the slope and the bend.
_SHAPES = np.linalg.qr(legendre.legvander(np.linspace(-1, 1, _GROUP), 2))[0].T
_MOMENTS = np.vstack([np.full(_GROUP, 1 / _GROUP), _SHAPES[1:]]).astype(np.float32)
_SMALLEST, _LARGEST = 1e-30, 1e38  # products that float32 holds in full


@dataclass(frozen=True, eq=False)
class LogSums:
    """`weights` (term, frame) times ln(curves); the frames from `first` on are grouped."""

    weights: FloatArray
    first: int
    of_groups: FloatArray  # (term, group, moment)

    @classmethod
    def of(cls, weights: FloatArray, log_time: FloatArray) -> "LogSums":
        count = len(log_time)
        starts = np.arange(count % _GROUP, count, _GROUP)
        wide = log_time[starts + _GROUP - 1] - log_time[starts] > _WIDEST_GROUP * np.ptp(log_time)
        first = int(starts[wide].max(initial=count % _GROUP - _GROUP)) + _GROUP
        of_groups = weights[:, first:].reshape(len(weights), -1, _GROUP) @ _MOMENTS.T
        return cls(weights.astype(np.float32), first, of_groups.astype(np.float32))

    def __call__(self, curves: FloatArray, wanted: BoolArray, grouped: bool) -> FloatArray:
        """(term, pixel) of `curves` (frame, pixel). Only the `wanted` pixels need be right."""
        if not grouped:
            return self._direct(curves, 0, len(curves))
        sums = self._direct(curves, 0, self.first)
        for start in range(self.first, len(curves), _BLOCK):
            groups = curves[start : start + _BLOCK].reshape(-1, _GROUP, curves.shape[1])
            products = groups.prod(axis=1)
            beyond = (products.min(axis=0) < _SMALLEST) | (products.max(axis=0) > _LARGEST)
            if (beyond & wanted).any():
                sums += self._direct(curves, start, min(start + _BLOCK, len(curves)))
                continue
            moments = _MOMENTS @ groups
            moments[:, 1:] /= moments[:, :1]
            np.log(products, out=moments[:, 0])
            weights = self.of_groups[:, (start - self.first) // _GROUP :][:, : len(groups)]
            sums += weights.reshape(len(sums), -1) @ moments.reshape(-1, curves.shape[1])
        return sums

    def _direct(self, curves: FloatArray, first: int, stop: int) -> FloatArray:
        sums = np.zeros((len(self.weights), curves.shape[1]), np.float32)
        for start in range(first, stop, _BLOCK):
            block = slice(start, min(start + _BLOCK, stop))
            sums += self.weights[:, block] @ np.log(curves[block])
        return sums
