"""MATLAB files: arrays, cells and structs. Objects and function handles are passed over."""

from collections.abc import Iterator
from itertools import islice
from pathlib import Path
from typing import Any

import h5py
import numpy as np
from scipy.io import loadmat

from simgen.errors import InputError
from simgen.readers.container import source_from
from simgen.readers.hdf5_tree import (
    child_of,
    dataset_variable,
    is_elsewhere,
    open_hdf5,
    text_attribute,
)
from simgen.readers.limits import MOST_FRAMES, MOST_NESTING, MOST_VARIABLES
from simgen.readers.matlab_layout import check_layout
from simgen.readers.options import ReadOptions
from simgen.readers.source import Source
from simgen.readers.variables import Variable, is_numeric

_TOO_MANY = f"has over {MOST_VARIABLES:,} arrays or {MOST_NESTING} nested cells and structs"


def read_matlab(path: Path, options: ReadOptions) -> Source:
    """Versions 5 to 7."""
    with path.open("rb") as file:
        check_layout(file)
        file.seek(0)
        content = loadmat(file, chars_as_strings=False)
    found = (v for name, value in content.items() if name[:2] != "__" for v in _walk(name, value))
    return source_from(_listed(found), "MATLAB", 2, options)


def read_matlab_hdf5(path: Path, options: ReadOptions) -> Source:
    """Version 7.3, which is HDF5 with every array's axes reversed."""
    with open_hdf5(path) as file:
        budget = iter(range(2 * MOST_VARIABLES))
        names = [name for name in file if not name.startswith("#")]
        found = (v for name in names for v in _walk_hdf5(name, child_of(file, name), 0, budget))
        return source_from(_listed(found), "MATLAB", 2, options)


def _listed(variables: Iterator[Variable]) -> list[Variable]:
    found = list(islice(variables, MOST_VARIABLES + 1))
    if len(found) > MOST_VARIABLES:
        raise InputError(_TOO_MANY)
    return found


def _walk(name: str, value: Any) -> Iterator[Variable]:
    if type(value) is not np.ndarray:
        return
    if is_numeric(value.dtype):
        yield Variable.holding(name, value)
    elif value.dtype.kind == "U" and value.ndim == 2 and value.size:
        rows = np.array(["".join(row[:200]) for row in value[:MOST_FRAMES]])
        yield (
            Variable.of_clocks(name, len(rows), lambda: rows)
            if len(rows) > 1
            else Variable.saying(name, rows[0])
        )
    elif value.dtype.names:
        for i, item in enumerate(value.ravel("F"), 1):
            for key in value.dtype.names:
                yield from _walk(f"{name}{f'({i})' if value.size > 1 else ''}.{key}", item[key])
    elif value.dtype.hasobject:
        for i, item in enumerate(value.ravel("F"), 1):
            yield from _walk(f"{name}{{{i}}}", item)


def _walk_hdf5(name: str, node: Any, depth: int, budget: Iterator[int]) -> Iterator[Variable]:
    """`budget` ends the walk of cells that hold each other."""
    if depth > MOST_NESTING or next(budget, None) is None:
        raise InputError(_TOO_MANY)
    if isinstance(node, h5py.Group) and "MATLAB_sparse" not in node.attrs:
        for key in node:
            yield from _walk_hdf5(f"{name}.{key}", child_of(node, key), depth + 1, budget)
    if not isinstance(node, h5py.Dataset) or "MATLAB_empty" in node.attrs:
        return
    kind = text_attribute(node, "MATLAB_class")
    is_text_or_object = kind == "char" or "MATLAB_object_decode" in node.attrs
    if h5py.check_ref_dtype(node.dtype) is h5py.Reference and not is_elsewhere(node):
        if node.size > MOST_VARIABLES:
            raise InputError(_TOO_MANY)
        for i, reference in enumerate(np.ravel(node[()]), 1):
            if reference:
                yield from _walk_hdf5(f"{name}{{{i}}}", node.file[reference], depth + 1, budget)
    elif kind == "char" and node.size <= 200 and not is_elsewhere(node):
        yield Variable.saying(name, node[()].astype("<u2").tobytes().decode("utf-16-le", "replace"))
    elif not is_text_or_object and (variable := dataset_variable(name, node)):
        yield variable.reversed()
