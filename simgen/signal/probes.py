"""A few pixels that stand for the whole image, so that inference costs little."""

import numpy as np

from simgen.arrays import BoolArray, FloatArray, IntArray

MAD_TO_SD = 1.4826


def spread_indices(size: int, count: int) -> IntArray:
    """At most `count` indices from 0 to `size` - 1, evenly spaced."""
    return np.unique(np.linspace(0, size - 1, min(size, count)).round().astype(int))


def probe_pixels(frames: FloatArray, count: int = 256) -> tuple[IntArray, IntArray]:
    """Rows and columns of scattered pixels that are on the part; the same ones every time."""
    looked_at = frames[spread_indices(len(frames), 3)]
    rows, columns = np.nonzero(np.isfinite(looked_at).any(axis=0))
    if len(rows) <= count:
        return rows, columns
    # Steps of the golden ratio cannot fall in step with rows, columns or a weave.
    chosen = np.unique((np.arange(count) * 0.6180339887498949 % 1 * len(rows)).astype(int))
    return rows[chosen], columns[chosen]


def curves_at(frames: FloatArray, rows: IntArray, columns: IntArray) -> FloatArray:
    """`frames[:, rows, columns]`, read frame by frame, which is several times quicker."""
    if not frames.flags.c_contiguous:
        return frames[:, rows, columns]
    return frames.reshape(len(frames), -1).take(rows * frames.shape[2] + columns, axis=1)


def probe_curves(frames: FloatArray, count: int = 256) -> FloatArray:
    """float64 (frame, pixel) of the probe pixels, with gaps bridged."""
    rows, columns = probe_pixels(frames, count)
    curves = curves_at(frames, rows, columns).astype(np.float64)
    whole = np.isfinite(curves).all(axis=0)
    if not whole.all() and whole.mean() > 0.5:  # a line across the flash would blur its start
        return curves[:, whole]
    bridge_gaps(curves)
    return curves


def bridge_gaps(curves: FloatArray, wanted: BoolArray | bool = True) -> None:
    """Fill the gaps in the `wanted` columns of (time, pixel), in place, by straight lines."""
    known, steps = np.isfinite(curves), np.arange(len(curves))
    for pixel in np.flatnonzero(wanted & ~known.all(axis=0) & known.any(axis=0)):
        there = known[:, pixel]
        curves[:, pixel] = np.interp(steps, steps[there], curves[there, pixel])


def white_noise(curves: FloatArray) -> float:
    """The standard deviation of what changes from frame to frame, from second differences."""
    if len(curves) < 3 or curves.size == 0:
        return 0.0
    return float(MAD_TO_SD * np.median(np.abs(np.diff(curves, 2, axis=0))) / np.sqrt(6))


def graininess(image: FloatArray) -> float:
    """The standard deviation of a pixel about its neighbours."""
    with np.errstate(invalid="ignore"):
        steps = np.abs(image[1:, 1:] - image[:-1, :-1])
    steps = steps[np.isfinite(steps)]
    return float(MAD_TO_SD * np.median(steps) / np.sqrt(2)) if steps.size else 0.0
