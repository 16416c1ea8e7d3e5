"""Large images at several scales, so that every defect has a size that the network knows."""

import numpy as np

from simgen.arrays import FloatArray

_LARGEST_TOP = 176  # pixels


def factors(shape: tuple[int, ...]) -> list[int]:
    """1, 2, 4 and so on, until an image of this (row, column) shape has shrunk to training size."""
    found = [1]
    while max(shape) / found[-1] > _LARGEST_TOP and min(shape) / found[-1] >= 32:
        found.append(2 * found[-1])
    return found


def shrink(images: FloatArray, factor: int) -> FloatArray:
    """The mean of the finite values in each block of (image, row, column); NaN if there is none."""
    if factor == 1:
        return images
    count, rows, columns = images.shape
    margins = ((0, 0), (0, -rows % factor), (0, -columns % factor))
    padded = np.pad(images.astype(np.float64), margins, constant_values=np.nan)
    blocks = padded.reshape(count, padded.shape[1] // factor, factor, -1, factor)
    finite = np.isfinite(blocks)
    with np.errstate(invalid="ignore"):
        return np.where(finite, blocks, 0).sum(axis=(2, 4)) / finite.sum(axis=(2, 4))
