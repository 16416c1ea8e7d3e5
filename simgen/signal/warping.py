"""Resampling frames, so that each spot of the part stays in one pixel."""

import numpy as np
from scipy import ndimage

from simgen.arrays import FloatArray

_SCENE_PX = 5  # finer detail in a cold frame is the sensor's own, and does not move with the part


def undo_motion(rise: FloatArray, matrices: FloatArray, cold: FloatArray | float) -> FloatArray:
    """Register `rise` in place, and give the shifts (frame, 2) of the middle of the image.

    `matrices` are those of `measure_motion`, and `cold` is the baseline that was subtracted.
    Pixels that leave the view in any frame become NaN in all.
    """
    scene: FloatArray | float = 0.0
    if isinstance(cold, np.ndarray):
        scene = ndimage.median_filter(np.nan_to_num(cold - np.nanmedian(cold)), _SCENE_PX)
    lost = np.zeros(rise.shape[1:], bool)
    for frame, matrix in zip(rise, matrices, strict=True):
        frame[...] = warped(frame + scene, matrix) - scene
        lost |= np.isnan(frame)
    rise[:, lost] = np.nan
    middle = np.r_[(np.array(rise.shape[:0:-1]) - 1) / 2, 1]
    return np.asarray((matrices @ middle - middle)[:, :2])


def warped(image: FloatArray, matrix: FloatArray) -> FloatArray:
    """`image` at `matrix` times each pixel's (x, y, 1), by cubic convolution; NaN outside it."""
    rows, columns = image.shape
    if np.allclose(matrix[:2, :2], np.eye(2), rtol=0, atol=1e-9):
        return _shifted(_shifted(image, matrix[1, 2]).T, matrix[0, 2]).T
    from skimage.transform import warp  # slow to import, and seldom needed

    result = warp(image, matrix, order=3, mode="edge", clip=False, preserve_range=True)
    x, y = np.arange(columns), np.arange(rows)[:, None]
    for (a, b, c), side in zip(matrix[:2], (columns, rows), strict=True):
        result[np.abs(a * x + (b * y + c - (side - 1) / 2)) > side / 2] = np.nan
    return np.asarray(result)


def _shifted(image: FloatArray, shift: float) -> FloatArray:
    """Along the first axis, with Catmull and Rom's weights."""
    whole, f = int(np.floor(shift)), float(shift % 1)
    weights = [f * (f * (2 - f) - 1), f * f * (3 * f - 5) + 2, f * (f * (4 - 3 * f) + 1)]
    weights.append(f * f * (f - 1))
    lines = np.arange(len(image))
    padded = image[np.arange(whole - 1, whole + len(image) + 2).clip(0, len(image) - 1)]
    result = np.zeros_like(padded[3:])
    for tap, weight in enumerate(weights):
        if weight:
            result += weight / 2 * padded[tap : tap + len(image)]
    result[np.abs(lines + shift - (len(image) - 1) / 2) > len(image) / 2] = np.nan
    return result
