"""Telling the part from what else is in view: a wall behind it, through holes, unheated strips.

What is no part of the specimen barely warms, and meets the part at a sharp edge. The dim rim of a
lamp's beam has no such edge, and a buried defect has none in the first frames.
"""

import numpy as np
from scipy import ndimage

from simgen.arrays import BoolArray, FloatArray
from simgen.signal.probes import graininess, spread_indices

_EDGE_PX = 7  # an edge is sharp if it is crossed within a window this wide
_DIM = 0.3  # of the rise across the edge; ink and paint absorb more than this
# A region that fills the middle of the view may be sound material around a hot, shallow defect.
_UNHEATED = 0.04
_BRIGHTEST = 1.5  # over the usual level of the part
_SMALL = 0.03  # of the image
_FEWEST_PIXELS = 4
_CLEAR = 8  # standard deviations of the noise
_AVERAGED_FRAMES = 8
_GENTLE = 0.15  # the most that a lamp's pattern falls within three pixels, as a share of its level
_JOINED = 0.25  # of an area without edges: a wall may merge with the part in one dim corner


def find_background(
    rise: FloatArray, course: FloatArray, level_known: bool = True, scaled: bool = False
) -> BoolArray:
    """(row, column) of a `rise` (frame, row, column) whose mean over the image is `course`.

    Unless `level_known`, the frames may hold an offset. `scaled` frames have no true zero at all.
    """
    nothing = np.zeros(rise.shape[1:], bool)
    if min(rise.shape[1:]) < _EDGE_PX or len(rise) < 4:
        return nothing
    first = int(np.argmax(course >= 0.2 * course.max()))
    early = rise[first : first + 2 + first // 2][:_AVERAGED_FRAMES].mean(axis=0)
    quarter = rise[-max(1, len(rise) // 4) :]
    late = quarter[spread_indices(len(quarter), _AVERAGED_FRAMES)].mean(axis=0)
    known = np.isfinite(early) & np.isfinite(late)
    if not level_known:
        early[(rise[0] == rise[-1]) & (rise[0] == rise[len(rise) // 2])] = 0  # margins and text
        late = late if scaled else np.abs(early - late)
    if not known.any() or early[known].min() > _DIM * early[known].max():
        return nothing
    # The opening keeps a glint or a hot pixel from passing for the part.
    lit = ndimage.grey_opening(np.where(known, early, 0), 3)
    # Nor is the part dim for lying beside a reflection, or a defect that shows at once.
    usual = np.quantile(early[known & (early >= min(_UNHEATED * lit.max(), lit.max()))], 0.75)
    if (found := _levels_across_edges(early, lit.clip(max=_BRIGHTEST * usual), known)) is None:
        return nothing
    beside, distance = found
    edge = distance == 0
    regions, _ = ndimage.label(known & (early < beside / 2))
    background = nothing.copy()
    for number, box in enumerate(ndimage.find_objects(regions), 1):
        near = tuple(slice(max(side.start - 4, 0), side.stop + 4) for side in box)
        region = regions[near] == number
        if (region & edge[near]).sum() < _FEWEST_PIXELS:
            continue
        inner, outer = (ndimage.binary_dilation(region, iterations=n) for n in (1, 4))
        rim, around = inner & ~region & known[near], outer & ~inner & known[near]
        if not around.any() or np.mean(distance[near][rim] <= 3) < 0.5:
            continue
        central = region.sum() > _SMALL * known.sum() and _fills_the_view(regions == number, known)
        if central and scaled:
            continue
        limit = _UNHEATED if central else _DIM
        dim_early = np.median(early[near][region] / beside[near][region]) < limit
        dim_late = np.median(late[near][region]) < 2 * limit * np.median(late[near][around])
        if dim_early and dim_late:
            background[near] |= inner  # with the pixels that show some of each
    if background.any():
        background &= ~_joined_to_part(early, known & ~background, known, _UNHEATED * usual)
    return _with_specks(background, known) & known


def _joined_to_part(
    early: FloatArray, part: BoolArray, known: BoolArray, unheated: float
) -> BoolArray:
    """All that warms by more than `unheated`, and that no edge divides from the `part`.

    Beside something bright, the side of the part that the lamp neglects looks as dim as a wall.
    """
    smooth = ndimage.uniform_filter(np.where(known, early, 0), 3)
    low, high = ndimage.minimum_filter(smooth, 3), ndimage.maximum_filter(smooth, 3)
    noise = graininess(early) / 3
    gentle = (high - low < _GENTLE * high + 2 * noise) & (low > max(unheated, _CLEAR * noise))
    areas, _ = ndimage.label(gentle)
    sizes, kept = (np.bincount(areas[where], minlength=areas.max() + 1) for where in (gentle, part))
    joined = kept > _JOINED * sizes
    joined[0] = False
    return np.asarray(joined[areas])


def _levels_across_edges(
    early: FloatArray, lit: FloatArray, known: BoolArray
) -> tuple[FloatArray, FloatArray] | None:
    """For each pixel, the level across the nearest sharp edge, and the distance to that edge.

    The nearest one counts since the lamp may be uneven. None if there is no edge.
    """
    across = ndimage.maximum_filter(lit, _EDGE_PX)
    edge = known & (early < _DIM * across) & (across > _CLEAR * graininess(early))
    edge &= across > _UNHEATED * lit.max()
    if edge.sum() < _FEWEST_PIXELS:
        return None
    distance, nearest = ndimage.distance_transform_edt(~edge, return_indices=True)
    return ndimage.maximum_filter(lit, _EDGE_PX + 4)[*nearest], distance


def _fills_the_view(region: BoolArray, known: BoolArray) -> bool:
    rows, columns = region.shape
    middle = region[rows // 3 : rows - rows // 3, columns // 3 : columns - columns // 3]
    return bool(region.sum() > 0.65 * known.sum() or middle.mean() > 0.4)


def _with_specks(background: BoolArray, known: BoolArray) -> BoolArray:
    """Adds the islands in the background that are too small to be a part."""
    if not background.any():
        return background
    islands, _ = ndimage.label(known & ~background)
    sizes = np.bincount(islands.ravel())
    sizes[0] = 0
    return np.asarray(background | (sizes < 0.01 * sizes.max())[islands])
