"""How a camera moves, drifts and rescales its frames."""

from typing import Annotated, Any

from pydantic import Field, NonNegativeFloat, PositiveFloat, model_validator

from simgen.schema import Schema

Shift = Annotated[float, Field(ge=-200, le=200)]
Level = Annotated[int, Field(ge=0, le=65535)]
Turn = Annotated[float, Field(ge=-10, le=10)]


class Knock(Schema):
    """From `time_s` on, the image lies `shift_px` further along x and y, and is turned about its
    centre from +x toward +y. It gets there by a swing that dies away in `settle_s`."""

    time_s: float
    shift_px: tuple[Shift, Shift]
    turn_deg: Turn = 0.0
    settle_s: NonNegativeFloat = 0.0


class Motion(Schema):
    """Of the image. `shake_px` (each axis) and `shake_deg` are the standard deviations of a random
    sway around `shake_hz`; `creep_px` is a steady slide from time 0 to the last frame."""

    shake_px: Annotated[float, Field(ge=0, le=50)] = 0.0
    shake_deg: Annotated[float, Field(ge=0, le=3)] = 0.0
    shake_hz: PositiveFloat = 2.0
    creep_px: tuple[Shift, Shift] = (0.0, 0.0)
    knocks: Annotated[tuple[Knock, ...], Field(max_length=20)] = ()


class Drift(Schema):
    """The offset that the sensor gains from time 0 to the last frame: `offset_k` everywhere,
    `corners_k` more in the corners, and `pixels_k` as a standard deviation between pixels."""

    offset_k: float = 0.0
    corners_k: float = 0.0
    pixels_k: NonNegativeFloat = 0.0


class Shutter(Schema):
    """A non-uniformity correction. The image freezes for `freeze_s`; then the drift so far is gone,
    and the offset has jumped by `step_k`, with the standard deviation `pixels_k` between pixels."""

    time_s: float
    freeze_s: NonNegativeFloat = 0.0
    step_k: float = 0.0
    pixels_k: NonNegativeFloat = 0.0


class AutomaticGain(Schema):
    """Each frame is stretched over the grey `levels`, by default 0 to 255, but for the share
    `clip` of its pixels at either end. The limits follow the scene with the time constant `lag_s`,
    and stay at least `least_span_k` apart."""

    clip: Annotated[float, Field(ge=0, le=0.2)] = 0.005
    lag_s: NonNegativeFloat = 0.0
    least_span_k: PositiveFloat = 0.5
    levels: tuple[Level, Level] | None = None

    @model_validator(mode="after")
    def _levels_rise(self) -> Any:
        if self.levels and self.levels[0] >= self.levels[1]:
            raise ValueError("levels must be [darkest, brightest]")
        return self
