"""Classic NetCDF. Version 4 is HDF5, and is read as that."""

import mmap
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.io import netcdf_file

from simgen.errors import InputError
from simgen.readers.container import source_from
from simgen.readers.limits import check_memory
from simgen.readers.options import ReadOptions
from simgen.readers.source import Source
from simgen.readers.variables import (
    BLOCK_BYTES,
    Block,
    Variable,
    is_numeric,
    key_of,
    stated_unit,
    text_of,
)


def read_netcdf(path: Path, options: ReadOptions) -> Source:
    check_memory(3 * path.stat().st_size)  # SciPy loads it whole, and copies what it loads
    # A mapped file hands out no more bytes than it has, whatever a damaged header asks for.
    with path.open("rb") as raw, mmap.mmap(raw.fileno(), 0, access=mmap.ACCESS_READ) as mapped:
        if mapped[3] not in (1, 2):
            raise InputError("is in NetCDF's format CDF-5; convert it with `nccopy -k nc4`")
        file = netcdf_file(_Reader(mapped), mmap=False)
        variables = list(_attributes("", file._attributes))
        for name, stored in file.variables.items():
            if is_numeric(stored.data.dtype):
                variables += [_variable(name, stored), *_attributes(f"{name}/", stored._attributes)]
        file.close()
    return source_from(variables, "NetCDF", 0, options)


class _Reader:
    """What SciPy needs of a file."""

    def __init__(self, mapped: mmap.mmap) -> None:
        self.read, self.seek, self.tell = mapped.read, mapped.seek, mapped.tell
        self.closed = False

    def close(self) -> None:
        self.closed = True


def _variable(name: str, stored: Any) -> Variable:
    values: NDArray[Any] = stored.data
    attributes = {key_of(key): _value(value) for key, value in stored._attributes.items()}

    def blocks() -> Iterator[Block]:
        if not values.ndim:
            yield (), values
            return
        step = max(1, BLOCK_BYTES * len(values) // max(values.nbytes, 1))
        for first in range(0, len(values), step):
            place = (slice(first, first + step), *[slice(None)] * (values.ndim - 1))
            yield place, values[place]

    unit = stated_unit(attributes)
    names = tuple(stored.dimensions)
    return Variable(
        name, values.shape, values.dtype, blocks, unit, attributes=attributes, axis_names=names
    )


def _attributes(path: str, attributes: dict[str, Any]) -> Iterator[Variable]:
    for key, value in attributes.items():
        make = Variable.saying if isinstance(value, bytes) else Variable.holding
        yield make(path + key, _value(value))


def _value(value: Any) -> Any:
    return text_of(value) if isinstance(value, bytes) else np.asarray(value)
