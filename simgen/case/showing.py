"""A case in a notebook."""

from functools import partial
from typing import TYPE_CHECKING

from matplotlib.axes import Axes

from simgen.case.drawing import draw_layers, draw_plan, draw_section, material_name, section_lines
from simgen.case.specimen import Layer
from simgen.display.card import card, show
from simgen.display.drawing import axes_or_new
from simgen.schema import Schema

if TYPE_CHECKING:
    from simgen.case.case import Case


def plot_case(case: "Case", ax: Axes | None) -> Axes:
    """From above; or its layers, if the case gives no size."""
    axes = axes_or_new(ax)
    if case.specimen.size_mm:
        draw_plan(axes, case)
    else:
        draw_layers(axes, case.specimen)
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
            zip(case.defects, case.defect_outlines(), strict=True), 1
        )
    ]
    drawings = [partial(draw_layers, specimen=specimen)]
    if specimen.size_mm:
        drawings = [partial(draw_plan, case=case), *drawings]
        if (case.defects or specimen.structure) and all(e.thickness_mm for e in specimen.layers):
            drawings[1] = partial(draw_section, case=case, y_mm=section_lines(case)[0])
    return card("Case", drawings, facts, rows)


def _layer_text(layer: Layer) -> str:
    thickness = f"{layer.thickness_mm:g} mm" if layer.thickness_mm else "thickness unknown"
    plies = f", plies at {show(layer.angles_deg)}°" if any(layer.angles_deg) else ""
    return f"{material_name(layer)}, {thickness}{plies}"


def _numbers(part: Schema) -> str:
    """Its kind and single values, without any long table."""
    values = part.model_dump(exclude_none=True)
    return show({key: value for key, value in values.items() if isinstance(value, str | float)})
