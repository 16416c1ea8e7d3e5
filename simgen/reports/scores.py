"""Scores in words."""

from collections.abc import Mapping
from typing import Any

from simgen.reports.page import Report


def add_scores(report: Report, scores: Mapping[str, Any]) -> None:
    report.facts({name: value for name, value in named(scores).items() if value is not None})


def named(scores: Mapping[str, Any]) -> dict[str, Any]:
    values = {
        "cases": scores["cases"],
        "defects": scores["defects"],
        "AP50": scores["ap50"],
        "AP, 0.5 to 0.95": scores["ap"],
        f"AP50 at SNR ≥ {scores['least_snr']:g}": scores["ap50_clear"],
        f"recall at {scores['threshold']:g}": scores["recall"],
        "false calls a case": scores["false_calls_per_case"],
        "share of sound plates with a box": scores["sound_plates_flagged"],
        "mask IoU": scores["mask_iou"],
        "median relative depth error": scores["depth_error"],
    }
    return {name: round(v, 3) if isinstance(v, float) else v for name, v in values.items()}
