"""Choosing the frames that are fit for analysis."""

from dataclasses import dataclass, field

import numpy as np

from simgen.arrays import BoolArray, FloatArray, IntArray
from simgen.errors import InputError
from simgen.signal.options import PrepareOptions
from simgen.signal.probes import white_noise
from simgen.signal.spoilt_frames import (
    afterglow_frames,
    frames_per_picture,
    frozen_frames,
    saturated_frames,
)
from simgen.signal.torn_frames import line_means, noisy_copies, torn_frames

_PAUSE = 3.5  # usual intervals between frames


@dataclass(eq=False)
class Selection:
    """Which frames of a recording are kept, and why the others are not.

    Attributes:
        repeats: exact copies of the frame before, also among the cold frames.
        copies: copies under new noise, which are averaged with the kept frame before them.
    """

    time: FloatArray
    keep: BoolArray
    repeats: BoolArray
    copies: IntArray = field(default_factory=lambda: np.zeros(0, int))
    left_out: dict[str, FloatArray] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)
    starts_saturated: bool = False

    @classmethod
    def of(
        cls,
        frames: FloatArray,
        time: FloatArray,
        curves: FloatArray,
        dead: BoolArray,
        chosen: PrepareOptions,
        scaled: bool,
    ) -> "Selection":
        """`curves` are probe pixels. Frames `scaled` by an automatic gain always touch its top."""
        cold = int(np.searchsorted(time, 0, "right"))
        repeats = frozen_frames(frames, curves) if chosen.repair else np.zeros(len(time), bool)
        self = cls(time, window(time, chosen), repeats)
        habit = repeats.any() and frames_per_picture(curves) > 1
        fresh = cold + np.flatnonzero(~(repeats[cold:] & habit))
        if not scaled and len(fresh):
            saturated = np.zeros(len(time), bool)
            saturated[fresh] = saturated_frames(frames, fresh, dead, chosen.saturation)
            self.starts_saturated = bool(saturated[fresh[0]])
            self.leave_out(saturated, "saturated")
        self.leave_out(repeats, "repeated" if habit else "frozen")
        if not self.keep.any():
            raise InputError("every frame after the start of heating is saturated or frozen")
        if chosen.repair and not scaled:
            self._mend_stream(frames, curves, cold)
        return self

    def leave_out(self, spoilt: BoolArray, kind: str) -> None:
        times = self.time[self.keep & spoilt]
        if len(times):
            span = f"at {times[0]:g}" if len(times) == 1 else f"from {times[0]:g} to {times[-1]:g}"
            self.notes.append(f"left out {counted(len(times), f'{kind} frame')}, {span} s")
            self.left_out[kind] = times
            self.keep &= ~spoilt

    def leave_out_afterglow(self, mean_rise: FloatArray) -> None:
        kept = np.flatnonzero(self.keep)
        glowing = np.zeros_like(self.keep)
        glowing[kept[: afterglow_frames(self.time[kept], mean_rise[kept])]] = True
        self.leave_out(glowing, "afterglow")

    def keep_the_cooling(self, mean: FloatArray) -> None:
        """Leaves out the heating, and counts time from its end."""
        peak = np.flatnonzero(mean >= mean.max() - 2 * white_noise(mean))[-1]
        if ((self.time > 0) & ~self.repeats)[: peak + 1].sum() <= 1:  # a flash
            return
        end = self.time[peak]
        self.keep &= self.time > end
        if not self.keep.any():
            raise InputError("prepare.cooling_only: the recording ends before the cooling starts")
        self.notes.append(f"kept the cooling only; time now counts from the peak at {end:g} s")
        self.time = self.time - end
        self.left_out = {kind: times - end for kind, times in self.left_out.items()}

    def pauses(self) -> BoolArray:
        """For each kept frame, whether the stream had stopped before it."""
        fresh = np.flatnonzero(~self.repeats)
        gaps, paused = np.diff(self.time[fresh]), np.zeros_like(self.keep)
        if len(gaps) > 2:
            paused[fresh[2:-1]] = gaps[1:-1] > _PAUSE * np.maximum(gaps[:-2], gaps[2:])
        return paused[self.keep]

    def _mend_stream(self, frames: FloatArray, curves: FloatArray, cold: int) -> None:
        fresh, torn = np.flatnonzero(~self.repeats), np.zeros_like(self.keep)
        by_row, by_column = line_means(frames)
        if not by_row.size:
            return
        for lines in (by_row, by_column):
            torn[fresh] |= torn_frames(lines[fresh], int((fresh < cold).sum()))
        if (self.keep & ~torn).any():
            self.leave_out(torn, "torn")
        kept = np.flatnonzero(self.keep)
        self.copies = kept[noisy_copies(by_row[kept].mean(axis=1), curves[kept])]
        if len(self.copies):
            self.keep[self.copies] = False
            self.left_out["nearly repeated"] = self.time[self.copies]
            number = counted(len(self.copies), "nearly repeated frame")
            self.notes.append(f"averaged {number} with the frames that they repeat")


def window(time: FloatArray, chosen: PrepareOptions) -> BoolArray:
    """The heated frames between `from_s` and `until_s`."""
    if time[-1] <= 0:
        raise InputError("no frame lies after the start of heating; check read.start_s")
    keep = (time > 0) & (time >= (chosen.from_s or 0)) & (time <= (chosen.until_s or np.inf))
    if not keep.any():
        raise InputError(
            "no frame lies between prepare.from_s and prepare.until_s; the heated frames run from "
            f"{time[time > 0][0]:g} to {time[-1]:g} s"
        )
    return keep


def counted(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'' if number == 1 else 's'}"
