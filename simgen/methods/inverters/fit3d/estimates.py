"""What is reported of a fitted defect: its values, their doubts, and its pictures."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
import shapely

from simgen.arrays import BoolArray
from simgen.findings import Fit, ImageFit, Indication
from simgen.methods.inverters import regions
from simgen.methods.inverters.error_bars import ErrorModel
from simgen.methods.inverters.fit3d.defect import (
    RESISTANCE,
    Measurement,
    ModelDefect,
    depth_range,
    reached_at_first,
)
from simgen.methods.inverters.fit3d.fitting import Choice, DefectFit
from simgen.physics.layered.contrast import ThinGap

# The terms: `solid` is the noise again, as far as the defect may be an insert or a hole, whose
# unknowns trade against each other; `narrow` is the square of the depth over the width, `coarse`
# that of a pixel over the width, `misfit` the share of the contrast that stays unexplained, and
# `early` the first bin's time over the diffusion time to the defect.
DEPTH_ERROR = ErrorModel(noise=1.4, always=0.0022, solid=4.1, narrow=0.11, misfit=0.55, early=0.075)
DIAMETER_ERROR = ErrorModel(
    noise=1.4, always=0.0078, solid=4.8, coarse=0.55, misfit=0.15, early=0.014
)
RESISTANCE_ERROR = ErrorModel(noise=2, always=0.0066, solid=2.2, misfit=1.8, early=0.06)

UNEXPLAINED = 0.15  # of the contrast; a fit that leaves more says nothing of the kind
_SURE = 0.95  # the probability from which a kind is named
_PLAUSIBLE = 1 - _SURE
_OPAQUE_SD = 0.5  # of ln R: beyond it, two standard deviations reach a gap that passes no heat
_CUT = 0.03  # share of an outline beyond the image, from which its size is only a bound
_DIFFERENCE = 1e-4

_NAMED = 0.02  # the probability from which a kind is listed
_BOUNDS = {
    "depth_mm": "is too shallow for the frame rate, so its depth is an upper bound",
    "diameter_mm": "reaches beyond the image, so its diameter is a lower bound",
    "resistance": "passes too little heat to measure, so its resistance is a lower bound",
}

_CORE = 0.5  # of the peak contrast: the pixels whose mean curve is shown


@dataclass(frozen=True, eq=False)
class DefectEstimate:
    """Attributes:
    outline: its part within the image, in metres.
    misfit: the share of the contrast that the fit leaves unexplained, beyond the noise.
    """

    indication: Indication
    choice: Choice
    outline: shapely.Polygon
    misfit: float
    width_in_depths: float


def estimate(choice: Choice, on_part: BoolArray) -> DefectEstimate | None:
    """None if the fitted outline has left the part."""
    measurement, defect = choice.window.measurement, choice.defect
    covered = defect.outline.coverage(*measurement.centres)
    if not (covered * on_part).any():
        return None
    mask = covered * on_part >= min(0.5, (covered * on_part).max())
    outline, misfit = _in_view(defect, measurement), choice.window.misfit(defect)
    share_on_part = (covered * on_part).sum() / covered.sum()

    def diameter(each: ModelDefect) -> float:
        return 2 * math.sqrt(max(_in_view(each, measurement).area * share_on_part, 1e-30) / math.pi)

    width = 4 * outline.area / outline.length  # the diameter of a disc, twice a strip's width
    widths = measurement.plies.width_in_depths(width, defect.flaw.depth)
    terms = {"narrow": widths**-2, "coarse": (measurement.pixel[0] / width) ** 2, "misfit": misfit}
    is_solid = [not isinstance(fit.defect.flaw, ThinGap) for fit in choice.fits]
    solid = math.sqrt(choice.probabilities @ is_solid)
    terms["early"] = measurement.time[0] / measurement.plies.delay(defect.flaw.depth)
    depth, noise = _over_kinds(choice, lambda each: each.flaw.depth)
    budget = DEPTH_ERROR(
        measurement.errors.of_depth(depth), noise=noise, solid=solid * noise, **terms
    )
    depth_sd: float | None = depth * budget.total
    size, noise = _over_kinds(choice, diameter)
    size_sd = size * DIAMETER_ERROR({}, noise=noise, solid=solid * noise, **terms).total

    bounds = {}
    if depth < 1.05 * depth_range(measurement)[0]:
        # The fit ran into its limit, so the data only say that the echo came before them.
        # The cooling curve over a gap at depth L bends at the time L² / (π diffusivity).
        depth = reached_at_first(measurement, math.pi)
        margin = 2 * math.hypot(*measurement.errors.of_depth(depth).values())
        depth = min(depth * (1 + margin), measurement.plies.thickness)
        depth_sd, bounds["depth_mm"] = None, "upper"
    if _leaves_the_image(defect, measurement):
        bounds["diameter_mm"] = "lower"
    resistance = resistance_sd = None
    for fit, probability in zip(choice.fits, choice.probabilities, strict=True):
        if isinstance(gap := fit.defect.flaw, ThinGap) and probability > _PLAUSIBLE:
            noise = _sd_from_the_data(fit, RESISTANCE)
            case = measurement.errors.of_resistance(gap.depth)
            relative = RESISTANCE_ERROR(case, noise=noise, solid=solid * noise, **terms).total
            resistance, resistance_sd = gap.resistance, gap.resistance * relative
            if relative > _OPAQUE_SD and resistance > measurement.plies.resistance(gap.depth):
                # The data then measure the conductance, 1 / R, which may be 0.
                resistance, resistance_sd = resistance / (1 + 2 * relative), None
                bounds["resistance"] = "lower"

    is_timed = depth_sd is None or depth_sd < depth
    is_sure = choice.probabilities[0] >= _SURE and misfit < UNEXPLAINED and is_timed
    indication = Indication(
        regions.bounding_box(mask),
        regions.score(math.sqrt(choice.gain)),
        mask,
        depth_mm=1e3 * depth if is_timed else None,
        depth_mm_sd=1e3 * depth_sd if is_timed and depth_sd else None,
        resistance=resistance,
        resistance_sd=resistance_sd,
        kind=defect.kind if is_sure else None,
        diameter_mm=1e3 * size,
        diameter_mm_sd=1e3 * size_sd,
        bounds=bounds,
        largest_error=budget.largest if is_timed and depth_sd else None,
    )
    return DefectEstimate(indication, choice, outline, misfit, widths)


def _over_kinds(choice: Choice, measure: Callable[[ModelDefect], float]) -> tuple[float, float]:
    """The best fit's value, and a relative standard deviation that spans the other kinds'."""
    best, variance = measure(choice.defect), 0.0
    for fit, probability in zip(choice.fits, choice.probabilities, strict=True):
        value = measure(fit.defect)
        nudged = fit.vector + _DIFFERENCE * np.eye(len(fit.vector))
        slopes = np.log([measure(fit.unknowns.defect(each)) / value for each in nudged])
        own = slopes @ fit.covariance @ slopes / _DIFFERENCE**2
        variance += probability * (own + math.log(value / best) ** 2)
    return best, math.sqrt(variance)


def _sd_from_the_data(fit: DefectFit, unknown: int) -> float:
    """Without the prior belief, which alone would bound an opaque gap's resistance."""
    precision = 1 / fit.covariance[unknown, unknown] - 1 / fit.unknowns.sd[unknown] ** 2
    return 1 / math.sqrt(max(precision, 1e-12))


def _polygon(defect: ModelDefect) -> shapely.Polygon:
    corners = defect.outline.corners()
    return shapely.Polygon(np.c_[corners.real, corners.imag])


def _in_view(defect: ModelDefect, measurement: Measurement) -> shapely.Polygon:
    """The largest piece of the outline within the image."""
    view = shapely.box(0, 0, *np.multiply(measurement.shape[::-1], measurement.pixel))
    pieces = shapely.get_parts(_polygon(defect).intersection(view))
    return max(pieces, key=lambda piece: piece.area, default=shapely.Polygon())


def _leaves_the_image(defect: ModelDefect, measurement: Measurement) -> bool:
    """At a border beyond which the part may go on."""
    low, high = np.zeros(2), np.multiply(measurement.shape[::-1], measurement.pixel)
    ends = np.array(measurement.edges) * high.max()
    seen, whole = shapely.box(*(low - ends[:, 0]), *(high + ends[:, 1])), _polygon(defect)
    return bool(whole.difference(seen).area > _CUT * whole.area)


def about_the_defects(found: Sequence[DefectEstimate | None]) -> list[str]:
    """They are numbered from 1, in this order."""
    warnings = []
    for number, each in enumerate(found, 1):
        if each is None:
            continue
        if each.misfit >= UNEXPLAINED:
            warnings.append(
                f"no single gap, insert or hole explains indication {number}: "
                f"{min(each.misfit, 1):.0%} of its contrast is left. It may be a mark on the "
                "surface, several defects or a slope, so its values are rough"
            )
        elif each.indication.depth_mm is None:
            warnings.append(
                f"the data cannot tell the depth or the kind of indication {number}; a shorter "
                "pulse, a higher frame rate or a closer view would help"
            )
        elif each.indication.kind is None:
            kinds = zip(each.choice.fits, each.choice.probabilities, strict=True)
            odds = ", ".join(f"{fit.defect.kind} {p:.0%}" for fit, p in kinds if p > _NAMED)
            warnings.append(
                f"the data cannot tell the kind of indication {number} ({odds}); its values are "
                "those of the first, with standard deviations that span them all"
            )
        warnings += [f"indication {number} {_BOUNDS[name]}" for name in each.indication.bounds]
    return warnings


def side_by_side(
    choice: Choice, label: str, unit: str, corner_mm: tuple[float, float]
) -> tuple[Fit, ImageFit]:
    """The contrast in time, and as an image when it is clearest. Pixel (0, 0) is at `corner_mm`."""
    window, measurement = choice.window, choice.window.measurement
    contrast = window.contrast(choice.defect)
    model = contrast * np.median(measurement.energy(window.rise))
    measured = model + window.unexplained(contrast)
    peak = int((np.abs(model).max(axis=0) / np.sqrt(np.diag(window.noise))).argmax())
    core = np.abs(model[:, peak]) >= _CORE * np.abs(model[:, peak]).max()
    curves = measured[core].mean(axis=0), model[core].mean(axis=0)
    images = np.full((2, *window.used.shape), np.nan)
    images[:, window.used] = measured[:, peak], model[:, peak]
    (x0, x1), (y0, y1) = (
        corner + 1e3 * span.pixel * np.array([span.pixels.start, span.pixels.stop])
        for corner, span in zip(corner_mm, (window.columns, window.rows), strict=True)
    )
    when = f"{label}, at {measurement.time[peak]:.3g} s"
    return (
        Fit(label, measurement.time, *curves, y_label=f"contrast ({unit})"),
        ImageFit(when, (x0, y0, x1, y1), images[0], images[1], unit),
    )
