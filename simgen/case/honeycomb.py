"""A core of hexagonal cells."""

import math
from typing import Any

import numpy as np
import shapely
from pydantic import NonNegativeFloat, PositiveFloat, model_validator

from simgen.arrays import FloatArray
from simgen.case.material import AIR_CAPACITY, AIR_CONDUCTIVITY, Material
from simgen.case.shapes import Point
from simgen.schema import Schema

Bounds = tuple[float, float, float, float]

_FILLETS_A_CELL = 6  # so by default about 0.5 mm on 1/8 inch cells, and 1 mm on 1/4 inch cells


class Honeycomb(Schema):
    """Air-filled cells, `cell_mm` across their flats, with walls of a mean thickness `wall_mm`.

    One cell is centred at `origin_mm`, and has a neighbour in the direction `angle_deg`. Heat
    enters a wall through its fillet of adhesive, so the wall's properties are spread over the
    width `fillet_mm`. `fillet_height_mm` fills that width with epoxy beside both skins.
    """

    wall: Material
    cell_mm: PositiveFloat
    wall_mm: PositiveFloat
    angle_deg: float = 0.0
    origin_mm: Point = (0.0, 0.0)
    fillet_mm: PositiveFloat | None = None
    fillet_height_mm: NonNegativeFloat = 0.0

    @model_validator(mode="after")
    def _cells_are_hollow(self) -> Any:
        if self.fillet_mm and self.fillet_mm < self.wall_mm:
            raise ValueError("fillet_mm cannot be narrower than wall_mm")
        if self.strip_mm >= self.cell_mm:
            raise ValueError("wall_mm and fillet_mm must be smaller than cell_mm")
        return self

    @property
    def strip_mm(self) -> float:
        """The width over which a wall is spread."""
        return self.fillet_mm or max(self.cell_mm / _FILLETS_A_CELL, self.wall_mm)

    def share(self, width_mm: float) -> float:
        """Of the area, that walls of this width take."""
        return 1 - (1 - width_mm / self.cell_mm) ** 2

    @property
    def mixture(self) -> Material:
        """The core as one even material. Half of the walls' length leads in any one direction."""
        share = self.share(self.wall_mm)
        through = share * self.wall.k[0] + (1 - share) * AIR_CONDUCTIVITY
        sideways = share / 2 * self.wall.k[0] + (1 - share) * AIR_CONDUCTIVITY
        capacity = share * self.wall.capacity + (1 - share) * AIR_CAPACITY
        # Only the product of density and specific heat matters.
        return Material(
            conductivity=(sideways, sideways, through),
            density=capacity / 1e3,
            specific_heat=1e3,
            name="honeycomb",
        )

    def centres(self, bounds_mm: Bounds) -> FloatArray:
        """(cell, x y) in millimetres, of all cells that may reach into x0, y0, x1, y1."""
        x0, y0, x1, y1 = np.add(bounds_mm, self.cell_mm * np.array([-1, -1, 1, 1]))
        steps = self.cell_mm * self._directions(np.array([0, 60]))
        corners = np.array([[x0, y0], [x1, y0], [x0, y1], [x1, y1]]) - self.origin_mm
        counts = corners @ np.linalg.inv(steps)
        ranges = map(np.arange, np.floor(counts.min(0)), np.ceil(counts.max(0)) + 1)
        points = np.stack(np.meshgrid(*ranges), -1).reshape(-1, 2) @ steps + self.origin_mm
        return points[((points >= (x0, y0)) & (points <= (x1, y1))).all(1)]

    def hexagons(self, centres: FloatArray, wall_mm: float = 0.0) -> FloatArray:
        """(cell, corner, x y), from +x toward +y: the cells' insides, between walls this wide."""
        radius = (self.cell_mm - wall_mm) / math.sqrt(3)
        return centres[:, None] + radius * self._directions(np.arange(30, 390, 60))

    def cells_in(self, outline: shapely.Geometry) -> shapely.Geometry:
        """The cells whose centres lie in an outline, or else the one cell under it."""
        centres = self.centres(outline.bounds)
        inside = shapely.intersects_xy(outline, *centres.T)
        if not inside.any():
            inside[np.hypot(*(centres - outline.centroid.coords[0]).T).argmin()] = True
        # Neighbours overlap by a hair, so that rounding leaves no crack between them.
        cells = shapely.polygons(self.hexagons(centres[inside], -1e-6 * self.cell_mm))
        return shapely.union_all(cells).simplify(1e-5 * self.cell_mm)

    def _directions(self, degrees: np.ndarray) -> FloatArray:
        angles = np.radians(self.angle_deg + degrees)
        return np.column_stack([np.cos(angles), np.sin(angles)])
