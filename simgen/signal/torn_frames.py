"""Flaws of a captured stream: frames that show two instants, or an earlier frame with new noise."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from simgen.arrays import BoolArray, FloatArray, IntArray
from simgen.signal.probes import MAD_TO_SD, spread_indices

_LINES = 24
_SIDE = 3  # lines that are averaged on each side of a tear
_CLEAR = 7  # standard deviations of the noise
_REACH = 3  # frames; a stream repeats a frame at most this often
_STALLED = 0.12  # of the steps before and after


def line_means(frames: FloatArray) -> tuple[FloatArray, FloatArray]:
    """The means of some rows and of some bands of columns, each as (frame, line)."""
    _, rows, columns = frames.shape
    step = max(1, rows // _LINES)
    lines = frames[:, step // 2 :: step]
    known = np.isfinite(lines[spread_indices(len(lines), 3)]).all(axis=0)
    along_rows = np.empty(lines.shape[:2])
    along_columns = np.empty((len(lines), columns))
    for start in range(0, len(lines), 64):
        block = lines[start : start + 64]
        block = block if known.all() else np.where(known, block, np.float32(0))
        with np.errstate(invalid="ignore"):
            along_rows[start : start + 64] = block @ np.ones(columns, np.float32)
            along_columns[start : start + 64] = np.ones(lines.shape[1], np.float32) @ block
    bands = np.arange(0, columns, max(1, columns // _LINES))
    sums = along_rows, np.add.reduceat(along_columns, bands, axis=1)
    counts = known.sum(axis=1), np.add.reduceat(known.sum(axis=0), bands)
    by_row, by_column = (s[:, n > 0] / n[n > 0] for s, n in zip(sums, counts, strict=True))
    return by_row, by_column


def torn_frames(lines: FloatArray, cold: int) -> BoolArray:
    """Which frames have a step across the image that the frames on both sides lack.

    `lines` are (frame, line), and the first `cold` frames come before the heating.
    """
    torn = np.zeros(len(lines), bool)
    heated = lines[cold:]
    if len(heated) < 8 or lines.shape[1] < 3 * _SIDE or not np.isfinite(lines).all():
        return torn
    bands = np.mean([heated[:, i : i + lines.shape[1] - _SIDE + 1] for i in range(_SIDE)], axis=0)
    jumps = bands[:, _SIDE:] - bands[:, :-_SIDE]
    low, high = np.minimum(jumps[:-2], jumps[2:]), np.maximum(jumps[:-2], jumps[2:])
    excess = np.abs(jumps[1:-1] - jumps[1:-1].clip(low, high))
    noise = MAD_TO_SD * np.median(np.abs(np.diff(jumps, 2, axis=0)), axis=0) / np.sqrt(6)
    noise = noise.clip(max(np.median(noise), 4 * np.spacing(np.float32(np.abs(heated).max()))))
    excess = np.where(excess > _CLEAR * noise, excess, 0)
    places, excess = excess.argmax(axis=1) + _SIDE, excess.max(axis=1)
    # The two halves are a frame apart, so the step is about as large as the change in time.
    steps = np.diff(heated.mean(axis=1))
    change = np.abs(steps[1:] + steps[:-1])
    onward = np.abs(steps[1:]) + np.abs(steps[:-1]) < 1.1 * change
    for i in np.flatnonzero(onward & (excess > 0.25 * change) & (excess < 1.5 * change)):
        # An edge that moved changes a few lines, but a tear all those on one side.
        sides = np.split(heated[i + 1] - (heated[i] + heated[i + 2]) / 2, [places[i]])
        torn[cold + i + 1] = abs(np.median(sides[0]) - np.median(sides[1])) > excess[i] / 2
    if cold:  # the flash may come while a frame is read out
        first, second = heated[:2] - lines[cold - 1]
        lit = second > max(0.3 * second.max(), 5 * _CLEAR * np.median(noise))
        shares = first[lit] / second[lit]
        torn[cold] = (shares < 0.1).sum() >= 2 and (shares > 0.8).sum() >= 2
    return torn


def noisy_copies(mean: FloatArray, curves: FloatArray) -> IntArray:
    """The frames that repeat the one before under new noise, as after compression or capture.

    The `mean` of such a stream moves in stairs. `curves` are probe pixels, (frame, pixel).
    """
    none = np.zeros(0, int)
    if len(mean) < 4 * _REACH or not np.isfinite(mean).all():
        return none
    steps = np.diff(mean)
    sizes = np.abs(steps)
    around = sliding_window_view(np.pad(steps, _REACH, mode="reflect"), 2 * _REACH + 1)
    pace = np.minimum(np.abs(around[:, :_REACH]).max(1), np.abs(around[:, _REACH + 1 :]).max(1))
    onward = np.abs(around.sum(axis=1)) > 0.9 * np.abs(around).sum(axis=1)
    stalled = onward & (sizes < _STALLED * pace)
    if stalled.sum() < 5:
        return none
    # A coarse converter makes stairs too, and noise a stray one: it has to be the stream's habit.
    changes = np.abs(np.diff(curves, axis=0))
    quantum = changes[changes > 0].min(initial=np.inf)
    clear = onward & (pace > max(2.5 * quantum, 10 * np.median(sizes[stalled])))
    if (stalled & clear).sum() < max(5, 0.15 * clear.sum()):
        return none
    return np.flatnonzero(stalled) + 1
