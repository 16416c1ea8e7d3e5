"""Random outlines of the shapes that real and planted defects have."""

from typing import Annotated, Literal

import numpy as np
import shapely
import shapely.affinity
from pydantic import Field, NonNegativeFloat

from simgen.sampling.distributions import Rng
from simgen.sampling.polygons import sector_polygon
from simgen.sampling.ranges import Counts, Number, Range, Share, count, number, sometimes
from simgen.schema import Schema

Shapes = Annotated[
    tuple[Literal["polygon", "rectangle", "ellipse", "circle", "blob"], ...], Field(min_length=1)
]

_SQUARE_MM = 30  # the paper's filters are in millimetres; this is the middle of its sizes
_ANGLES = np.linspace(0, 2 * np.pi, 32, endpoint=False)
_ORDERS = np.arange(2, 6)[:, None]  # of the waves around a blob; the first would only shift it
_PHASES = 7  # radians: a whole turn, rounded up


class Outlines(Schema):
    shapes: Shapes
    aspect: Range
    vertices: Counts
    roughness: NonNegativeFloat
    aligned: Share
    misalignment_deg: Number

    def draw(self, rng: Rng, shapes: Shapes | None = None) -> shapely.Polygon:
        """Around the origin; the longer side of its bounding box is 1."""
        shapes = shapes or self.shapes
        shape, aspect = shapes[rng.integers(len(shapes))], number(self.aspect, rng)
        if shape == "polygon":
            corners = sector_polygon(_SQUARE_MM, max(3, count(self.vertices, rng)), rng)
        elif shape == "rectangle":
            corners = np.array([[-1, -1], [1, -1], [1, 1], [-1, 1]])
        else:
            sizes = rng.normal(0, self.roughness * (shape == "blob"), _ORDERS.shape) / _ORDERS
            waves = sizes * np.cos(_ORDERS * _ANGLES + rng.uniform(0, _PHASES, _ORDERS.shape))
            circle = np.column_stack([np.cos(_ANGLES), np.sin(_ANGLES)])
            corners = np.exp(waves.sum(0))[:, None] * circle
        if shape not in ("polygon", "circle"):
            corners = corners * [1, aspect]
        if sometimes(self.aligned, rng):
            turn = 90 * int(rng.integers(2)) + number(self.misalignment_deg, rng)
        else:
            turn = rng.uniform(0, 180)
        outline = shapely.affinity.rotate(shapely.Polygon(corners), turn)
        x0, y0, x1, y1 = outline.bounds
        centre, side = np.array([x0 + x1, y0 + y1]) / 2, max(x1 - x0, y1 - y0)
        return shapely.transform(outline, lambda points: (points - centre) / side)
