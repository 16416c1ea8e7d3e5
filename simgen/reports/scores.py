"""Scores in words."""

from collections.abc import Mapping
from typing import Any

from simgen.reports.page import Report

SCORES_EXPLAINED = (
    "IoU is the area that two boxes or outlines share, over the area that they cover together. A "
    "defect is found by a box with an IoU of 0.5 or more, and recall is the share that is found. "
    "AP50, the average precision, is 1 if every defect is found and scores above every false call. "
    "AP also averages over stricter IoUs. SNR is a defect's signal-to-noise ratio. Pixel IoU "
    "and Dice are over all pixels, misses and false calls included. MAE is the mean absolute error."
)
# Titles, and formats of the numbers.
PIXELS = {
    "pixel_iou": ("pixel IoU", ".2f"),
    "pixel_dice": ("pixel Dice", ".2f"),
    "depth_mae_mm": ("depth MAE (mm)", ".3f"),
    "kind_accuracy": ("kind accuracy", ".2f"),
}


def add_scores(report: Report, scores: Mapping[str, Any]) -> None:
    report.facts({name: value for name, value in named(scores).items() if value is not None})
    report.text(SCORES_EXPLAINED)


def named(scores: Mapping[str, Any]) -> dict[str, Any]:
    values = {
        "cases": scores["cases"],
        "defects": scores["defects"],
        "AP50": scores["ap50"],
        "AP, 0.5 to 0.95": scores["ap"],
        f"AP50 at SNR ≥ {scores['least_snr']:g}": scores["ap50_clear"],
        f"recall at {scores['threshold']:g}": scores["recall"],
        "false calls per case": scores["false_calls_per_case"],
        "share of sound plates with a box": scores["sound_plates_flagged"],
        "mask IoU": scores["mask_iou"],
        "median relative depth error": scores["depth_error"],
        **{title: scores.get(key) for key, (title, _) in PIXELS.items()},
    }
    return {name: round(v, 3) if isinstance(v, float) else v for name, v in values.items()}
