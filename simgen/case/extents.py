"""Where a defect really is: on the part, in its bond line or its cells. In millimetres."""

from itertools import pairwise

import numpy as np
import shapely

from simgen.case.defects import Defect, Disbond, Impact, Water
from simgen.case.honeycomb import Honeycomb
from simgen.case.shapes import ROUNDING_MM, areas
from simgen.case.specimen import Specimen
from simgen.case.structure import Bonded, Inlay

_LOBE_CORNERS = 64
_WAIST = 0.1  # makes the waist of an impact's delamination 0.57 of its greatest width


def extent(defect: Defect, specimen: Specimen) -> shapely.Geometry:
    shape = defect.outline
    if isinstance(defect, Impact):
        shape = shapely.union_all([lobes for _, lobes in impact_gaps(defect, specimen)])
    elif isinstance(defect, Water):
        shape = first_honeycomb(specimen)[0].cells_in(shape)
    elif isinstance(defect, Disbond) and is_on_rear_face(defect.depth_mm, specimen):
        shape = shape.intersection(bonded_area(specimen))
    elif specimen.is_plain:
        return shape
    return areas(shape.intersection(specimen.outline) if specimen.size_mm else shape)


def is_on_rear_face(depth_mm: float, specimen: Specimen) -> bool:
    return abs(depth_mm - specimen.thickness_mm) <= ROUNDING_MM


def bonded_area(specimen: Specimen) -> shapely.Geometry:
    """Of the rear face, under stiffeners and doublers."""
    items = specimen.structure or ()
    return shapely.union_all([item.outline for item in items if isinstance(item, Bonded)])


def inlaid_area(specimen: Specimen) -> shapely.Geometry:
    """Where another material takes the place of the layers."""
    items = specimen.structure or ()
    return shapely.union_all([item.outline for item in items if isinstance(item, Inlay)])


def first_honeycomb(specimen: Specimen) -> tuple[Honeycomb, float, float]:
    """And the depths of its top and its bottom."""
    for i, layer in enumerate(specimen.layers):
        if layer.honeycomb:
            return layer.honeycomb, specimen.faces_mm[i], specimen.faces_mm[i + 1]
    raise ValueError("water needs cells: a layer with a honeycomb (in a solid, use an insert)")


def water_depths(fill: float, against: str, specimen: Specimen) -> tuple[float, float]:
    """Of the water's top and its bottom."""
    _, top, bottom = first_honeycomb(specimen)
    height = fill * (bottom - top)
    return (top, top + height) if against == "front" else (bottom - height, bottom)


def impact_gaps(impact: Impact, specimen: Specimen) -> list[tuple[float, shapely.Geometry]]:
    """The depth and the outline of each delamination, from the top down."""
    plies = [
        (top + n * (layer.thickness_mm or 0) / len(layer.angles_deg), angle, layer.is_core)
        for top, layer in zip(specimen.faces_mm, specimen.layers, strict=False)
        for n, angle in enumerate(layer.angles_deg)
    ]
    turns = [
        (depth, angle)
        for (_, above, core_above), (depth, angle, core) in pairwise(plies)
        if (angle - above) % 180
        and not (core or core_above)
        and impact.depth_mm - ROUNDING_MM <= depth <= impact.bottom_mm + ROUNDING_MM
    ]
    if not turns:
        raise ValueError(
            f"an impact parts plies whose angles_deg differ, and there are none between "
            f"{impact.depth_mm:g} and {impact.bottom_mm:g} mm"
        )
    first, last = turns[0][0], turns[-1][0]
    gaps = []
    for depth, angle in turns:
        size = np.interp(depth, [first, last], [impact.top_share, 1]) if last > first else 1.0
        gaps.append((depth, _lobes(impact, angle, float(size))))
    return gaps


def _lobes(impact: Impact, angle_deg: float, size: float) -> shapely.Geometry:
    """A peanut along a direction. With a `size` of 1 it spans the impact's outline."""
    outline, turn = impact.outline, np.exp(1j * np.radians(angle_deg))
    centre = complex(*outline.centroid.coords[0])
    reach = np.abs(((shapely.get_coordinates(outline) @ [1, 1j] - centre) / turn).real).max()
    around = np.linspace(0, 2 * np.pi, _LOBE_CORNERS, endpoint=False)
    across = np.sin(around) * (_WAIST + np.cos(around) ** 2) ** 0.5
    points = np.cos(around) + 1j * impact.width_share * across / across.max()
    points = centre + size * reach * turn * points
    return areas(shapely.polygons(np.column_stack([points.real, points.imag])) & outline)
