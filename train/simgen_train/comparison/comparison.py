"""Tuning every method on `val`, and scoring it on `test` and on sound plates."""

import hashlib
import tempfile
import warnings
from collections.abc import Iterable, Mapping, Sequence
from contextlib import ExitStack
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Annotated, Any

from pydantic import Field, NonNegativeInt, PositiveInt

from simgen.dataset.dataset import Dataset
from simgen.errors import InputError, SimgenWarning
from simgen.files.folder_lock import hold
from simgen.schema import Schema
from simgen.version import __version__
from simgen_train.comparison.defects import fates
from simgen_train.comparison.entrant import Entrant, tuned
from simgen_train.comparison.methods import LEARNED, Method, chosen, variants
from simgen_train.comparison.records import Records
from simgen_train.comparison.rows import Result, row
from simgen_train.comparison.running import TSR_FIT, run_detector, run_on_frames
from simgen_train.comparison.trial import Trial
from simgen_train.detector import Detector, Weights
from simgen_train.evaluation import Data, open_dataset

RECORDS = "records"


class _Request(Schema):
    cases: PositiveInt | None
    val_cases: PositiveInt | None
    sound_plates: NonNegativeInt | None
    workers: Annotated[int, Field(gt=0, le=1024)] | None


@dataclass(frozen=True, eq=False)
class Comparison:
    """Attributes:
    counts: `val_cases`, `test_cases`, `defects` and `sound_plates`.
    rows: one for each method, as `methods` in the summary of `simgen compare`.
    """

    counts: dict[str, int]
    rows: list[dict[str, Any]]
    warnings: list[str]
    _results: dict[str, Result] = field(repr=False)


def compare(
    data: Data,
    weights: Weights = None,
    *,
    methods: Iterable[str] | None = None,
    cases: int | None = None,
    val_cases: int | None = None,
    sound_plates: int | None = None,
    out: str | Path | None = None,
    reuse: str | Path | None = None,
    workers: int | None = None,
    device: str = "auto",
) -> Comparison:
    """Tune the methods on a dataset's `val` split, and score them on its `test` split.

    Args:
        methods: any of detector, combined, resistance, wall, tsr, phase and pca; by default all.
        cases, val_cases: use only the first so many of `test` and `val`. `val_cases` follows
            `cases` unless it is given.
        sound_plates: how many of the test cases are also run without their defects; by default all.
        out: a folder that keeps each finished case, so that the same call resumes.
        reuse: the `out` of an earlier comparison. What still applies is not computed again.
        workers: processes; by default one a core.
    """
    asked = {"cases": cases, "val_cases": val_cases, "sound_plates": sound_plates}
    request = _Request.parse(asked | {"workers": workers}, "compare")
    dataset, names = open_dataset(data), chosen(methods)
    val, test, sound = _trials(dataset, request)
    earlier = None if reuse is None else Path(reuse).expanduser() / RECORDS
    if earlier and not earlier.is_dir():
        raise InputError(f"reuse: {reuse} is not the folder of a comparison: it has no {RECORDS}/")
    detector = Detector.load(weights, device) if "detector" in names else None
    with ExitStack() as stack:
        folder = Path(out or stack.enter_context(tempfile.TemporaryDirectory())).expanduser()
        stack.enter_context(hold(folder))
        records = Records(folder / RECORDS, earlier)
        entrants = _tune(names, detector, val, records, request.workers)
        _run(entrants, detector, test, sound, records, request.workers)
        results = _results(entrants, test, sound, records)
    doubts = _doubts(dataset, results)
    for doubt in doubts:
        warnings.warn(doubt, SimgenWarning, stacklevel=2)
    counts = {"val_cases": len(val), "test_cases": len(test), "sound_plates": len(sound)}
    counts["defects"] = sum(map(len, results[names[0]].fates))
    rows = [row(result, results.get("detector")) for result in results.values()]
    return Comparison(counts, rows, doubts, results)


def _trials(dataset: Dataset, request: _Request) -> tuple[list[Trial], ...]:
    val = dataset.split("val")[: request.val_cases or request.cases]
    test = dataset.split("test")[: request.cases]
    if not (val and test):
        raise InputError(
            f"data: the {len(dataset)} cases of {dataset.folder} leave none for "
            f"{'test' if val else 'val'}; a comparison needs a dataset of ten or more"
        )
    # A measured part cannot be had without its defects.
    sound = [n for n in test if (case := dataset[n]).source is None or not len(case.boxes)]
    twins = [Trial.of(dataset, number, True) for number in sound[: request.sound_plates]]
    return [Trial.of(dataset, n) for n in val], [Trial.of(dataset, n) for n in test], twins


def _tune(
    names: Sequence[str],
    detector: Detector | None,
    val: Sequence[Trial],
    records: Records,
    workers: int | None,
) -> dict[str, Entrant]:
    options = {name: variants(name, detector and _digest(detector)) for name in names}
    others = [method for name in names if name not in LEARNED for method in options[name]]
    run_on_frames([(trial, others) for trial in val], records, workers, "val")
    if detector:
        run_detector(detector, options["detector"][0], val, records)
    entrants: dict[str, Entrant] = {}
    for name in names:
        if name == "combined":  # it makes the detector's calls
            threshold = entrants["detector"].threshold
            entrants[name] = Entrant(replace(options[name][0], threshold=threshold), threshold)
        else:
            entrants[name] = tuned(options[name], val, records)
    return entrants


def _run(
    entrants: Mapping[str, Entrant],
    detector: Detector | None,
    test: Sequence[Trial],
    sound: Sequence[Trial],
    records: Records,
    workers: int | None,
) -> None:
    methods = [TSR_FIT, *(each.method for name, each in entrants.items() if name != "detector")]
    twins = [trial for trial in sound if trial.sound]
    plan = [(trial, methods) for trial in test]
    plan += [(twin, [method for method in methods if method.name != "combined"]) for twin in twins]
    if detector:
        run_detector(detector, entrants["detector"].method, test, records)
    run_on_frames(plan, records, workers, "test")
    if detector:
        run_detector(detector, entrants["detector"].method, twins, records)


def _results(
    entrants: Mapping[str, Entrant], test: Sequence[Trial], sound: Sequence[Trial], records: Records
) -> dict[str, Result]:
    results, cases = {}, [trial.case() for trial in test]
    for name, entrant in entrants.items():
        caller = entrants["detector"] if name in LEARNED else entrant
        steps: set[Method] = {entrant.method, caller.method, *[TSR_FIT] * (name in LEARNED)}
        outcomes = entrant.outcomes(test, records)
        kept = [records[entrant.method, trial] for trial in test]
        kept += [records[caller.method, trial] for trial in sound if trial.sound]
        results[name] = Result(
            entrant,
            outcomes,
            caller.outcomes(sound, records),
            [fates(o, entrant.threshold, case) for o, case in zip(outcomes, cases, strict=True)],
            [sum(records[step, trial].seconds for step in steps) for trial in test],
            [record.failure for record in kept if record.failure],
        )
    return results


def _digest(detector: Detector) -> str:
    digest = hashlib.sha256(repr(detector._logit_shift).encode())
    for tensor in detector._model.network.state_dict().values():
        digest.update(tensor.cpu().numpy().tobytes())
    return digest.hexdigest()[:12]


def _doubts(dataset: Dataset, results: Mapping[str, Result]) -> list[str]:
    doubts = [
        f"{name} gave up on {len(result.failures)} of the cases: {result.failures[0]}"
        for name, result in results.items()
        if result.failures
    ]
    if (release := dataset.info.get("product_version", __version__)) != __version__:
        doubts.append(
            f"release {release} made the dataset, so the frames that this one replays may differ "
            "a little from those that the detector's coefficients were fitted to"
        )
    if labeller := dataset.info.get("labeller"):
        doubts.append(
            f"the labels are model-labelled by {labeller.get('name')}, so the scores flatter that "
            "method wherever they were not corrected"
        )
    return doubts
