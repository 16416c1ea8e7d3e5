"""One inspection."""

from typing import Annotated, Any

import numpy as np
from pydantic import Field, PositiveFloat, field_validator, model_validator

from simgen.case.camera import Camera
from simgen.case.defects import Defect, Insert
from simgen.case.lamps import Lamp, TiltedLamp
from simgen.case.scene import Scene
from simgen.case.specimen import Specimen
from simgen.case.waveforms import Dirac, Waveform
from simgen.files.yaml_text import dump_yaml
from simgen.schema import Schema

_ROUNDING_MM = 1e-6


class Heating(Schema):
    """The lamps' fluxes add up, and share one waveform."""

    waveform: Waveform
    lamps: Annotated[tuple[Lamp, ...], Field(max_length=100)] = ()

    @model_validator(mode="after")
    def _dirac_needs_energy(self) -> Any:
        if isinstance(self.waveform, Dirac) and not all(lamp.gives_energy for lamp in self.lamps):
            raise ValueError("a dirac waveform has no flux; give each lamp's energy")
        return self


class MeshChoice(Schema):
    """How the mesh is chosen: by default, refined until the estimated errors are below the limits.

    Each of the other keys fixes the mesh instead: `refine` divides every default cell size,
    `min_cell_mm` bounds the cells in the plane from below, `cell_mm` makes them even, and `dz_mm`
    makes them even through the thickness.
    """

    rise_error: Annotated[float, Field(ge=1e-4, le=0.5)] = 0.01
    contrast_error: Annotated[float, Field(ge=1e-3, le=0.5)] = 0.03
    refine: Annotated[float, Field(ge=0.1, le=100)] | None = None
    min_cell_mm: PositiveFloat | None = None
    cell_mm: PositiveFloat | None = None
    dz_mm: PositiveFloat | None = None

    @property
    def is_fixed(self) -> bool:
        return bool(self.refine or self.min_cell_mm or self.cell_mm or self.dz_mm)


class Case(Schema):
    """A specimen, its defects, the heating and the camera. An inverter needs only part of it."""

    specimen: Specimen
    defects: Annotated[tuple[Defect, ...], Field(max_length=250)] = ()
    heating: Heating | None = None
    camera: Camera | None = None
    scene: Scene | None = None
    mesh: MeshChoice = MeshChoice()

    @field_validator("defects", mode="before")
    @classmethod
    def _empty_means_none(cls, value: Any) -> Any:
        return () if value is None else value

    @model_validator(mode="after")
    def _defects_lie_in_the_plate(self) -> Any:
        size, thickness = self.specimen.size_mm, self.specimen.thickness_mm
        thickness_known = all(layer.thickness_mm for layer in self.specimen.layers)
        for i, defect in enumerate(self.defects):
            too_deep = defect.depth_mm > thickness - _ROUNDING_MM or (
                isinstance(defect, Insert) and defect.bottom_mm > thickness + _ROUNDING_MM
            )
            if thickness_known and too_deep:
                raise ValueError(
                    f"defects.{i}: with its depth_mm it reaches {defect.bottom_mm:g} mm, outside "
                    f"the plate, which is {thickness:g} mm thick"
                )
            x0, y0, x1, y1 = defect.outline.bounds
            if size and max(-x0, -y0, x1 - size[0], y1 - size[1]) > _ROUNDING_MM:
                key = "circle_mm" if defect.circle_mm else "polygon_mm"
                raise ValueError(
                    f"defects.{i}.{key}: spans x {x0:g} to {x1:g} and y {y0:g} to {y1:g} mm, "
                    f"outside the plate of {size[0]:g} × {size[1]:g} mm"
                )
        return self

    @model_validator(mode="after")
    def _lamps_clear_the_plate(self) -> Any:
        if self.heating and self.specimen.size_mm:
            x, y = (np.array([0, length * 1e-3]) for length in self.specimen.size_mm)
            for i, lamp in enumerate(self.heating.lamps):
                if isinstance(lamp, TiltedLamp) and lamp.height(x, y).min() <= 0:
                    raise ValueError(
                        f"heating.lamps.{i}: at this tilt_deg and distance_mm, part of the plate "
                        "lies behind the lamp"
                    )
        return self

    @model_validator(mode="after")
    def _camera_and_scene_suit_the_plate(self) -> Any:
        if self.camera and self.specimen.size_mm:
            self.camera.check(self.specimen.size_mm)
        if self.scene:
            self.scene.check(self.specimen, self.camera)
        return self

    def to_yaml(self) -> str:
        """Text that loads as this case again, with no other file needed."""
        return dump_yaml(self.model_dump(exclude_none=True))
