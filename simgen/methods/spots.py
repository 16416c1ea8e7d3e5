"""What an inspector does with images: remove the background, find spots, and outline each."""

from collections.abc import Iterator

import numpy as np
from scipy import ndimage

from simgen.arrays import BoolArray, FloatArray
from simgen.signal.probes import MAD_TO_SD
from simgen.signal.surface import robust_surface

_LEAST_HEIGHT_SD = 3.0  # lower peaks are noise at any threshold that val would choose
_BORDER_PX = 4  # how far in a plate's edge cools, at most an eighth of the image
_PEAK_WINDOW_PX = 5  # nearer peaks belong to one spot
_MOST_SPOTS, _MOST_PEAKS = 20, 300  # bound the time spent on an image of pure noise
_LEAST_SPREAD = 1e-6  # gives a scale to images without noise


def background_corrected(images: FloatArray, smoothing_px: float) -> tuple[FloatArray, FloatArray]:
    """Smoothed (image, row, column) less a cubic surface; and each image's robust spread."""
    valid = np.asarray(np.isfinite(images).all(axis=0))
    if not valid.any():
        return np.zeros(images.shape, np.float32), np.ones(len(images))
    images = np.where(valid, images, 0)
    residual = ((images - robust_surface(images, valid)) * valid).astype(np.float32)
    # Zeros beyond the border keep its pixels from being noisier than the rest.
    smooth = ndimage.gaussian_filter(residual, smoothing_px, axes=(1, 2), mode="constant")
    spread = MAD_TO_SD * np.median(np.abs(smooth[:, valid]), axis=1)
    return smooth * valid, np.maximum(spread, _LEAST_SPREAD)


def spots(significance: FloatArray) -> Iterator[tuple[float, BoolArray]]:
    """Heights and outlines, the highest first, from images in standard deviations of the noise.

    A spot is outlined at half its height in the image where it shows best. One whose outline
    touches a higher one's is a part of that. One that lies mostly along the border is taken for
    the plate's cooling edge.
    """
    best = np.abs(significance).argmax(axis=0)
    height = np.abs(significance).max(axis=0)
    is_peak = (height == ndimage.maximum_filter(height, _PEAK_WINDOW_PX)) & (
        height > _LEAST_HEIGHT_SD
    )
    peaks = np.argwhere(is_peak)[np.argsort(-height[is_peak], kind="stable")]
    border = min(_BORDER_PX, min(height.shape) // 8)
    inland = tuple(slice(border, side - border) for side in height.shape)
    taken, count = np.zeros(height.shape, bool), 0
    for peak in map(tuple, peaks[:_MOST_PEAKS]):
        if taken[peak]:
            continue
        image = significance[best[peak]]
        patches, _ = ndimage.label(image / image[peak] >= 0.5)
        mask = patches == patches[peak]
        if (mask & taken).any():
            continue
        mask = ndimage.binary_fill_holes(mask)
        taken |= ndimage.binary_dilation(mask)
        if mask[inland].sum() > mask.sum() / 2:
            yield float(height[peak]), mask
            if (count := count + 1) == _MOST_SPOTS:
                return
