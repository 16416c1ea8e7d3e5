"""Random structure: what a drawing shows, and is no defect."""

from abc import abstractmethod
from typing import Annotated, Any, Literal

import numpy as np
import shapely
import shapely.affinity
from pydantic import Field

from simgen.case.material import Material
from simgen.case.specimen import Specimen
from simgen.case.structure import Stiffener
from simgen.datasets.recipes.distributions import (
    Amount,
    Counts,
    Drawn,
    Fraction,
    Occasional,
    Range,
    Rng,
    Share,
    Streams,
    between,
    count,
    number,
    sometimes,
)
from simgen.datasets.recipes.outlines import Outlines, Shapes, corners
from simgen.datasets.recipes.part import Askew, Curvatures, FeatureSize, Part, PartOutlines
from simgen.schema import Schema

Guide = Literal["line", "edge", "circle", "stiffener", "scattered"]


class RandomStructure(Occasional):
    """One kind of structure, of which a part that has it gets `count` items."""

    count: Counts

    def suits(self, part: Part) -> bool:
        """What lies behind a core stays unseen."""
        return not part.wall.cored

    @abstractmethod
    def add_to(self, part: Part, outlines: Outlines, rng: Rng) -> None:
        """Whatever does not fit is left out."""


class PlyDrops(RandomStructure):
    """They run to the part's edge, since a pocket could not be told from a loss of wall."""

    aligned: Share
    corners: Share
    spacing: Range
    left: Fraction
    taper: Amount

    def add_to(self, part: Part, outlines: Outlines, rng: Rng) -> None:
        start, axes, far = part.point(rng), part.axes(self.aligned, rng), part.reach_mm
        side = 0 if sometimes(self.corners, rng) else -far
        spacing = number(self.spacing, rng) * part.view.side_mm
        taper, steps = number(self.taper, rng) * spacing, count(self.count, rng)
        coating = part.wall.thickness_mm * part.wall.coated
        loss = (part.wall.total_mm - coating) * (1 - number(self.left, rng))
        for step in range(steps):
            near = step * spacing
            box = np.array([(near, side), (near + far, side), (near + far, far), (near, far)])
            drop = {
                "kind": "ply_drop",
                "polygon_mm": (start + box @ axes).round(3).tolist(),
                "thickness_mm": round(part.wall.total_mm - loss * (step + 1) / steps, 4),
                "taper_mm": round(taper, 3),
            }
            part.add(drop)


class _Bonded(RandomStructure):
    size: FeatureSize
    thickness: Range

    def _laminate(self, part: Part, rng: Rng) -> dict[str, Any]:
        """Of the same stuff as the part's rear layer."""
        layer = part.bare.layers[-1]
        thickness = round((layer.thickness_mm or 0) * number(self.thickness, rng), 3)
        return {
            "material": layer.material,
            "thickness_mm": thickness,
            "angles_deg": layer.angles_deg,
        }


class Stiffeners(_Bonded):
    """Parallel stringers, `pitch` widths apart. The share `ending` ends within the view."""

    aligned: Share
    pitch: Range
    web_height: Amount
    ending: Share

    def add_to(self, part: Part, outlines: Outlines, rng: Rng) -> None:
        start, (along, across) = part.point(rng), part.axes(self.aligned, rng)
        width, laminate = self.size.draw(part.view, rng), self._laminate(part, rng)
        pitch = width * number(self.pitch, rng)
        common = laminate | {
            "kind": "stiffener",
            "width_mm": width,
            "section": str(rng.choice(["T", "L"])),
            "web_height_mm": round(width * number(self.web_height, rng), 3),
            "web_thickness_mm": min(laminate["thickness_mm"], width / 2),
        }
        ends = np.outer([0 if sometimes(self.ending, rng) else -1, 1], along) * part.reach_mm
        number_of = count(self.count, rng)
        for place in np.arange(number_of) - number_of // 2:
            part.add(
                common | {"line_mm": (start + ends + place * pitch * across).round(3).tolist()}
            )


class Doublers(_Bonded):
    """Bonded patches, whose `thickness` is a multiple of the plate's.

    The share `around_opening` reinforce a cut-out of their own shape.
    """

    shapes: Shapes
    taper: Amount
    around_opening: Share = 0

    def add_to(self, part: Part, outlines: Outlines, rng: Rng) -> None:
        for _ in range(count(self.count, rng)):
            size = self.size.draw(part.view, rng)
            outline = _placed(outlines.draw(rng, self.shapes), size, part, rng)
            shape = {
                "polygon_mm": corners(outline),
                "taper_mm": round(size * number(self.taper, rng), 3),
            }
            added = part.add({"kind": "doubler", **shape, **self._laminate(part, rng)})
            if added and self.around_opening and sometimes(self.around_opening, rng):
                opening = shapely.affinity.scale(outline, *[rng.uniform(0.25, 0.65)] * 2)
                part.add({"kind": "cutout", "polygon_mm": corners(opening)})


class Inlays(RandomStructure):
    """A second material beyond a straight joint, over the fraction `cover` of the part in view."""

    materials: Annotated[tuple[Material, ...], Field(min_length=1)]
    cover: Annotated[Drawn, between(0.01, 0.9)]
    aligned: Share

    def add_to(self, part: Part, outlines: Outlines, rng: Rng) -> None:
        own = part.bare.layers[0].material.name
        others = [material for material in self.materials if material.name != own] or self.materials
        seen, far = shapely.get_coordinates(part.view.outline & part.bare.blank), part.reach_mm
        for _ in range(count(self.count, rng)):
            axes = part.axes(self.aligned, rng)
            corner, size = (seen @ axes.T).min(0), np.ptp(seen @ axes.T, axis=0)
            joint = corner + size * [number(self.cover, rng), 0.5]
            box = joint + np.array([(0, -far), (0, far), (-far, far), (-far, -far)])
            material = others[rng.integers(len(others))]
            polygon = (box @ axes).round(3).tolist()
            part.add({"kind": "inlay", "polygon_mm": polygon, "material": material})


class Openings(RandomStructure):
    """Large cut-outs with rounded corners."""

    size: FeatureSize
    shapes: Shapes
    rounding: Fraction

    def suits(self, part: Part) -> bool:
        return True

    def add_to(self, part: Part, outlines: Outlines, rng: Rng) -> None:
        for _ in range(count(self.count, rng)):
            size = self.size.draw(part.view, rng)
            outline = _placed(outlines.draw(rng, self.shapes), size, part, rng).convex_hull
            radius = number(self.rounding, rng) * outline.area / outline.length
            rounded = outline.buffer(-radius).buffer(radius, 4).simplify(size / 500)
            part.add({"kind": "cutout", "polygon_mm": corners(rounded)})


class _InRows(RandomStructure):
    size: FeatureSize
    rows: Counts
    guides: Annotated[tuple[Guide, ...], Field(min_length=1)]
    aligned: Share
    pitch: Range
    edge_distance: Range

    def suits(self, part: Part) -> bool:
        return True

    def _centres(self, part: Part, diameter: float, rng: Rng) -> np.ndarray:
        """(item, x y) of one row."""
        guide, items = self.guides[rng.integers(len(self.guides))], count(self.count, rng)
        if guide == "scattered":
            return np.reshape([part.point(rng) for _ in range(items)], (-1, 2)).round(3)
        pitch = diameter * number(self.pitch, rng)
        start, (along, _) = part.point(rng), part.axes(self.aligned, rng)
        stiffeners = [item for item in part.structure if isinstance(item, Stiffener)]
        edge = part.bare.blank.buffer(-diameter * number(self.edge_distance, rng)).boundary
        line = shapely.LineString(start + np.outer([-1, 1], along) * part.reach_mm)
        if guide == "circle":
            line = shapely.Point(start).buffer(max(items, 3) * pitch / (2 * np.pi)).exterior
        elif guide == "stiffener" and stiffeners:
            stiffener = stiffeners[rng.integers(len(stiffeners))]
            line = shapely.LineString(stiffener.line_mm).offset_curve(-stiffener.width_mm / 4)
        elif guide == "edge" and edge.intersects(part.view.outline):
            line = edge
        line &= part.view.outline
        places = np.arange(rng.uniform(0, min(pitch, line.length)), line.length, pitch)
        first = rng.integers(max(1, len(places) - items + 1))
        points = shapely.line_interpolate_point(line, places[first : first + items])
        return shapely.get_coordinates(points).round(3)


class ThroughHoles(_InRows):
    """Rows of drilled holes, `pitch` diameters apart."""

    def add_to(self, part: Part, outlines: Outlines, rng: Rng) -> None:
        for _ in range(count(self.rows, rng)):
            diameter = self.size.draw(part.view, rng)
            for x, y in self._centres(part, diameter, rng).tolist():
                part.add({"kind": "cutout", "circle_mm": [x, y, diameter / 2]})


class Fasteners(_InRows):
    """Rows of rivets or bolts. The share `bare` has unpainted heads."""

    materials: Annotated[tuple[Material, ...], Field(min_length=1)]
    head: Range
    bare: Share
    emissivity: Fraction
    absorptivity: Fraction

    def add_to(self, part: Part, outlines: Outlines, rng: Rng) -> None:
        shank, bare = self.size.draw(part.view, rng), sometimes(self.bare, rng)
        head = round(shank * max(1, number(self.head, rng)), 3)
        material = self.materials[rng.integers(len(self.materials))]
        fastener = {"kind": "fastener", "material": material, "head_mm": head}
        finish = {
            "kind": "fastener_head",
            "emissivity": round(number(self.emissivity, rng), 3),
            "absorptivity": round(number(self.absorptivity, rng), 3),
        }
        for _ in range(count(self.rows, rng)):
            for x, y in self._centres(part, head, rng).tolist():
                if part.add(fastener | {"circle_mm": [x, y, shank / 2]}) and bare:
                    part.marks.append(finish | {"circle_mm": [x, y, head / 2]})


def _placed(shape: shapely.Polygon, size: float, part: Part, rng: Rng) -> shapely.Polygon:
    turned = shapely.affinity.rotate(shape, part.angle_deg, origin=(0, 0))
    return shapely.affinity.affine_transform(turned, [size, 0, 0, size, *part.point(rng)])


class PartFeatures(Schema):
    """Each kind has its own stream of random numbers. Where two collide, the first named stays."""

    outline: PartOutlines
    askew: Askew
    curvature: Curvatures
    inlays: Inlays | None = None
    stiffeners: Stiffeners
    ply_drops: PlyDrops
    doublers: Doublers
    openings: Openings
    holes: ThroughHoles
    fasteners: Fasteners

    def draw_outline(self, size: np.ndarray, streams: Streams) -> tuple[Any, float]:
        """Its corners, unless it is the whole rectangle; and the direction of its edges."""
        outline = plate = shapely.box(0, 0, *size)
        angle = 0.0
        if sometimes(self.outline.share, rng := streams("structure.outline")):
            outline = self.outline.draw(size, rng)
        if sometimes(self.askew.share, rng := streams("structure.askew")):
            outline, angle = self.askew.draw(outline, rng)
        return None if outline is plate else np.clip(corners(outline), 0, size).tolist(), angle

    def draw_curvature(self, specimen: Specimen, streams: Streams) -> dict[str, Any] | None:
        assert specimen.size_mm
        if not sometimes(self.curvature.share, rng := streams("structure.curvature")):
            return None
        return self.curvature.draw(specimen.size_mm, specimen.thickness_mm, rng)

    def add_to(self, part: Part, outlines: Outlines, streams: Streams) -> None:
        for name, kind in self:
            suits = isinstance(kind, RandomStructure) and kind.suits(part)
            if suits and sometimes(kind.share, rng := streams(f"structure.{name}")):
                kind.add_to(part, outlines, rng)
