"""The rise, averaged in bins of log time."""

from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise

import numpy as np

from simgen.arrays import FloatArray, IntArray

BINS = 12

_NARROW_BINS = 48
_WIDTH = 0.5  # the standard deviation of a bin's weights, over the distance between two bins


@dataclass(frozen=True, eq=False)
class LogBins:
    """For frames at `time`, in seconds after the start of heating.

    Narrow bins share the frames out among them. `BINS` wide ones overlap, with Gaussian weights.
    With fewer than `least` narrow bins, each frame gets its own.
    """

    time: FloatArray
    least: int = 12

    @cached_property
    def edges(self) -> IntArray:
        """The frame indices that bound the narrow bins."""
        log_time = np.log(self.time)
        bounds = np.linspace(log_time[0], log_time[-1], _NARROW_BINS + 1)[:-1]
        edges = np.unique(np.r_[np.searchsorted(log_time, bounds), len(log_time)])
        return edges if len(edges) > self.least else np.arange(len(log_time) + 1)

    @cached_property
    def narrow_time(self) -> FloatArray:
        return np.exp(self.narrow(np.log(self.time)))

    @cached_property
    def wide_time(self) -> FloatArray:
        return np.exp(self._weights @ np.log(self.narrow_time))

    def narrow(self, frames: FloatArray) -> FloatArray:
        """(frame, ...) to the means (narrow bin, ...)."""
        return np.stack([frames[start:stop].mean(axis=0) for start, stop in pairwise(self.edges)])

    def wide(self, narrow: FloatArray) -> FloatArray:
        """(narrow bin, row, column) to float32 (bin, row, column)."""
        return np.tensordot(
            self._weights.astype(np.float32), narrow.astype(np.float32, copy=False), 1
        )

    @cached_property
    def _weights(self) -> FloatArray:
        first, last = np.log(self.time[[0, -1]])
        centres, step = np.linspace(first, last, BINS), (last - first) / (BINS - 1)
        squares = ((np.log(self.narrow_time) - centres[:, None]) / (_WIDTH * step or 1)) ** 2
        weights = np.diff(self.edges) * np.exp((squares.min(axis=1, keepdims=True) - squares) / 2)
        weights /= weights.sum(axis=1, keepdims=True)
        return np.asarray(weights * (weights > 1e-9))  # smaller ones would slow float32 down
