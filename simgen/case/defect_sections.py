"""A defect in section, with x and the depth in millimetres as its coordinates."""

from itertools import pairwise

import numpy as np
import shapely

from simgen.case.defects import Defect, Hole, Impact, Water, Wedge
from simgen.case.extents import extent, impact_gaps, water_depths
from simgen.case.specimen import Specimen

_STEPS = 24  # of a wedge's flanks


def defect_section(defect: Defect, specimen: Specimen, y_mm: float) -> shapely.Geometry:
    """Along a line of constant y: lines for gaps, and areas for what has a thickness."""
    assert specimen.size_mm
    line = shapely.LineString([(0, y_mm), (specimen.size_mm[0], y_mm)]) & specimen.outline
    drawn = []
    for outline, top, bottom in _slices(defect, specimen):
        for x0, _, x1, _ in (
            part.bounds for part in shapely.get_parts(line & outline) if part.length
        ):
            gap = shapely.LineString([(x0, top), (x1, top)])
            drawn.append(shapely.box(x0, top, x1, bottom) if bottom > top else gap)
    return shapely.union_all(drawn)


def _slices(defect: Defect, specimen: Specimen) -> list[tuple[shapely.Geometry, float, float]]:
    """Outlines, each with the depths of its top and its bottom."""
    if isinstance(defect, Impact):
        return [(outline, depth, depth) for depth, outline in impact_gaps(defect, specimen)]
    if isinstance(defect, Wedge):
        depths = np.linspace(defect.depth_mm, specimen.thickness_mm, _STEPS + 1)
        return [(defect.section((a + b) / 2), a, b) for a, b in pairwise(depths)]
    top, bottom = defect.depth_mm, defect.bottom_mm
    if isinstance(defect, Hole):
        bottom = specimen.thickness_mm
    elif isinstance(defect, Water):
        top, bottom = water_depths(defect.fill, defect.against, specimen)
    return [(extent(defect, specimen), top, bottom)]
