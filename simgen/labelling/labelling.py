"""Labelling a folder of recordings, or resuming or extending that."""

import warnings
from collections.abc import Mapping
from contextlib import suppress
from contextvars import Context
from pathlib import Path
from typing import Annotated, Any, Literal

from pydantic import Field
from scipy.ndimage import binary_fill_holes

from simgen.case.case import Case
from simgen.case.loading import load_case
from simgen.dataset.dataset import Dataset, case_path, read_manifest
from simgen.dataset.manifest import begun_with, write_manifest
from simgen.dataset.sample import read_sample, write_sample
from simgen.dataset.sources import Sources, what_is_known
from simgen.errors import InputError, SimgenWarning, collected_warnings
from simgen.findings import THRESHOLD
from simgen.inverters.binned_curves import transient_waveform
from simgen.inverters.invert import find_inverter, invert
from simgen.inverters.layered import sound_stack
from simgen.labelling.folder import MODEL_LABELLED, claim_folder, write_for_review
from simgen.labelling.samples import DefectLabel, unlabelled, with_outlines
from simgen.progress import progress
from simgen.readers.batches import stamp
from simgen.readers.read import recordings_in
from simgen.schema import Schema

Entry = dict[str, Any]


class _Labeller(Schema):
    name: Literal["resistance", "fit3d", "wall"]
    threshold: Annotated[float, Field(ge=0, le=1)]
    options: dict[str, Any]


def label(
    recordings: str | Path,
    out: str | Path,
    case: Case | str | Path | Mapping[str, Any] | None = None,
    method: str | Mapping[str, Any] = "resistance",
    *,
    threshold: float = THRESHOLD,
    fps: float | None = None,
    pixel_mm: float | None = None,
    read: Mapping[str, Any] | None = None,
    prepare: Mapping[str, Any] | None = None,
    overwrite: bool = False,
) -> Dataset:
    """Run an inverter over a folder of recordings, and write a model-labelled dataset into `out`.

    The same call resumes a broken run, and adds new recordings without renumbering the old. One
    that cannot be read or decided is left out with a warning, and never labelled as sound.

    Args:
        case: the sound specimen and the waveform; by default the case inside each recording.
        method: `resistance`, `fit3d` or `wall`, or a mapping with its `name` and its options.
        threshold: the least score of an indication that becomes a label.
        read, prepare: the options of `simgen.read` and `simgen.prepare`.
    """
    labeller = _labeller(method, threshold)
    known = None if case is None else _usable(load_case(case))
    source, folder = Path(recordings).expanduser(), Path(out).expanduser()
    given = {"folder": source.resolve(), "fps": fps, "pixel_mm": pixel_mm}
    sources = Sources.parse(given | {"read": read or {}, "prepare": prepare or {}}, "label")
    if (source / "dataset.yaml").exists():
        raise InputError(f"{source} is a dataset already; corrections= reads corrected labels back")
    if not (paths := recordings_in(source)):
        raise InputError(f"{source}: holds no recordings, as files or as folders of frames")
    identity = {
        "labels": MODEL_LABELLED,
        "labeller": labeller.model_dump(),
        "case": known and known.model_dump(exclude_none=True),
        "sources": sources.model_dump(),
    }
    with claim_folder(folder, [source, *paths], overwrite) as run:
        stored = read_manifest(folder) if run.holds("dataset.yaml") else {}
        earlier = begun_with(run, identity | _same_labeller(stored, labeller))
        if "corrected" in earlier:
            raise InputError(
                f"{folder} holds corrected labels; extend the dataset that it was copied from, "
                "and read the corrections back again"
            )
        entries = {entry["file"]: entry for entry in earlier.get("recordings", ())}
        skipped = {}
        for path in progress(paths, "recordings"):
            number = entries.get(path.name, {}).get("case", len(entries))
            target = case_path(folder, number)
            if _is_done(entries.get(path.name), path, target):
                continue
            try:
                # A fresh context keeps the inverter's own progress bar out of ours.
                entry = Context().run(_label_one, sources, path, known, labeller, target)
            except (InputError, MemoryError) as error:
                cause = str(error).removeprefix(f"{sources.folder / path.name}: ")
                cause = cause or "out of memory"
                if path.name in entries:  # its old labels would pass for those of the new file
                    raise InputError(
                        f"{path} was labelled before, but now fails ({cause}); restore it, or add "
                        "overwrite=true to start again"
                    ) from None
                skipped[path.name] = cause
                continue
            entries[path.name] = {"case": number, **entry}
            write_manifest(folder, 0, **identity, recordings=list(entries.values()))
        if not entries:
            raise InputError(f"no recording of {source} could be labelled; {_first(skipped)}")
        listed = {"recordings": list(entries.values())} | ({"skipped": skipped} if skipped else {})
        write_manifest(folder, len(entries), **identity, **listed)
        dataset = Dataset.open(folder)
        write_for_review(dataset)
    if skipped:
        message = f"left out {len(skipped)} of {len(paths)} recordings; {_first(skipped)}"
        warnings.warn(message, SimgenWarning, stacklevel=2)
    return dataset


def _same_labeller(stored: dict[str, Any], labeller: _Labeller) -> dict[str, Any]:
    """The manifest's own, if it is equal but for options that are newer."""
    with suppress(InputError, KeyError, TypeError):
        own = stored["labeller"]
        if _labeller({"name": own["name"], **own["options"]}, own["threshold"]) == labeller:
            return {"labeller": own}
    return {}


def _labeller(method: str | Mapping[str, Any], threshold: float) -> _Labeller:
    options = {"name": method} if isinstance(method, str) else dict(method)
    name = options.pop("name", "resistance")
    inverter = find_inverter(name)
    if name in ("flash", "lockin"):
        raise InputError(
            f"method={name} outlines no defects; label takes fit3d, resistance or wall"
        )
    if options.get("indications"):
        raise InputError("method.indications is for one recording; label finds its own in each")
    options = inverter.Options.parse(options, f"method {name}").model_dump()
    return _Labeller.parse({"name": name, "threshold": threshold, "options": options}, "label")


def _usable(case: Case) -> Case:
    """Refuses a case that says too little, before any recording is read."""
    transient_waveform(case)
    sound_stack(case.specimen)
    return what_is_known(case)


def _label_one(
    sources: Sources, path: Path, case: Case | None, labeller: _Labeller, target: Path
) -> Entry:
    with collected_warnings() as warned:
        rise = sources.rise(path.name)
        if case is None and rise.case is None:
            raise InputError("case= is needed: the file does not say what the specimen is")
        case = case or _usable(load_case(f"{rise.case}\n"))
        findings = invert(rise, case, labeller.name, **labeller.options)
    # With notes as its only values it decided nothing, which does not make the part sound.
    if findings.values.keys() <= {"notes"}:
        raise InputError("; ".join(findings.warnings))
    outlines = [  # a COCO polygon cannot have a hole
        DefectLabel(binary_fill_holes(found.mask), found.depth_mm, found.kind or "", True)
        for found in findings.indications
        if found.score >= labeller.threshold and found.mask is not None
    ]
    sample = with_outlines(unlabelled(rise, case, path.name), outlines, rise.pixel_mm)
    write_sample(sample, target)
    return {
        "file": path.name,
        "stamp": stamp(path),
        "pixel_mm": rise.pixel_mm,
        "defects": len(sample.boxes),
        "doubts": [*warned, *findings.warnings],
    }


def _is_done(entry: Entry | None, path: Path, target: Path) -> bool:
    try:
        return bool(entry and entry["stamp"] == stamp(path) and read_sample(target))
    except InputError:
        return False


def _first(skipped: Mapping[str, str]) -> str:
    return "{}: {}".format(*next(iter(skipped.items())))
