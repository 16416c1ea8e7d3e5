"""`simgen evaluate`."""

from pathlib import Path
from typing import Any

from pydantic import NonNegativeFloat

from simgen.dataset.dataset import Dataset
from simgen.files.atomic import write_json
from simgen.reports.evaluation import evaluation_report
from simgen_train.commands.keys import Threshold
from simgen_train.evaluation import evaluate


def evaluate_command(
    data: Path,
    weights: str | None,
    split: str,
    threshold: Threshold,
    least_snr: NonNegativeFloat,
    device: str,
    out: Path,
) -> dict[str, Any]:
    dataset = Dataset.open(data)
    evaluation = evaluate(
        dataset, weights, split=split, threshold=threshold, least_snr=least_snr, device=device
    )
    detections = [found for outcome in evaluation.outcomes for found in outcome.detections]
    write_json(out / "detections.json", detections, indent=None)
    subtitle = f"{weights or 'The shipped weights'} on split={split} of {data}"
    evaluation_report(dataset, evaluation, subtitle).write(out / "report.html")
    return {"split": split, **evaluation.scores}
