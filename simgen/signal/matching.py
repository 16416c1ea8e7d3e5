"""The fine detail of an image, and the shift at which two images' detail agrees best."""

from dataclasses import dataclass

import numpy as np
from scipy import fft, ndimage

from simgen.arrays import BoolArray, ComplexArray, FloatArray

LEAST_SHIFT_PX = 0.15
LEAST_MATCH = 0.25  # correlation
_CHANCE = 16  # over √pixels: a correlation that unrelated images do not reach at any shift
_BLUR_PX, _SURROUND_PX = 1.0, 9
_MARGIN_PX = 4


def fine_detail(frame: FloatArray, binning: int) -> FloatArray:
    """The `band_passed` frame, with strong features cut down to size."""
    detail = band_passed(frame, binning)
    size = 3 * np.abs(detail).sum() / max(np.count_nonzero(detail), 1)
    return np.tanh(detail / np.float32(size)) if size > 0 else detail


def band_passed(frame: FloatArray, binning: int) -> FloatArray:
    """The frame less its smooth part and its stripes; 0 near the border and near gaps."""
    if binning > 1:
        rows, columns = (side // binning * binning for side in frame.shape)
        offsets = [(y, x) for y in range(binning) for x in range(binning)]
        frame = np.sum([frame[y:rows:binning, x:columns:binning] for y, x in offsets], axis=0)
    known = np.isfinite(frame)
    fine = ndimage.gaussian_filter(np.where(known, frame, 0), _BLUR_PX, truncate=2.5)
    detail = fine - ndimage.uniform_filter(fine, _SURROUND_PX)
    usable: BoolArray = np.zeros_like(known)
    usable[_MARGIN_PX:-_MARGIN_PX, _MARGIN_PX:-_MARGIN_PX] = True
    if not known.all():
        usable &= ndimage.minimum_filter(known, _SURROUND_PX + 4)
    detail *= usable
    for axis in (0, 1):
        detail -= detail.sum(axis, keepdims=True) / usable.sum(axis, keepdims=True).clip(1) * usable
    return np.asarray(detail)


@dataclass(frozen=True, eq=False)
class Matcher:
    """Cross-correlation with one image's detail. A match under `least_match` may be chance."""

    spectrum: ComplexArray
    power: float
    least_match: float

    @classmethod
    def of(cls, detail: FloatArray) -> "Matcher":
        least = max(LEAST_MATCH, _CHANCE / np.sqrt(np.count_nonzero(detail) or 1))
        return cls(np.conj(fft.rfft2(detail)), float((detail**2).sum()), least)

    def peak(self, detail: FloatArray, expected: FloatArray) -> tuple[FloatArray, float]:
        """The shift along x and y that matches best, to about 0.1 pixels, and its correlation.

        A weave matches at many shifts, so those near the `expected` one are preferred.
        """
        match = fft.irfft2(self.spectrum * fft.rfft2(detail), detail.shape)
        y, x = (fft.fftfreq(side, 1 / side) for side in detail.shape)
        rows, columns = np.nonzero(match >= min(0.6 * match.max(), match.max()))
        far = np.hypot(x[columns] - expected[0], y[rows] - expected[1])
        best = np.argmax(match[rows, columns] * (1 + 1 / (2 + far)))
        row, column = rows[best], columns[best]
        around = np.arange(-1, 2)
        across = _vertex(match[row].take(column + around, mode="wrap"))
        down = _vertex(match[:, column].take(row + around, mode="wrap"))
        norm = np.sqrt(self.power * (detail**2).sum()) or 1
        return np.array([x[column] + across, y[row] + down]), float(match[row, column] / norm)

    def seems_shifted(self, detail: FloatArray, binning: int) -> bool:
        shift, match = self.peak(detail, np.zeros(2))
        return bool(match > self.least_match and np.hypot(*shift) * binning > 0.7 * LEAST_SHIFT_PX)


def _vertex(values: FloatArray) -> float:
    """Of the parabola through three values, from the middle one."""
    bend = 2 * values[1] - values[0] - values[2]
    return float(np.clip((values[2] - values[0]) / (2 * bend), -0.5, 0.5)) if bend > 0 else 0.0
