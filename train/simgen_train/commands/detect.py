"""`simgen detect`."""

import warnings
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from importlib import import_module
from pathlib import Path
from typing import Annotated, Any

from pydantic import Field, PositiveFloat

from simgen.case.case import Case
from simgen.case.material import Material
from simgen.dataset.coco import detection
from simgen.errors import InputError, collected_warnings
from simgen.files.atomic import write_json, write_text
from simgen.methods.ignoring import IgnoredAreas
from simgen.methods.measuring import Measure, inverter_for
from simgen.progress import progress
from simgen.readers.batches import recordings_named
from simgen.readers.options import ReadOptions
from simgen.readers.read import read as read_recording
from simgen.signal.options import PrepareOptions
from simgen.signal.prepare import prepare as prepare_recording
from simgen.signal.rise import Rise
from simgen_train.commands.keys import Threshold
from simgen_train.inspection import Inspection, Procedure, known_case
from simgen_train.reports.batch import BatchEntry, batch_csv, batch_report
from simgen_train.reports.defect_table import defect_rows, defects_csv
from simgen_train.reports.detection import anomaly_tile, detection_report

_RESULTS = ("report.html", "detections.json", "defects.csv")
_LARGE_BYTES = 2**29


def detect_command(
    input: Path | Annotated[list[Path], Field(min_length=1)],
    weights: str | None,
    model: dict[str, Any] | None,
    fps: PositiveFloat | None,
    pixel_mm: PositiveFloat | None,
    case: Case | None,
    material: Material | None,
    threshold: Threshold,
    measure: Measure,
    ignore: str | list[Any] | None,
    reference: Path | None,
    device: str,
    read: ReadOptions,
    prepare: PrepareOptions,
    out: Path,
    overwrite: bool,
) -> dict[str, Any]:
    def rise_of(path: Path) -> Rise:
        recording = read_recording(path, fps, pixel_mm, **read.model_dump())
        return prepare_recording(recording, in_place=True, **prepare.model_dump())

    paths = recordings_named(input if isinstance(input, list) else [input], read.variable)
    known, inverter = known_case(case, material), inverter_for(measure)
    ignored = None if ignore is None else IgnoredAreas.of(ignore)
    ready = _read_while_torch_loads(paths[0], rise_of) if paths == [input] else None
    from simgen_train.detector import Detector

    procedure = Procedure(
        Detector.load(weights, device, model),
        known,
        threshold,
        inverter if case is not None else None,
        ignored,
        None if reference is None else rise_of(reference),
    )
    settings = f"with {weights or 'the shipped weights'}, at a threshold of {threshold:g}"

    def inspect(path: Path) -> Inspection:
        return procedure.inspect(ready or rise_of(path))

    if paths == [input]:
        return _write(inspect(paths[0]), f"{input}, {settings}", known, out)
    return _detect_in_each(paths, inspect, settings, known, out, overwrite)


def _read_while_torch_loads(path: Path, rise_of: Callable[[Path], Rise]) -> Rise | None:
    """A large file takes as long to read as torch to import. A small one waits for its turn."""
    if not path.is_file() or path.stat().st_size < _LARGE_BYTES:
        return None
    # Both threads change the warning filters, which are then put back as they were.
    with warnings.catch_warnings(), ThreadPoolExecutor(1) as beside:
        beside.submit(import_module, "torchvision")
        return rise_of(path)


def write_detections(inspection: Inspection, out: Path) -> None:
    write_json(out / "detections.json", _detections(inspection, 0))


def _detections(inspection: Inspection, image_id: int) -> list[dict[str, Any]]:
    return [detection(found, image_id) for found in inspection.in_input_pixels().indications]


def _write(inspection: Inspection, subtitle: str, case: Case | None, out: Path) -> dict[str, Any]:
    """The files of one recording; gives its summary."""
    findings, notes = inspection.findings, list(inspection.notes)
    if case is None and any(findings.values["diffusion_s"]):
        notes.append("depth in millimetres needs the diffusivity: give material= or case=")
    write_detections(inspection, out)
    write_text(out / "defects.csv", defects_csv(inspection))
    detection_report(inspection, subtitle, notes).write(out / "report.html")
    if not findings.indications:
        notes.append(f"nothing reached the threshold; {findings.values['reach']['text']}")
    return {
        "method": findings.method,
        "detections": len(findings.indications),
        "defects": defect_rows(inspection) or None,
        "reach": findings.values["reach"],
        "notes": notes,
        "warnings": list(findings.warnings),
    }


def _detect_in_each(
    paths: Sequence[Path],
    inspect: Callable[[Path], Inspection],
    settings: str,
    case: Case | None,
    out: Path,
    overwrite: bool,
) -> dict[str, Any]:
    """Each recording gets a folder in `out`. One that cannot be read does not stop the others."""
    names = _folder_names(paths)
    for taken in (out / name / result for name in names for result in _RESULTS):
        if taken.exists() and not overwrite:
            raise InputError(f"{taken} exists already; choose another out=, or add overwrite=true")
    entries: list[BatchEntry] = []
    detections = []
    for path, name in progress(list(zip(paths, names, strict=True)), "recordings"):
        try:
            with collected_warnings() as heard:  # the reader's, to be told with the file's name
                inspection = inspect(path)
        except (InputError, OSError, MemoryError) as error:
            entries.append(BatchEntry(path, name, error=str(error) or "out of memory"))
            continue
        summary = _write(inspection, f"{path}, {settings}", case, out / name)
        summary["warnings"] += heard
        write_json(out / name / "summary.json", summary)
        detections += _detections(inspection, len(entries))
        entries.append(BatchEntry(path, name, summary, anomaly_tile(inspection, name, small=True)))
        del inspection  # or two recordings would be in memory at once
    failures = [entry.failure for entry in entries if entry.error]
    if len(failures) == len(entries):
        raise InputError("no recording could be inspected:\n  " + "\n  ".join(failures[:5]))
    write_json(out / "detections.json", detections)
    write_text(out / "defects.csv", batch_csv(entries))
    batch_report(entries, f"{len(entries)} recordings, {settings}").write(out / "report.html")
    return {
        "recordings": len(entries),
        "failed": len(failures),
        "detections": len(detections),
        "results": [entry.row(number) for number, entry in enumerate(entries)],
        "warnings": failures + [f"{e.path}: {text}" for e in entries for text in e.warnings],
    }


def _folder_names(paths: Sequence[Path]) -> list[str]:
    """Each recording's own name, numbered where two differ at most in case."""
    names: list[str] = []
    taken = {*_RESULTS, "summary.json", "config.yaml"}
    for path in paths:
        whole = path.resolve()
        name = stem = (whole.name if whole.is_dir() else whole.stem).strip(". ") or "recording"
        number = 1
        while name.casefold() in taken:
            number += 1
            name = f"{stem}-{number}"
        taken.add(name.casefold())
        names.append(name)
    return names
