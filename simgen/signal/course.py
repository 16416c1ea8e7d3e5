"""What the mean rise over time says about how a part was heated and seen."""

from dataclasses import dataclass

import numpy as np
from numpy.polynomial import legendre

from simgen.arrays import FloatArray
from simgen.signal.probes import probe_curves, white_noise
from simgen.signal.rise import Rise

_LEAST_SWING_K = 0.05  # cameras drift by this much within a minute
_BEND = 0.012  # of the rise: a departure from a thick part's curve that shows the back wall
_EVEN_STEPS = 512
_SMOOTHED = 0.25  # levels of noise; an encoder that leaves less errs by a level, in blocks


@dataclass(frozen=True, eq=False)
class MeanCourse:
    """The mean rise of the half of the part that changes most.

    Attributes:
        noise: the standard deviation of one pixel in one frame.
        level_known: False if `mean` may hold an offset.
        lasting_error: what compression leaves in place of the noise, and no averaging takes out.
    """

    time: FloatArray
    mean: FloatArray
    noise: float
    level_known: bool
    lasting_error: float = 0.0

    @classmethod
    def of(cls, rise: Rise) -> "MeanCourse":
        curves, known = probe_curves(rise.frames), rise.baseline != "guessed"
        if not curves.size:
            return cls(rise.time, np.zeros_like(rise.time), 0.0, known)
        change = np.abs(curves.mean(axis=0)) * known + curves.std(axis=0)
        curves = curves[:, change >= np.median(change)]
        noise = white_noise(curves[len(curves) // 2 :])
        compressed = rise.unit == "levels" and noise < _SMOOTHED and not rise.automatic_gain
        return cls(rise.time, curves.mean(axis=1), noise, known, float(compressed))

    @property
    def swing(self) -> float:
        return float(np.ptp(np.r_[self.mean, 0] if self.level_known else self.mean))

    def is_unheated(self, unit: str) -> bool:
        """Whether it changes by no more than a camera's noise and drift."""
        floor = _LEAST_SWING_K if unit == "K" else 0
        if self.swing <= max(1.5 * self.noise, floor, 2 * self.lasting_error):
            return True
        straight = self._misfit(np.c_[self.time], offset=not self.level_known) < 0.05
        return straight and self.swing < max(8 * self.noise, 6 * floor)

    def is_cooled(self) -> bool:
        return self.level_known and -self.mean.min() > max(3 * self.mean.max(), 3 * self.noise)

    def is_periodic(self) -> bool:
        """Whether it has several peaks, or a steady ripple on a rising curve."""
        if len(self.time) < 12:
            return False
        step = max(
            0.08 * self.swing, 8 * white_noise(self.mean), 0.5 * self.noise, self.lasting_error
        )
        if _rises(np.r_[0, self.mean] if self.level_known else self.mean, step) >= 2:
            return True
        even = np.linspace(self.time[0], self.time[-1], min(len(self.time), _EVEN_STEPS))
        values = np.interp(even, self.time, self.mean)
        trend = legendre.Legendre.fit(np.sqrt(even), values, 4)(np.sqrt(even))
        power = np.abs(np.fft.rfft(values - trend)) ** 2
        cycles = int(np.argmax(power))
        line = power[max(cycles - 1, 0) : cycles + 2].sum()
        ripple = 2 * np.sqrt(line) / len(even)
        strong = ripple > max(0.005 * self.swing, 0.5 * self.noise)
        return bool(cycles >= 4 and line > 0.7 * power.sum() and strong)

    def is_from_behind(self) -> bool:
        """Whether the heat takes a while to arrive, or arrives within a few frames and stays."""
        if self._falls_from_a_cusp():
            return False
        if heat_arrives_late(self.time, self.mean):
            return True
        top = self.mean.max()
        risen = int(np.argmax(self.mean > 0.9 * top))
        settles = self.time[risen] < 0.2 * self.time[-1] and self.mean[risen:].min() > 0.75 * top
        return bool(top > 0 and self.mean[0] < 0.3 * top and settles)

    def _falls_from_a_cusp(self) -> bool:
        """A heated face cools fastest just after its peak. A rear face's peak is round."""
        peak_s = self.time[np.argmax(self.mean)]
        top, next_, last = np.interp(peak_s * np.array([1, 1.5, 2]), self.time, self.mean)
        margin = max(0.03 * top, self.noise)
        return bool(2 * peak_s <= self.time[-1] and top - next_ > next_ - last + margin)

    def misses_the_back_wall(self) -> bool:
        """Whether to its end it is the curve of a half-space, after a flash or under a lamp."""
        time, peak = self.time, int(np.argmax(self.mean))
        if len(time) < 6 or time[-1] < 4 * time[0]:
            return False
        if peak < 2 and not self.level_known:
            return self._misfit(np.c_[time**-0.5], True) < _BEND / 4
        if peak < 2:
            return self._misfit(np.c_[time**-0.5], False) < _BEND
        ends = np.linspace(time[peak - 1], time[min(peak + 1, len(time) - 1)], 9)
        shapes = (np.sqrt(time) - np.sqrt((time - end).clip(0)) for end in ends)
        allowed = _BEND / 2 if self.level_known else _BEND / 8
        return min(self._misfit(np.c_[shape], not self.level_known) for shape in shapes) < allowed

    def _misfit(self, shapes: FloatArray, offset: bool) -> float:
        """What the best sum of `shapes` leaves of the last nine tenths, over the last values."""
        late = self.time >= 0.1 * self.time[-1]
        terms = np.c_[shapes, np.ones(len(shapes))] if offset else shapes
        values = self.mean[late]
        left = values - terms[late] @ np.linalg.lstsq(terms[late], values)[0]
        scale = np.ptp(values) if offset else np.abs(values[-len(values) // 4 :]).mean()
        noise = white_noise(left)
        return float(np.sqrt(max(np.mean(left**2) - noise**2, 0)) / (scale or np.inf))


def heat_arrives_late(time: FloatArray, course: FloatArray) -> bool:
    """Whether the warming gathers speed, as behind a plate; a heated face warms fastest at once."""
    peak = int(np.argmax(course))
    if peak < 4 or course[peak] <= 0:
        return False
    half = int(np.argmax(course >= course[peak] / 2))
    early = time[: half + 1] <= 0.4 * time[half]
    if not early.any():
        return False
    steady = course[half] * time[: half + 1][early] / time[half]
    return bool(course[: half + 1][early].sum() < 0.6 * steady.sum())


def _rises(values: FloatArray, step: float) -> int:
    """How often `values` climb by more than `step`, with as large a fall in between."""
    count, climbing, extreme = 0, False, values[0]
    for value in values.tolist():
        if (value > extreme) == climbing:
            extreme = value
        elif abs(value - extreme) > step:
            climbing, extreme = not climbing, value
            count += climbing
    return count
