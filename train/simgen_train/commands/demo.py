"""`simgen demo`."""

from pathlib import Path
from typing import Annotated, Any

from pydantic import Field, NonNegativeInt, PositiveInt

from simgen.case.loading import load_case
from simgen.dataset.dataset import Dataset
from simgen.dataset.generation import generate
from simgen.sampling.recipe import Recipe
from simgen.signal.prepare import prepare
from simgen.simulation import simulate
from simgen.writers.write import write
from simgen_train.commands.detect import write_detections
from simgen_train.detector import Detector
from simgen_train.evaluation import evaluate
from simgen_train.inspection import Procedure
from simgen_train.reports.demo import demo_report
from simgen_train.training import train


def demo_command(
    recipe: Recipe,
    cases: Annotated[int, Field(ge=10)],
    epochs: PositiveInt,
    seed: NonNegativeInt,
    workers: PositiveInt | None,
    device: str,
    out: Path,
    overwrite: bool,
) -> dict[str, Any]:
    shipped = Detector.load(None, device)
    dataset = generate(
        recipe, out / "dataset", cases=cases, seed=seed, workers=workers, overwrite=overwrite
    )
    resumed = (out / "training" / "checkpoint.pt").exists() and not overwrite
    trained = train(
        dataset,
        out / "training",
        model={"name": "compact", "batch": 8, "clutter": 0},
        epochs=epochs,
        seed=seed,
        device=device,
        overwrite=not resumed,
    )
    detectors = {"trained": trained, "shipped": shipped}
    evaluations = {name: evaluate(dataset, detector) for name, detector in detectors.items()}

    number = _typical_test_case(dataset)
    case = load_case(dataset[number].case)
    recording = simulate(case)
    write(recording, out / "recording.h5", overwrite=True)
    rise = prepare(recording)
    inspections = {name: Procedure(d, case).inspect(rise) for name, d in detectors.items()}
    write_detections(inspections["trained"], out)

    report = demo_report(dataset, trained.info["curves"], evaluations, inspections, number)
    report.write(out / "report.html")
    return {
        "cases": cases,
        "epochs": epochs,
        **{name: evaluations["trained"].scores[name] for name in ("ap50", "ap")},
        **{f"shipped_{name}": evaluations["shipped"].scores[name] for name in ("ap50", "ap")},
        "detections": len(inspections["trained"].findings.indications),
        "weights": out / "training" / "weights.pt",
    }


def _typical_test_case(dataset: Dataset) -> int:
    ranked = sorted(dataset.split("test"), key=lambda number: dataset[number].snr.max(initial=0))
    return ranked[len(ranked) // 2]
