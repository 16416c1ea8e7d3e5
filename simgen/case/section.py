"""The part's structure at any depth, and in section. Lengths are in millimetres."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import shapely

from simgen.case.material import Material
from simgen.case.shapes import areas
from simgen.case.specimen import Specimen
from simgen.case.structure import Doubler, Fastener, Inlay, PlyDrop, Stiffener

_DRAWN_STEPS = 12  # of a taper or a countersink in a section


def dropped(drop: PlyDrop, depth_mm: float, specimen: Specimen) -> shapely.Geometry:
    """Where a ply drop leaves no material at a depth."""
    if depth_mm <= drop.thickness_mm:
        return shapely.Polygon()
    left = (specimen.thickness_mm - depth_mm) / (specimen.thickness_mm - drop.thickness_mm)
    return _inset(drop.outline, drop.taper_mm * left, specimen)


def doubled(doubler: Doubler, depth_mm: float, specimen: Specimen) -> shapely.Geometry:
    """A doubler's outline at a depth within it."""
    height = (depth_mm - specimen.thickness_mm) / doubler.thickness_mm
    return _inset(doubler.outline, doubler.taper_mm * height, specimen)


def _inset(outline: shapely.Polygon, by_mm: float, specimen: Specimen) -> shapely.Geometry:
    """Shrunk from those of its edges that cross the part."""
    if by_mm <= 0:
        return outline
    around = areas(specimen.blank.difference(outline))
    return areas(outline.difference(around.buffer(by_mm, quad_segs=4)))


@dataclass(frozen=True)
class Piece:
    """One material in a section; `shape` has x and the depth as its coordinates."""

    kind: str
    material: Material
    shape: shapely.Geometry


def section(specimen: Specimen, y_mm: float) -> list[Piece]:
    """The sound part along a line of constant y. Later pieces cover earlier ones.

    The kinds are `layer`, `honeycomb` (its walls, as wide as their fillets) and the structure's.
    """
    assert specimen.size_mm
    line = shapely.LineString([(0, y_mm), (specimen.size_mm[0], y_mm)]) & specimen.outline

    def cut(outline: shapely.Geometry, top: float, bottom: float) -> shapely.Geometry:
        spans = [part.bounds for part in shapely.get_parts(line & outline) if part.length]
        return shapely.union_all([shapely.box(x0, top, x1, bottom) for x0, _, x1, _ in spans])

    rear, items = specimen.thickness_mm, specimen.structure or ()
    missing = shapely.union_all(
        [
            cut(dropped(drop, middle, specimen), top, bottom)
            for drop in items
            if isinstance(drop, PlyDrop)
            for top, middle, bottom in _steps(drop.thickness_mm, rear)
        ]
    )
    pieces = []
    for layer, top in zip(specimen.layers, specimen.faces_mm, strict=False):
        bottom = top + (layer.thickness_mm or 0)
        shape = cut(specimen.blank, top, bottom) - missing
        pieces.append(Piece("layer", layer.material, shape))
        if core := layer.honeycomb:
            centres = core.centres((0, y_mm, specimen.size_mm[0], y_mm))
            cells = shapely.multipolygons(shapely.polygons(core.hexagons(centres, core.strip_mm)))
            pieces.append(Piece("honeycomb", core.wall, shape - cut(cells, top, bottom)))
    for item in items:
        if isinstance(item, Doubler):
            steps = _steps(rear, rear + item.thickness_mm)
            shapes = [cut(doubled(item, z, specimen), top, bottom) for top, z, bottom in steps]
        elif isinstance(item, Stiffener):
            foot = rear + item.thickness_mm
            shapes = [cut(item.outline, rear, foot), cut(item.web, foot, foot + item.web_height_mm)]
        elif isinstance(item, Inlay):
            shapes = [cut(item.outline, 0, rear) - missing]
        else:
            continue
        pieces.append(Piece(item.kind, item.material, shapely.union_all(shapes)))
    solid = shapely.union_all([areas(piece.shape) for piece in pieces])
    for item in items:
        if isinstance(item, Fastener) and line.intersects(item.outline):
            centre = shapely.Point(item.circle_mm[:2])
            steps = _steps(0, min(rear, 2 * item.radius_mm(0)))
            shapes = [cut(centre.buffer(item.radius_mm(z)), a, b) for a, z, b in steps]
            shapes.append(cut(centre.buffer(item.circle_mm[2]), 0, solid.bounds[3]))
            pieces.append(Piece(item.kind, item.material, shapely.union_all(shapes) & solid))
    whole = (Piece(piece.kind, piece.material, areas(piece.shape)) for piece in pieces)
    return [piece for piece in whole if not piece.shape.is_empty]


def _steps(top: float, bottom: float) -> Iterator[tuple[float, float, float]]:
    """The top, middle and bottom of each."""
    depths = np.linspace(top, bottom, 2 * _DRAWN_STEPS + 1).tolist()
    return zip(depths[:-1:2], depths[1::2], depths[2::2], strict=True)
