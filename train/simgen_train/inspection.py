"""The steps from a prepared recording to findings, for the function and the command alike."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from operator import itemgetter
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from simgen.arrays import BoolArray, FloatArray
from simgen.case.case import Case
from simgen.case.loading import load_case
from simgen.case.material import Material
from simgen.case.specimen import Layer, Specimen
from simgen.errors import InputError
from simgen.findings import THRESHOLD, Findings, Indication, area_of
from simgen.methods import measuring
from simgen.methods.ignoring import IgnoredAreas, is_ignored
from simgen.methods.inverters.invert import invert
from simgen.methods.inverters.plausibility import with_plausibility_warnings
from simgen.methods.limits import NO_HEATING, coverage_warnings, unlike_a_pulse, with_size_bounds
from simgen.methods.reach import Search, VirtualFlaws, measured_reach
from simgen.methods.reference import in_common, less_reference
from simgen.methods.unexplained import surroundings, unexplained_areas
from simgen.signal.heating import MeanCurve
from simgen.signal.rise import Rise, in_input_pixels
from simgen.signal.tsr import bins_of_tsr, fit_tsr, reduced

if TYPE_CHECKING:
    from simgen_train.detector import Detector

MaterialSource = Material | str | Path | Mapping[str, Any]

WEAKEST = 0.05  # the least score of a candidate that the report offers
_MOST_WEAKER = 30
_RECOGNISED = 0.8  # the least probability of structure or clutter that explains an area
_SURE = 0.25  # the relative standard deviation of a depth, at most


@dataclass(frozen=True, eq=False)
class Inspection:
    """A prepared recording and what was found in it, in its own pixels.

    Attributes:
        tsr, bins: what the detector saw.
        weaker: candidates under the threshold.
        ignored: (row, column), where the user wanted no call.
        notes: those of `rise`, and what else was done.
    """

    rise: Rise
    tsr: FloatArray
    bins: FloatArray
    findings: Findings
    weaker: Findings
    threshold: float
    ignored: BoolArray | None
    notes: tuple[str, ...]

    def in_input_pixels(self) -> Findings:
        """The findings as they lie in the recording before it was cropped."""
        return in_input_pixels(self.findings, self.rise)


@dataclass(frozen=True, eq=False)
class Procedure:
    """How recordings are inspected. It is set up first, so that a bad key fails before a long read.

    Attributes:
        case: what the user knows of the specimen.
        inverter: the one that measures what the detector finds, if `case` is given.
        reference: a sound part of the same design, prepared as the recordings are.
    """

    detector: "Detector"
    case: Case | None = None
    threshold: float = THRESHOLD
    inverter: str | None = None
    ignore: IgnoredAreas | None = None
    reference: Rise | None = None

    def inspect(self, rise: Rise) -> Inspection:
        notes, difference = list(rise.notes), None
        if self.reference is None:
            tsr, bins = itemgetter("tsr", "bins")(reduced(rise))
        else:
            rise, reference = in_common(rise, self.reference)
            difference = less_reference(fit_tsr(rise), rise.time, reference)
            # A reference takes out only what a TSR describes, so the bins may hold no more.
            tsr, bins = difference.tsr, bins_of_tsr(difference.tsr, rise.time)
            notes.append(difference.note)
        if (ignored := self._ignored(rise, tsr)) is not None:
            tsr, bins = (np.where(ignored, np.float32(np.nan), each) for each in (tsr, bins))
            notes.append(f"ignored {100 * ignored.mean():.2g} % of the image, as asked")

        course = MeanCurve.of(rise)
        untimed = unlike_a_pulse(rise, course, self._face(rise))
        specimen = self.case.specimen if self.case and not untimed else None
        least = min(self.threshold, WEAKEST)
        found = self.detector.find(tsr, rise.time, specimen, least, bins=bins)
        pairs = zip(found.indications, found.values["diffusion_s"], strict=True)
        timings = {} if untimed else dict(pairs)

        def ranked(calls: Iterable[Indication]) -> Findings:
            order = tuple(sorted(calls, key=lambda call: -call.score))
            return Findings(found.method, order, values={"diffusion_s": [*map(timings.get, order)]})

        def is_wanted(each: Indication) -> bool:
            unwanted = ignored is not None and is_ignored(each, ignored)
            return not unwanted and not (difference and difference.explains(each))

        wanted = list(filter(is_wanted, found.indications))
        weaker = ranked([each for each in wanted if each.score < self.threshold][:_MOST_WEAKER])
        calls = [each for each in wanted if each.score >= self.threshold]
        calls += [difference.whole] if difference and difference.whole else []
        shape, areas = bins.shape[1:], []
        if untimed not in NO_HEATING:
            areas = list(filter(is_wanted, unexplained_areas(bins, surroundings(calls, shape))))
        if (recognised := found.maps.get("recognised")) is not None:
            known = [a for a in areas if recognised[area_of(a, shape)].mean() > _RECOGNISED]
            areas = [each for each in areas if each not in known]
            notes += [f"areas recognised as structure or clutter: {len(known)}"] * bool(known)
        if self.inverter and self.case and not untimed:
            others = _inverters_own(rise, self.case, self.threshold)
            calls, areas = _joined(calls, areas, filter(is_wanted, others), shape)
        findings = replace(ranked(calls), unexplained=tuple(areas))

        warnings = [untimed] if untimed else []
        warnings += coverage_warnings(findings, tsr, None if untimed else course, specimen)
        warnings += difference.warnings if difference else ()
        if rise.baseline == "guessed" and any(each.depth_mm for each in findings.indications):
            warnings.append(
                "there is no cold frame, so depths hold only if the heating did start at time 0; "
                "read.start_s= sets that"
            )
        taken = surroundings([*calls, *areas], shape)
        flaws = VirtualFlaws(bins, rise.time, taken, specimen, rise.pixel_mm)
        search = None if untimed else quick_search(self.detector, tsr, rise.time, self.threshold)
        reach = measured_reach(flaws, search, brief=bool(calls))
        values = {**findings.values, "reach": reach}
        findings = replace(findings, values=values, warnings=tuple(warnings))
        if self.inverter and self.case and not untimed:
            findings = _measured(findings, rise, self.case, self.inverter)
        findings = with_size_bounds(findings, bins, ignored)
        findings = with_plausibility_warnings(findings, rise, self.case)
        return Inspection(rise, tsr, bins, findings, weaker, self.threshold, ignored, tuple(notes))

    def _ignored(self, rise: Rise, tsr: FloatArray) -> BoolArray | None:
        if self.ignore is None:
            return None
        (x, y), (rows, columns) = rise.origin, tsr.shape[1:]
        mask = self.ignore.mask(rise.input_shape or (rows, columns))[y : y + rows, x : x + columns]
        if mask[np.isfinite(tsr[0])].all():
            raise InputError("ignore: covers the whole part; in a mask, only black is inspected")
        return mask

    def _face(self, rise: Rise) -> str | None:
        """The one in view, where a case says so. The user's may say "front" by default only."""
        if self.case and self.case.camera and self.case.camera.face == "rear":
            return "rear"
        camera = load_case(rise.case).camera if rise.case else None
        return camera.face if camera else None


def known_case(case: Case | str | Path | None, material: MaterialSource | None) -> Case | None:
    """What the user knows of the specimen. A material stands for a thick plate of it."""
    if case is not None and material is not None:
        raise InputError("give case= or material=, not both")
    if material is not None:
        layer = Layer(material=Material.parse(material, "material"))
        return Case(specimen=Specimen(layers=(layer,)))
    return None if case is None else load_case(case)


def quick_search(
    detector: "Detector", tsr: FloatArray, time: FloatArray, threshold: float
) -> Search:
    """How the detector looks for virtual flaws."""
    return lambda bins, added: (
        detector.find(tsr + added, time, None, threshold, quick=True, bins=bins).indications
    )


def _inverters_own(rise: Rise, case: Case, threshold: float) -> list[Indication]:
    """What the `resistance` inverter finds in the whole image."""
    try:
        uncropped = replace(rise, origin=(0, 0), input_shape=None)  # to stay in these pixels
        found = invert(uncropped, case, "resistance").indications
    except InputError:  # measuring says why
        return []
    return [each for each in found if each.score >= threshold]


def _joined(
    calls: list[Indication],
    areas: list[Indication],
    others: Iterable[Indication],
    shape: tuple[int, ...],
) -> tuple[list[Indication], list[Indication]]:
    """The calls and unexplained areas, with the inverter's `others` where the network has no call.

    It also finds structure, so a call needs an area that stands out and is measured well as a gap.
    """
    called = surroundings(calls, shape)
    for other in others:
        if (called & (own := area_of(other, shape))).any():
            continue
        same = [each for each in areas if own[area_of(each, shape)].mean() > 0.5]
        if not same:
            areas = [*areas, other]
        elif other.resistance and (other.depth_mm_sd or 1) < _SURE * (other.depth_mm or 0):
            calls, areas = [*calls, other], [each for each in areas if each not in same]
    return calls, areas


def _measured(findings: Findings, rise: Rise, case: Case, inverter: str) -> Findings:
    """With the inverter's depths and resistances, or with a warning that says why not."""
    try:
        return measuring.measure(findings, rise, case, inverter)
    except InputError as cause:
        warning = f"the depths are the detector's own, since the inverter cannot run: {cause}"
        return replace(findings, warnings=(*findings.warnings, warning))
