"""Thin, straight, white or black lines in one frame, as of a cursor or a running clock."""

import numpy as np

from simgen.arrays import BoolArray, FloatArray
from simgen.readers.pictures.colours import WHITE

# In levels:
_LIGHT = 190  # of a white line, which compression dulls
_CONTRAST, _CONTRAST_NOISES = 60, 6  # with both sides, plus a multiple of the noise
_EVENNESS = 30  # along the line
_REACH_PX = 2  # from a line's middle to the picture beside it


def strokes(luma: FloatArray, levels: FloatArray, inside: BoolArray) -> BoolArray:
    """The pixels of such lines among those `inside`."""
    found = np.zeros(luma.shape, bool)
    some = luma[::8][inside[::8]]
    if some.size < 2:
        return found
    contrast = _CONTRAST + _CONTRAST_NOISES * np.median(np.abs(np.diff(some)))
    for lightness, usual in ((luma, np.median(some)), (WHITE - luma, WHITE - np.median(some))):
        # In the colour of the picture itself, thin lines are the gaps between letters.
        if usual < _LIGHT:
            found |= _light_lines(lightness, levels, (lightness > _LIGHT) & inside, contrast)
    return found


def _light_lines(
    lightness: FloatArray, levels: FloatArray, light: BoolArray, contrast: float
) -> BoolArray:
    r, found = _REACH_PX, np.zeros_like(light)
    rows, columns = (place + r for place in np.nonzero(light[r:-r, r:-r]))
    own = lightness[rows, columns]
    for dy, dx in ((0, r), (r, 0)):  # across the line
        sides = np.maximum(lightness[rows - dy, columns - dx], lightness[rows + dy, columns + dx])
        y, x = rows[own - sides > contrast], columns[own - sides > contrast]
        # A small hot spot is thin in both directions.
        ends = np.array([lightness[y - dx, x - dy], lightness[y + dx, x + dy]]) - lightness[y, x]
        # The light rim of a hot area in a rainbow palette lies between two different levels.
        step = np.abs(levels[y - dy, x - dx] - levels[y + dy, x + dx])
        line = (np.abs(ends).max(axis=0) < _EVENNESS) & (step < _CONTRAST)
        for i, j in np.ndindex(2 * r + 1, 2 * r + 1):
            found[y[line] + i - r, x[line] + j - r] = True
    return found & light
