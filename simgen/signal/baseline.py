"""The level before heating: measured in the cold frames, or guessed where there are none."""

import re
from dataclasses import dataclass

import numpy as np

from simgen.arrays import FloatArray
from simgen.recording import Recording
from simgen.signal.options import PrepareOptions
from simgen.signal.probes import graininess, white_noise
from simgen.signal.rise import BaselineSource
from simgen.signal.selection import Selection, counted

_AMBIENT = re.compile(r"\bambient_c: *([-+]?\d+\.?\d*(?:[eE][-+]?\d+)?)")
# The rise that is left in the last frame, over the fall since the first.
_LEAST_LEFT, _MOST_LEFT = 0.03, 3.0
_CLEARANCE = 5.0


@dataclass(frozen=True, eq=False)
class Baseline:
    """Attributes:
    level: one number, or an image.
    of_probes: its mean over the probe pixels.
    frames: how many different cold frames were averaged.
    """

    level: FloatArray | float
    source: BaselineSource
    note: str = ""
    of_probes: float = 0.0
    frames: int = 0


def choose_baseline(
    recording: Recording,
    frames: FloatArray,
    curves: FloatArray,
    selection: Selection,
    chosen: PrepareOptions,
) -> Baseline:
    """For `frames`, which may be a crop of the recording's, and their probe `curves`."""
    if (given := chosen.baseline) is not None:
        return Baseline(given, "given", f"the baseline is {given:g}, as given", given)
    cold = np.flatnonzero((recording.time <= 0) & ~selection.repeats)
    ambient, keep = ambient_of(recording), selection.keep
    # Around a real part, and on it, a cold frame shows more than the ambient.
    most = 0 if "\nscene:" in (recording.case or "") else 1
    if ambient is not None and len(cold) <= most and _agrees(curves[cold], ambient):
        note = f"the baseline is the case's ambient, {ambient:g} °C"
        return Baseline(ambient, "case", note, float(curves[cold].mean()) if len(cold) else ambient)
    if len(cold):
        note = f"the baseline is the mean of {counted(len(cold), 'cold frame')}"
        image = _mean_image([frames[i] for i in cold])
        return Baseline(image, "measured", note, float(curves[cold].mean()), len(cold))
    last_frame = frames[np.flatnonzero(keep)[-1]]
    level, how = guess_baseline(recording.time[keep], curves[keep], last_frame)
    note = (
        f"there is no cold frame: the baseline, {level:.4g} {recording.unit}, is a guess from "
        f"{how}; prepare.baseline= sets it"
    )
    return Baseline(level, "guessed", note, level)


def _agrees(cold: FloatArray, ambient: float) -> bool:
    """False if the frames were rescaled or shifted after they were simulated."""
    return cold.size == 0 or bool(abs(np.median(cold) - ambient) < 0.5)


def _mean_image(frames: list[FloatArray]) -> FloatArray:
    total, count = np.zeros(frames[0].shape), np.zeros(frames[0].shape, int)
    for frame in frames:
        known = np.isfinite(frame)
        np.add(total, frame, out=total, where=known)
        count += known
    return np.where(count, total / np.maximum(count, 1), np.nan).astype(np.float32)


def ambient_of(recording: Recording) -> float | None:
    """The ambient temperature of a simulated recording, without the cost of loading its case."""
    found = _AMBIENT.search(recording.case or "")
    return float(found[1]) if found and recording.unit == "°C" else None


def guess_baseline(
    time: FloatArray, curves: FloatArray, last_frame: FloatArray
) -> tuple[float, str]:
    """One level for the whole image, and how it was found. `curves` are (frame, pixel).

    While a surface acts as a half-space it cools as 1/√t after a flash, and warms as √t under a
    lamp; the early frames are extrapolated by that law.
    """
    mean = curves.mean(axis=1)
    early = max(4, int(np.searchsorted(time, 4 * time[0], "right")))
    if len(time) < 3:
        return float(curves.min()), "the lowest value"
    if mean[0] - mean[-1] > 0.5 * np.ptp(mean):
        last, fall = mean[-max(1, len(mean) // 50) :].mean(), mean[0] - mean[-1]
        level = np.polyfit(time[:early] ** -0.5, mean[:early], 1)[1]
        level = np.clip(level, last - _MOST_LEFT * fall, last - _LEAST_LEFT * fall)
        coldest = np.percentile(curves[-max(1, len(mean) // 50) :].mean(axis=0), 2)
        # Too high a guess blows up the noise and the pixels' offsets in ln(rise); too low a one
        # only flattens the curves. So the last frame is kept well clear of its own graininess.
        margin = max(_LEAST_LEFT * fall / 2, _CLEARANCE * graininess(last_frame))
        return float(min(level, coldest - margin)), "the cooling, as 1/√t"
    if mean[1] - mean[0] <= max(3 * white_noise(mean), 0.5 * (mean[2] - mean[1])):
        return float(mean[0]), "the first frame, before the heat arrives"
    level = np.polyfit(np.sqrt(time[:early]), mean[:early], 1)[1]
    return float(min(level, mean[0])), "the warming, as √t"
