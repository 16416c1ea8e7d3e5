"""Frames that do not show the specimen's temperature: saturated, frozen, or lit by afterglow."""

import numpy as np

from simgen.arrays import BoolArray, FloatArray, IntArray
from simgen.signal.probes import curves_at, spread_indices

_CLIPPED_SHARE = 0.002  # of a frame's pixels
_GLINT_SHARE = 0.05
_MOST_AFTERGLOW = 5
_STEEPEST_COOLING = -0.75  # of ln(rise) in ln(t); a flashed surface gives -0.5


def saturated_frames(
    frames: FloatArray, among: IntArray, dead: BoolArray, level: float | None
) -> BoolArray:
    """Which of `frames[among]` are clipped at `level`, or at a ceiling that values pile up at."""
    live = np.flatnonzero(~dead)
    pixels = live[spread_indices(len(live), 2048)]
    rows, columns = np.unravel_index(pixels, dead.shape)
    step = len(rows) // 256 + 1
    scouts = curves_at(frames, rows[::step], columns[::step])[among]
    scouts = np.where(np.isfinite(scouts), scouts, -np.inf)
    order = np.lexsort(((scouts == scouts.max()).sum(axis=1), scouts.max(axis=1)))
    hottest = frames[among[order[-1]]]
    ceiling = hottest[~dead & np.isfinite(hottest)].max(initial=-np.inf) if level is None else level
    least = max(_CLIPPED_SHARE * len(live), min(3, len(live)))
    clipped = (hottest >= np.float32(ceiling)) & ~dead
    if clipped.sum() < least:
        return np.zeros(len(among), bool)
    rows, columns = np.nonzero(clipped)
    chosen = spread_indices(len(rows), 256)
    curves = curves_at(frames, rows[chosen], columns[chosen])[among]
    counts = (curves >= np.float32(ceiling)).mean(axis=1) * len(rows)
    found = counts >= least
    if found.mean() > 0.5:  # a lasting glint or hot patch is no reason to give up the rest
        found = counts >= np.clip(1.5 * np.median(counts), _GLINT_SHARE * len(live), len(live) / 2)
    if found.any() and level is None and not _is_clipped(curves, hottest[~dead], ceiling, found):
        return np.zeros(len(among), bool)
    return found


def _is_clipped(
    curves: FloatArray, hottest: FloatArray, ceiling: float, at_ceiling: BoolArray
) -> bool:
    """Whether the pixels that share the highest value were cut off there.

    They may also share it honestly: on an evenly lit plate without noise, or at a flat peak.
    """
    first, last = np.flatnonzero(at_ceiling)[[0, -1]]
    near = curves[max(first - 2, 0) : last + 3]
    levels = np.unique(near[near <= ceiling])
    if len(levels) < 2 or at_ceiling.all():
        return False
    coarse = np.unique(curves[spread_indices(len(curves), 32)])
    quantum = np.diff(np.union1d(levels, coarse[np.isfinite(coarse)])).min()
    slight = 2e-4 * (ceiling - np.nanmin(curves))
    beside = curves[last + 1] if last + 1 < len(curves) else curves[max(first - 1, 0)]
    scatter = np.median(np.abs(np.diff(beside))) if len(beside) > 1 else 0
    if scatter > max(slight, quantum / 2):
        # Noise thins out towards its highest value; clipping piles it up there.
        below = ((hottest < ceiling) & (hottest > ceiling - 1.5 * quantum)).sum()
        return bool((hottest == ceiling).sum() > 2 * below + 2)
    edges = [i for i in (first - 2, last + 2) if 0 <= i < len(curves)]
    sudden = all(ceiling - np.median(curves[i]) > max(3 * quantum, slight) for i in edges)
    return bool(last > first and edges and sudden and at_ceiling[first + 1])


def frozen_frames(frames: FloatArray, curves: FloatArray) -> BoolArray:
    """Which frames are copies of the one before, although the scene or the noise moved on.

    `curves` are probe pixels, (frame, pixel). Without noise, frames also repeat honestly: before
    the heat arrives, in a steady state, and between the steps of a coarse converter.
    """
    repeats = np.r_[False, (curves[1:] == curves[:-1]).all(axis=1)]
    fresh = np.flatnonzero(~repeats)
    frozen = np.zeros_like(repeats)
    if not repeats.any() or len(fresh) < 3:
        return frozen
    steps = np.diff(curves[fresh], axis=0)
    sizes = np.median(np.abs(steps), axis=1)
    quantum = max(np.abs(steps[steps != 0]).min(), np.spacing(np.float32(np.abs(curves).max())))
    flips = np.mean(steps[1:] * steps[:-1] < 0)
    noisy = flips > 0.15 and curves.shape[1] >= 16 and np.median(steps.std(axis=1)) > quantum / 2
    habit = frames_per_picture(curves) > 1
    for i in np.flatnonzero(repeats):
        run = int(np.searchsorted(fresh, i)) - 1
        entering, leaving = sizes[max(run - 1, 0)], sizes[min(run, len(sizes) - 1)]
        moving = run > 0 and entering > 0 and max(entering, leaving) > 2.5 * quantum
        if noisy or moving or habit:
            frozen[i] = np.array_equal(frames[i], frames[i - 1], equal_nan=True)
    return frozen


def frames_per_picture(curves: FloatArray) -> float:
    """How many frames show each picture, in a stream that was stored at too high a rate; else 1."""
    changes = np.diff(curves, axis=0)
    fresh = np.flatnonzero(changes.any(axis=1))
    if len(fresh) < 8:
        return 1.0
    holds = np.diff(fresh)
    # Between the steps of a coarse converter frames repeat too, but ever more often.
    low, high = np.quantile(holds, [0.1, 0.9])
    regular = high - low <= 1 and holds.mean() > 1.15 and holds[:6].mean() > 0.7 * holds.mean()
    even = abs(holds[: len(holds) // 2].mean() / holds.mean() - 1) < 0.1
    differing = np.median(np.ptp(changes[fresh], axis=1)) > 0 or len(np.unique(curves)) > len(fresh)
    return float(holds.mean()) if regular and even and differing else 1.0


def afterglow_frames(time: FloatArray, rise: FloatArray) -> int:
    """How many leading frames of a mean curve fall faster than conduction can explain."""
    count = min(_MOST_AFTERGLOW, len(time) // 10) + 1
    with np.errstate(all="ignore"):
        slopes = np.diff(np.log(rise[: count + 1])) / np.diff(np.log(time[: count + 1]))
    # A fall that stays steep is the specimen's own, such as that of a coating on metal.
    return int(np.argmin(slopes < _STEEPEST_COOLING)) if len(slopes) else 0
