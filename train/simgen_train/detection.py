"""Running a detector on a recording."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from simgen.arrays import FloatArray
from simgen.case.case import Case
from simgen.case.loading import load_case
from simgen.case.material import Material
from simgen.case.specimen import Layer, Specimen
from simgen.errors import InputError
from simgen.findings import Findings, Indication
from simgen.recording import Recording
from simgen.signal.prepare import prepare
from simgen.signal.rise import Rise
from simgen.signal.tsr import fit_tsr
from simgen_train.comparison import combination
from simgen_train.detector import THRESHOLD, Detector, Weights

MaterialSource = Material | str | Path | Mapping[str, Any]

_SMALLEST_SIDE = 32


@dataclass(frozen=True, eq=False)
class Inspection:
    """A prepared recording, its TSR coefficients, and the findings in its own pixels."""

    rise: Rise
    tsr: FloatArray
    findings: Findings

    def in_input_pixels(self) -> Findings:
        """The findings as they lie in the recording before it was cropped."""
        if self.rise.input_shape in (None, self.tsr.shape[1:]):
            return self.findings
        return replace(
            self.findings, indications=tuple(map(self._moved, self.findings.indications))
        )

    def _moved(self, indication: Indication) -> Indication:
        (x, y), (x0, y0, x1, y1), mask = self.rise.origin, indication.box, None
        if indication.mask is not None and self.rise.input_shape:
            mask = np.zeros(self.rise.input_shape, bool)
            mask[y : y + self.tsr.shape[1], x : x + self.tsr.shape[2]] = indication.mask
        return replace(indication, box=(x0 + x, y0 + y, x1 + x, y1 + y), mask=mask)


def detect(
    recording: Recording,
    weights: Weights = None,
    *,
    case: Case | str | Path | None = None,
    material: MaterialSource | None = None,
    threshold: float = THRESHOLD,
    measure: bool = True,
    device: str = "auto",
    **options: Any,
) -> Findings:
    """The defects in a recording of any size and frame rate, by default with the shipped weights.

    Depth in millimetres needs the diffusivity, from the layers of `case` or from one `material`.
    If `case` gives the waveform too, the `resistance` inverter measures each defect's depth and
    resistance, with standard deviations; `measure=False` keeps the detector's own depths.
    `options` are those of `simgen.prepare`. Boxes and outlines are in pixels of `recording`.
    """
    if not isinstance(recording, Recording):
        raise InputError("detect takes a Recording; simgen.read makes one from a file")
    known = known_case(case, material)
    detector = Detector.load(weights, device)
    inspection = inspect(prepare(recording, **options), detector, known, threshold)
    if measure and case is not None and known:
        inspection = measured(inspection, known)
    return inspection.in_input_pixels()


def known_case(case: Case | str | Path | None, material: MaterialSource | None) -> Case | None:
    """What the user knows of the specimen. A material stands for a thick plate of it."""
    if case is not None and material is not None:
        raise InputError("give case= or material=, not both")
    if material is not None:
        layer = Layer(material=Material.parse(material, "material"))
        return Case(specimen=Specimen(layers=(layer,)))
    return None if case is None else load_case(case)


def inspect(rise: Rise, detector: Detector, case: Case | None, threshold: float) -> Inspection:
    """The findings also warn of what lies outside the detector's experience."""
    tsr, doubts = fit_tsr(rise), []
    seen = [known for known in (case, load_case(rise.case) if rise.case else None) if known]
    from_rear = any(known.camera and known.camera.face == "rear" for known in seen)
    if from_rear:
        doubts.append(
            "the camera is behind the plate, but the built-in recipes show the heated face: "
            "defects may be missed, and no depth is given"
        )
    if min(tsr.shape[1:]) < _SMALLEST_SIDE:
        doubts.append(
            f"an image of {tsr.shape[2]} × {tsr.shape[1]} pixels shows little sound material to "
            f"compare with; the detector wants {_SMALLEST_SIDE} or more each way"
        )
    specimen = case.specimen if case and not from_rear else None
    findings = detector.find(tsr, rise.time, specimen, threshold)
    if rise.baseline == "guessed" and any(found.depth_mm for found in findings.indications):
        doubts.append(
            "there is no cold frame, so depths hold only if the heating did start at time 0; "
            "read.start_s= sets that"
        )
    return Inspection(rise, tsr, replace(findings, warnings=tuple(doubts)))


def measured(inspection: Inspection, case: Case) -> Inspection:
    """With the inverter's depths and resistances, or with a warning that says why not."""
    findings = inspection.findings
    try:
        findings = combination.measure(findings, inspection.rise, case)
    except InputError as cause:
        doubt = f"the depths are the detector's own, since the inverter cannot run: {cause}"
        findings = replace(findings, warnings=(*findings.warnings, doubt))
    return replace(inspection, findings=findings)
