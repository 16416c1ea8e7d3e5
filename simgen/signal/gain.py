"""Automatic gain: a camera's viewer scales each frame to the range of that frame.

The cooling is then lost, and with it every depth. The contrast within a frame survives.
"""

import numpy as np

from simgen.arrays import FloatArray, IntArray
from simgen.errors import InputError
from simgen.recording import Recording
from simgen.signal.probes import MAD_TO_SD, probe_pixels, spread_indices
from simgen.signal.rise import Rise

AUTOMATIC_GAIN = (
    "every frame spans the same range of values, so the camera's gain was automatic and the "
    "cooling curve is lost"
)

FULL_SCALES = np.array([1, 100, 255, 1023, 4095, 16383, 65535])
_PINNED = 0.12  # of the span: how far compression and a lagging gain move the ends of the range
_EXACT = 1e-4
_FEWEST_LEVELS = 100
_MOST_PIXELS = 2**15
_CODEC_ERROR = 3 / 255  # of the range; under automatic gain, H.264 errs by 2 to 5 levels
_PATTERN = 0.05  # the lamp's and the surface's assumed unevenness, in ln(rise)


def refuse_automatic_gain(recording: Recording) -> None:
    """For methods that need the true course of the temperature."""
    if (
        recording.automatic_gain
        if isinstance(recording, Rise)
        else has_automatic_gain(recording.frames)
    ):
        raise InputError(
            f"{AUTOMATIC_GAIN}. Export temperatures, or record with a fixed range. simgen detect "
            "still finds defects in it; prepare.automatic_gain=false takes the values as they are"
        )


def has_automatic_gain(frames: FloatArray) -> bool:
    """Whether the frames keep filling one range of values, although the scene changes."""
    count, rows, columns = frames.shape
    if count < 6 or rows * columns < 64:
        return False
    chosen = np.union1d(np.geomspace(1, count - 1, 6).astype(int), spread_indices(count - 1, 9)[1:])
    step = int(np.ceil(np.sqrt(rows * columns / _MOST_PIXELS)))
    sample = frames[chosen, ::step, ::step].reshape(len(chosen), -1)
    if not np.isfinite(sample).all():
        sample = np.where(np.isfinite(sample), sample, np.float32(np.nan))
    lows, highs = np.fmin.reduce(sample, axis=1), np.fmax.reduce(sample, axis=1)
    span = float(np.median(highs - lows))
    if not span > 0:
        return False
    exact = max(np.ptp(lows), np.ptp(highs)) < _EXACT * span
    full = FULL_SCALES[np.argmin(np.abs(np.log(FULL_SCALES / span)))]
    ends = np.abs([np.median(lows), np.median(highs) - full])
    # Some viewers stretch to only a part of their 8 bits.
    in_levels = span > _FEWEST_LEVELS and lows.min() >= 0 and highs.max() <= 255
    at_full_scale = in_levels or ends.max() <= 1.5 * _PINNED * full
    if not (exact or at_full_scale):
        return False

    known = np.isfinite(sample).all(axis=0)
    sample = sample[:, known]
    # Margins, text and stuck pixels hold the ends of the range under a fixed gain too.
    live = np.ptp(sample, axis=0) > 0.02 * span
    if live.sum() < max(32, 0.05 * live.size):
        return False
    highs = sample[:, live].max(axis=1)
    if not at_full_scale and np.ptp(sample[:, live].min(axis=1)) > _EXACT * span:
        return False
    bodies = np.quantile(sample[:, live], 0.999, axis=1)
    if max(_wander(lows), _wander(highs), _wander(bodies) / 3) > _PINNED * span:
        return False
    if np.median(highs) < np.median(lows) + 0.7 * span:
        return False
    before = frames[chosen - 1, ::step, ::step].reshape(len(chosen), -1)[:, known][:, live]
    return _scene_changes(sample[:, live], before, span)


def _wander(values: FloatArray) -> float:
    return float(np.quantile(np.abs(values - np.median(values)), 0.8))


def _scene_changes(sample: FloatArray, before: FloatArray, span: float) -> bool:
    """False for mere noise, and for a fixed gain whose range is held by something steady."""
    likeness = _correlations(sample, before)
    if not (likeness > max(0.1, 5 / np.sqrt(sample.shape[1]))).any():
        return False
    steps = sample - before
    noise = np.nanmean(np.abs(steps - np.nanmedian(steps, axis=1, keepdims=True)), axis=1)
    noise = noise[noise > 0]
    hottest = np.argsort(sample.mean(axis=0))[-max(1, sample.shape[1] // 200) :]
    steady = np.ptp(sample[:, hottest].mean(axis=1)) < 0.05 * span
    return not steady or bool(noise.size and noise[-3:].mean() > 1.5 * noise.min())


def _correlations(first: FloatArray, second: FloatArray) -> FloatArray:
    """Between the rows of two arrays; 0 where one is constant."""
    first, second = (np.nan_to_num(each - each.mean(axis=1)[:, None]) for each in (first, second))
    norms = np.sqrt((first**2).sum(axis=1) * (second**2).sum(axis=1))
    return np.asarray((first * second).sum(axis=1) / np.where(norms > 0, norms, 1))


def first_heated_frame(curves: FloatArray) -> int:
    """Of scaled probe `curves` (frame, pixel): where a new, steadier picture replaces the old."""
    change = 1 - _correlations(curves[1:], curves[:-1])
    fresh = np.flatnonzero(change > 0.02 * np.quantile(change, 0.75))
    change = change[fresh]
    if len(change) < 4:
        return 0
    after = np.maximum(change[1:-1], change[2:])
    last = int(np.argmax((change[:-2] - after)[: max(1, 2 * len(change) // 3)]))
    return int(fresh[last]) + 1 if change[last] > max(0.3, 1.5 * after[last]) else 0


def dither(frames: FloatArray) -> None:
    """Add noise as large as a video codec's error to the `frames` of a video, in place.

    A codec smooths the camera's noise away, and its blocks would then stand out as defects.
    """
    rng, error = np.random.default_rng(0), _CODEC_ERROR * (np.nanmax(frames) - np.nanmin(frames))
    for frame in frames:
        frame += error * rng.standard_normal(frame.shape, np.float32)


def impose_cooling(frames: FloatArray, time: FloatArray) -> None:
    """Put the contrast of scaled `frames` on the cooling of a thick, flashed plate, in place.

    The pattern of lamp and surface is a fixed share of the rise, so its strength in a frame
    measures that frame's gain. On an evenly lit, clean surface the noise does.
    """
    rows, columns = probe_pixels(frames, 4096)
    values = np.nan_to_num(frames[:, rows, columns].astype(np.float64))
    levels = np.median(values, axis=1)
    values -= levels[:, None]
    spreads = MAD_TO_SD * np.median(np.abs(values), axis=1)
    spreads = np.maximum(spreads, 0.002 * np.ptp(values) or 1.0)
    cooling = np.sqrt(time[-1] / time)
    gains = _pattern_strength(values, spreads, np.arange(min(3, len(time))))
    if gains is None:
        gains = spreads * cooling / cooling[0]
    widest = (np.ptp(np.quantile(values, [0.002, 0.998], axis=1), axis=0) / gains).max()
    share = min(_PATTERN, 1 / widest) if widest > 0 else _PATTERN
    for frame, level, gain, mean in zip(frames, levels, gains, cooling, strict=True):
        frame[...] = mean * np.exp(np.clip((frame - level) * (share / gain), -3, 3))


def _pattern_strength(
    values: FloatArray, spreads: FloatArray, first: IntArray
) -> FloatArray | None:
    """How much of the `first` frames' pattern each frame holds; None if it is lost in noise."""
    pattern = (values[first] / spreads[first, None]).mean(axis=0)
    usual = (np.abs(pattern) < 3) & (np.abs(values) < 4 * spreads[:, None])
    weights, slopes = usual.astype(float), spreads
    for _ in range(4):  # defects depart from the pattern, and lose their weight
        total = weights.sum(axis=1, keepdims=True) + 1e-12
        x = pattern - (weights * pattern).sum(axis=1, keepdims=True) / total
        y = values - (weights * values).sum(axis=1, keepdims=True) / total
        slopes = (weights * x * y).sum(axis=1) / ((weights * x * x).sum(axis=1) + 1e-12)
        left = np.abs(y - slopes[:, None] * x)
        weights = usual / (1 + (left / (3 * np.median(left, axis=1, keepdims=True) + 1e-12)) ** 4)
    if np.quantile(slopes / spreads, 0.1) < 0.3:
        return None
    return np.maximum(slopes, 0.2 * spreads)
