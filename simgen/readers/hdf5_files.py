"""HDF5: our own recordings, PyThermoNDT's, and any other."""

import json
from collections.abc import Mapping
from pathlib import Path

import h5py
import numpy as np

from simgen.arrays import FloatArray
from simgen.errors import InputError
from simgen.files import pythermondt_layout as ndt
from simgen.files.hdf5 import check_version
from simgen.files.recording_file import FORMAT_VERSION
from simgen.readers.container import LOOKED_UP, load_frames, source_from
from simgen.readers.hdf5_tree import open_hdf5, text_attribute, variables_in
from simgen.readers.limits import MOST_FRAMES
from simgen.readers.options import ReadOptions
from simgen.readers.source import Source
from simgen.readers.units import size_in, unit_named, value_unit
from simgen.readers.variables import Variable
from simgen.signal.probes import probe_curves


def read_hdf5(path: Path, options: ReadOptions) -> Source:
    with open_hdf5(path) as file:
        variables = variables_in(file)
        wanted = (options.variable or "").strip("/")
        if "format_version" in variables and wanted in ("", "frames"):
            if {"frames", "time"} <= variables.keys():
                return _ours(file, variables, path)
            if {"tsr", "boxes"} <= variables.keys():
                raise InputError(
                    "is a dataset's case, which keeps TSR coefficients and no recording; "
                    "simulate its `case` attribute to get the frames"
                )
        if ndt.FRAMES in variables and wanted in ("", ndt.FRAMES, "Tdata"):
            return _pythermondt(variables)
        return source_from(list(variables.values()), "HDF5", 0, options)


def _ours(file: h5py.File, variables: Mapping[str, Variable], path: Path) -> Source:
    version = variables["format_version"].values().item()
    check_version(int(version) if version.is_integer() else version, FORMAT_VERSION, path)
    return Source(
        "thermosimgen",
        load_frames(variables["frames"], 0),
        _vector(variables["time"]),
        zeroed=True,
        unit=text_attribute(file, "unit") or "°C",
        pixel_mm=_pixel_mm(variables.get("pixel_mm")),
        case=text_attribute(file, "case"),
    )


def _pythermondt(variables: Mapping[str, Variable]) -> Source:
    present = {name: v for name, v in variables.items() if 0 not in v.shape}
    cube, table = variables[ndt.FRAMES], present.get(ndt.TABLE)
    if table is None or cube.dtype.kind == "f":
        frames, unit, notes = load_frames(cube, 2), _symbol(cube), []
    else:
        frames = load_frames(cube, 2, _vector(table).astype(np.float32))
        unit, notes = _symbol(table) or "K", [LOOKED_UP]
    source = Source("PyThermoNDT", frames, unit=unit and unit_named(unit), notes=notes)
    source.whole_numbers = cube.dtype.kind != "f" and not notes
    if source.unit in ("counts", "N/A") and not source.whole_numbers and not notes:
        source.unit = None  # "arbitrary" is the container's default, whatever is put in it
    if (signal := present.get(ndt.HEATING)) and len(level := _vector(signal)) == len(frames):
        source.heating = level > (level.min() + level.max()) / 2
    if times := present.get(ndt.TIMES):
        symbol = _symbol(times)
        if symbol and size_in(symbol, "frequency"):
            raise InputError("holds a spectrum; give the recording that it was made from")
        source.stamps, source.stamps_name = _vector(times), ndt.TIMES
        # "arbitrary" is the container's default, whatever is put in it.
        source.stamps_unit = None if symbol and value_unit(symbol) == "counts" else symbol
        source.zeroed = _is_still_zeroed(source, variables)
    source.pixel_mm = _pixel_mm(variables.get(f"MetaData/{ndt.PIXEL}"))
    return source


def _is_still_zeroed(source: Source, variables: Mapping[str, Variable]) -> bool:
    """PyThermoNDT keeps our attribute when it cuts frames off and moves the first to time 0."""
    if f"{ndt.TIMES}/{ndt.ZEROED}" not in variables or source.stamps is None:
        return False
    if source.stamps[0] != 0:
        return True
    if exported := variables.get(f"{ndt.TIMES}/{ndt.EXPORTED_FRAMES}"):
        return exported.values().item() == len(source.frames)
    # Without the count, a frame at time 0 must be cold, and not be followed by cold ones.
    level = probe_curves(source.frames).sum(axis=1)
    first_lit = 0 if source.heating is None else int(source.heating.argmax())
    starts_hot = level[0] - level[-1] > 0.5 * np.ptp(level)
    waits = first_lit > 0 and abs(level[first_lit] - level[0]) < 0.01 * np.ptp(level)
    return not (starts_hot or waits)


def _vector(variable: Variable) -> FloatArray:
    if variable.long_axes > 1 or max(variable.shape, default=1) > 2 * MOST_FRAMES:
        raise InputError(f"'{variable.name}' should be a short list, not {variable.shape}")
    return variable.values().ravel()


def _pixel_mm(variable: Variable | None) -> float | None:
    size = float(variable.values().flat[0]) if variable and 0 not in variable.shape else 0.0
    return size if 0 < size < np.inf else None


def _symbol(variable: Variable) -> str | None:
    """Of PyThermoNDT's unit attribute, which is JSON."""
    try:
        return str(json.loads(variable.unit or "")["symbol"])
    except (ValueError, KeyError, TypeError):
        return variable.unit
