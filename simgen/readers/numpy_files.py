"""NumPy's npy and npz. Only their headers and raw numbers are read, so no pickle is ever run."""

import math
import zipfile
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from typing import IO, Any

import numpy as np
from numpy.lib import format as npy
from numpy.typing import NDArray

from simgen.errors import InputError
from simgen.readers.container import source_from
from simgen.readers.limits import MOST_COMPRESSION, MOST_FRAMES, MOST_VARIABLES, check_stored
from simgen.readers.options import ReadOptions
from simgen.readers.source import Source
from simgen.readers.variables import BLOCK_BYTES, Block, Variable, is_numeric, text_of

_LONGEST_TEXT_BYTES = 256  # of a unit or a date


def read_npy(path: Path, options: ReadOptions) -> Source:
    variable = _variable("array", lambda: path.open("rb"), path.stat().st_size)
    return source_from([variable], "NumPy", 0, options.model_copy(update={"variable": None}))


def read_npz(path: Path, options: ReadOptions) -> Source:
    with zipfile.ZipFile(path) as archive:
        members = [item for item in archive.infolist() if item.filename.endswith(".npy")]
        if not members:
            raise InputError("is a zip archive without NumPy arrays; unpack it and give the folder")
        if len(members) > MOST_VARIABLES:
            raise InputError(f"holds more than {MOST_VARIABLES:,} arrays")
        most = MOST_COMPRESSION * path.stat().st_size
        variables = [
            _variable(item.filename[:-4], partial(archive.open, item), min(item.file_size, most))
            for item in members
        ]
        return source_from(variables, "NumPy", 0, options)


def _variable(name: str, opened: Callable[[], IO[bytes]], size: int) -> Variable:
    with opened() as file:
        old = npy.read_magic(file) == (1, 0)
        header = npy.read_array_header_1_0 if old else npy.read_array_header_2_0
        shape, fortran, dtype = header(file)
        start = file.tell()
    count = math.prod(shape)
    is_list = 0 < count == max(shape, default=1) <= MOST_FRAMES
    if dtype.kind in "MmUS" and is_list and 0 < dtype.itemsize <= _LONGEST_TEXT_BYTES:
        check_stored(count * dtype.itemsize, size - start, shape)

        def load() -> NDArray[Any]:
            with opened() as file:
                file.seek(start)
                return np.frombuffer(file.read(count * dtype.itemsize), dtype)

        if count == 1 and dtype.kind in "US":
            return Variable.saying(name, text_of(load()[0]))
        return Variable.of_clocks(name, count, load)
    if not is_numeric(dtype):
        kind = "pickled Python objects, which are never loaded" if dtype.hasobject else dtype.name
        fault = f"'{name}' holds {kind}; save the frames as a plain array of real numbers"
        return Variable(name, shape, np.dtype(float), lambda: iter(()), fault=fault)
    check_stored(count * dtype.itemsize, size - start, shape)
    stored = shape[::-1] if fortran else shape

    def blocks() -> Iterator[Block]:
        with opened() as file:
            file.seek(start)
            if not stored:
                yield (), np.frombuffer(file.read(dtype.itemsize), dtype).reshape(())
                return
            slab = math.prod(stored[1:]) * dtype.itemsize
            step = max(1, BLOCK_BYTES // max(slab, 1))
            for first in range(0, stored[0], step):
                some = min(step, stored[0] - first)
                values = np.frombuffer(file.read(some * slab), dtype).reshape(some, *stored[1:])
                yield (slice(first, first + some), *[slice(None)] * (len(stored) - 1)), values

    variable = Variable(name, stored, dtype, blocks)
    return variable.reversed() if fortran else variable
