"""Outlines in the plane of the plate."""

from functools import lru_cache
from typing import TYPE_CHECKING, Annotated, Any

import shapely
from pydantic import Field, PositiveFloat, model_validator

from simgen.schema import Schema

Point = tuple[float, float]
Corners = Annotated[tuple[Point, ...], Field(min_length=3, max_length=10_000)]
Circle = tuple[float, float, PositiveFloat]

ROUNDING_MM = 1e-6
_CIRCLE_SIDES = 96  # the area is then right within 0.07 %


class Shaped(Schema):
    """Something with either a `polygon_mm` or a `circle_mm`, which is x, y and the radius.

    Each subclass declares the two keys itself, since stored cases depend on the order of keys.
    """

    if TYPE_CHECKING:
        polygon_mm: Corners | None = None
        circle_mm: Circle | None = None

    @model_validator(mode="after")
    def _one_simple_outline(self) -> Any:
        if (self.polygon_mm is None) == (self.circle_mm is None):
            raise ValueError("give either polygon_mm or circle_mm")
        if self.polygon_mm:
            check_polygon(self.polygon_mm, "polygon_mm")
        return self

    @property
    def outline(self) -> shapely.Polygon:
        """In millimetres."""
        return disc(*self.circle_mm) if self.circle_mm else shapely.polygons(self.polygon_mm)


@lru_cache(maxsize=1024)
def disc(x: float, y: float, radius: float) -> shapely.Polygon:
    return shapely.Point(x, y).buffer(radius, quad_segs=_CIRCLE_SIDES // 4)


def check_polygon(corners: Corners, key: str) -> None:
    polygon = shapely.polygons(corners)
    if polygon.convex_hull.area == 0:
        raise ValueError(f"{key} has no area: its points lie on one line")
    if not polygon.is_valid:
        reason = shapely.is_valid_reason(polygon)
        raise ValueError(f"{key} crosses itself ({reason}); list its corners in order")


def check_within(outline: shapely.Geometry, size_mm: Point, key: str) -> None:
    x0, y0, x1, y1 = outline.bounds
    if max(-x0, -y0, x1 - size_mm[0], y1 - size_mm[1]) > ROUNDING_MM:
        raise ValueError(
            f"{key}: spans x {x0:g} to {x1:g} and y {y0:g} to {y1:g} mm, "
            f"outside the plate of {size_mm[0]:g} × {size_mm[1]:g} mm"
        )


def areas(shape: shapely.Geometry) -> shapely.Geometry:
    """Without the lines and points that are left where outlines only touch."""
    parts = [part for part in shapely.get_parts(shape) if part.area > 0]
    return parts[0] if len(parts) == 1 else shapely.MultiPolygon(parts)


def overlap(first: shapely.Geometry, second: shapely.Geometry) -> bool:
    """Whether they share more than a sliver from rounding."""
    return bool(first.intersection(second).area > 1e-6 * min(first.area, second.area))


def in_metres(millimetres: shapely.Geometry) -> shapely.Geometry:
    return shapely.transform(millimetres, lambda points: points * 1e-3)
