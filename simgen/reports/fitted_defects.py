"""The figures of the 3-D fit: data beside model, and sections through the part."""

from collections.abc import Sequence

import numpy as np
import shapely
from matplotlib.figure import Figure
from matplotlib.patches import Rectangle

from simgen.case.case import Case
from simgen.case.defects import Hole, Insert
from simgen.display.drawing import draw_image, panels
from simgen.findings import ImageFit

_MOST_SECTIONS = 6
_COLOURS = {"delamination": "tab:red", "insert": "tab:orange", "hole": "white"}
_LAYER_GREYS = ("0.82", "0.68")


def images_figure(fits: Sequence[ImageFit]) -> Figure:
    """A row for each: measured, model and their difference, on one scale."""
    figure, axes = panels(3 * len(fits), 3, 2.7)
    for row, fit in enumerate(fits):
        x0, y0, x1, y1 = fit.box
        top = float(np.nanmax(np.abs(fit.model)))
        style = {"cmap": "RdBu_r", "vmin": -top, "vmax": top, "extent": (x0, x1, y1, y0)}
        images = {fit.label: fit.measured, "model": fit.model, "residual": fit.measured - fit.model}
        for panel, (title, image) in zip(axes[3 * row :], images.items(), strict=False):
            panel.set_facecolor("0.85")
            draw_image(panel, image, title, fit.unit if title == "residual" else None, **style)
            panel.set_xlabel("x (mm)", fontsize=8)
        axes[3 * row].set_ylabel("y (mm)", fontsize=8)
    return figure


def sections_figure(case: Case) -> Figure:
    """Along x, through the first defects of a fitted case; no defect is cut twice."""
    assert case.specimen.size_mm
    width, thickness = case.specimen.size_mm[0], case.specimen.thickness_mm
    lines: list[shapely.LineString] = []
    for defect in case.defects:
        if not any(line.intersects(defect.outline) for line in lines):
            y = defect.outline.representative_point().y
            lines.append(shapely.LineString([(0, y), (width, y)]))
    lines = lines[:_MOST_SECTIONS]
    figure = Figure((10, 1.7 * len(lines)), layout="constrained")
    faces = case.specimen.faces_mm
    for axes, line in zip(figure.subplots(len(lines), squeeze=False)[:, 0], lines, strict=True):
        for i in range(len(faces) - 1):
            axes.axhspan(faces[i], faces[i + 1], color=_LAYER_GREYS[i % 2], lw=0)
        for number, defect in enumerate(case.defects, 1):
            if (cut := defect.outline.intersection(line)).is_empty:
                continue
            height = defect.thickness_mm if isinstance(defect, Insert) else 0.0
            height = thickness - defect.depth_mm if isinstance(defect, Hole) else height
            colour = _COLOURS[defect.kind]
            for left, _, right, _ in shapely.bounds(shapely.get_parts(cut)):
                corner = left, defect.depth_mm
                axes.add_patch(Rectangle(corner, right - left, height, color=colour, lw=2))
            label = f"{number}: {defect.kind}"
            axes.annotate(
                label,
                (cut.centroid.x, defect.depth_mm),
                (0, 3),
                textcoords="offset points",
                ha="center",
                size=8,
            )
        axes.set(xlim=(0, width), ylim=(thickness, 0))
        axes.set_xlabel(f"x (mm), at y = {line.bounds[1]:.1f} mm", fontsize=8)
        axes.set_ylabel("depth (mm)", fontsize=8)
        axes.tick_params(labelsize=8)
    return figure
