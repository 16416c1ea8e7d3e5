"""Filling pixels that lack a value in some frames only, as under a moving cursor."""

import numpy as np
from scipy import ndimage

from simgen.arrays import FloatArray
from simgen.signal.probes import spread_indices

_FURTHEST_PX = 8  # from a known pixel; the middle of a larger gap stays open
_LOOKED_AT = 12  # frames at the start, where a gap harms a fit most, and as many over the rest


def fill_gaps(rise: FloatArray, course: FloatArray) -> int:
    """In place, from the nearest known pixel of the same frame; gives the number of pixels.

    Each keeps its own brightness, relative to the mean `course`. A pixel that lacks half of its
    values is left as it is.
    """
    some = np.union1d(np.arange(min(_LOOKED_AT, len(rise))), spread_indices(len(rise), _LOOKED_AT))
    first = np.isnan(rise[0])
    if all(np.array_equal(np.isnan(rise[i]), first) for i in some):
        return 0
    total, weight = np.zeros((2, *first.shape))
    count = np.zeros(first.shape, int)
    for frame, mean in zip(rise, course, strict=True):
        known = np.isfinite(frame)
        total += np.where(known, frame, 0) * mean
        weight += known * mean**2
        count += known
    usable = (2 * count > len(rise)) & (total > 0)
    brightness = np.where(usable, total, 1) / np.where(usable, weight, 1)
    filled = np.zeros_like(usable)
    for frame in rise:
        known = np.isfinite(frame) & usable
        gaps = usable & ~known
        if gaps.any() and known.any():
            distance, nearest = ndimage.distance_transform_edt(~known, return_indices=True)
            gaps &= distance <= _FURTHEST_PX
            frame[gaps] = (frame / brightness)[*nearest[:, gaps]] * brightness[gaps]
            filled |= gaps
    return int(filled.sum())
