"""A case in a notebook."""

import math
from itertools import pairwise
from typing import TYPE_CHECKING, Any

import shapely
from matplotlib.axes import Axes
from matplotlib.patches import Patch, Rectangle
from shapely.plotting import patch_from_polygon

from simgen.case.specimen import Layer
from simgen.display.card import card, show
from simgen.display.drawing import axes_or_new
from simgen.schema import Schema

if TYPE_CHECKING:
    from simgen.case.case import Case

_MOST_LABELS = 20
_THIN_SHARE = 0.01  # of the whole thickness; a thinner layer shows only on a logarithmic scale


def plot_case(case: "Case", ax: Axes | None) -> Axes:
    """From above; or its layers, if the case gives no size."""
    axes = axes_or_new(ax)
    (_draw_plan if case.specimen.size_mm else _draw_layers)(case, axes)
    return axes


def case_html(case: "Case") -> str:
    specimen, heating, camera = case.specimen, case.heating, case.camera
    facts = {
        "size (mm)": specimen.size_mm and " × ".join(map(show, specimen.size_mm)),
        **{f"layer {i}": _layer_text(layer) for i, layer in enumerate(specimen.layers)},
        "waveform": heating and _numbers(heating.waveform),
        "lamps": (heating and "; ".join(map(_numbers, heating.lamps))) or None,
        "camera": camera
        and f"{camera.pixels[0]} × {camera.pixels[1]} pixels on the {camera.face} face, "
        f"{camera.fps:g} frames a second for {camera.duration_s:g} s",
    }
    rows = [
        {
            "defect": i,
            "kind": defect.kind,
            "depth (mm)": defect.depth_mm,
            "area (mm²)": outline.area,
            "resistance (m²K/W)": getattr(defect, "resistance", None),
        }
        for i, (defect, outline) in enumerate(
            zip(case.defects, case.defect_outlines(), strict=True)
        )
    ]
    drawings = [lambda axes: _draw_plan(case, axes)] if specimen.size_mm else []
    return card("Case", [*drawings, lambda axes: _draw_layers(case, axes)], facts, rows)


def _draw_plan(case: "Case", axes: Axes) -> None:
    specimen = case.specimen
    assert specimen.size_mm
    _fill(axes, specimen.outline, facecolor="0.88", edgecolor="0.3")
    for item in specimen.structure or ():
        _fill(axes, item.outline, fill=False, edgecolor="0.3", linestyle=":")
    for defect, outline in zip(case.defects, case.defect_outlines(), strict=True):
        _fill(axes, outline, facecolor="C3", edgecolor="C3", alpha=0.5)
        if len(case.defects) <= _MOST_LABELS and not outline.is_empty:
            x0, y0, x1, _ = outline.bounds
            axes.text((x0 + x1) / 2, y0, f"{defect.depth_mm:.3g}", size=8, ha="center", va="bottom")
    if case.camera and case.camera.view_mm:
        x0, y0, x1, y1 = case.camera.view_mm
        view = Rectangle((x0, y0), x1 - x0, y1 - y0, fill=False, ec="C0", ls="--", label="in view")
        axes.legend(handles=[axes.add_patch(view)], fontsize=8)
    axes.autoscale_view()
    axes.yaxis.set_inverted(True)
    axes.set(xlabel="x (mm)", ylabel="y (mm)", aspect="equal")
    axes.set_title("from above" + ", with depths in mm" * bool(case.defects), fontsize=10)


def _draw_layers(case: "Case", axes: Axes) -> None:
    """Along x, with each defect at its depth. A layer of unknown thickness is left out."""
    specimen = case.specimen
    width = specimen.size_mm[0] if specimen.size_mm else 1.0
    materials = list(dict.fromkeys(_material_name(layer) for layer in specimen.layers))
    colours = {name: f"C{(0, 2, 1, 4, 5, 7, 8, 9)[i % 8]}" for i, name in enumerate(materials)}
    for layer, (top, bottom) in zip(specimen.layers, pairwise(specimen.faces_mm), strict=True):
        axes.axhspan(top, bottom, color=colours[_material_name(layer)], alpha=0.25)
    for defect, outline in zip(case.defects, case.defect_outlines(), strict=True):
        axes.plot(outline.bounds[::2], [defect.depth_mm] * 2, color="C3")
    keys = [Patch(color=colour, alpha=0.25, label=name) for name, colour in colours.items()]
    for text in axes.legend(handles=keys, fontsize=8, loc="lower right").get_texts():
        text.set_parse_math(False)
    thinnest = min(
        (layer.thickness_mm for layer in specimen.layers if layer.thickness_mm), default=0
    )
    if thinnest < _THIN_SHARE * specimen.thickness_mm:
        axes.set_yscale("symlog", linthresh=10 ** math.ceil(math.log10(thinnest)))
    axes.set(xlim=(0, width), ylim=(specimen.thickness_mm or 1, 0), ylabel="depth (mm)")
    axes.set(**({"xlabel": "x (mm)"} if specimen.size_mm else {"xticks": []}))
    axes.set_title("the layers" + ", and the defects' tops" * bool(case.defects), fontsize=10)


def _fill(axes: Axes, shape: shapely.Geometry, **style: Any) -> None:
    for piece in shapely.get_parts(shape):
        if isinstance(piece, shapely.Polygon) and not piece.is_empty:
            axes.add_patch(patch_from_polygon(shapely.orient_polygons(piece), **style))


def _material_name(layer: Layer) -> str:
    if layer.honeycomb:
        return "honeycomb"
    return layer.material.name or f"diffusivity {1e6 * layer.material.diffusivity_z:.3g} mm²/s"


def _layer_text(layer: Layer) -> str:
    thickness = f"{layer.thickness_mm:g} mm" if layer.thickness_mm else "thickness unknown"
    plies = f", plies at {show(layer.angles_deg)}°" if any(layer.angles_deg) else ""
    return f"{_material_name(layer)}, {thickness}{plies}"


def _numbers(part: Schema) -> str:
    """Its kind and single values, without any long table."""
    values = part.model_dump(exclude_none=True)
    return show({key: value for key, value in values.items() if isinstance(value, str | float)})
