"""What the drawing of a part shows besides its layers. None of it is a defect."""

import math
from typing import Annotated, Any, Literal

import shapely
from pydantic import Field, NonNegativeFloat, PositiveFloat, model_validator

from simgen.case.material import Material
from simgen.case.shapes import Circle, Corners, Point, Shaped, disc
from simgen.schema import Schema

Angles = Annotated[tuple[float, ...], Field(min_length=1, max_length=1000)]


class _Region(Shaped):
    kind: str
    polygon_mm: Corners | None = None
    circle_mm: Circle | None = None


class Cutout(_Region):
    """A hole or an opening through the whole part."""

    kind: Literal["cutout"] = "cutout"


class PlyDrop(_Region):
    """Where the plate is only `thickness_mm` thick, since its rear plies end.

    The thickness falls evenly over the first `taper_mm` within the outline, but not from an edge
    of the part.
    """

    kind: Literal["ply_drop"] = "ply_drop"
    thickness_mm: PositiveFloat
    taper_mm: NonNegativeFloat = 0.0


class Doubler(_Region):
    """A patch bonded to the rear face. It reaches its thickness `taper_mm` within its outline."""

    kind: Literal["doubler"] = "doubler"
    material: Material
    thickness_mm: PositiveFloat
    angles_deg: Angles = (0.0,)
    taper_mm: NonNegativeFloat = 0.0


class Inlay(_Region):
    """Another material in place of all the layers, as in a butt joint."""

    kind: Literal["inlay"] = "inlay"
    material: Material


class Stiffener(Schema):
    """A straight stringer bonded to the rear face along `line_mm`.

    Its foot is `width_mm` wide and `thickness_mm` thick. A web stands `web_height_mm` above the
    foot: on its middle for a T `section`, and on one edge for an L (at +y if the line runs along
    +x). `angles_deg` count from the line.
    """

    kind: Literal["stiffener"] = "stiffener"
    line_mm: tuple[Point, Point]
    width_mm: PositiveFloat
    material: Material
    thickness_mm: PositiveFloat
    angles_deg: Angles = (0.0,)
    section: Literal["T", "L"] = "T"
    web_height_mm: NonNegativeFloat = 0.0
    web_thickness_mm: PositiveFloat | None = None

    @model_validator(mode="after")
    def _has_a_length_and_a_web_that_fits(self) -> Any:
        if self.line_mm[0] == self.line_mm[1]:
            raise ValueError("line_mm needs two different points")
        if self.web_height_mm and (self.web_thickness_mm or self.thickness_mm) > self.width_mm:
            raise ValueError("the web is thicker than the foot is wide (width_mm)")
        return self

    @property
    def outline(self) -> shapely.Polygon:
        """Of the foot, in millimetres."""
        return shapely.LineString(self.line_mm).buffer(self.width_mm / 2, cap_style="flat")

    @property
    def web(self) -> shapely.Polygon:
        """Its outline, in millimetres. By default it is as thick as the foot."""
        thickness = self.web_thickness_mm or self.thickness_mm
        line = shapely.LineString(self.line_mm)
        if self.section == "L" and thickness < self.width_mm:
            line = line.offset_curve((self.width_mm - thickness) / 2)
        return line.buffer(thickness / 2, cap_style="flat")

    @property
    def direction_deg(self) -> float:
        (x0, y0), (x1, y1) = self.line_mm
        return math.degrees(math.atan2(y1 - y0, x1 - x0))


class Fastener(Schema):
    """A rivet or a bolt through all that lies at `circle_mm`, flush with the heated face.

    A countersunk head has the diameter `head_mm` there, and the full angle `head_deg`.
    """

    kind: Literal["fastener"] = "fastener"
    circle_mm: Circle
    material: Material
    head_mm: PositiveFloat | None = None
    head_deg: Annotated[float, Field(ge=30, le=150)] = 100.0

    @model_validator(mode="after")
    def _head_is_wider(self) -> Any:
        if self.head_mm and self.head_mm < 2 * self.circle_mm[2]:
            raise ValueError(
                f"head_mm is a diameter, and less than the shank's {2 * self.circle_mm[2]:g} mm"
            )
        return self

    @property
    def outline(self) -> shapely.Polygon:
        """On the heated face, in millimetres."""
        return disc(*self.circle_mm[:2], self.radius_mm(0))

    def radius_mm(self, depth_mm: float) -> float:
        cone = (self.head_mm or 0) / 2 - depth_mm * math.tan(math.radians(self.head_deg / 2))
        return max(cone, self.circle_mm[2])


Bonded = Doubler | Stiffener
Structure = Annotated[
    Cutout | PlyDrop | Doubler | Inlay | Stiffener | Fastener, Field(discriminator="kind")
]
