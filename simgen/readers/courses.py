"""How much a curve looks like the mean temperature of a heated part."""

from enum import IntEnum

import numpy as np

from simgen.arrays import FloatArray
from simgen.signal.probes import white_noise

_FEWEST_POINTS = 8


class Course(IntEnum):
    """From the least like heating to the most."""

    EDGE = 0  # steps between plateaus, as across the edge of a part
    OTHER = 1
    SETTLING = 2  # cooling or warming that slows down, or a steady oscillation
    PULSE = 3  # a level start, a sudden rise, and cooling that slows down


def has_shape(curve: FloatArray) -> bool:
    """Whether it is long enough, and stands far enough out of its noise, to be judged."""
    return len(curve) >= _FEWEST_POINTS and bool(np.ptp(curve) > 12 * white_noise(curve))


def course_of(curve: FloatArray) -> Course:
    span = float(np.ptp(curve))
    if len(curve) > 2 * _FEWEST_POINTS and _oscillates(curve):
        return Course.SETTLING
    if not has_shape(curve):
        return Course.OTHER
    peak = int(np.argmax(curve))
    cooling = curve[peak:]
    if peak and np.ptp(cooling) > 0.15 * span and _settles(cooling):
        rise = curve[: peak + 1] - curve[0]
        onset = int(np.argmax(rise > 0.05 * span))
        steps = np.diff(rise)
        sudden = onset > 0 and steps[onset - 1 : onset + 1].max() > 0.8 * steps.max()
        stays_warm = curve[-1] > curve[0] - 0.05 * span and rise.min() > -0.05 * span
        return Course.PULSE if sudden and stays_warm else Course.SETTLING
    onset = int(np.argmax(curve > curve[0] + 0.05 * span))
    if _settles(curve) or _settles(-curve[max(onset - 1, 0) :]):
        return Course.SETTLING
    # Most points lie on plateaus, which a few steep steps join.
    levels = np.histogram(curve, 5)[0]
    return Course.EDGE if levels[0] + levels[-1] > 0.85 * len(curve) else Course.OTHER


def _settles(curve: FloatArray) -> bool:
    """Whether it falls fastest at first, and then ever more slowly, but not in one step."""
    drop = curve[0] - curve[-1]
    if len(curve) < 5 or not drop > 0.9 * np.ptp(curve) > 0:
        return False
    left = (curve - curve[-1]) / drop
    slack = 0.03 + 5 * white_noise(left)
    lowest = np.minimum.accumulate(left)
    half, most = np.interp([-0.5, -0.1], -lowest, np.arange(len(left)))
    falls = (left - lowest).max() < slack
    return bool(falls and half < 0.42 * len(left) and most >= max(2.2 * half, 2))


def _oscillates(curve: FloatArray) -> bool:
    """For at least three periods, about a drift."""
    steps = np.linspace(-1, 1, len(curve))
    rest = curve - np.polyval(np.polyfit(steps, curve, 2), steps)
    power = np.abs(np.fft.rfft(rest * np.hanning(len(rest)))) ** 2
    line = int(np.argmax(power))
    large = np.ptp(rest) > 0.1 * np.ptp(curve)
    return bool(large and line >= 3 and power[line - 1 : line + 2].sum() > 0.8 * power.sum())
