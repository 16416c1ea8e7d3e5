"""Arrays inside a container file, described without being loaded."""

import math
import re
from collections import Counter, defaultdict
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from simgen.errors import InputError
from simgen.files.decoding import decode
from simgen.readers.limits import check_memory
from simgen.readers.stamps import from_clock_texts

BLOCK_BYTES = 2**26
_OWN_UNIT = re.compile(
    r"(?:data|values?|physical|engineering)?(?:units?|einheit|unidad|unite|uom)"
    r"(?:name|string|symbol|ofmeasure(?:ment)?)?"
)

Block = tuple[tuple[slice, ...], NDArray[Any]]


@dataclass(frozen=True)
class Variable:
    """A numeric array. `blocks()` yields it in pieces, each with its place in the whole.

    Attributes:
        time_axis: where the container itself settles it.
        fault: why it cannot be used, to be told if it is chosen.
        attributes: by `key_of` their names.
        axis_names: what the file calls the axes, if it names them all.
        text: the content of a variable that is a short text, and holds no numbers.
    """

    name: str
    shape: tuple[int, ...]
    dtype: np.dtype[Any]
    blocks: Callable[[], Iterator[Block]]
    unit: str | None = None
    time_axis: int | None = None
    fault: str | None = None
    attributes: Mapping[str, Any] = field(default_factory=dict)
    axis_names: tuple[str, ...] = ()
    text: str | None = None

    @classmethod
    def holding(cls, name: str, values: NDArray[Any]) -> "Variable":
        whole = (slice(None),) * values.ndim
        return cls(name, values.shape, values.dtype, lambda: iter([(whole, values)]))

    @classmethod
    def saying(cls, name: str, text: str) -> "Variable":
        return cls(name, (), np.dtype(float), lambda: iter(()), text=text.strip()[:200])

    @classmethod
    def of_clocks(cls, name: str, count: int, load: Callable[[], NDArray[Any]]) -> "Variable":
        """In seconds, of a list of NumPy's dates or durations, or of texts; NaN for other texts."""

        def blocks() -> Iterator[Block]:
            values = load().ravel()
            if values.dtype.kind == "M":
                values = values - values[0]
            if values.dtype.kind == "m":
                yield (slice(None),), values / np.timedelta64(1, "s")
            else:
                yield (slice(None),), from_clock_texts(map(text_of, values))

        return cls(name, (count,), np.dtype(float), blocks, "s")

    @property
    def size(self) -> int:
        return math.prod(self.shape)

    @property
    def long_axes(self) -> int:
        return sum(length > 1 for length in self.shape)

    def values(self) -> NDArray[np.float64]:
        """All of a small variable."""
        if self.fault:
            raise InputError(self.fault)
        check_memory(8 * math.prod(self.shape))
        values = np.empty(self.shape)
        for place, block in self.blocks():
            values[place] = block
        return values

    def reversed(self) -> "Variable":
        """With its axes in the opposite order."""
        return replace(
            self,
            shape=self.shape[::-1],
            blocks=lambda: ((place[::-1], block.T) for place, block in self.blocks()),
            axis_names=self.axis_names[::-1],
        )


def key_of(name: str) -> str:
    """A name whatever its letter case and punctuation: `_FillValue` is `fillvalue`."""
    return "".join(filter(str.isalnum, name.lower()))


def stated_unit(attributes: Mapping[str, Any]) -> str | None:
    """From `unit` or `units`, or else from the only attribute of a name such as `unit_name`."""
    texts = {k: v for k, v in attributes.items() if isinstance(v, str) and v.strip()}
    others = [text for key, text in texts.items() if _OWN_UNIT.fullmatch(key)]
    return texts.get("unit") or texts.get("units") or (others[0] if len(others) == 1 else None)


def text_of(value: object) -> str:
    """Of a string in any encoding, as HDF5 and NumPy hand it over."""
    if isinstance(value, str):
        value = value.encode("utf-8", "surrogateescape")
    return decode(value) if isinstance(value, bytes) else str(value)


def is_numeric(dtype: np.dtype[Any]) -> bool:
    return dtype.kind in "fiu"


def numbered_series(variables: Iterable[Variable]) -> list[Variable]:
    """Images or numbers whose names differ only in a count, each set stacked into one variable.

    This is how cells, struct arrays, and `frame1`, `frame2`, ... hold a recording.
    """
    members = [v for v in variables if v.text is None and (len(v.shape) == 2 or v.size == 1)]
    readings = [list(_counts_in(v.name)) for v in members]
    sizes = Counter(pattern for reading in readings for pattern, _ in reading)
    sets: dict[str, list[tuple[int, Variable]]] = defaultdict(list)
    for variable, reading in zip(members, readings, strict=True):
        if reading:
            pattern, number = max(reversed(reading), key=lambda choice: sizes[choice[0]])
            sets[pattern].append((number, variable))
    return [
        _stacked(pattern, [variable for _, variable in sorted(found, key=lambda pair: pair[0])])
        for pattern, found in sets.items()
        if len(found) > 1
    ]


def _counts_in(name: str) -> Iterator[tuple[str, int]]:
    """Each number in a name, and the name without it."""
    for match in re.finditer(r"[{(](\d{1,18})[})]|(\d{1,18})", name):
        pattern = name[: match.start()] + ("" if match[1] else "*") + name[match.end() :]
        yield pattern, int(match[1] or match[2])


def _stacked(name: str, parts: list[Variable]) -> Variable:
    shape = Counter(part.shape for part in parts).most_common(1)[0][0]
    faults = [part.fault for part in parts if part.fault] + [
        f"'{part.name}' is {describe(part.shape)}, but the other frames are {describe(shape)}"
        for part in parts
        if part.shape != shape
    ]

    def blocks() -> Iterator[Block]:
        for i, part in enumerate(parts):
            for place, block in part.blocks():
                yield (slice(i, i + 1), *place), block[None]

    dtype = np.result_type(*{part.dtype for part in parts})
    fault = faults[0] if faults else None
    unit, attributes = parts[0].unit, parts[0].attributes
    return Variable(name, (len(parts), *shape), dtype, blocks, unit, 0, fault, attributes)


def describe(shape: Iterable[int]) -> str:
    return " × ".join(str(length) for length in shape)
