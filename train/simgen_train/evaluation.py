"""Scoring a detector on a dataset."""

import warnings
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from simgen.case.loading import load_case
from simgen.case.specimen import Specimen
from simgen.dataset.dataset import Dataset
from simgen.dataset.sample import Sample
from simgen.errors import InputError, SimgenWarning
from simgen.progress import progress
from simgen_train.detector import THRESHOLD, Detector, Weights
from simgen_train.provenance import has_seen
from simgen_train.scoring.outcome import Outcome
from simgen_train.scoring.scores import CLEAR_SNR, recall_by, scores

Data = str | Path | Dataset


@dataclass(frozen=True, eq=False)
class Evaluation:
    """Attributes:
    scores: `ap50`, `ap` and the rest, as in the summary of `simgen evaluate`.
    outcomes: each case's `number`, `labels` and `detections`, the last two in COCO's form.
    """

    scores: dict[str, Any]
    outcomes: list[Outcome] = field(repr=False)


def evaluate(
    data: Data,
    weights: Weights = None,
    *,
    split: str = "test",
    threshold: float = THRESHOLD,
    least_snr: float = CLEAR_SNR,
    device: str = "auto",
) -> Evaluation:
    """Score `weights`, by default the shipped ones, on one split of a dataset, or on `all`."""
    dataset = open_dataset(data)
    numbers = dataset.split(split)
    if not numbers:
        raise InputError(
            f"split: the {len(dataset)} cases of {dataset.folder} leave none for {split}; "
            "use split=all, or a dataset of ten or more"
        )
    if not 0 <= threshold <= 1:
        raise InputError(f"threshold: should be from 0 to 1, not {threshold}")
    detector = Detector.load(weights, device)
    if split in ("train", "all") and has_seen(detector.info, dataset):
        message = f"the weights were trained on cases of split={split}, so the scores flatter them"
        warnings.warn(message, SimgenWarning, stacklevel=2)
    outcomes = [outcome_of(detector, dataset, number) for number in progress(numbers, "evaluate")]
    by_bin = {
        f"recall_by_{name}": recall_by(outcomes, name, threshold)
        for name in ("depth_mm", "size_mm", "snr")
    }
    return Evaluation(scores(outcomes, threshold, least_snr) | by_bin, outcomes)


def open_dataset(data: Data) -> Dataset:
    return data if isinstance(data, Dataset) else Dataset.open(Path(data).expanduser())


def outcome_of(detector: Detector, dataset: Dataset, number: int, quick: bool = False) -> Outcome:
    """With every candidate, however doubtful. Depths use the layers that the case names."""
    sample = dataset[number]
    findings = detector.find(sample.tsr, sample.tsr_time, specimen_of(sample), 0, quick)
    return Outcome.of(number, sample, findings)


def specimen_of(sample: Sample) -> Specimen | None:
    """The sound plate, which is all that the detector is told of a case."""
    return load_case(sample.case + "\n").specimen if sample.case.strip() else None
