"""Integers that were stored wrongly: past the end of their type, or with their bytes swapped."""

import warnings

import numpy as np

from simgen.arrays import FloatArray
from simgen.errors import SimgenWarning
from simgen.signal.probes import probe_curves

_PERIODS = (2**8, 2**12, 2**14, 2**16, 2**32)
_FEWEST_FRAMES, _FEWEST_PIXELS = 8, 3
_MANY = 0.1  # of the pixels
# Shares of the period. No real step is as large as a jump, and most are far below a calm one.
_JUMP, _CALM, _UNUSED = 0.75, 1 / 16, 0.25


def unwrap(frames: FloatArray) -> list[str]:
    """Count on, in place, values that wrap round; warn of them, and give notes."""
    curves = probe_curves(frames, 1024)
    period = next((each for each in _PERIODS if curves.size and np.ptp(curves) <= each), None)
    if period is None or len(curves) < _FEWEST_FRAMES:
        return []
    if period == 2**16 and _seems_swapped(curves):
        _warn("the values would be far smoother with their two bytes swapped; export them again")
        return []
    if (wrapping := _wrapping_pixels(curves, period)) < _FEWEST_PIXELS:
        return []
    levels = np.unique(curves)
    gap = int(np.argmax(np.diff(levels)))
    low, high = levels[gap : gap + 2]
    said = f"the values wrap at {period:,}"
    if high - low < _UNUSED * period or period > 2**24:  # float32 has lost such values' last digits
        # Under an automatic gain, noise alone makes a few pixels jump across the range.
        if wrapping > _MANY * curves.shape[1]:
            _warn(f"{said}, so results will be wrong; export the frames again as floats")
        return []
    cut = low + 0.75 * (high - low)  # pixels beyond the probes are rather hotter than colder
    starts_high = np.median(curves[0]) > cut
    for frame in frames:
        frame[frame < cut if starts_high else frame > cut] += period if starts_high else -period
    note = f"{said}, and are counted on past it"
    _warn(f"{note}; to be sure, export the frames again as floats")
    return [note]


def _wrapping_pixels(curves: FloatArray, period: int) -> int:
    """How many first jump as only a wrap does. A flash jumps too, but upwards, and from rest."""
    steps = np.diff(curves, axis=0)
    wrapped = (steps + period / 2) % period - period / 2
    if np.median(np.abs(wrapped)) > _CALM * period:
        return 0
    # Saturated pixels and lost frames rest at the ends of the range.
    ends = (curves == curves.max()) | (curves == curves.min())
    at_end = np.isin(curves % period, (0, period - 1, period / 2, period / 2 - 1)) & ends
    jumps = np.abs(steps) > _JUMP * period
    pixels = np.flatnonzero(jumps.any(axis=0))
    first = jumps.argmax(axis=0)[pixels]
    clear = (first > 0) & ~at_end[first, pixels] & ~at_end[first + 1, pixels]
    down = steps[first, pixels] < 0
    before = wrapped[first - 1, pixels]
    goes_on_falling = (before < 0) & (wrapped[first, pixels] >= 2 * before)
    # Among the many pixels of a flash, noise makes a few look as if they had been falling.
    if (clear & goes_on_falling).sum() < 0.2 * len(pixels):
        goes_on_falling[:] = False
    # Noise about 0 in an unsigned type crosses the end to and fro, in tiny steps.
    crosses = (jumps & (np.abs(wrapped) < period / 1000)).sum(axis=0) > 2
    return int((clear & (down | goes_on_falling) | crosses[pixels]).sum())


def _seems_swapped(curves: FloatArray) -> bool:
    swapped = np.nan_to_num(curves % 2**16).astype(np.uint16).byteswap().astype(float)
    as_read, other = (np.mean(np.abs(np.diff(each, 2, axis=0))) for each in (curves, swapped))
    return bool(swapped.max() > 255 and as_read > 10 * other)


def _warn(message: str) -> None:
    warnings.warn(message, SimgenWarning, stacklevel=3)
