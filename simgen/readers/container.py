"""Finding the recording among the variables of a MATLAB, HDF5 or NumPy file."""

import math
import re
import warnings
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from simgen.arrays import FloatArray
from simgen.errors import InputError, SimgenWarning
from simgen.readers.limits import MOST_FRAMES, allocate, check_memory, check_shape
from simgen.readers.options import ReadOptions
from simgen.readers.source import Source
from simgen.readers.time_axis import find_time_axis
from simgen.readers.units import seconds_in, unit_named
from simgen.readers.variables import Block, Variable, describe, numbered_series

_TIME = re.compile(r"(?:t|tt|(?:frame)?times?|timestamps?|timevec(?:tor)?|timeaxis)(s|sec|ms|us)?")
_RATE = re.compile(r"fps|fs|(?:frame|sample|sampling)(?:rate|freq(?:uency)?)(?:hz)?")
_PERIOD = re.compile(r"dt|frame(?:period|interval)s?")
_PIXEL = re.compile(r"pixel(?:size)?mm")


def source_from(
    variables: Sequence[Variable], format: str, usual_axis: int, options: ReadOptions
) -> Source:
    """The frames, with any time stamps, frame rate and pixel size that lie beside them."""
    variables = [*variables, *numbered_series(variables)]
    chosen = _choose(variables, options.variable)
    notes = [f"the frames are the variable '{chosen.name}'"] if len(variables) > 1 else []
    cube = _as_cube(chosen)
    check_memory(4 * math.prod(cube.shape))
    stamps = _stamps(_nearest_first(variables, chosen), cube.shape)
    if options.time_axis is not None and len(chosen.shape) > 2:
        axis = options.time_axis % 3
    elif cube.time_axis is not None:
        axis = cube.time_axis
    else:
        check_shape(sorted(cube.shape, reverse=True))
        axis, why = find_time_axis(cube, None if stamps is None else len(stamps), usual_axis)
        note = f"axis {axis} of {describe(cube.shape)} is taken as time"
        if why is None:
            message = f"{note}, as is usual in {format} files; if it is not, give read.time_axis="
            warnings.warn(message, SimgenWarning, stacklevel=2)
        notes.append(f"{note}: {why or 'that is usual in this format'}")
    beside = _nearest_first(variables, chosen)
    period = _number(beside, _PERIOD)
    return Source(
        format,
        load_frames(cube, axis),
        stamps,
        fps=_number(beside, _RATE) or (1 / period if period else None),
        unit=unit_named(chosen.unit) if chosen.unit else None,
        whole_numbers=chosen.dtype.kind != "f",
        pixel_mm=_number(beside, _PIXEL),
        notes=notes,
    )


def load_frames(cube: Variable, time_axis: int, table: FloatArray | None = None) -> FloatArray:
    """float32 (frame, row, column), looked up in `table` if there is one."""
    if cube.fault:
        raise InputError(cube.fault)
    if len(cube.shape) != 3:
        raise InputError(f"'{cube.name}' should have three axes, but is ({describe(cube.shape)})")
    shape = list(cube.shape)
    frames = allocate([shape.pop(time_axis), *shape])
    as_stored = np.moveaxis(frames, 0, time_axis)
    for place, block in cube.blocks():
        if table is not None and (block.min() < 0 or block.max() >= len(table)):
            raise InputError(f"'{cube.name}' points outside its look-up table")
        as_stored[place] = block if table is None else table[block]
    return frames


def _choose(variables: Sequence[Variable], name: str | None) -> Variable:
    images = [v for v in variables if len(v.shape) >= 2 and math.prod(v.shape) > 0]
    cubes = [v for v in images if v.long_axes >= 3] or [
        v for v in images if len(v.shape) >= 3 and (v.long_axes == 2 or v.time_axis is None)
    ]
    if name is not None:
        for spelling in (lambda text: text, _plain, _leaf):
            found = [v for v in images if spelling(v.name) == spelling(name)]
            if len(found) == 1:
                return found[0]
        raise InputError(
            f"read.variable: no array of frames is named '{name}'; {_list(cubes or images)}"
        )
    # A colour preview or a few masks are no rivals to a sequence.
    rivals = [v for v in cubes if sorted(v.shape)[-3] > 4] or cubes
    rivals = rivals or [v for v in images if v.long_axes == 2]
    rivals = [v for v in rivals if _leaf(v.name) == "frames"] or rivals
    if len(rivals) > 1:
        raise InputError(f"holds several arrays of frames; give read.variable=; {_list(rivals)}")
    if not rivals:
        faults = [v.fault for v in variables if v.fault]
        raise InputError(faults[0] if faults else f"holds no array of frames; {_list(variables)}")
    return rivals[0]


def _as_cube(variable: Variable) -> Variable:
    """With exactly three axes: one image is one frame, and spare axes of length 1 go."""
    if variable.fault:
        raise InputError(variable.fault)
    shape = variable.shape
    if len(shape) == 2:
        pieces = lambda: (((slice(None), *p), b[None]) for p, b in variable.blocks())  # noqa: E731
        return replace(variable, shape=(1, *shape), blocks=pieces, time_axis=0)
    if variable.long_axes > 3:
        raise InputError(
            f"'{variable.name}' is {describe(shape)}, but frames have three axes; colour images "
            "do not hold temperatures, so export the values themselves"
        )
    spare = tuple(axis for axis in range(len(shape)) if shape[axis] == 1)[: len(shape) - 3]
    kept = [axis for axis in range(len(shape)) if axis not in spare]

    def blocks() -> Iterator[Block]:
        for place, block in variable.blocks():
            yield tuple(place[axis] for axis in kept), block.squeeze(spare)

    return replace(variable, shape=tuple(shape[axis] for axis in kept), blocks=blocks)


def _nearest_first(variables: Sequence[Variable], chosen: Variable) -> list[Variable]:
    """The vectors and numbers, starting with those in the same struct or group as the frames."""
    home = re.split(r"[./]", chosen.name)

    def kinship(variable: Variable) -> int:
        pairs = zip(re.split(r"[./]", variable.name), home, strict=False)
        return next((i for i, (a, b) in enumerate(pairs) if a != b), len(home))

    small = [v for v in variables if v.long_axes <= 1 and 0 < math.prod(v.shape) <= MOST_FRAMES]
    return sorted((v for v in small if not v.fault), key=kinship, reverse=True)


def _stamps(variables: Sequence[Variable], shape: tuple[int, ...]) -> FloatArray | None:
    named = [(v, m) for v in variables if v.long_axes and (m := _TIME.fullmatch(_leaf(v.name)))]
    named.sort(key=lambda pair: math.prod(pair[0].shape) not in shape)
    for variable, match in named:
        if not re.search(r"(^|[./])T$", variable.name):  # a capital T is a temperature
            size = seconds_in(variable.unit or "") or seconds_in(match[1] or "s") or 1.0
            return variable.values().ravel() * size
    return None


def _number(variables: Sequence[Variable], name: re.Pattern[str]) -> float | None:
    for variable in variables:
        if not variable.long_axes and name.fullmatch(_leaf(variable.name)):
            value = variable.values().item()
            return value if 0 < value < math.inf else None
    return None


def _plain(name: str) -> str:
    return name.strip("/").replace("/", ".").lower()


def _leaf(name: str) -> str:
    return re.sub(r"[\s_()\[\]-]", "", _plain(name).rpartition(".")[2])


def _list(variables: Sequence[Variable]) -> str:
    shown = [f"'{v.name[:60]}' ({describe(v.shape) or 1})" for v in variables[:6]]
    more = f" and {len(variables) - 6} more" if len(variables) > 6 else ""
    return f"it holds {', '.join(shown)}{more}" if shown else "it holds no real numbers"
