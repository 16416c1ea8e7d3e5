"""The keys that override what preparation would infer."""

from collections.abc import Sequence
from typing import Any, TypedDict

from pydantic import NonNegativeFloat, NonNegativeInt, PositiveFloat, model_validator

from simgen.schema import Schema


class PrepareKeywords(TypedDict, total=False):
    """`PrepareOptions` as the keywords of a function."""

    crop: Sequence[int] | None
    from_s: float | None
    until_s: float | None
    baseline: float | None
    saturation: float | None
    repair: bool
    cooling_only: bool
    find_part: bool
    stabilise: bool
    remove_drift: bool
    automatic_gain: bool | None


class PrepareOptions(Schema):
    """See `conf/prepare/auto.yaml`. None means: infer it."""

    crop: tuple[NonNegativeInt, NonNegativeInt, NonNegativeInt, NonNegativeInt] | None = None
    from_s: NonNegativeFloat | None = None
    until_s: PositiveFloat | None = None
    baseline: float | None = None
    saturation: float | None = None
    repair: bool = True
    cooling_only: bool = False
    find_part: bool = True
    stabilise: bool = True
    remove_drift: bool = True
    automatic_gain: bool | None = None

    @model_validator(mode="after")
    def _ranges_rise(self) -> Any:
        if self.crop and (self.crop[0] >= self.crop[2] or self.crop[1] >= self.crop[3]):
            raise ValueError("crop must be [x0, y0, x1, y1] with x0 < x1 and y0 < y1")
        if self.from_s and self.until_s and self.from_s >= self.until_s:
            raise ValueError("from_s must lie before until_s")
        return self
