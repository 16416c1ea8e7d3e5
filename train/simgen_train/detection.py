"""Running a detector on a recording."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from simgen.arrays import FloatArray
from simgen.case.case import Case
from simgen.case.loading import load_case
from simgen.case.material import Material
from simgen.case.specimen import Layer, Specimen
from simgen.errors import InputError
from simgen.findings import THRESHOLD, Findings
from simgen.methods import measuring
from simgen.recording import Recording
from simgen.signal.input_pixels import in_input_pixels
from simgen.signal.prepare import prepare
from simgen.signal.rise import Rise
from simgen.signal.tsr import fit_tsr
from simgen_train.detector import Detector, Weights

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
        return in_input_pixels(self.findings, self.rise)


@dataclass(frozen=True, eq=False)
class Procedure:
    """How a recording is inspected. It is set up first, so that a bad key fails before a long read.

    Attributes:
        case: what the user knows of the specimen.
        measure: whether the inverter measures what the detector finds.
    """

    detector: Detector
    case: Case | None = None
    threshold: float = THRESHOLD
    measure: bool = False

    @classmethod
    def of(
        cls,
        weights: Weights,
        case: Case | str | Path | None,
        material: MaterialSource | None,
        threshold: float,
        measure: bool,
        device: str,
    ) -> "Procedure":
        """From the arguments of `detect`."""
        known = _known_case(case, material)
        return cls(Detector.load(weights, device), known, threshold, measure and case is not None)

    def inspect(self, rise: Rise) -> Inspection:
        inspection = _detected(rise, self.detector, self.case, self.threshold)
        return _measured(inspection, self.case) if self.measure and self.case else inspection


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
    procedure = Procedure.of(weights, case, material, threshold, measure, device)
    return procedure.inspect(prepare(recording, **options)).in_input_pixels()


def _known_case(case: Case | str | Path | None, material: MaterialSource | None) -> Case | None:
    """What the user knows of the specimen. A material stands for a thick plate of it."""
    if case is not None and material is not None:
        raise InputError("give case= or material=, not both")
    if material is not None:
        layer = Layer(material=Material.parse(material, "material"))
        return Case(specimen=Specimen(layers=(layer,)))
    return None if case is None else load_case(case)


def _detected(rise: Rise, detector: Detector, case: Case | None, threshold: float) -> Inspection:
    """The findings also warn of what lies outside the detector's experience."""
    tsr, warnings = fit_tsr(rise), []
    seen = [known for known in (case, load_case(rise.case) if rise.case else None) if known]
    from_rear = any(known.camera and known.camera.face == "rear" for known in seen)
    if from_rear:
        warnings.append(
            "the camera is behind the plate, but the built-in recipes show the heated face: "
            "defects may be missed, and no depth is given"
        )
    if min(tsr.shape[1:]) < _SMALLEST_SIDE:
        warnings.append(
            f"an image of {tsr.shape[2]} × {tsr.shape[1]} pixels shows little sound material to "
            f"compare with; the detector wants {_SMALLEST_SIDE} or more each way"
        )
    specimen = case.specimen if case and not from_rear else None
    findings = detector.find(tsr, rise.time, specimen, threshold)
    if rise.baseline == "guessed" and any(found.depth_mm for found in findings.indications):
        warnings.append(
            "there is no cold frame, so depths hold only if the heating did start at time 0; "
            "read.start_s= sets that"
        )
    return Inspection(rise, tsr, replace(findings, warnings=tuple(warnings)))


def _measured(inspection: Inspection, case: Case) -> Inspection:
    """With the inverter's depths and resistances, or with a warning that says why not."""
    findings = inspection.findings
    try:
        findings = measuring.measure(findings, inspection.rise, case)
    except InputError as cause:
        warning = f"the depths are the detector's own, since the inverter cannot run: {cause}"
        findings = replace(findings, warnings=(*findings.warnings, warning))
    return replace(inspection, findings=findings)
