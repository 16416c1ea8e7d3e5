"""What became of each true defect under one method."""

import math
from dataclasses import dataclass
from typing import Any

from simgen.case.case import Case
from simgen.scoring.outcome import Outcome
from simgen.scoring.scores import errors

LOCATED_IOU = 0.1


@dataclass(frozen=True)
class DefectResult:
    """Errors are relative, and None unless the defect was found and the method gave the value.

    Attributes:
        kind, depth_mm, size_mm, snr: the truth, where it is known.
        found: a call's box has an IoU of 0.5 with it.
        located: of `LOCATED_IOU`: it was seen, however well it was outlined.
        covered: the true depth lies within two standard deviations of the estimate.
    """

    kind: str | None
    depth_mm: float | None
    size_mm: float | None
    snr: float | None
    found: bool
    located: bool
    mask_iou: float | None = None
    size_error: float | None = None
    estimate_mm: float | None = None
    depth_error: float | None = None
    covered: bool | None = None
    resistance_error: float | None = None


def defect_results(outcome: Outcome, threshold: float, case: Case) -> list[DefectResult]:
    """One for each label. A simulated `case` adds each defect's kind and resistance."""
    called = [found["score"] >= threshold for found in outcome.detections]
    located = (outcome.overlap[called] >= LOCATED_IOU).any(axis=0)
    defects = case.defects if len(case.defects) == len(outcome.labels) else [None] * len(located)
    rows = []
    for i, (label, hit) in enumerate(zip(outcome.labels, outcome.hits(threshold), strict=True)):
        truth = {name: label[name] for name in ("depth_mm", "size_mm", "snr")}
        measured = _measured(label, hit, getattr(defects[i], "resistance", None)) if hit else {}
        kind = getattr(defects[i], "kind", None)
        rows.append(
            DefectResult(kind, **truth, found=bool(hit), located=bool(located[i]), **measured)
        )
    return rows


def _measured(
    label: dict[str, Any], hit: dict[str, Any], resistance: float | None
) -> dict[str, Any]:
    values: dict[str, Any] = errors(label, hit)
    if "depth_error" in values:
        values["estimate_mm"] = hit["depth_mm"]
        if "depth_mm_sd" in hit:
            values["covered"] = abs(hit["depth_mm"] - label["depth_mm"]) <= 2 * hit["depth_mm_sd"]
    if resistance and math.isfinite(resistance) and "resistance" in hit:
        values["resistance_error"] = abs(hit["resistance"] / resistance - 1)
    return values
