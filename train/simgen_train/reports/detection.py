"""The report of `detect`."""

import math
from collections.abc import Iterable
from typing import Any

import numpy as np
from matplotlib.axes import Axes

from simgen.reports.drawing import FOUND, draw_box, draw_image, panels
from simgen.reports.page import Report
from simgen.reports.pictures import ANOMALY, draw_anomaly, draw_outline
from simgen.reports.spreadsheet import csv_text
from simgen.reports.viewer import add_viewer
from simgen.reports.views import add_views
from simgen_train.detection import Inspection

_COLUMNS = {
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
}
_IN_PLACE_OF = {f"{name}_px": f"{name}_mm" for name in ("x", "y", "width", "height")}
_IN_PLACE_OF["diffusion_s"] = "depth_mm"


def detection_report(inspection: Inspection, subtitle: str, notes: Iterable[str]) -> Report:
    rise, findings = inspection.rise, inspection.findings
    count, rows, columns = rise.frames.shape
    report = Report("Detection", subtitle)
    report.warnings(findings.warnings)
    report.facts(
        {
            "defects": len(findings.indications),
            "pixels": f"{columns} × {rows}",
            "frames used": count,
            "time (s)": f"{rise.time[0]:.3g} to {rise.time[-1]:.3g}",
        }
    )
    add_findings(report, inspection)
    report.download("defects.csv", defects_csv(inspection), "The defects as CSV")
    report.heading("Through time")
    add_viewer(report, rise, findings.indications, rise.time[_clearest_frame(inspection)])
    report.heading("What was assumed")
    for note in notes:
        report.text(f"{note[:1].upper()}{note[1:]}.")
    add_views(report, rise, inspection.tsr, [found.box for found in findings.indications])
    return report


def add_findings(report: Report, inspection: Inspection) -> None:
    """The picture with its boxes, and the table."""
    rise = inspection.rise
    _, rows, columns = rise.frames.shape
    figure, (anomaly, frame) = panels(2, 2, float(np.clip(3.9 * rows / columns + 0.6, 2, 7)))
    draw_anomaly(anomaly, inspection.tsr, rise.time, "anomaly", bar=True)
    shown = _clearest_frame(inspection)
    draw_image(frame, rise.frames[shown], f"rise at {rise.time[shown]:.3g} s", rise.unit)
    draw_findings(anomaly, inspection)
    draw_findings(frame, inspection)
    cropped = f" The pictures start at pixel {rise.origin}." if any(rise.origin) else ""
    report.figure(figure, f"Boxes are green and outlines white. {ANOMALY}{cropped}")
    if defects := defect_rows(inspection):
        known = [key for key in _COLUMNS if any(row[key] is not None for row in defects)]
        known = [key for key in known if _IN_PLACE_OF.get(key) not in known]
        report.table([_COLUMNS[key] for key in known], [[r[key] for key in known] for r in defects])
        if "depth_mm_sd" in known:
            report.text(
                "± is one standard deviation of the inverter's fit, given the case. It leaves out "
                "the error of the 1-D model on a narrow defect, an insert or a hole. A depth "
                "without one is the detector's."
            )
        if not rise.pixel_mm:
            report.text("pixel_mm= gives places and sizes in millimetres.")
    else:
        report.text("Nothing reached the threshold. That does not prove the part sound.")


def draw_findings(axes: Axes, inspection: Inspection) -> None:
    for number, found in enumerate(inspection.findings.indications, 1):
        draw_box(axes, found.box, FOUND, str(number))
        if found.mask is not None:
            draw_outline(axes, found.mask)


def defect_rows(inspection: Inspection) -> list[dict[str, Any]]:
    """Centres and sides, in the uncropped input. The size is that of the circle of equal area."""
    findings, pixel_mm = inspection.in_input_pixels(), inspection.rise.pixel_mm
    rows = []
    for i, found in enumerate(findings.indications):
        x0, y0, x1, y1 = found.box
        area = None if found.mask is None else int(found.mask.sum())
        measured = {
            "size_mm": 2 * pixel_mm * math.sqrt(area / math.pi) if pixel_mm and area else None,
            "depth_mm": found.depth_mm,
            "depth_mm_sd": found.depth_mm_sd,
            "resistance": found.resistance,
            "resistance_sd": found.resistance_sd,
            "diffusion_s": findings.values["diffusion_s"][i],
        }
        place = {"x": (x0 + x1) / 2, "y": (y0 + y1) / 2, "width": x1 - x0, "height": y1 - y0}
        rows.append(
            {"number": i + 1, "score": round(found.score, 2)}
            | {f"{name}_px": round(value, 1) for name, value in place.items()}
            | {f"{name}_mm": pixel_mm and round(v * pixel_mm, 2) for name, v in place.items()}
            | {name: value and float(f"{value:.3g}") for name, value in measured.items()}
        )
    return rows


def defects_csv(inspection: Inspection) -> str:
    return csv_text(defect_rows(inspection), _COLUMNS)


def _clearest_frame(inspection: Inspection) -> int:
    """A contrast peaks near half of depth² / diffusivity."""
    time = inspection.rise.time
    timings = [timing for timing in inspection.findings.values["diffusion_s"] if timing]
    wanted = np.median(timings) / 2 if timings else math.sqrt(time[0] * time[-1])
    return int(np.abs(time - wanted).argmin())
