"""The best defect of each kind for every candidate, with its neighbours' contrast in place."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np
from scipy import ndimage
from scipy.optimize import least_squares
from scipy.special import softmax

from simgen.arrays import BoolArray, FloatArray, IntArray
from simgen.methods.inverters.fit3d.defect import (
    SIZE_RANGE,
    Measurement,
    ModelDefect,
    Unknowns,
    guess_flaws,
    look_alike,
    outline_of,
)
from simgen.methods.inverters.fit3d.window import SHALLOWER, Window
from simgen.physics.layered.contrast import Cavity, Filling, ThinGap
from simgen.physics.layered.patch import FIRST_HARMONIC
from simgen.progress import progress

# The model's error, as a share of the contrast, along any one direction of the unknowns. It sets
# the least χ² that counts as a difference, however low the noise is.
_MODEL_ERROR = 0.003
_DIFFERENCE = 1e-3  # step of the derivatives; the unknowns are of order one
_INSIDE = 1e-3  # prior standard deviations; SciPy hardly moves from a start that is on a bound
_CONVERGED = 0.5  # in χ²: the next step would be shorter than a standard deviation

Free = Literal["all", "but_harmonics", "but_shape"]

# In χ². A sound plate passes it for one candidate in a million, with six unknowns that matter.
LEAST_GAIN = 40
_FEWEST_BLOCKS = 12  # twice the unknowns of a bin's surface
_RELAYOUTS = 4  # each lets the defect's size change by SIZE_RANGE
_LAST_HARMONIC = 8  # follows a square's corners; each costs two solves a step
_ROUGH_STEPS, _STEPS = 4, 8
_WORTH_TRYING = 0.3  # share of the best guess's gain in χ² that another kind's must reach
_BY_CHANCE = 0.1  # share of the χ² that no kind explains, which one may take up better than another
_LEAST_MISFIT = 0.05  # of the contrast: what a smooth outline leaves of a jagged one, under noise
_POOR_MISFIT = 0.1  # of the contrast; more may be a stalled fit as well as a jagged outline
_CLOSE = 0.01  # share of the gain in χ² that an outline's details may decide
_HOPELESS = 60  # in χ²: a kind that stays so far above the best is not refined

_HALO_PX = 2  # around a candidate that is not fitted yet, its neighbours leave the pixels out
_TAKEN = 0.5  # a candidate with this share within a fitted outline is part of that defect
_ROUNDS = 2  # of refitting; contrasts overlap weakly, so each round gains about a digit
# A defect is fitted again if its neighbours' contrast has changed by this share of its own.
_DISTURBED = 0.02


@dataclass(frozen=True, eq=False)
class DefectFit:
    """Attributes:
    covariance: of `vector`; 0 for the unknowns that were held.
    cost: χ² of the data.
    occam: −2 ln of the prior probability of the unknowns that fit, by Laplace's method.
    """

    unknowns: Unknowns
    vector: FloatArray
    covariance: FloatArray
    cost: float
    occam: float

    @property
    def defect(self) -> ModelDefect:
        return self.unknowns.defect(self.vector)


def cost_unit(window: Window, cost: float) -> float:
    """The χ² that counts as 1, for a fit that leaves `cost`: more than 1, as the model errs."""
    return max(1, cost / window.rise.size) + _MODEL_ERROR**2 * max(window.sound_cost - cost, 0)


def descend(
    window: Window, start: ModelDefect, which: Free, steps: int, to_beat: float = np.inf
) -> DefectFit:
    """The most probable defect of one kind. Gives up if no step promises χ² near `to_beat`."""
    unknowns = Unknowns(start, window.anchor, window.measurement)
    free: IntArray = getattr(unknowns, which)
    first, sd = unknowns.vector(start), unknowns.sd[free]
    low, high = ((bound - first)[free] / sd for bound in (unknowns.low, unknowns.high))
    fits: list[DefectFit] = []

    def vector(x: FloatArray) -> FloatArray:
        return first + np.bincount(free, x * sd, len(first))

    def left(x: FloatArray) -> FloatArray:
        return window.residual(window.contrast(unknowns.defect(vector(x)))).ravel()

    def residual(x: FloatArray) -> FloatArray:
        return np.r_[left(x) / root, (vector(x) - unknowns.mean)[free] / sd]

    def jacobian(x: FloatArray) -> FloatArray:
        """It takes a solve for each unknown, so SciPy is stopped as soon as no step would pay."""
        here, pull = left(x), (vector(x) - unknowns.mean) / unknowns.sd
        slopes = np.array([left(x + step) - here for step in np.diag(_DIFFERENCE / sd)])
        slopes *= sd[:, None] / _DIFFERENCE
        unit = cost_unit(window, cost := float(here @ here))
        normal, gradient = (
            slopes @ slopes.T / unit + np.eye(len(x)),
            slopes @ here / unit + pull[free],
        )
        covariance = np.zeros((len(first), len(first)))
        covariance[np.ix_(free, free)] = np.linalg.inv(normal) * np.outer(sd, sd)
        occam = float(pull @ pull + np.linalg.slogdet(normal)[1])
        fits.append(DefectFit(unknowns, vector(x), covariance, cost, occam))
        moving = np.where(gradient > 0, x - low, high - x) > 2 * _INSIDE
        promised = gradient[moving] @ np.linalg.solve(normal[moving][:, moving], gradient[moving])
        if promised < _CONVERGED or cost - 3 * unit * promised > to_beat or len(fits) > steps:
            raise StopIteration
        return np.vstack([slopes.T / root, np.eye(len(x))])

    origin, bounds = np.zeros(len(free)), (low.clip(max=-_INSIDE), high.clip(_INSIDE))
    root = np.sqrt(cost_unit(window, float(np.sum(left(origin) ** 2))))
    gain = _CONVERGED / 2 / np.sum(residual(origin) ** 2)
    with suppress(StopIteration):
        least_squares(residual, origin, jacobian, bounds, ftol=gain, max_nfev=2 * steps + 4)
    return fits[-1]


@dataclass(frozen=True, eq=False)
class Choice:
    """Fits of each kind that is worth trying, the most probable first."""

    window: Window
    fits: tuple[DefectFit, ...]
    probabilities: FloatArray

    @property
    def defect(self) -> ModelDefect:
        return self.fits[0].defect

    @property
    def gain(self) -> float:
        """How far the defect lowers χ² below that of a sound plate."""
        return self.window.sound_cost - self.fits[0].cost


def fit_candidate(
    measurement: Measurement, mask: BoolArray, left_out: BoolArray, others: FloatArray
) -> Choice | None:
    """None if a sound plate explains the pixels as well. The arguments are those of `Window`."""
    guesses = guess_flaws(measurement, mask, others)
    defect = ModelDefect(outline_of(mask, measurement), guesses[0][1], measurement.blur or 0.0)
    for _ in range(_RELAYOUTS):
        window = Window(measurement, defect, left_out, others)
        if len(window.counts) < _FEWEST_BLOCKS:
            return None
        window.weigh(measurement.noise, window.counts)
        window.learn_errors(defect)
        fit = descend(window, defect, "but_harmonics", _ROUGH_STEPS)
        if window.sound_cost - fit.cost < LEAST_GAIN / 2:
            return None
        if _suits(window, defect := _without_learnt_errors(window, fit.defect)):
            break
    rivals = [flaw for gain, flaw in guesses[1:] if gain > _WORTH_TRYING * guesses[0][0]]
    if isinstance(defect.flaw, ThinGap) and not any(isinstance(r, Cavity) for r in rivals):
        rivals.append(Cavity(defect.flaw.depth))  # in 1-D, narrow holes are guessed poorly
    choice = _choose(window, defect.with_harmonics(_harmonics(measurement, defect)), rivals)
    if choice and choice.defect.flaw.depth < SHALLOWER * guesses[0][1].depth:
        # A thinner cover that absorbs less warms alike, and hides the errors of a rough outline.
        # So the fit may have drifted towards the surface; with its outline, the guess can hold.
        start = replace(choice.defect, flaw=guesses[0][1])
        other = _choose_anew(measurement, start, rivals, left_out, others) or choice
        return min(choice, other, key=_implausibility)
    return choice


def _implausibility(choice: Choice) -> float:
    """Paint may differ over a defect, but seldom does."""
    return choice.window.misfit(choice.defect) + choice.window.darkening(choice.defect) / 4


def fit_again(choice: Choice, left_out: BoolArray, others: FloatArray) -> Choice | None:
    """From where it stands, now that its neighbours have changed."""
    rivals = [fit.defect.flaw for fit in choice.fits[1:]]
    return _choose_anew(choice.window.measurement, choice.defect, rivals, left_out, others)


def _choose_anew(
    measurement: Measurement,
    defect: ModelDefect,
    rivals: list[Filling],
    left_out: BoolArray,
    others: FloatArray,
) -> Choice | None:
    window = Window(measurement, defect, left_out, others)
    if len(window.counts) < _FEWEST_BLOCKS:
        return None
    window.weigh(measurement.noise, window.counts)
    return _choose(window, defect, rivals)


def _without_learnt_errors(window: Window, defect: ModelDefect) -> ModelDefect:
    """A poor fit goes on under the camera's noise alone, if that explains more.

    What a poor first guess leaves is learnt as noise, and then nothing pulls the fit away from it.
    """
    if window.misfit(defect) < _POOR_MISFIT:
        return defect
    window.weigh(window.measurement.noise, window.counts)
    further = descend(window, defect, "but_harmonics", _ROUGH_STEPS).defect
    return min(defect, further, key=window.misfit)


def _choose(window: Window, defect: ModelDefect, rivals: list[Filling]) -> Choice | None:
    window.learn_errors(defect)
    best = descend(window, defect, "all", _ROUGH_STEPS)
    fits = _compare(window, best.defect, rivals)
    if fits[0].defect.kind != defect.kind:  # the errors were learnt from a worse model
        best = descend(window, fits[0].defect, "all", _ROUGH_STEPS)
        fits = _compare(window, best.defect, [fit.defect.flaw for fit in fits[1:]])
    probabilities = softmax(-_surprise(window, fits) / 2)
    final = descend(window, fits[0].defect, "all", _ROUGH_STEPS)
    choice = Choice(window, (final, *fits[1:]), probabilities)
    return choice if choice.gain > LEAST_GAIN else None


def _compare(window: Window, defect: ModelDefect, rivals: list[Filling]) -> list[DefectFit]:
    """Every kind within one outline, whose size may differ; the most probable first."""
    window.learn_errors(defect)
    fits = [descend(window, defect, "but_shape", _STEPS)]
    for guess in rivals:
        if not (flaw := look_alike(fits[0].defect.flaw, guess, window.measurement.plies)):
            continue
        least = min(fit.cost for fit in fits)
        to_beat = least + _HOPELESS * cost_unit(window, least)
        fits.append(descend(window, replace(defect, flaw=flaw), "but_shape", _STEPS, to_beat))
        # A gap mimics a narrow hole by bending its outline, so the hole needs one of its own.
        close = 0 < fits[-1].cost - least < _CLOSE * (window.sound_cost - least)
        if close and isinstance(flaw, Cavity):
            reshaped = descend(window, fits[-1].defect, "all", _ROUGH_STEPS, to_beat)
            fits[-1] = descend(window, reshaped.defect, "but_shape", 1)
    return [fits[i] for i in np.argsort(_surprise(window, fits))]


def _surprise(window: Window, fits: list[DefectFit]) -> FloatArray:
    """−2 ln of each fit's evidence, but for a constant."""
    best = min(fits, key=lambda fit: fit.cost)
    misfit = max(window.misfit(best.defect), _LEAST_MISFIT)
    unexplained = misfit**2 * max(window.sound_cost - best.cost, 0)
    unit = cost_unit(window, best.cost) + _BY_CHANCE * unexplained
    return np.array([fit.cost / unit + fit.occam for fit in fits])


def _suits(window: Window, defect: ModelDefect) -> bool:
    """Whether the defect is still near the one for which the window was laid out."""
    old, new = window.anchor.outline, defect.outline
    moved = np.abs(new.corners() - old.corners()).max() / old.radius
    return bool(moved < SIZE_RANGE / 2 and defect.flaw.depth > SHALLOWER * window.anchor.flaw.depth)


def _harmonics(measurement: Measurement, defect: ModelDefect) -> int:
    """As many as the pixels can resolve, through the blur of the cover."""
    widths = measurement.plies.width_in_depths(2 * defect.outline.radius, defect.flaw.depth)
    last = min(widths, 2 * defect.outline.radius / measurement.pixel[0], _LAST_HARMONIC)
    return max(0, int(last) + 1 - FIRST_HARMONIC)


def fit_together(
    measurement: Measurement, masks: Sequence[BoolArray], unmodelled: BoolArray
) -> tuple[list[Choice | None], FloatArray]:
    """A fit for each mask, or None; and their (row, column, bin) contrast for unit heating.

    The clearest candidate should come first. The `unmodelled` pixels are not used. Contrasts are
    added: heat that one defect deflects is taken not to meet another.
    """
    known = np.isfinite(measurement.rise[..., 0]) & ~unmodelled
    total = np.zeros(measurement.rise.shape, np.float32)
    halos = [ndimage.binary_dilation(mask, iterations=_HALO_PX) for mask in masks]
    waiting, taken = sum(halos, np.zeros(known.shape, int)), np.zeros_like(known)
    choices: list[Choice | None] = []
    assumed: dict[int, FloatArray] = {}

    def add(number: int, choice: Choice | None) -> None:
        if choice:
            assumed[number] = total[choice.window.pixels].copy()
            total[choice.window.pixels] += choice.window.image(choice.defect)

    for number, mask in enumerate(progress(masks, "fitting defects")):
        waiting -= halos[number]
        choice = None
        if (mask & known).any() and taken[mask].mean() < _TAKEN:
            left_out = unmodelled | (waiting > 0) & ~halos[number]
            choice = fit_candidate(measurement, mask & known, left_out, total)
        if choice:
            taken |= choice.defect.outline.coverage(*measurement.centres) > 0
        add(number, choice)
        choices.append(choice)

    def is_disturbed(number: int, choice: Choice) -> bool:
        own = choice.window.image(choice.defect)
        change = total[choice.window.pixels] - own - assumed[number]
        return bool(np.sum(np.abs(change * own)) > _DISTURBED * np.sum(own**2))

    for _ in range(_ROUNDS):
        again = [
            (n, choice) for n, choice in enumerate(choices) if choice and is_disturbed(n, choice)
        ]
        for number, choice in progress(again, "fitting neighbours") if again else ():
            total[choice.window.pixels] -= choice.window.image(choice.defect)
            choices[number] = fit_again(choice, unmodelled, total)
            add(number, choices[number])
    return choices, total
