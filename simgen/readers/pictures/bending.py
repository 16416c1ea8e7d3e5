"""Bending a palette onto colours that run beside it: a principal curve (Hastie and Stuetzle)."""

import numpy as np
from scipy.ndimage import gaussian_filter1d

from simgen.arrays import FloatArray
from simgen.readers.pictures.colour_sample import ColourSample
from simgen.readers.pictures.colours import WHITE
from simgen.readers.pictures.palettes import Palette

_ROUNDS = 4
_REACH = 50  # levels of colour; what lies further off is text or the like
_SHIFT_SMOOTHING, _PACE_SMOOTHING = 6, 20  # levels along the palette


def bent(sample: ColourSample, palette: Palette) -> Palette:
    """`palette` has 256 colours, as has the result."""
    for _ in range(_ROUNDS):
        levels, offsets = palette.place(sample.colours)
        places = np.rint(levels).astype(int)
        weights = sample.weights * (np.linalg.norm(offsets, axis=1) < _REACH)
        total, *sums = (
            gaussian_filter1d(np.bincount(places, weights * values, 256), _SHIFT_SMOOTHING)
            for values in (1, *offsets.T)
        )
        shifts = np.transpose(sums) / (total + 0.02 * total.mean() + 1e-9)[:, None]
        # A corner that the colours cut is dropped, or the levels would jump there.
        kept = np.unique([*range(places.min()), *places, *range(places.max(), 256)])
        palette = Palette(palette.name, _evened((palette.colours + shifts)[kept], kept))
    return palette


def _evened(colours: FloatArray, levels: FloatArray) -> FloatArray:
    """A colour for each level, with the levels at a smooth pace along the curve."""
    way = np.r_[0, np.cumsum(np.linalg.norm(np.diff(colours, axis=0), axis=1))]
    stops = np.linspace(0, way[-1], 256)
    pace = gaussian_filter1d(np.diff(np.interp(stops, way, levels)), _PACE_SMOOTHING)
    places = np.interp(np.arange(256), np.r_[0, np.cumsum(pace)] * WHITE / pace.sum(), stops)
    return np.stack([np.interp(places, way, channel) for channel in colours.T], axis=1)
