"""Scoring the detections of any program on a dataset."""

import warnings
from collections import defaultdict
from dataclasses import replace
from pathlib import Path

from simgen.dataset.dataset import Data, open_dataset
from simgen.errors import InputError, SimgenWarning
from simgen.findings import THRESHOLD, Findings, check_threshold
from simgen.progress import progress
from simgen.scoring.coco_results import Detections, read_results
from simgen.scoring.evaluation import Evaluation, cases_to_score, evaluation_of
from simgen.scoring.mistakes import check_boxes, check_numbering, check_scores
from simgen.scoring.outcome import Outcome
from simgen.scoring.scores import CLEAR_SNR


def score(
    data: Data,
    detections: Detections,
    split: str = "test",
    *,
    threshold: float = THRESHOLD,
    least_snr: float = CLEAR_SNR,
) -> Evaluation:
    """Score a COCO result list, or the path of one, against a dataset's labels.

    Each entry has `image_id` (the case's number), `bbox` (x, y, width and height in pixels) and
    `score`. It may have `segmentation` (polygons or run lengths) and `depth_mm`. Every category
    counts as a defect, and a case with no entry is one in which nothing was found.

    Args:
        split: `train`, `val`, `test` or `all`.
        threshold: the least score of a call. Average precision does not depend on it.
        least_snr: the scores named `*_clear` count only defects of this signal-to-noise ratio.
    """
    dataset = open_dataset(data)
    numbers = cases_to_score(dataset, split)
    check_threshold(threshold)
    source = str(detections) if isinstance(detections, str | Path) else "detections"
    results = read_results(detections, source)
    messages = [*check_numbering(results, dataset, split, source)]
    by_case = defaultdict(list)
    for result in results:
        by_case[result.image_id].append(result)

    outcomes, shapes = [], []
    for number in progress(numbers, "score"):
        sample = dataset[number]
        rows, columns = shape = sample.mask.shape
        try:
            found = tuple(result.indication(shape) for result in by_case[number])
        except ValueError as error:
            raise InputError(
                f"{source}: a segmentation on case {number}, of {columns} × {rows} pixels: {error}"
            ) from None
        outcomes.append(Outcome.of(number, sample, Findings(source, found)))
        shapes.append(shape)

    messages += [*check_boxes(outcomes, shapes, source), *check_scores(results, threshold)]
    for message in messages:
        warnings.warn(message, SimgenWarning, stacklevel=2)
    return replace(evaluation_of(outcomes, threshold, least_snr), warnings=tuple(messages))
