"""What lies beside the frames in a container file: times, a frame rate, a scale, a table."""

import math
import re
import warnings
from collections.abc import Iterator, Sequence

import numpy as np

from simgen.arrays import FloatArray
from simgen.errors import InputError, SimgenWarning
from simgen.readers.limits import MOST_FRAMES
from simgen.readers.names import (
    FRAME_PERIOD,
    FRAME_RATE,
    TEMPERATURE,
    TIME,
    Role,
    naming,
    number_and_unit,
)
from simgen.readers.packing import FILL_KEYS, Packing
from simgen.readers.source import Source
from simgen.readers.units import UNIT_WORD, seconds_in, size_in, size_of, unit_named, value_unit
from simgen.readers.variables import Variable, key_of

_OF_VALUES = "(?:b|scl|rescale|data|value|temp|temperature|cal|calibration|conversion)?"
_SCALE = re.compile(
    rf"{_OF_VALUES}(?:scal(?:e|ing)(?:factor)?|slope|multiplier)|conversion(?:factor)?"
)
_OFFSET = re.compile(rf"{_OF_VALUES}(?:offset|inter(?:cept)?)|bzero")


class Beside:
    """The vectors, numbers and texts of a file; those in the frames' struct or group come first."""

    def __init__(self, variables: Sequence[Variable], frames: Variable) -> None:
        self.frames, home = frames, _path(frames)

        def kinship(variable: Variable) -> int:
            pairs = zip(_path(variable), home, strict=False)
            return next((i for i, (a, b) in enumerate(pairs) if a != b), len(home))

        small = (v for v in variables if v.long_axes <= 1 and 0 < v.size <= MOST_FRAMES)
        self.variables = sorted((v for v in small if not v.fault), key=kinship, reverse=True)
        # Not the attributes of other arrays, nor the members of other groups.
        around = [v for v in self.variables if kinship(v) >= len(_path(v)) - 1]
        self.around = {key_of(_path(v)[-1]): v for v in reversed(around)}

    def times(self, shape: tuple[int, ...]) -> Variable | None:
        """The time stamps; rather those that are as many as an axis of `shape` is long."""
        vectors = [v for v in self.variables if v.long_axes and v.text is None]
        named = [v for v in vectors if _is_named_time(v)]
        marked = [v for v in vectors if v.size in shape and _is_marked_time(v)]
        return min(named + marked, key=lambda v: v.size not in shape, default=None)

    def add_times(self, source: Source, times: Variable | None) -> None:
        source.fps = self._frame_rate(source)
        if times is not None:
            source.stamps, source.stamps_name = times.values().ravel(), times.name
            shared = self._unit_of(times, "") or ""  # a bare `units` may be the frames' instead
            stated = self._unit_of(times, "time") or _unit_in_name(times) or _unit_in_remark(times)
            source.stamps_unit = stated or (shared if seconds_in(shared) else None)
        level = self.vector("excitationsignal")
        if level is not None and len(level) == len(source.frames):
            source.heating = level > (level.min() + level.max()) / 2

    def unit(self) -> str | None:
        """Of the frames' values."""
        stated = self._unit_of(self.frames, "", "temperature", "temp")
        if stated and not seconds_in(stated):
            return unit_named(stated)
        ending = re.search(r"(?i)^(?:t|temp.*?)[\s_(\[]+([^)\]]+)[)\]]?$", _path(self.frames)[-1])
        return value_unit(ending[1]) if ending else None

    def pixel_mm(self) -> float | None:
        named = (v for v in self.variables if key_of(_path(v)[-1]) in ("pixelmm", "pixelsizemm"))
        size = next((_number(v) for v in named if not v.long_axes), 0)
        return size if 0 < size < math.inf else None

    def vector(self, key: str) -> FloatArray | None:
        found = self.around.get(key)
        return found.values().ravel() if found and found.long_axes else None

    def packing(self, scaled_by_user: bool) -> Packing:
        """What the frames' own attributes leave to numbers beside them."""
        own = self.frames.attributes
        numbers = {key: _number(v) for key, v in self.around.items() if v.size == 1}
        numbers = {key: n for key, n in numbers.items() if math.isfinite(n)}
        if "addoffset" in own:
            return Packing()
        is_pair = "addoffset" in numbers and "scalefactor" not in own
        keys = [*FILL_KEYS, *(("scalefactor", "addoffset") if is_pair else ())]
        stated = {key: numbers[key] for key in keys if key in numbers and key not in own}
        packing = Packing.stated_in(stated, self.frames.dtype)
        is_stored = self.frames.dtype.kind != "f" or "scalefactor" in own
        if is_stored and not (packing.rescales or scaled_by_user):
            self._warn_of_unused_scale(numbers)
        return packing

    def _warn_of_unused_scale(self, numbers: dict[str, float]) -> None:
        """Such names may as well mean a pixel's size, or a setting of the camera."""
        offset = next(filter(_OFFSET.fullmatch, numbers), None)
        scales = [
            *filter(_SCALE.fullmatch, numbers),
            *["gain"] * bool(offset and "gain" in numbers),
        ]
        if "scalefactor" in self.frames.attributes:  # which is applied
            unused, keys = offset if offset and numbers[offset] else None, ""
        elif scales and (numbers[scales[0]], numbers.get(offset or "", 0)) != (1, 0):
            unused, keys = scales[0], f"read.scale={numbers[scales[0]]:.9g} "
        else:
            return
        if unused:
            warnings.warn(
                f"'{self.around[unused].name}' is not applied; if it scales the values, give "
                f"{keys}read.offset={numbers.get(offset or '', 0):.9g}",
                SimgenWarning,
                stacklevel=2,
            )

    def _frame_rate(self, source: Source) -> float | None:
        for role, power in ((FRAME_RATE, 1), (FRAME_PERIOD, -1)):
            for variable, number, unit in self._settings(role):
                try:
                    size = size_of(unit, role.quantity, f"'{variable.name}'") if unit else 1.0
                except InputError as error:
                    source.fps_fault = str(error)
                    continue
                if 0 < number < math.inf:
                    return (number * size) ** power
        return None

    def _settings(self, role: Role) -> Iterator[tuple[Variable, float, str | None]]:
        for variable in self.variables:
            found = None if variable.long_axes else naming(_path(variable)[-1], role)
            if found and not found.other_words:
                written = number_and_unit(variable.text or "")
                unit = (written and written[1]) or self._unit_of(variable) or found.unit
                timed = unit and size_in(unit, role.quantity)
                if timed or not TEMPERATURE.fullmatch(_path(variable)[-1]):
                    yield variable, _number(variable), unit

    def _unit_of(self, variable: Variable, *other_names: str) -> str | None:
        """Its attribute, or else a text beside it such as `time_unit`."""
        names = (key_of(_path(variable)[-1]), *other_names)
        keys = [name + ending for name in names for ending in ("unit", "units")]
        home = _path(variable)[:-1]
        near = [v for v in self.variables if _path(v)[:-1] == home] + [*self.around.values()]
        texts = (v.text for v in near if v.text and key_of(_path(v)[-1]) in keys)
        return variable.unit or next(texts, None)


def _path(variable: Variable) -> list[str]:
    return re.split(r"[./](?![^(\[]*[)\]])", variable.name)


def _number(variable: Variable) -> float:
    if variable.text is None:
        return variable.values().item()
    return (number_and_unit(variable.text) or (math.nan,))[0]


def _unit_in_name(variable: Variable) -> str | None:
    """Of time, as in `time_ms` or `seconds`; but `T_min` and `min` are rather minima."""
    name = _path(variable)[-1]
    if re.fullmatch(r"(?:T_?)?[Mm]in|[^Tt]", name):
        return None
    found = naming(name, TIME)
    return found.unit if found else name if seconds_in(name) else None


def _unit_in_remark(times: Variable) -> str | None:
    """In any of its attributes: "ms" under a key of its own, or a label such as "Time (ms)"."""
    for key, text in times.attributes.items():
        if isinstance(text, str):
            found = naming(text, TIME)
            if UNIT_WORD.search(key) or seconds_in(text):
                return text
            if found and found.unit and seconds_in(found.unit):
                return found.unit
    return None


def _is_named_time(variable: Variable) -> bool:
    name = _path(variable)[-1]
    found = naming(name, TIME)
    if not found or found.other_words or re.search(r"\d$", name):
        return False
    as_often_a_temperature = re.match(r"T(?![A-Za-z])|Tmin|(?i:temps)", name)
    return not as_often_a_temperature or _has_unit_of_time(variable)


def _is_marked_time(variable: Variable) -> bool:
    """By its attributes or its unit, if it rises: an exposure time does not."""
    marks = {str(variable.attributes.get(key)).lower() for key in ("axis", "standardname")}
    marked = marks & {"t", "time"} or _has_unit_of_time(variable)
    return bool(marked and (np.diff(variable.values().ravel()) > 0).all())


def _has_unit_of_time(variable: Variable) -> bool:
    return bool(seconds_in(variable.unit or _unit_in_name(variable) or ""))
