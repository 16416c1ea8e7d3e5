"""A long recording in a few dozen frames, for pictures."""

from dataclasses import replace
from itertools import pairwise

import numpy as np

from simgen.signal.rise import Rise

_MOST_FRAMES = 64
_WIDENING = 2.5  # the last group then spans a twenty-fifth of the record


def condensed(rise: Rise) -> Rise:
    """Means over groups of frames that widen with time, as the curves flatten."""
    spare = len(rise.time) - _MOST_FRAMES
    if spare <= 0:
        return rise
    steps = np.arange(_MOST_FRAMES + 1)
    edges = steps + (spare * (steps / _MOST_FRAMES) ** _WIDENING).astype(int)
    frames = np.stack([rise.frames[a:b].mean(axis=0) for a, b in pairwise(edges)])
    time = np.add.reduceat(rise.time, edges[:-1]) / np.diff(edges)
    return replace(rise, frames=frames, time=time, shifts_px=None)
