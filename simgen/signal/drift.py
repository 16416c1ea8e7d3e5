"""The camera's own changes: a slow drift, and the step when its shutter corrects that."""

import numpy as np
from numpy.polynomial import legendre
from scipy import ndimage

from simgen.arrays import BoolArray, FloatArray, IntArray
from simgen.signal.probes import MAD_TO_SD, spread_indices, white_noise

_FEWEST, _MOST = 6, 60  # frames on each side of a step
_REACH = 1.6  # and no further than this factor in time, within which a quadratic in ln(t) fits
_CLEAR = 6  # standard deviations
_MOST_STEPS = 8
_LEAST_COLD_SPAN = 0.2  # of the heated time; a shorter trend cannot be carried that far


def remove_steps(
    rise: FloatArray, time: FloatArray, curves: FloatArray, pauses: BoolArray, still: bool
) -> list[float]:
    """Take the shutter's steps out of `rise`, in place, and give their times.

    `curves` are probe pixels (frame, pixel), and `pauses` the frames before which the stream
    stopped. Without a pause, or unless the camera stood `still`, only the smooth part of a step is
    taken out, since the rest may be a knock.
    """
    if len(time) < 3 * _FEWEST:
        return []
    mean, times = curves.mean(axis=1), []
    steps, gaps = np.diff(mean, prepend=mean[0]), np.diff(time, prepend=0).clip(1e-12)
    jolts = np.abs(steps - gaps * ndimage.median_filter(steps / gaps, 5, mode="nearest"))
    usual = ndimage.median_filter(jolts, 15, mode="mirror") + np.sqrt(2) * white_noise(mean)
    sudden = (jolts > _CLEAR * usual) & (jolts > 1e-3 * np.ptp(mean))
    candidates = np.flatnonzero(pauses | sudden)
    if len(candidates) > _MOST_STEPS:
        return []
    bounds = np.r_[0, candidates, len(time)]
    for first, at, stop in zip(bounds, bounds[1:], bounds[2:], strict=False):
        near = np.arange(max(first, at - _MOST), min(stop, at + _MOST))
        near = near[(time[near] > time[at - 1] / _REACH) & (time[near] < time[at] * _REACH)]
        if min((near < at).sum(), (near >= at).sum()) < _FEWEST:
            continue
        weights = _step_weights(time, curves, near, at)
        if weights is None:
            continue
        noise = white_noise(curves[near]) * float(np.linalg.norm(weights))
        frames = rise[near[0] : near[-1] + 1]
        step = _denoised(
            np.tensordot(weights.astype(np.float32), frames, 1), noise, still and pauses[at]
        )
        if np.sqrt(np.mean(step**2)) > noise / 2:
            rise[at:] -= step
            times.append(float(time[at]))
    return times


def _step_weights(
    time: FloatArray, curves: FloatArray, near: IntArray, at: int
) -> FloatArray | None:
    """Weights on the frames `near` that measure a step; None if the curves also bend there, as
    they do when a lamp switches."""
    log_time = np.log(time[near])
    smooth = legendre.legvander(2 * (log_time - log_time[0]) / np.ptp(log_time) - 1, 2)
    design = np.c_[smooth, near >= at]
    solve, mean = np.linalg.pinv(design), curves[near].mean(axis=1)
    misfit = np.std(mean - design @ solve @ mean)
    allowed = max(2 * white_noise(mean), 0.02 * abs(solve[-1] @ mean))
    return solve[-1] if misfit <= allowed else None


def _denoised(step: FloatArray, noise: float, in_detail: bool) -> FloatArray:
    """A smooth surface, stripes and single pixels, each as far as it stands out of the `noise`."""
    known = np.isfinite(step)
    rows, columns = np.nonzero(known)
    if not len(rows):
        return np.zeros_like(step)
    some = spread_indices(len(rows), 4000)
    y, x = (np.linspace(-1, 1, side) for side in step.shape)
    terms = legendre.legvander2d(y[rows[some]], x[columns[some]], [2, 2])
    fit = np.linalg.lstsq(terms, step[rows[some], columns[some]])[0]
    result = legendre.leggrid2d(y, x, fit.reshape(3, 3))
    for axis in (0, 1, ()) if in_detail else ():
        left = np.where(known, step - result, 0).mean(axis=axis, keepdims=True)
        spread = MAD_TO_SD * np.median(np.abs(left[left != 0])) if left.any() else 0
        chance = noise * np.sqrt(left.size / step.size)
        if spread > 1.2 * chance:
            usual = np.abs(left) < _CLEAR * spread  # the others are edges that moved
            result = result + left * usual * (1 - (chance / spread) ** 2)
    return np.asarray(result, np.float32)


def drift_before_heating(time: FloatArray, mean: FloatArray, duration: float) -> float:
    """The steady trend per second in the `mean` of the cold frames; 0 if it is not certain."""
    if len(time) < 10 or np.ptp(time) < _LEAST_COLD_SPAN * duration:
        return 0.0
    return _certain_slope(time, mean)


def drift_of_background(rise: FloatArray, time: FloatArray, background: BoolArray) -> float:
    """The trend per second of a background that the flash did not warm; else 0."""
    if background.mean() < 0.05 or len(time) < 10:
        return 0.0
    rows, columns = np.nonzero(background)
    some = spread_indices(len(rows), 512)
    curves = rise[:, rows[some], columns[some]]
    level = np.median(curves, axis=1)
    slope = _certain_slope(time, level)
    from_zero = abs(np.mean(level - slope * time)) < 0.15 * abs(slope) * time[-1]
    # Heat that creeps in from the part warms the nearest pixels only; a drift moves them all.
    half = len(time) // 2
    changes = curves[half:].mean(axis=0) - curves[:half].mean(axis=0)
    return slope if from_zero and np.mean(changes * slope > 0) > 0.9 else 0.0


def _certain_slope(time: FloatArray, values: FloatArray) -> float:
    if not np.isfinite(values).all() or not np.ptp(values) or not np.ptp(time):
        return 0.0
    slope, level = np.polyfit(time, values, 1)
    # Against the whole scatter and not its mean, since slow noise does not average out.
    scatter = np.std(values - level - slope * time)
    return float(slope) if abs(slope) * np.ptp(time) > 2 * _CLEAR * scatter else 0.0
