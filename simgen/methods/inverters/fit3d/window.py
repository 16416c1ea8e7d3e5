"""The pixels around one defect, and how far a model misses them."""

import math
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from scipy import ndimage

from simgen.arrays import BoolArray, FloatArray
from simgen.methods.inverters.fit3d.defect import Measurement, ModelDefect
from simgen.methods.inverters.noise_covariance import model_covariance, whitener
from simgen.physics.layered.contrast import FASTEST_RATE, ContrastModel
from simgen.physics.layered.patch import Patch, extent_for, side_for

_LEAST_MARGIN_PX = 4  # of sound pixels around the defect, for the blur and the background
_COARSE_ENOUGH = 0.8  # cells that need not be smaller than this many pixels take whole ones

SHALLOWER = 0.6  # of the anchor's depth, down to which the window's model holds
_SURFACE_ERROR = 0.02  # of the rise: how far the sound part may depart from the model, smoothly
_POOL = 3  # blocks; errors that neighbours share count in full up to this width
_NOISE_MARGIN = 1.3  # times the median χ² of sound pixels, which noise alone may leave on a defect
_OUTLIER = 4  # times the median χ² of a pixel, from which its weight falls


@dataclass(frozen=True)
class Span:
    """Pixels along one axis, which are averaged in blocks.

    Attributes:
        pixel: its size in metres.
        mirrors: the places, in metres, at which an edge of the part reflects the heat.
    """

    pixels: slice
    block: int
    pixel: float
    mirrors: tuple[float, ...]

    def averaging(self, centres: FloatArray, block: int) -> FloatArray:
        """(block, cell) the weights of cells with these centres in the mean over each block."""
        borders = np.arange(self.pixels.start, self.pixels.stop + 1, block)[:, None] * self.pixel
        cell = centres[1] - centres[0]
        images = [centres, *(2 * mirror - centres for mirror in self.mirrors)]
        shares = [np.diff((borders - image).clip(-cell / 2, cell / 2), axis=0) for image in images]
        return np.sum(shares, axis=0) / (block * self.pixel)


def lay_out(measurement: Measurement, defect: ModelDefect) -> tuple[Patch, Span, Span]:
    """A patch around the defect, and the columns and the rows that it covers."""
    corners, pixel = defect.outline.corners(), measurement.pixel
    low = np.array([corners.real.min(), corners.imag.min()])
    high = np.array([corners.real.max(), corners.imag.max()])
    extent, cell = extent_for(
        measurement.plies,
        defect.outline,
        defect.flaw.depth,
        measurement.time[-1],
        _LEAST_MARGIN_PX * pixel[0],
    )
    # Cells that line up with the pixels keep a sharp edge sharp.
    block = max(1, math.ceil(_COARSE_ENOUGH * cell / pixel[0]))
    cell = pixel[0] * block / max(1, math.floor(pixel[0] / cell / _COARSE_ENOUGH))
    sides = [side_for(length / cell) for length in extent]
    spans, origin = [], []
    for axis, count in enumerate(measurement.shape[::-1]):
        size, length = pixel[axis], sides[axis] * cell
        first = round(((low[axis] + high[axis]) / 2 - length / 2) / size)
        origin.append(first * size + cell / 2)
        start = first if first >= 0 else first % block
        stop = min(first + math.floor(length / size + 1e-9), count)
        # A defect that reaches an edge is fitted as if it and the plate went on beyond it.
        clear = low[axis] > 0, high[axis] < count * size
        ends = zip((0.0, count * size), measurement.edges[axis], clear, strict=True)
        mirrors = tuple(place for place, is_edge, is_clear in ends if is_edge and is_clear)
        spans.append(Span(slice(start, stop - (stop - start) % block), block, size, mirrors))
    return Patch(complex(*origin), cell, (sides[1], sides[0])), spans[0], spans[1]


class Window:
    """The pixels around `anchor`, without those that are `left_out`.

    Each pixel has its own unknown gain, which takes up the energy, the lamp's pattern and the
    surface's texture. Each bin of time has an unknown quadratic surface, which takes up heat that
    leaves the view and errors of the sound curve. `others` is the (row, column, bin) contrast of
    the defects nearby.
    """

    def __init__(
        self, measurement: Measurement, anchor: ModelDefect, left_out: BoolArray, others: FloatArray
    ) -> None:
        self.measurement, self.anchor = measurement, anchor
        self.patch, self.columns, self.rows = lay_out(measurement, anchor)
        self.pixels = self.rows.pixels, self.columns.pixels
        plies = measurement.plies
        reach = measurement.response.up_to(
            FASTEST_RATE / plies.delay(SHALLOWER * anchor.flaw.depth)
        )
        self._model = lru_cache(2)(
            lambda sideways: ContrastModel(
                plies.spreading_faster(sideways), self.patch, reach.s, reach.weights
            )
        )
        self._modes = lru_cache(2)(lambda sideways, *defect: self._model(sideways)(*defect))
        self._to_blocks = self._averaging(self.rows.block)

        rise = measurement.rise[self.pixels]
        used = np.isfinite(rise[..., 0]) & ~left_out[self.pixels]
        counts = self._block_sums(used.astype(float))
        self.used, self.counts = counts > 0, counts[counts > 0]
        self.rise, self.base = (
            self._block_sums(np.where(used[..., None], image, 0))[self.used] / self.counts[:, None]
            for image in (rise, measurement.sound + others[self.pixels])
        )

    def weigh(self, noise: FloatArray, weights: FloatArray) -> None:
        """By the (bin, bin) covariance of one pixel, and the pixels that each block counts for."""
        measurement, self._root = self.measurement, np.sqrt(weights)[:, None]
        self.noise, lit = noise, measurement.energy(self.rise) * self._root[:, 0]
        y, x = (np.argwhere(self.used) / self.used.shape - 0.5).T
        terms = np.c_[np.ones_like(x), x, y, x * x, x * y, y * y]
        self._surfaces = np.linalg.qr(terms * lit[:, None])[0]
        whiten = whitener(noise)
        allowed = model_covariance(measurement.sound, measurement.time, _SURFACE_ERROR)
        variances, axes = np.linalg.eigh(whiten.T @ allowed @ whiten * (lit @ lit))
        self._whiten, self._taken_up = whiten @ axes, 1 - 1 / np.sqrt(1 + variances.clip(0))
        self._white_rise = self.rise @ self._whiten * self._root
        self._white_base = self.base @ self._whiten
        self.sound_cost = float(np.sum(self.residual(np.zeros_like(self.base)) ** 2))

    def contrast(self, defect: ModelDefect) -> FloatArray:
        """(block, bin) for unit heating."""
        down, across = self._to_blocks
        return (down @ self._on_cells(defect) @ across.T)[:, self.used].T

    def image(self, defect: ModelDefect) -> FloatArray:
        """(row, column, bin) the contrast in each of `pixels`, for unit heating."""
        down, across = self._averaging(1)
        return np.moveaxis(down @ self._on_cells(defect) @ across.T, 0, -1)

    def residual(self, contrast: FloatArray) -> FloatArray:
        """(block, component) in standard deviations, at the best gains and surfaces."""
        model = self._white_base + contrast @ self._whiten
        left = self._white_rise - self._gains(model)[:, None] * model
        return left - self._surfaces @ (self._surfaces.T @ left * self._taken_up)

    def unexplained(self, contrast: FloatArray) -> FloatArray:
        """(block, bin) the residual in the unit of the rise."""
        return self.residual(contrast) / self._root @ np.linalg.inv(self._whiten)

    def misfit(self, defect: ModelDefect) -> float:
        """The share of the contrast that this defect leaves unexplained, beyond the noise."""
        whiten, contrast = whitener(self.measurement.noise), self.contrast(defect)
        left = self.unexplained(contrast)
        signal, left = (
            ((curves @ whiten) ** 2).sum(axis=1) * self.counts
            for curves in (self.unexplained(0 * contrast) - left, left)
        )
        usual = _NOISE_MARGIN * np.median(left[signal <= np.median(signal)])
        return float(np.sqrt(max(signal @ (left - usual), 0) / (signal @ signal + 1e-30)))

    def darkening(self, defect: ModelDefect) -> float:
        """The share by which the surface must absorb more or less over this defect than beside."""
        contrast = self.contrast(defect) @ self._whiten
        gains, power = self._gains(self._white_base + contrast) / self._root[:, 0], contrast**2
        power = power.sum(axis=1) + 1e-30
        beside = np.median(gains[power <= np.median(power)])
        return abs(float(np.average(gains, weights=power) / beside) - 1)

    def learn_errors(self, defect: ModelDefect) -> None:
        """Weigh by what this defect leaves unexplained, beside the camera's noise.

        Stripes, a pattern in the first frames and the model's own errors then count for little,
        and so do single pixels that nothing explains.
        """
        noise = self.measurement.noise
        whiten = whitener(noise)
        white = self.unexplained(self.contrast(defect)) @ whiten * np.sqrt(self.counts)[:, None]
        cost = (white**2).sum(axis=1)
        limit = _OUTLIER * max(float(np.median(cost)), len(noise))
        trust = limit / np.maximum(cost, limit)
        image = np.zeros((*self.used.shape, len(noise)))
        image[self.used] = white * np.sqrt(trust)[:, None]
        pooled = _POOL * ndimage.uniform_filter(image, _POOL, axes=(0, 1), mode="constant")
        variances, axes = np.linalg.eigh(pooled[self.used].T @ pooled[self.used] / len(cost))
        by_chance = (1 + np.sqrt(_POOL * len(noise) / len(cost))) ** 2
        extra = np.linalg.inv(whiten).T @ axes * np.sqrt((variances - by_chance).clip(0))
        self.weigh(noise + extra @ extra.T, self.counts * trust)

    def _gains(self, model: FloatArray) -> FloatArray:
        return np.einsum("pb,pb->p", self._white_rise, model) / np.einsum("pb,pb->p", model, model)

    def _on_cells(self, defect: ModelDefect) -> FloatArray:
        """(bin, row, column), blurred as by a kernel over the pixels."""
        (kx, ky), (width, height) = self.patch.waves, self.measurement.pixel
        blur = np.exp(-defect.blur * (2 - np.cos(kx * width) - np.cos(ky * height)))
        return self.patch.fields(self._modes(defect.sideways, defect.outline, defect.flaw) * blur)

    def _averaging(self, block: int) -> tuple[FloatArray, FloatArray]:
        return self.rows.averaging(self.patch.y, block), self.columns.averaging(self.patch.x, block)

    def _block_sums(self, image: FloatArray) -> FloatArray:
        block = self.rows.block
        shape = len(image) // block, block, image.shape[1] // block, block, *image.shape[2:]
        return image.reshape(shape).sum(axis=(1, 3), dtype=float)
