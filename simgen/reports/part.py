"""Drawings of a case's part: from above, and in section."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import shapely
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import PathPatch
from matplotlib.path import Path

from simgen.case.case import Case
from simgen.case.defect_sections import defect_section
from simgen.case.section import section
from simgen.case.structure import Fastener, Stiffener
from simgen.display.drawing import panels

_DEFECT, _VIEW, _EDGE = "#d62728", "#1f77b4", "#404040"
_LAYERS = ("#d9d9d9", "#e8dcc0", "#c6d4e1", "#cfe0c8")
_STRUCTURE = {
    "ply_drop": "#f4f4f4",
    "doubler": "#a9c5a0",
    "stiffener": "#9db4cc",
    "fastener": "#555555",
    "honeycomb": "#b08a3e",
}
_MARK, _OBSTACLE = "#e6b800", "#9467bd"
_MOST_CELLS = 5000  # of a honeycomb; more would merge into one tone
_MOST_SECTIONS = 3
_MOST_NUMBERS = 40


def plan_view(case: Case) -> Figure:
    """The part with what lies under and on it, the camera's view and the lines of the sections."""
    specimen, scene = case.specimen, case.scene
    assert case.camera and specimen.size_mm
    view = shapely.box(*case.camera.view(specimen.size_mm))
    x0, y0, x1, y1 = (view | specimen.blank).bounds
    figure = Figure(
        (10, float(np.clip(7.5 * (y1 - y0) / (x1 - x0) + 0.7, 2.4, 6))), layout="compressed"
    )
    ax, part = figure.add_subplot(), specimen.outline
    _fill(ax, part, "part", fc=_LAYERS[0], ec=_EDGE)
    for core in (layer.honeycomb for layer in specimen.layers if layer.honeycomb):
        if part.area < _MOST_CELLS * core.cell_mm**2:
            cells = shapely.polygons(core.hexagons(core.centres(part.bounds))) & part
            _fill(ax, cells, "honeycomb", fc="none", ec=_STRUCTURE["honeycomb"], lw=0.3)
    for item in sorted(specimen.structure or (), key=lambda item: isinstance(item, Fastener)):
        if colour := _STRUCTURE.get(item.kind):
            _fill(ax, item.outline & part, item.kind, fc=colour, ec=_EDGE, lw=0.5)
        if isinstance(item, Stiffener) and item.web_height_mm:
            _fill(ax, item.web & part, item.kind, fc=colour, ec=_EDGE, lw=0.5)
    for mark in scene.marks if scene else ():
        if mark.outline:
            _fill(ax, mark.outline & part, "mark", fc=_MARK, ec="none", alpha=0.6)
    for number, outline in enumerate(case.defect_outlines(), 1):
        _fill(ax, outline, "defect", fc=(_DEFECT, 0.2), ec=_DEFECT)
        if len(case.defects) <= _MOST_NUMBERS:
            ax.text(*outline.bounds[2:0:-1], str(number), color=_DEFECT, size=9)
    for obstacle in scene.obstacles if scene else ():
        _fill(ax, obstacle.outline, "obstacle", fc=(_OBSTACLE, 0.5), ec="none")
    _fill(ax, view, "camera's view", fc="none", ec=_VIEW, ls="--")
    for y_mm in section_lines(case):
        ax.axhline(y_mm, color=_EDGE, lw=0.6, ls="-.", label="section")
    border = 0.03 * max(x1 - x0, y1 - y0)
    ax.set(xlim=(x0 - border, x1 + border), ylim=(y1 + border, y0 - border), aspect="equal")
    ax.set(xlabel="x (mm)", ylabel="y (mm)")
    _legend(ax)
    return figure


def section_views(case: Case) -> Figure:
    specimen, lines = case.specimen, section_lines(case)
    assert specimen.size_mm
    figure, axes = panels(len(lines), 1, 2.1)
    figure.set_figwidth(10)
    materials = list(dict.fromkeys(layer.material for layer in specimen.layers))
    for ax, y_mm in zip(axes, lines, strict=True):
        pieces = section(specimen, y_mm)
        for piece in pieces:
            name = piece.material.name or "material"
            if piece.kind == "layer":
                colour = _LAYERS[materials.index(piece.material) % len(_LAYERS)]
                _fill(ax, piece.shape, name, fc=colour, ec=_EDGE, lw=0.5)
            else:
                _fill(
                    ax, piece.shape, f"{piece.kind}, {name}", fc=_STRUCTURE[piece.kind], ec="none"
                )
        for shape in (defect_section(defect, specimen, y_mm) for defect in case.defects):
            _fill(ax, shape, "defect", fc=(_DEFECT, 0.5), ec=_DEFECT, lw=1.5)
        deepest = max((piece.shape.bounds[3] for piece in pieces), default=specimen.thickness_mm)
        # A tall web would leave the skin a hairline.
        deepest = min(deepest, 4 * specimen.thickness_mm)
        ax.set(xlim=(0, specimen.size_mm[0]), ylim=(1.05 * deepest, -0.05 * deepest))
        ax.set(xlabel="x (mm)", ylabel="depth (mm)")
        ax.set_title(f"y = {y_mm:.4g} mm", fontsize=10)
        _legend(ax)
    return figure


def section_lines(case: Case) -> list[float]:
    """The y of a few lines, which together cut as many kinds of defect and structure as can be."""
    shapes = [*zip((defect.kind for defect in case.defects), case.defect_outlines(), strict=True)]
    part = case.specimen.outline
    shapes += [
        (item.kind, item.outline & case.specimen.blank) for item in case.specimen.structure or ()
    ]
    spans = [(kind, *shape.bounds[1::2]) for kind, shape in shapes]
    candidates = [shape.representative_point().y for _, shape in shapes]
    lines: list[float] = []
    while spans and len(lines) < _MOST_SECTIONS:
        cuts = [{kind for kind, top, bottom in spans if top <= y <= bottom} for y in candidates]
        best = max(range(len(cuts)), key=lambda i: len(cuts[i]))
        lines.append(candidates[best])
        spans = [span for span in spans if span[0] not in cuts[best]]
    return sorted(lines) or [part.representative_point().y]


def path_of(shape: Any) -> Path:
    """Of the polygons and lines in a geometry, or in an array of them."""
    return Path.make_compound_path(*_paths(shape))


def _paths(shape: Any) -> Iterator[Path]:
    for part in shapely.get_parts(shapely.get_parts(shapely.orient_polygons(shape))):
        for line in shapely.get_rings(part) if part.area else [part]:
            if line.length:
                yield Path(shapely.get_coordinates(line), closed=line.is_closed)


def _fill(ax: Axes, shape: Any, label: str, **style: Any) -> None:
    if len((path := path_of(shape)).vertices):
        ax.add_artist(PathPatch(path, label=label.replace("_", " "), **style))


def _legend(ax: Axes) -> None:
    """Each label once, beside the axes."""
    handles, labels = ax.get_legend_handles_labels()
    named = dict(zip(labels, handles, strict=True))
    legend = ax.legend(named.values(), named, fontsize=8, loc="upper left", bbox_to_anchor=(1, 1))
    for text in legend.get_texts():
        text.set_parse_math(False)
