"""Walking an HDF5 file without ever leaving it."""

import math
import re
import warnings
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import Any

import h5py
import numpy as np

from simgen.errors import InputError, SimgenWarning
from simgen.readers.limits import MOST_FRAMES, MOST_NESTING, MOST_VARIABLES, check_memory
from simgen.readers.variables import (
    BLOCK_BYTES,
    Block,
    Variable,
    describe,
    is_numeric,
    key_of,
    stated_unit,
    text_of,
)

_ELSEWHERE = "'{}' is kept in another file, which is not followed; give that file, or copy it in"


def open_hdf5(path: Path) -> h5py.File:
    """Without a lock. A file that this process holds already opens only as it was opened then."""
    for locking in (False, None, True):
        try:
            return h5py.File(path, "r", locking=locking)
        except OSError as error:
            if "already open for write" in str(error):
                raise InputError(
                    "is open for writing in another program, or was not closed; close it there, "
                    "or run `h5clear -s` on it"
                ) from None
            if "locking" not in str(error):
                raise
    return h5py.File(path, "r", locking="best-effort")


def variables_in(file: h5py.File) -> dict[str, Variable]:
    """Every dataset of numbers or text by its path, and every attribute as `<path>/<name>`."""
    found: dict[str, Variable] = {}
    seen = {file["/"].id}

    def visit(node: Any, path: str, depth: int) -> None:
        if depth > MOST_NESTING or len(found) + len(seen) > 2 * MOST_VARIABLES:
            raise InputError(f"has over {MOST_VARIABLES:,} arrays or {MOST_NESTING} nested groups")
        for key, value in _attributes(node).items():
            name = path + key
            is_text = isinstance(value, str)
            found[name] = (Variable.saying if is_text else Variable.holding)(name, value)
        for key in node if isinstance(node, h5py.Group) else ():
            name = path + str(key)
            child = child_of(node, key)
            if child is None:
                if isinstance(node.get(key, getlink=True), h5py.ExternalLink):
                    found[name] = _faulty(name, (), _ELSEWHERE.format(name))
            elif isinstance(child, h5py.Dataset):
                if variable := dataset_variable(name, child):
                    found[name] = variable
                visit(child, name + "/", depth + 1)
            elif child.id not in seen:
                seen.add(child.id)
                visit(child, name + "/", depth + 1)

    visit(file, "", 0)
    return found


def child_of(group: h5py.Group, key: str) -> Any:
    """The group's own member; None for a link, which might lead to another file."""
    return group[key] if isinstance(group.get(key, getlink=True), h5py.HardLink) else None


def dataset_variable(name: str, dataset: h5py.Dataset) -> Variable | None:
    is_text = h5py.check_string_dtype(dataset.dtype) is not None
    if not (is_text or is_numeric(dataset.dtype)) or dataset.shape is None:
        return None
    if is_elsewhere(dataset):
        return _faulty(name, () if dataset.is_virtual else dataset.shape, _ELSEWHERE.format(name))
    if is_text:
        return _text_variable(name, dataset)
    attributes = {key_of(key): value for key, value in _attributes(dataset).items()}
    if "not a netCDF variable" in str(attributes.get("name")):  # a dimension without values
        return None
    return Variable(
        name,
        dataset.shape,
        dataset.dtype,
        lambda: _blocks(name, dataset),
        stated_unit(attributes),
        attributes=attributes,
        axis_names=_axis_names(dataset) if dataset.ndim > 2 else (),
    )


def is_elsewhere(dataset: h5py.Dataset) -> bool:
    return bool(dataset.is_virtual or dataset.external)


def text_attribute(node: Any, key: str) -> str | None:
    value = _attribute(node, key) if key in node.attrs else None
    return value if isinstance(value, str) else None


def _attributes(node: Any) -> dict[str, Any]:
    values = {text_of(key): _attribute(node, key) for key in node.attrs}
    return {key: value for key, value in values.items() if value is not None}


def _attribute(node: Any, key: str) -> Any:
    """An array of numbers, or a text; None for anything else."""
    with suppress(TypeError):  # a type that NumPy does not have
        stored = node.attrs.get_id(key)
        if stored.shape is not None and is_numeric(stored.dtype):
            return np.asarray(node.attrs[key])
        if stored.shape is not None and h5py.check_string_dtype(stored.dtype):
            return ",".join(map(text_of, np.ravel(np.asarray(node.attrs[key], object))))
    return None


def _text_variable(name: str, dataset: h5py.Dataset) -> Variable | None:
    if dataset.size > MOST_FRAMES or dataset.dtype.itemsize > 200:
        return None
    if dataset.size == 1:
        return Variable.saying(name, text_of(np.ravel(np.asarray(dataset[()], object))[0]))
    return Variable.of_clocks(name, dataset.size, lambda: dataset[()])


def _axis_names(dataset: h5py.Dataset) -> tuple[str, ...]:
    """From NetCDF's dimensions, HDF5's labels, or an attribute such as "TYX" or "y,x,time"."""
    names: list[str] = []
    with suppress(KeyError, ValueError, IndexError, TypeError, AttributeError):
        scales = [dataset.file[references[0]] for references in dataset.attrs["DIMENSION_LIST"]]
        names = [scale.name.rpartition("/")[2] for scale in scales]
    for key in ("DIMENSION_LABELS", "axes", "dims", "dimensions"):
        if len(names) != dataset.ndim and (text := text_attribute(dataset, key)):
            names = list(text) if text.isalpha() else re.split(r"\s*[,:;]\s*|\s+", text.strip())
    return tuple(names) if len(names) == dataset.ndim else ()


def _faulty(name: str, shape: tuple[int, ...], fault: str) -> Variable:
    return Variable(name, shape, np.dtype(float), lambda: iter(()), fault=fault)


def _blocks(name: str, dataset: h5py.Dataset) -> Iterator[Block]:
    """Slabs of whole chunks, so that none is unpacked twice."""
    shape = dataset.shape
    if not dataset.size:
        return
    _check_filters(name, dataset)
    _check_written(name, dataset)
    if not shape:
        yield (), np.asarray(dataset[()])
        return
    chunks = dataset.chunks or (1, *shape[1:])
    axis = min(range(len(shape)), key=lambda axis: chunks[axis] / shape[axis])
    slab = dataset.nbytes // shape[axis] * chunks[axis]
    check_memory(slab)
    step = chunks[axis] * max(1, BLOCK_BYTES // slab)
    for first in range(0, shape[axis], step):
        place = tuple(
            slice(first, first + step) if i == axis else slice(None) for i in range(len(shape))
        )
        yield place, dataset[place]


def _check_filters(name: str, dataset: h5py.Dataset) -> None:
    settings = dataset.id.get_create_plist()
    for code, _, _, label in map(settings.get_filter, range(settings.get_nfilters())):
        if not h5py.h5z.filter_avail(code):
            raise InputError(
                f"'{name}' is compressed by a plug-in ({text_of(label)[:40] or code}) that is not "
                "loaded; save it with gzip, or import hdf5plugin before reading it in Python"
            )


def _check_written(name: str, dataset: h5py.Dataset) -> None:
    """HDF5 makes up the values of whatever was declared but never written."""
    share = float(dataset.id.get_storage_size() > 0)
    if dataset.chunks:
        counts = (
            math.ceil(n / size) for n, size in zip(dataset.shape, dataset.chunks, strict=True)
        )
        share = dataset.id.get_num_chunks() / math.prod(counts)
    message = (
        f"'{name}' claims {describe(dataset.shape)} values, but {1 - share:.0%} were never written"
    )
    if share < 0.5:
        raise InputError(message)
    if share < 1:
        warnings.warn(message, SimgenWarning, stacklevel=2)
