"""Which end of a palette is hot. Its colours cannot tell, as it may be shown reversed."""

import numpy as np

from simgen.arrays import FloatArray
from simgen.readers.pictures.colour_bar import ColourBar
from simgen.readers.pictures.palettes import Palette
from simgen.signal.probes import probe_curves

_LEAST_SWING = 0.08  # of the palette


def reversed_by_heating(levels: FloatArray, top: float) -> bool | None:
    """Whether an even first frame is followed by a dip, not by a peak; None if by neither.

    Cooling alone looks like warming reversed, and automatic gain hides both.
    """
    curves = probe_curves(levels)
    if len(curves) < 4 or curves.size == 0:
        return None
    mean = curves.mean(axis=1) - curves[0].mean()
    low, high = np.percentile(curves[0], [16, 84])
    swing = mean[np.argmax(np.abs(mean))]
    if abs(swing) < max(_LEAST_SWING * top, 2 * (high - low)):
        return None
    course = mean / swing
    return bool(swing < 0) if course[-1] < 0.7 and course.min() > -0.25 else None


def reversed_by_bar(bar: ColourBar, palette: Palette) -> bool | None:
    """Whether the levels fall towards the top, or the right, of the bar."""
    steps = np.diff(palette.place(bar.colours)[0])
    falling, rising = np.sum(steps < 0), np.sum(steps > 0)
    return bool(falling > rising) if max(falling, rising) > 2 * min(falling, rising) else None
