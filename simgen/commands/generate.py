"""`simgen generate`."""

from pathlib import Path
from typing import Any

from simgen.dataset.dataset import SPLITS, Dataset
from simgen.dataset.generation import build_dataset
from simgen.sampling.recipe import Recipe


def generate_command(
    recipe: Recipe,
    cases: int | None,
    seed: int,
    workers: int | None,
    cluster: str | None,
    frames: bool,
    out: Path,
    overwrite: bool,
) -> dict[str, Any]:
    keys = {"cases": cases, "seed": seed, "workers": workers, "cluster": cluster, "frames": frames}
    dataset = build_dataset(recipe, out, keys | {"overwrite": overwrite}, _write_report)
    return {"cases": len(dataset), **{split: len(dataset.split(split)) for split in SPLITS}}


def _write_report(dataset: Dataset) -> None:
    from simgen.reports.dataset import dataset_report  # imported while the workers are busy

    dataset_report(dataset).write(dataset.folder / "report.html")
