"""Finding the start of heating in a recording that does not mark it."""

from typing import Literal, NamedTuple

import numpy as np

from simgen.arrays import FloatArray
from simgen.signal.gain import first_heated_frame, has_automatic_gain
from simgen.signal.probes import probe_curves, white_noise
from simgen.signal.spoilt_frames import frames_per_picture

_GRADUAL = "the warming sets in gradually, as on a rear face, so its start is uncertain"
_AS_STAMPED = "there is no cold frame, and the time stamps are taken to count from the heating"


class Onset(NamedTuple):
    """Times with 0 at the start of heating, how that start shows in the frames, and a note."""

    time: FloatArray
    kind: Literal["sudden", "gradual", "hot", "unseen"]
    note: str


def align(frames: FloatArray, time: FloatArray, stamped: bool = False) -> Onset:
    """Find the start of heating in `frames`.

    Time 0 is the last cold frame. A recording that starts hot is taken to start one frame after
    the heating, unless `stamped` times start shortly after 0 and so seem to count from it.
    """
    curves = probe_curves(frames, 1024)
    if len(time) < 4 or curves.size == 0:
        return Onset(time - time[0], "unseen", "time 0 is the first frame")
    gaps = np.diff(time)
    # A picture that is stored several times was taken when it first appears.
    hold = frames_per_picture(curves)
    interval = hold * float(np.median(gaps[gaps > 0])) if gaps.any() else 0.0
    counted = stamped and 0 < time[0] < time[-1] / 2
    if has_automatic_gain(frames):
        first = first_heated_frame(curves)
        if not first and counted:
            return Onset(time, "hot", _AS_STAMPED)
        zero = time[first - round(hold)] if first >= round(hold) else time[first] - interval
        note = f"by the change of the picture, frame {first} (counted from 0) is the first heated"
        return Onset(time - zero, "sudden", note)
    mean = _warming_curve(curves)
    peak = int(np.argmax(mean))
    noise = max(white_noise(mean), float(np.spacing(np.float32(np.abs(mean).max()))))
    gain, loss = mean[peak] - mean[: peak + 1].min(), mean[peak] - mean[peak:].min()
    if max(gain, loss) < 10 * noise:
        return Onset(time - time[0], "unseen", "found no heating; time 0 is the first frame")
    if gain < 0.5 * loss:
        if counted:
            return Onset(time, "hot", _AS_STAMPED)
        note = "the recording starts hot, so the heating is taken to be one frame before the first"
        return Onset(time - time[0] + interval, "hot", note)
    shown = np.arange(peak + 1)
    if hold > 1:
        shown = shown[np.r_[True, np.diff(curves[: peak + 1], axis=0).any(axis=1)]]
    last, sudden = _last_cold_frame(mean[shown], noise)
    cold = int(shown[last])
    if hold > 1 and last + 1 < len(shown):
        cold = max(cold, int(shown[last + 1]) - round(hold))
    if sudden:
        note = f"the heating starts after frame {cold} (counted from 0), which is time 0"
        return Onset(time - time[cold], "sudden", note)
    # Behind a flashed plate nothing shows for up to a third of the half-rise time.
    half = int(np.argmax(mean >= mean[peak] - gain / 2))
    if time[cold] - time[0] < 0.45 * (time[half] - time[0]):
        if counted:
            return Onset(time, "unseen", _AS_STAMPED)
        cold = 0
    note = f"{_GRADUAL}; time 0 is frame {cold} (counted from 0)"
    return Onset(time - time[cold], "gradual", note)


def late_start(curves: FloatArray, time: FloatArray) -> float | None:
    """The time of a jump from cold that comes several frames after time 0, if there is one."""
    mean = curves.mean(axis=1)
    steps = np.diff(mean)
    if len(steps) < 4:
        return None
    jump = int(np.argmax(steps))
    sudden = steps[jump] > max(0.5 * np.ptp(mean), 20 * white_noise(mean))
    flat = np.ptp(mean[: jump + 1]) < 0.05 * steps[jump]
    return float(time[jump]) if sudden and flat and (time[: jump + 1] > 0).sum() >= 2 else None


def _warming_curve(curves: FloatArray) -> FloatArray:
    """The mean of the pixels that change most, as the part may fill little of the image."""
    centred = curves - curves.mean(axis=0)
    change = np.abs((centred[1:] * centred[:-1]).mean(axis=0))  # flicker cancels in this product
    # Among pixels that change alike, a choice would favour those whose last cold frame is noisy.
    return curves[:, change >= 0.1 * np.sort(change)[-3:][0]].mean(axis=1)


def _last_cold_frame(mean: FloatArray, noise: float) -> tuple[int, bool]:
    """Of a curve that ends at its peak; and whether the warming starts at full speed."""
    start = mean[0]
    risen = max(1, int(np.argmax(mean > start + max(0.1 * (mean[-1] - start), 6 * noise))))
    # Walk back down the slope until the curve meets the level of the frames before it.
    cold = risen - 1
    while cold > 0:
        before = mean[max(0, cold - 20) : cold]
        scatter = white_noise(before) if len(before) > 5 else noise
        if mean[cold] - np.median(before) <= max(3 * scatter, 1e-3 * (mean[risen] - start)):
            break
        cold -= 1
    # Compression stirs the cold frames by more than their noise, but by far less than a flash.
    leap = mean[min(risen + 1, len(mean) - 1)] - mean[risen - 1]
    if risen - cold > 2 and leap > 0.5 * (mean[-1] - start) and np.ptp(mean[:risen]) < 0.02 * leap:
        return risen - 1, True
    steps = np.diff(mean[cold : risen + 2])
    return cold, bool(steps[:2].max() >= 0.7 * steps.max() and steps[0] >= 0.05 * steps.max()) or (
        risen - cold <= 2
    )
