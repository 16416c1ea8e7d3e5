"""The same case as a worse camera, or a less tidy part, would have shown it.

A solve is costly, and these variations are not. Each multiplies the rise by 1 + pattern × course,
with a random pattern in the image and a random course in time. They teach the rule that holds for
clutter of any kind: a buried defect starts late and is local, and the rest is there from the first
frame, is everywhere, or runs across the part.
"""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from simgen.arrays import FloatArray, IntArray
from simgen.features.coefficients import TERMS, Coefficients, mix
from simgen_train.inputs import patterns
from simgen_train.inputs.patterns import between

_LEVELS = np.linspace(-1, 1, 41)  # of a pattern, at which its effect on the fit is tabulated
_DARKEST = 0.05  # the least share of the rise that is left
_FADED_SHARE = 0.2
_MOTTLED_SHARE = 0.3
_FAINT = (1.2, 5.0)  # standard deviations of one pixel's noise

Overlay = Callable[[Coefficients, np.random.Generator], tuple[FloatArray, FloatArray]]


def noised(
    fit: Coefficients, noise: FloatArray, strengths: FloatArray, rng: np.random.Generator
) -> Coefficients:
    """Usually a little, so that a case cannot be known by its own noise; at times so much that its
    weakest plain defect becomes a faint one; and at times with the clouds of uneven resin.

    `noise` turns white noise into the case's own, in which the defects have these `strengths`.
    """
    level = max(0, rng.uniform(-0.2, 0.6))
    plain = strengths[strengths > (wanted := between(*_FAINT, rng))]
    if plain.size and rng.random() < _FADED_SHARE:
        level = max(level, np.sqrt((plain.min() / wanted) ** 2 - 1))
    added = np.float32(level) * rng.standard_normal(fit.images.shape, np.float32)
    if rng.random() < _MOTTLED_SHARE:
        clouds = [patterns.clouds(fit.valid.shape, between(2, 16, rng), rng) for _ in range(3)]
        spread = rng.uniform(0.03, 0.2) * np.hypot(1, level)
        added += mix(rng.normal(0, spread, (TERMS, len(clouds))), np.array(clouds))
    return replace(fit, images=fit.images + mix(noise, added) * fit.valid)


def cluttered(fit: Coefficients, defects: IntArray, rng: np.random.Generator) -> Coefficients:
    """With one to three overlays, and at times with pieces of the image missing.

    `defects` is 0 where the part is sound, and i on defect i.
    """
    images = fit.images.copy()
    for _ in range(rng.integers(1, 4)):
        pattern, course = _OVERLAYS[rng.integers(len(_OVERLAYS))](fit, rng)
        if not _hides_a_defect(pattern, defects):
            images += _effect(fit, pattern, course)
    valid = fit.valid
    if rng.random() < 0.15:
        missing = (patterns.marks if rng.random() < 0.7 else patterns.crossing)(valid.shape, rng)
        kept = valid & (missing < 0.4)
        if kept.mean() > 0.3 and not defects[valid & ~kept].any():
            valid = kept
    return replace(fit, images=images * valid, valid=valid)


def _hides_a_defect(pattern: FloatArray, defects: IntArray) -> bool:
    """Whether a mark lies on most of one, whose label would then seem to be the mark's."""
    marked = np.abs(pattern) > 0.3
    if marked.mean() > 0.25:
        return False
    covered, whole = (np.bincount(defects.ravel(), w)[1:] for w in (marked.ravel(), None))
    return bool((covered > 0.6 * whole).any())


def _effect(fit: Coefficients, pattern: FloatArray, course: FloatArray) -> FloatArray:
    """On the coefficients, by interpolation between the pattern's levels."""
    logs = np.log(np.maximum(1 + np.outer(course, _LEVELS), _DARKEST))
    table = (fit.at_frames.T @ logs / len(course)).astype(np.float32)
    place = (np.clip(pattern, -1, 0.9999) + 1) * np.float32((len(_LEVELS) - 1) / 2)
    below = place.astype(np.intp)
    return table.take(below, 1) + np.diff(table).take(below, 1) * (place - below.astype(np.float32))


def _relative(fit: Coefficients, radiance: FloatArray) -> FloatArray:
    """What reaches the camera from elsewhere, as a share of the rise, with a peak of 1."""
    logs = fit.at_frames @ fit.typical()
    course = radiance / np.exp(np.maximum(logs - logs.max(), -5))
    return np.asarray(course / np.abs(course).max())


def _fading(fit: Coefficients, slowest: float, rng: np.random.Generator) -> FloatArray:
    """From 1 at the first frame, with a time constant of up to `slowest` of the record."""
    since = (fit.time - fit.time[0]) / (fit.time[-1] - fit.time[0])
    return np.exp(-since / between(0.004, slowest, rng))


def _late(fit: Coefficients, rng: np.random.Generator) -> FloatArray:
    """As the echo of an interface grows, with a peak of 1."""
    logs = -between(0.03, 2, rng) * fit.time[-1] / fit.time - rng.uniform(0, 0.7) * np.log(fit.time)
    return np.exp(logs - logs.max())


def _paint(fit: Coefficients, rng: np.random.Generator) -> tuple[FloatArray, FloatArray]:
    """Another absorptivity and emissivity, which may also reflect the lamp or the room."""
    course = np.full(len(fit.time), between(0.03, 0.9, rng) * rng.choice([-1, -1, 0.7]))
    if rng.random() < 0.6:
        source = _fading(fit, 0.2, rng) if rng.random() < 0.7 else np.ones(len(course))
        course += between(0.05, 1, rng) * abs(course[0]) * _relative(fit, source)
    return patterns.marks(fit.valid.shape, rng), course


def _glare(fit: Coefficients, rng: np.random.Generator) -> tuple[FloatArray, FloatArray]:
    glow = _fading(fit, 0.4, rng) ** between(0.2, 1, rng)  # a slow one is most like a defect
    course = between(0.02, 1, rng) * _relative(fit, glow)
    return patterns.marks(fit.valid.shape, rng), course


def _thin_skin(fit: Coefficients, rng: np.random.Generator) -> tuple[FloatArray, FloatArray]:
    """Dust, a film or a resin-rich surface, which shows in the first frames only."""
    if rng.random() < 0.3:
        return patterns.marks(fit.valid.shape, rng), rng.normal(0, 0.15) * _fading(fit, 0.02, rng)
    return patterns.texture(fit.valid.shape, rng), between(0.01, 0.3, rng) * _fading(fit, 0.06, rng)


def _uneven_inside(fit: Coefficients, rng: np.random.Generator) -> tuple[FloatArray, FloatArray]:
    """Tows, cells or resin, at some depth."""
    peak = np.log(between(0.01, 0.5, rng) * fit.time[-1])
    logs = -(((np.log(fit.time) - peak) / rng.uniform(1, 3)) ** 2)
    return patterns.texture(fit.valid.shape, rng), between(0.005, 0.15, rng) * np.exp(logs)


def _thickness(fit: Coefficients, rng: np.random.Generator) -> tuple[FloatArray, FloatArray]:
    course = between(0.02, 1.5, rng) * _late(fit, rng)
    thicker = rng.random() < 0.5
    return patterns.crossing(fit.valid.shape, rng), 1 / (1 + course) - 1 if thicker else course


def _heat_flow(fit: Coefficients, rng: np.random.Generator) -> tuple[FloatArray, FloatArray]:
    """Heat that spreads sideways or leaves the view, or a camera that drifts."""
    course = (fit.time / fit.time[-1]) ** rng.uniform(0, 1.5)
    return patterns.shading(fit.valid.shape, rng), between(0.02, 0.8, rng) * course


_OVERLAYS: tuple[Overlay, ...] = (
    _paint,
    _glare,
    _glare,
    _thin_skin,
    _uneven_inside,
    _thickness,
    _heat_flow,
)
