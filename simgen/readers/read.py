"""One reader for every format."""

import math
from collections.abc import Callable
from importlib import import_module
from itertools import islice
from numbers import Real
from pathlib import Path
from typing import Unpack

from simgen.errors import InputError
from simgen.keywords import listed_keywords
from simgen.readers.failures import failures_named
from simgen.readers.folder import read_frame_files
from simgen.readers.frame_files import (
    JPEG_SUFFIXES,
    PICTURE_SUFFIXES,
    TEXT_SUFFIXES,
    frame_files,
    natural,
    visible_files,
)
from simgen.readers.options import ReadKeywords, ReadOptions
from simgen.readers.signatures import BINARY_SUFFIXES, CLOSED_SUFFIXES, VIDEO_SUFFIXES, format_of
from simgen.readers.source import Source
from simgen.readers.text_blocks import grids_in
from simgen.readers.text_frames import read_text_frame
from simgen.readers.timing import frame_times
from simgen.readers.units import unit_named
from simgen.readers.values import blank_unstated_marks, check_temperatures, guess_unit
from simgen.readers.wrapping import unwrap
from simgen.recording import Recording

# The module of each format that `format_of` names; its reader is `read_<format>`.
_MODULES = {
    "edevis": "edevis",
    "flir": "flir",
    "hcc": "hcc",
    "hdf5": "hdf5_files",
    "irb": "irb",
    "matlab": "matlab",
    "matlab_hdf5": "matlab",
    "netcdf": "netcdf",
    "npy": "numpy_files",
    "npz": "numpy_files",
    "pgm": "images",
    "picture": "images",
    "ptw": "ptw",
    "sfmov": "sfmov",
    "text": "text_frames",
    "tiff": "tiff",
    "video": "video",
}
_RECORDING_SUFFIXES = {*BINARY_SUFFIXES, *CLOSED_SUFFIXES} - {
    *PICTURE_SUFFIXES,
    *(".pgm", ".xlsx", ".ods", ".pkl", ".pickle", ".pt"),
}


@listed_keywords
def read(
    path: str | Path,
    fps: float | None = None,
    pixel_mm: float | None = None,
    **options: Unpack[ReadKeywords],
) -> Recording:
    """The recording in a file, or in a folder of frames, with time 0 at the start of heating.

    Every frame is kept, with the values that the file states, and `notes` says what was inferred.
    `fps` is needed when the file has no times. `options` are the `read.` keys of the commands.
    """
    chosen = ReadOptions.parse(options, "read")
    for key, value in (("fps", fps), ("pixel_mm", pixel_mm)):
        if value is not None and not (isinstance(value, Real) and 0 < value < math.inf):
            raise InputError(f"{key}: should be a number above 0, not {value!r}")
    path = Path(path).expanduser()
    with failures_named(path):
        source = _read_folder(path, chosen) if path.is_dir() else _read_file(path, chosen)
        is_picture = source.pictures or chosen.palette
        if is_picture:
            import_module("simgen.readers.pictures.levels").to_levels(source, chosen)
        if source.format != "thermosimgen":
            source.notes.insert(0, f"format: {source.format}")
            source.notes += blank_unstated_marks(source.frames)
            source.notes += unwrap(source.frames) if source.whole_numbers and not is_picture else []
        unit = _rescale(source, chosen)
        check_temperatures(source.frames, unit)
        time = frame_times(source, fps, chosen.start_s)
        pixel_mm = pixel_mm or source.pixel_mm
        return Recording(source.frames, time, unit, pixel_mm, source.case, tuple(source.notes))


def recordings_in(folder: Path) -> list[Path]:
    """The recordings in a folder, in natural order: files of many frames, and folders of frames."""
    with failures_named(folder):
        if not folder.is_dir():
            raise InputError("is not a folder" if folder.exists() else "no such folder")
        found = [path for path in visible_files(folder) if _is_recording(path)]
        found += [path for path in folder.iterdir() if _is_recording_folder(path)]
        return sorted(found, key=lambda path: natural(path.name))


def _read_file(path: Path, options: ReadOptions, one_frame: bool = False) -> Source:
    format = format_of(path)
    module = import_module(f"simgen.readers.{_MODULES[format]}")
    reader: Callable[[Path, ReadOptions], Source] = getattr(module, f"read_{format}")
    return (read_text_frame if one_frame and format == "text" else reader)(path, options)


def _read_folder(folder: Path, options: ReadOptions) -> Source:
    files = frame_files(folder, options.variable)
    # Photographs and videos beside a file of values only illustrate it.
    photographs = bool(files) and files[0].suffix.lower() in JPEG_SUFFIXES
    looked_at = [] if options.variable or (files[1:] and not photographs) else visible_files(folder)
    whole = [path for path in looked_at if _is_recording(path)]
    valued = [path for path in whole if path.suffix.lower() not in VIDEO_SUFFIXES]
    if len(files) > 1 and not valued:
        return read_frame_files(
            files, lambda path: _read_file(path, ReadOptions(), True), bool(options.variable)
        )
    candidates = [path for path in whole if path.name == "recording.h5"] or valued or whole or files
    if len(candidates) != 1:
        names = ", ".join(path.name for path in candidates[:3])
        raise InputError(
            f"holds several recordings ({names}); give one of them"
            if candidates
            else "holds no numbered CSV, text, TIFF, PNG or JPEG frames; read.variable= takes a "
            "pattern such as '*.csv' for files that go by the alphabet"
        )
    with failures_named(candidates[0]):
        source = _read_file(candidates[0], options.model_copy(update={"variable": None}))
    source.notes.append(f"the folder's recording is {candidates[0].name}")
    return source


def _is_recording(path: Path) -> bool:
    """By its name; a text file must also start with two frames."""
    suffix = path.suffix.lower()
    if suffix not in TEXT_SUFFIXES:
        return suffix in _RECORDING_SUFFIXES and path.name != "maps.h5"
    try:
        with failures_named(path):
            grids = islice(grids_in(path, blanks_divide=True), 2)
            shapes = [grid.image().shape for grid in grids] if format_of(path) == "text" else []
            return len(shapes) == 2 and shapes[0] == shapes[1] and min(shapes[0]) > 1
    except InputError:
        return False


def _is_recording_folder(path: Path) -> bool:
    if not path.is_dir() or path.name.startswith((".", "__")):
        return False
    try:
        return (path / "recording.h5").is_file() or len(frame_files(path, None)) > 1
    except InputError:
        return True  # reading it will say which key settles the doubt


def _rescale(source: Source, options: ReadOptions) -> str:
    """Apply the scale and offset, and give the unit that the values then have."""
    scale, offset = options.scale, options.offset
    own_scale, own_offset = source.scaled_by
    # Keys that merely repeat the file's scale must not apply it twice.
    if (scale, offset) != (1, 0) and math.isclose(scale, own_scale, rel_tol=1e-6):
        repeated = scale != 1 or math.isclose(offset, own_offset, rel_tol=1e-6)
        scale, offset = (1.0, round(offset - own_offset, 4)) if repeated else (scale, offset)
    changed = (scale, offset) != (1, 0)
    if changed:
        source.frames *= scale
        source.frames += offset
        source.notes.append(f"the values are scaled by {scale:g}, plus {offset:g}")
    if options.unit:
        return unit_named(options.unit)
    if source.unit and (abs(scale), offset) == (1, 0):  # a change of sign keeps the unit
        return source.unit
    unit, note = guess_unit(source.frames, source.whole_numbers and not changed)
    source.notes.append(note)
    return unit
