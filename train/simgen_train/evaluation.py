"""Scoring a detector on a dataset."""

import warnings
from dataclasses import replace

from simgen.case.loading import load_case
from simgen.case.specimen import Specimen
from simgen.dataset.dataset import Data, Dataset, open_dataset
from simgen.dataset.sample import Sample
from simgen.errors import SimgenWarning
from simgen.findings import THRESHOLD, check_threshold
from simgen.progress import progress
from simgen.scoring.evaluation import Evaluation, cases_to_score, evaluation_of
from simgen.scoring.outcome import Outcome
from simgen.scoring.scores import CLEAR_SNR
from simgen_train.detector import Detector, Weights
from simgen_train.models.settings import ModelSource
from simgen_train.provenance import has_seen


def evaluate(
    data: Data,
    weights: Weights = None,
    *,
    model: ModelSource | None = None,
    split: str = "test",
    threshold: float = THRESHOLD,
    least_snr: float = CLEAR_SNR,
    device: str = "auto",
) -> Evaluation:
    """Score `weights`, by default the shipped ones, on one split of a dataset, or on `all`.

    `model` is needed for weights of your own network, as in `Detector.load`.
    """
    dataset = open_dataset(data)
    numbers = cases_to_score(dataset, split)
    check_threshold(threshold)
    detector = Detector.load(weights, device, model)
    caveats: tuple[str, ...] = ()
    if split in ("train", "all") and has_seen(detector.info, dataset):
        message = f"the weights were trained on cases of split={split}, so the scores flatter them"
        warnings.warn(message, SimgenWarning, stacklevel=2)
        caveats = (message,)
    outcomes = [outcome_of(detector, dataset, number) for number in progress(numbers, "evaluate")]
    return replace(evaluation_of(outcomes, threshold, least_snr), warnings=caveats)


def outcome_of(
    detector: Detector, dataset: Dataset | list[Sample], number: int, quick: bool = False
) -> Outcome:
    """With every candidate, however weak. Depths use the layers that the case names."""
    sample = dataset[number]
    findings = detector._candidates(sample, specimen_of(sample), quick)
    return Outcome.of(number, sample, findings)


def specimen_of(sample: Sample) -> Specimen | None:
    """The sound plate, which is all that the detector is told of a case."""
    return load_case(sample.case + "\n").specimen if sample.case.strip() else None
