"""The table of defects that `detect` shows and saves."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

from simgen.findings import Indication
from simgen.reports.spreadsheet import csv_text
from simgen.signal.input_pixels import in_input_pixels
from simgen_train.inspection import Inspection

COLUMNS = {
    "number": "defect",
    "score": "score",
    "x_px": "x (px)",
    "y_px": "y (px)",
    "width_px": "width (px)",
    "height_px": "height (px)",
    "x_mm": "x (mm)",
    "y_mm": "y (mm)",
    "width_mm": "width (mm)",
    "height_mm": "height (mm)",
    "size_mm": "size (mm)",
    "depth_mm": "depth (mm)",
    "depth_mm_sd": "± (mm)",
    "resistance": "resistance (m²K/W)",
    "resistance_sd": "± (m²K/W)",
    "diffusion_s": "depth² / diffusivity (s)",
    "kind": "kind",
    "diameter_mm": "fitted diameter (mm)",
    "diameter_mm_sd": "± diameter (mm)",
    "bounds": "only a bound",
}
_BOUNDS = {"lower": "is at least this", "upper": "is at most this"}
_IN_PLACE_OF = {f"{name}_px": f"{name}_mm" for name in ("x", "y", "width", "height")}
_IN_PLACE_OF["diffusion_s"] = "depth_mm"


def defect_rows(inspection: Inspection, weaker: bool = False) -> list[dict[str, Any]]:
    """Centres and sides, in the uncropped input. The size is that of the circle of equal area.

    The `weaker` candidates are numbered on from the last defect.
    """
    rise, first = inspection.rise, len(inspection.findings.indications) * weaker + 1
    findings = in_input_pixels(inspection.weaker if weaker else inspection.findings, rise)
    pixel_mm = rise.pixel_mm
    rows = []
    for i, found in enumerate(findings.indications):
        area = None if found.mask is None else int(found.mask.sum())
        measured = {
            "size_mm": 2 * pixel_mm * math.sqrt(area / math.pi) if pixel_mm and area else None,
            "depth_mm": found.depth_mm,
            "depth_mm_sd": found.depth_mm_sd,
            "resistance": found.resistance,
            "resistance_sd": found.resistance_sd,
            "diffusion_s": findings.values["diffusion_s"][i],
            "diameter_mm": found.diameter_mm,
            "diameter_mm_sd": found.diameter_mm_sd,
        }
        bounds = ", ".join(f"{name} {_BOUNDS[side]}" for name, side in found.bounds.items())
        rows.append(
            {"number": first + i, "score": round(found.score, 2)}
            | _place(found, pixel_mm)
            | {name: value and float(f"{value:.3g}") for name, value in measured.items()}
            | {"kind": found.kind, "bounds": bounds or None}
        )
    return rows


def unexplained_rows(inspection: Inspection) -> list[dict[str, Any]]:
    """The centres and sides of the unexplained areas."""
    areas = inspection.in_input_pixels().unexplained
    return [_place(area, inspection.rise.pixel_mm) for area in areas]


def _place(found: Indication, pixel_mm: float | None) -> dict[str, Any]:
    x0, y0, x1, y1 = found.box
    place = {"x": (x0 + x1) / 2, "y": (y0 + y1) / 2, "width": x1 - x0, "height": y1 - y0}
    in_mm = {f"{name}_mm": pixel_mm and round(v * pixel_mm, 2) for name, v in place.items()}
    return {f"{name}_px": round(value, 1) for name, value in place.items()} | in_mm


def defects_csv(inspection: Inspection) -> str:
    return csv_text(defect_rows(inspection), COLUMNS)


def shown_columns(rows: Sequence[Mapping[str, Any]]) -> list[str]:
    """The keys that have a value, with millimetres in place of pixels where both have."""
    known = [key for key in COLUMNS if any(row.get(key) is not None for row in rows)]
    complete = [key for key in known if all(row[key] is not None for row in rows)]
    return [key for key in known if _IN_PLACE_OF.get(key) not in complete]
