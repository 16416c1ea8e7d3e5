"""Drawings of a case's part: from above, and in section."""

import math
from collections.abc import Iterable, Iterator
from itertools import pairwise
from typing import TYPE_CHECKING, Any

import shapely
from matplotlib.axes import Axes
from matplotlib.patches import PathPatch
from matplotlib.path import Path

from simgen.case.defect_sections import defect_section
from simgen.case.material import Material
from simgen.case.section import section
from simgen.case.specimen import Layer, Specimen
from simgen.case.structure import Fastener, Stiffener

if TYPE_CHECKING:
    from simgen.case.case import Case

_DEFECT, _VIEW, _EDGE = "#d62728", "#1f77b4", "#404040"
_LAYERS = ("#d9d9d9", "#e8dcc0", "#c6d4e1", "#cfe0c8")
_STRUCTURE = {
    "ply_drop": "#f4f4f4",
    "doubler": "#a9c5a0",
    "inlay": "#c9b3d6",
    "stiffener": "#9db4cc",
    "fastener": "#555555",
    "honeycomb": "#b08a3e",
}
_MARK, _OBSTACLE = "#e6b800", "#9467bd"
_MOST_CELLS = 5000  # of a honeycomb; more would merge into one tone
_MOST_SECTIONS = 3
_MOST_NUMBERS = 40
_THIN_SHARE = 0.01  # of the whole thickness; a thinner layer shows only on a logarithmic scale


def draw_plan(ax: Axes, case: "Case", sections: Iterable[float] = ()) -> None:
    """The part with what lies under and on it, the camera's view and the lines of `sections`."""
    specimen, scene, part = case.specimen, case.scene, case.specimen.outline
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
            ax.text(outline.bounds[2], outline.bounds[1], str(number), color=_DEFECT, size=9)
    for obstacle in scene.obstacles if scene else ():
        _fill(ax, obstacle.outline, "obstacle", fc=(_OBSTACLE, 0.5), ec="none")
    _fill(ax, _view(case), "camera's view", fc="none", ec=_VIEW, ls="--")
    for y_mm in sections:
        ax.axhline(y_mm, color=_EDGE, lw=0.6, ls="-.", label="section")
    x0, y0, x1, y1 = plan_bounds(case)
    border = 0.03 * max(x1 - x0, y1 - y0)
    ax.set(xlim=(x0 - border, x1 + border), ylim=(y1 + border, y0 - border), aspect="equal")
    ax.set(xlabel="x (mm)", ylabel="y (mm)")
    _legend(ax)


def draw_section(ax: Axes, case: "Case", y_mm: float) -> None:
    specimen = case.specimen
    assert specimen.size_mm
    pieces = section(specimen, y_mm)
    for piece in pieces:
        name = piece.material.name or "material"
        if piece.kind == "layer":
            _fill(ax, piece.shape, name, fc=_colour(piece.material, specimen), ec=_EDGE, lw=0.5)
        else:
            _fill(ax, piece.shape, f"{piece.kind}, {name}", fc=_STRUCTURE[piece.kind], ec="none")
    for shape in (defect_section(defect, specimen, y_mm) for defect in case.defects):
        _fill(ax, shape, "defect", fc=(_DEFECT, 0.5), ec=_DEFECT, lw=1.5)
    deepest = max((piece.shape.bounds[3] for piece in pieces), default=specimen.thickness_mm)
    # A tall web would leave the skin a hairline.
    deepest = min(deepest, 4 * specimen.thickness_mm)
    ax.set(xlim=(0, specimen.size_mm[0]), ylim=(1.05 * deepest, -0.05 * deepest))
    ax.set(xlabel="x (mm)", ylabel="depth (mm)")
    ax.set_title(f"y = {y_mm:.4g} mm", fontsize=10)
    _legend(ax)


def draw_layers(ax: Axes, specimen: Specimen) -> None:
    """Those of known thickness, for a specimen of any size."""
    for layer, (top, bottom) in zip(specimen.layers, pairwise(specimen.faces_mm), strict=True):
        colour = _colour(layer.material, specimen)
        ax.axhspan(top, bottom, fc=colour, ec=_EDGE, lw=0.5, label=material_name(layer))
    thinnest = min((each.thickness_mm for each in specimen.layers if each.thickness_mm), default=0)
    if thinnest < _THIN_SHARE * specimen.thickness_mm:
        ax.set_yscale("symlog", linthresh=10 ** math.ceil(math.log10(thinnest)))
    ax.set(xticks=[], ylim=(specimen.thickness_mm or 1, 0), ylabel="depth (mm)")
    _legend(ax)


def material_name(layer: Layer) -> str:
    if layer.honeycomb:
        return "honeycomb"
    return layer.material.name or f"diffusivity {1e6 * layer.material.diffusivity_z:.3g} mm²/s"


def plan_bounds(case: "Case") -> tuple[float, float, float, float]:
    """x0, y0, x1, y1 around the part and the camera's view."""
    return (_view(case) | case.specimen.blank).bounds


def section_lines(case: "Case") -> list[float]:
    """The y of a few lines, which together cut as many kinds of defect and structure as can be."""
    shapes: list[tuple[str, shapely.Geometry]]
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


def _view(case: "Case") -> shapely.Polygon:
    size_mm = case.specimen.size_mm
    return shapely.box(*case.camera.view(size_mm)) if case.camera and size_mm else shapely.Polygon()


def _colour(material: Material, specimen: Specimen) -> str:
    materials = list(dict.fromkeys(layer.material for layer in specimen.layers))
    return _LAYERS[materials.index(material) % len(_LAYERS)]


def _fill(ax: Axes, shape: Any, label: str, **style: Any) -> None:
    if len(path := path_of(shape)):
        ax.add_artist(PathPatch(path, label=label.replace("_", " "), **style))


def _legend(ax: Axes) -> None:
    """Each label once, beside the axes."""
    handles, labels = ax.get_legend_handles_labels()
    named = dict(zip(labels, handles, strict=True))
    legend = ax.legend(named.values(), named, fontsize=8, loc="upper left", bbox_to_anchor=(1, 1))
    for text in legend.get_texts():
        text.set_parse_math(False)
