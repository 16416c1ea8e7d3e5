"""The comparison, with the learned detector among its methods."""

from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING

from simgen.comparison.comparison import Comparison, ComparisonRequest, run_comparison
from simgen.comparison.variants import Methods, TsrDetector, chosen
from simgen.dataset.dataset import Data, open_dataset

if TYPE_CHECKING:
    from simgen_train.detector import Detector
    from simgen_train.models.settings import ModelSource


def compare(
    data: Data,
    weights: "str | Path | Detector | None" = None,
    *,
    model: "ModelSource | None" = None,
    methods: Methods | None = None,
    cases: int | None = None,
    val_cases: int | None = None,
    sound_plates: int | None = None,
    out: str | Path | None = None,
    reuse: str | Path | None = None,
    workers: int | None = None,
    device: str = "auto",
) -> Comparison:
    """As `simgen.compare`, with two more methods, which are among the default ones.

    They are `detector`, with `weights` or else the shipped ones, and `combined`, in which an
    inverter measures what the detector finds. Without them, torch is not imported. `model` is
    needed for weights of your own network, as in `Detector.load`.
    """
    limits = {"cases": cases, "val_cases": val_cases, "sound_plates": sound_plates}
    request = ComparisonRequest.parse(
        limits | {"out": out, "reuse": reuse, "workers": workers}, "compare"
    )
    load = partial(_load, weights, device, model)
    return run_comparison(open_dataset(data), chosen(methods, learned=True), request, load)


def _load(
    weights: "str | Path | Detector | None", device: str, model: "ModelSource | None"
) -> TsrDetector:
    from simgen_train.detector import Detector  # only now is torch needed

    detector = Detector.load(weights, device, model)
    return TsrDetector(detector._candidates, detector._digest())
