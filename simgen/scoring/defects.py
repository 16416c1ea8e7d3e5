"""Whether one method found each true defect, and how well it measured it."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from simgen.case.defects import Defect
from simgen.scoring.outcome import Outcome
from simgen.scoring.scores import errors, is_estimated

LOCATED_IOU = 0.1  # a box three times too wide, or too narrow, still reaches it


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


def defect_results(
    outcome: Outcome, threshold: float, defects: Sequence[Defect | None]
) -> list[DefectResult]:
    """One for each label. `defects` adds the kind and resistance of each, where they are known."""
    called = [found["score"] >= threshold for found in outcome.detections]
    located = outcome.overlap[called].max(axis=0, initial=0) >= LOCATED_IOU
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
    if resistance and math.isfinite(resistance) and is_estimated("resistance", hit):
        values["resistance_error"] = abs(hit["resistance"] / resistance - 1)
    return values
