"""What a file says of its stored numbers: their scale and offset, and which stand for no data."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from simgen.errors import InputError
from simgen.readers.variables import Block, Variable

FILL_KEYS = ("fillvalue", "missingvalue", "nodata", "nodatavalue", "nodatavals", "badvalue")


@dataclass(frozen=True)
class Packing:
    """A value is the stored number times `scale`, plus `offset`.

    Attributes:
        fill: stored numbers that stand for no data, as do those outside `valid`.
        unsigned: whether signed integers hold unsigned ones, as NetCDF 3 has no such type.
    """

    scale: float = 1.0
    offset: float = 0.0
    fill: tuple[float, ...] = ()
    valid: tuple[float, float] = (-math.inf, math.inf)
    unsigned: bool = False

    def __post_init__(self) -> None:
        if not (self.scale and math.isfinite(self.scale) and math.isfinite(self.offset)):
            raise InputError(f"gives a scale of {self.scale:g} and an offset of {self.offset:g}")

    @classmethod
    def stated_in(cls, attributes: Mapping[str, Any], stored: np.dtype[Any]) -> "Packing":
        """By the CF conventions. The keys are as `key_of` gives them."""

        def numbers(*keys: str) -> list[float]:
            try:
                values = [np.ravel(attributes[key]) for key in keys if key in attributes]
                return [float(number) for value in values for number in value]
            except ValueError:
                raise InputError("has a scale, offset or fill value that is no number") from None

        scale, offset = numbers("scalefactor") or [1.0], numbers("addoffset") or [0.0]
        if len(scale) > 1 or len(offset) > 1:
            raise InputError("has several scale factors or offsets; save the values themselves")
        unsigned = stored.kind == "i" and str(attributes.get("unsigned")).lower() == "true"
        ends = numbers("validrange")
        low, high = ends[:1] or numbers("validmin"), ends[1:] or numbers("validmax")
        valid = [(low or [-math.inf])[0], (high or [math.inf])[0]]
        # Against the conventions, some files give these limits in unpacked values, as floats.
        limits = [value for key, value in attributes.items() if key.startswith("valid")]
        if stored.kind != "f" and any(np.asarray(each).dtype.kind == "f" for each in limits):
            valid = sorted((limit - offset[0]) / (scale[0] or 1) for limit in valid)
        fill = [number for number in numbers(*FILL_KEYS) if not math.isnan(number)]
        if unsigned:
            period = 256**stored.itemsize
            fill, valid = ([n + period * (n < 0) for n in each] for each in (fill, valid))
        return cls(scale[0], offset[0], tuple(fill), (valid[0], valid[1]), unsigned)

    @property
    def rescales(self) -> bool:
        return (self.scale, self.offset) != (1, 0)

    @property
    def notes(self) -> list[str]:
        """For the user."""
        scaled = f"the file scales its values by {self.scale:g}, plus {self.offset:g}"
        marks = [f"{number:g}" for number in self.fill]
        if np.isfinite(self.valid).any():
            marks.append("all outside {:g} to {:g}".format(*self.valid))
        blanked = f"the file marks {' and '.join(marks)} as no data, which is read as NaN"
        return [scaled] * self.rescales + [blanked] * bool(marks)

    def values(self, stored: NDArray[Any]) -> NDArray[Any]:
        if self.unsigned:
            stored = stored.view(stored.dtype.str.replace("i", "u"))
        # A mark such as -9999.9 is rounded as the stored numbers were.
        fill = np.array(self.fill, stored.dtype if stored.dtype.kind == "f" else float)
        blank = np.isin(stored, fill) | (stored < self.valid[0]) | (stored > self.valid[1])
        return np.where(blank, np.nan, stored.astype(float) * self.scale + self.offset)


def unpacked(variable: Variable, packing: Packing) -> Variable:
    """Its values in place of its stored numbers. Its `dtype` stays whole unless they are scaled."""
    if packing == Packing():
        return variable

    def blocks() -> Iterator[Block]:
        return ((place, packing.values(block)) for place, block in variable.blocks())

    dtype = np.dtype(float) if packing.rescales else variable.dtype
    return replace(variable, dtype=dtype, blocks=blocks)
