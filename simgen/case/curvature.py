"""A gently curved part, as the lamps and the camera see it."""

import math
from typing import Any

import numpy as np
from pydantic import PositiveFloat, model_validator

from simgen.arrays import FloatArray
from simgen.schema import Schema

Size = tuple[float, float]

# Beyond this slope a surface's emissivity falls steeply, and depends on its finish.
MOST_SLOPE_DEG = 60.0
# Heat flows as in a flat plate. A curved wall holds less or more of it, by thickness / (2 radius).
MOST_VOLUME_ERROR = 0.02


class Curvature(Schema):
    """Circular arcs along x and y, which face the camera and the lamps at `crest_mm`.

    A null radius is straight. The specimen's coordinates are lengths along the surface, and the
    crest is by default the middle of the plate.
    """

    radius_mm: tuple[PositiveFloat | None, PositiveFloat | None]
    crest_mm: tuple[float, float] | None = None

    @model_validator(mode="after")
    def _has_a_radius(self) -> Any:
        if not any(self.radius_mm):
            raise ValueError("radius_mm needs a radius along x or along y")
        return self

    def slope(self, at_mm: FloatArray, axis: int, size_mm: Size) -> FloatArray:
        """In radians, along one axis; beyond the plate, that of its edge."""
        crest = self.crest_mm[axis] if self.crest_mm else size_mm[axis] / 2
        return (np.clip(at_mm, 0, size_mm[axis]) - crest) / (self.radius_mm[axis] or math.inf)

    def facing(self, x_mm: FloatArray, y_mm: FloatArray, size_mm: Size) -> FloatArray:
        """(y, x): the cosine between the surface's normal and the line of sight."""
        along_x, along_y = self.slope(x_mm, 0, size_mm), self.slope(y_mm, 1, size_mm)
        return 1 / np.sqrt(1 + np.tan(along_x) ** 2 + np.tan(along_y)[:, None] ** 2)

    def projected(self, at_mm: FloatArray, axis: int, size_mm: Size) -> FloatArray:
        """Where points along one axis lie across the line of sight, in millimetres."""
        if not (radius := self.radius_mm[axis]):
            return at_mm
        beyond = at_mm - np.clip(at_mm, 0, size_mm[axis])
        return radius * np.sin(self.slope(at_mm, axis, size_mm)) + beyond

    def unprojected(self, across_mm: FloatArray, axis: int, size_mm: Size) -> FloatArray:
        """The inverse of `projected`."""
        if not (radius := self.radius_mm[axis]):
            return across_mm
        ends = self.projected(np.array([0, size_mm[axis]]), axis, size_mm)
        on_part = np.clip(across_mm, *ends)
        turned = np.arcsin(on_part / radius) - np.arcsin(ends[0] / radius)
        return radius * turned + across_mm - on_part

    def check(self, size_mm: Size, thickness_mm: float) -> None:
        """Refuse a part that is not gently curved."""
        x, y = (np.array([0, length]) for length in size_mm)
        slopes = np.r_[self.slope(x, 0, size_mm), self.slope(y, 1, size_mm)]
        steepest = max(np.abs(slopes).max(), np.arccos(self.facing(x, y, size_mm).min()))
        if math.degrees(steepest) > MOST_SLOPE_DEG + 1e-9:
            raise ValueError(
                f"scene.curvature: the plate's edge slopes by {math.degrees(steepest):.0f}°, and "
                f"the model holds up to {MOST_SLOPE_DEG:g}°; give a larger radius_mm or a smaller "
                "plate"
            )
        error = thickness_mm * sum(1 / radius for radius in self.radius_mm if radius) / 2
        if error > MOST_VOLUME_ERROR + 1e-12:
            raise ValueError(
                f"scene.curvature: radius_mm is too tight for a wall of {thickness_mm:g} mm. Heat "
                f"is taken to flow as in a flat plate, which would be off by {error:.1%}, and "
                f"{MOST_VOLUME_ERROR:.0%} is allowed"
            )
