"""`simgen detect`."""

from pathlib import Path
from typing import Any

from pydantic import PositiveFloat

from simgen.case.case import Case
from simgen.case.material import Material
from simgen.dataset.coco import detection
from simgen.files.atomic import write_json, write_text
from simgen.readers.options import ReadOptions
from simgen.readers.read import read as read_recording
from simgen.signal.options import PrepareOptions
from simgen.signal.prepare import prepare as prepare_recording
from simgen_train.commands.keys import Threshold
from simgen_train.detection import Inspection, Procedure
from simgen_train.reports.detection import defect_rows, defects_csv, detection_report


def detect_command(
    input: Path,
    weights: str | None,
    fps: PositiveFloat | None,
    pixel_mm: PositiveFloat | None,
    case: Case | None,
    material: Material | None,
    threshold: Threshold,
    measure: bool,
    device: str,
    read: ReadOptions,
    prepare: PrepareOptions,
    out: Path,
) -> dict[str, Any]:
    procedure = Procedure.of(weights, case, material, threshold, measure, device)
    recording = read_recording(input, fps, pixel_mm, **read.model_dump())
    rise = prepare_recording(recording, in_place=True, **prepare.model_dump())
    inspection = procedure.inspect(rise)
    notes = list(rise.notes)
    if procedure.case is None and any(inspection.findings.values["diffusion_s"]):
        notes.append("depth in millimetres needs the diffusivity: give material= or case=")
    write_detections(inspection, out)
    write_text(out / "defects.csv", defects_csv(inspection))
    subtitle = f"{input}, with {weights or 'the shipped weights'}, at a threshold of {threshold:g}"
    detection_report(inspection, subtitle, notes).write(out / "report.html")
    return {
        "method": inspection.findings.method,
        "detections": len(inspection.findings.indications),
        "defects": defect_rows(inspection) or None,
        "notes": notes,
        "warnings": list(inspection.findings.warnings),
    }


def write_detections(inspection: Inspection, out: Path) -> None:
    found = inspection.in_input_pixels().indications
    write_json(out / "detections.json", [detection(indication, 0) for indication in found])
