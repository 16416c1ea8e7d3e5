"""Defects: an outline in the plane, and what lies within it."""

import math
from typing import Annotated, Any, Literal

import shapely
import shapely.affinity
from pydantic import Field, NonNegativeFloat, PositiveFloat, model_validator

from simgen.case.material import AIR_CONDUCTIVITY, Material
from simgen.case.shapes import Circle, Corners, Point, Shaped


class Outlined(Shaped):
    """`depth_mm` is the sound material between the heated face and the defect."""

    kind: str
    depth_mm: PositiveFloat
    polygon_mm: Corners | None = None
    circle_mm: Circle | None = None

    @property
    def bottom_mm(self) -> float:
        """The greatest depth that must lie inside the plate."""
        return self.depth_mm


class Delamination(Outlined):
    """A thin gap, of resistance thickness / conductivity.

    `model` is one of Tong et al.'s three: `interface` elements, `volume` elements, or `duplicated`
    nodes, which pass no heat. `interlayer_um` adds sound material around the gap, across the whole
    plate; volume elements need as much of it as the gap is thick.
    """

    kind: Literal["delamination"] = "delamination"
    thickness_um: PositiveFloat
    conductivity: PositiveFloat = AIR_CONDUCTIVITY
    model: Literal["interface", "volume", "duplicated"] = "interface"
    interlayer_um: NonNegativeFloat = 0.0

    @model_validator(mode="after")
    def _volume_sets_the_interlayer(self) -> Any:
        if self.model == "volume" and self.interlayer_um not in (0, self.thickness_um):
            raise ValueError("with model: volume, the interlayer is as thick as the defect")
        return self

    @property
    def resistance(self) -> float:
        """In m²K/W."""
        if self.model == "duplicated":
            return math.inf
        return self.thickness_um * 1e-6 / self.conductivity


class Insert(Outlined):
    """Another material in place of the plate's, from `depth_mm` down."""

    kind: Literal["insert"] = "insert"
    material: Material
    thickness_mm: PositiveFloat

    @property
    def bottom_mm(self) -> float:
        return self.depth_mm + self.thickness_mm


class Hole(Outlined):
    """A flat-bottom hole, drilled from the rear face."""

    kind: Literal["hole"] = "hole"


class Wedge(Outlined):
    """A V-groove from the rear face, cut off at the outline.

    The wall is thinnest, `depth_mm`, over the line through the two points of `ridge_mm`, and the
    flanks meet there at `angle_deg`.
    """

    kind: Literal["wedge"] = "wedge"
    ridge_mm: tuple[Point, Point]
    angle_deg: Annotated[float, Field(gt=0, lt=180)]

    @model_validator(mode="after")
    def _ridge_meets_the_outline(self) -> Any:
        if self.ridge_mm[0] == self.ridge_mm[1]:
            raise ValueError("ridge_mm needs two different points")
        if not shapely.LineString(self.ridge_mm).dwithin(self.outline, 1e-6):
            raise ValueError("ridge_mm lies outside the wedge's outline")
        return self

    def section(self, depth_mm: float) -> shapely.Geometry:
        """The groove's outline at a depth, in millimetres."""
        half_width = (depth_mm - self.depth_mm) * math.tan(math.radians(self.angle_deg / 2))
        ridge = shapely.LineString(self.ridge_mm)
        stretch = 1 + 2 * self.outline.length / ridge.length
        line = shapely.affinity.scale(ridge, stretch, stretch)
        return line.buffer(half_width, cap_style="flat").intersection(self.outline)


class Disbond(Outlined):
    """A thin gap in a bond line: under a stiffener or a doubler, or between two layers.

    A case finds `depth_mm` if it is not given: that of the stiffener or doubler under the outline,
    or else of the top of the core.
    """

    kind: Literal["disbond"] = "disbond"
    thickness_um: PositiveFloat
    conductivity: PositiveFloat = AIR_CONDUCTIVITY

    @property
    def resistance(self) -> float:
        """In m²K/W."""
        return self.thickness_um * 1e-6 / self.conductivity


class Water(Outlined):
    """Water in the honeycomb cells whose centres lie within the outline.

    It takes the share `fill` of their height, and lies `against` the front or the rear skin. A case
    finds `depth_mm` from these.
    """

    kind: Literal["water"] = "water"
    fill: Annotated[float, Field(gt=0, le=1)] = 1.0
    against: Literal["front", "rear"] = "front"


class _Thick(Outlined):
    thickness_mm: PositiveFloat

    @property
    def bottom_mm(self) -> float:
        return self.depth_mm + self.thickness_mm


class Porosity(_Thick):
    """A patch, from `depth_mm` down, that keeps only `conductivity_share` of its conductivity."""

    kind: Literal["porosity"] = "porosity"
    conductivity_share: Annotated[float, Field(ge=0.01, lt=1)]


class Impact(_Thick):
    """A delamination wherever the fibres turn between two plies, from `depth_mm` down.

    Each has two lobes along the fibres of the ply below it, and is `width_share` as wide as long.
    They grow with depth, from `top_share` of the outline's size to all of it.
    """

    kind: Literal["impact"] = "impact"
    thickness_um: PositiveFloat
    width_share: Annotated[float, Field(ge=0.1, le=1)] = 0.4
    top_share: Annotated[float, Field(ge=0.05, le=1)] = 0.3

    @property
    def resistance(self) -> float:
        """Of each delamination, in m²K/W."""
        return self.thickness_um * 1e-6 / AIR_CONDUCTIVITY


Defect = Annotated[
    Delamination | Insert | Hole | Wedge | Disbond | Water | Porosity | Impact,
    Field(discriminator="kind"),
]
