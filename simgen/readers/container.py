"""Finding the recording among the variables of a MATLAB, HDF5 or NumPy file."""

import math
import re
import warnings
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from simgen.arrays import FloatArray
from simgen.errors import InputError, SimgenWarning
from simgen.readers.beside import Beside
from simgen.readers.limits import allocate, check_memory, check_shape
from simgen.readers.options import ReadOptions
from simgen.readers.packing import Packing, unpacked
from simgen.readers.source import Source
from simgen.readers.time_axis import find_time_axis
from simgen.readers.variables import Block, Variable, describe, numbered_series

LOOKED_UP = "the values come from the file's look-up table"


def source_from(
    variables: Sequence[Variable], format: str, usual_axis: int, options: ReadOptions
) -> Source:
    """The frames, with any time stamps, frame rate, scale and pixel size that lie beside them."""
    variables = [_as_stated(variable) for variable in variables]
    variables += numbered_series(variables)
    arrays = [variable for variable in variables if variable.text is None]
    chosen = _choose(arrays, options.variable)
    if chosen.fault:
        raise InputError(chosen.fault)
    notes = [f"the frames are the variable '{chosen.name}'"] if len(arrays) > 1 else []
    beside = Beside(variables, chosen)
    own = Packing.stated_in(chosen.attributes, chosen.dtype)
    other = beside.packing(scaled_by_user=(options.scale, options.offset) != (1, 0))
    cube = unpacked(_as_cube(chosen), other)
    check_memory(4 * cube.size)
    times = beside.times(cube.shape)
    if options.time_axis is not None and len(chosen.shape) > 2:
        axis = options.time_axis % 3
    elif cube.time_axis is not None:
        axis = cube.time_axis
    else:
        check_shape(sorted(cube.shape, reverse=True))
        axis, why = find_time_axis(cube, times.size if times else None, usual_axis)
        note = f"axis {axis} of {describe(cube.shape)} is taken as time"
        if why is None:
            message = f"{note}, on weak evidence; if it is not, give read.time_axis="
            warnings.warn(message, SimgenWarning, stacklevel=2)
        notes.append(f"{note}: {why or 'the evidence is weak'}")
    indices = cube.dtype.kind != "f" and own == other == Packing()
    table = beside.vector("lookuptable") if indices else None
    source = Source(format, load_frames(cube, axis, table), unit=beside.unit(), notes=notes)
    source.whole_numbers = cube.dtype.kind != "f" and table is None
    source.pixel_mm = beside.pixel_mm()
    source.notes += [LOOKED_UP] * (table is not None)
    for packing in (own, other):
        source.notes += packing.notes
        source.scaled_by = (packing.scale, packing.offset) if packing.rescales else source.scaled_by
    beside.add_times(source, times)
    return source


def _as_stated(variable: Variable) -> Variable:
    """With the scale and the marks of no data that its own attributes state."""
    try:
        return unpacked(variable, Packing.stated_in(variable.attributes, variable.dtype))
    except InputError as error:
        return replace(variable, fault=f"'{variable.name}' {error}")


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

    names = tuple(name for axis, name in enumerate(variable.axis_names) if axis in kept)
    cube = tuple(shape[axis] for axis in kept)
    return replace(variable, shape=cube, blocks=blocks, axis_names=names)


def _plain(name: str) -> str:
    return name.strip("/").replace("/", ".").lower()


def _leaf(name: str) -> str:
    return re.sub(r"[\s_()\[\]-]", "", _plain(name).rpartition(".")[2])


def _list(variables: Sequence[Variable]) -> str:
    shown = [f"'{v.name[:60]}' ({describe(v.shape) or 1})" for v in variables[:6]]
    more = f" and {len(variables) - 6} more" if len(variables) > 6 else ""
    return f"it holds {', '.join(shown)}{more}" if shown else "it holds no real numbers"
