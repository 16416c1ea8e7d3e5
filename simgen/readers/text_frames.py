"""Frames as text: one a file or many, plain, from FLIR's software or from InfraTec's IRBIS."""

from pathlib import Path

import numpy as np

from simgen.arrays import FloatArray
from simgen.errors import InputError
from simgen.progress import progress
from simgen.readers.limits import allocate, check_memory, check_shape
from simgen.readers.options import ReadOptions
from simgen.readers.source import Source, place_by_number
from simgen.readers.table import holds_curves
from simgen.readers.text_blocks import grids_in
from simgen.readers.text_header import Header
from simgen.readers.units import size_of
from simgen.readers.variables import describe


def read_text(path: Path, options: ReadOptions) -> Source:
    if holds_curves(path):
        raise InputError(
            "is a table of curves, not a sequence of frames; `simgen invert` takes such tables "
            "with method=flash or method=lockin"
        )
    return _read(path, one_frame=False)


def read_text_frame(path: Path, options: ReadOptions) -> Source:
    """One file of a folder, where a blank line does not start another frame."""
    return _read(path, one_frame=True)


def _read(path: Path, one_frame: bool) -> Source:
    images: list[FloatArray] = []
    times, numbers, first = [], [], Header(())
    notes: dict[str, None] = {}
    grids = grids_in(path, blanks_divide=not one_frame)
    for grid in grids if one_frame else progress(grids, "frames"):
        image, header = grid.image(), Header(grid.header)
        _check_stated_size(header, image)
        if not images:
            first = header
        elif image.shape != images[0].shape:
            raise InputError(
                f"the frame at line {grid.rows[0].line} is {describe(image.shape)}, but the first "
                f"is {describe(images[0].shape)}; the file is cut short, or a blank line splits "
                "a frame"
            )
        check_shape((len(images) + 1, *image.shape))
        if len(images) % 64 == 63:
            check_memory(256 * image.nbytes)
        images.append(image)
        times.append(header.time())
        numbers.append(grid.number)
        notes |= dict.fromkeys(grid.notes)
    if not images:
        raise InputError("holds no rows of numbers, and is in no other known format")
    frames = allocate((len(images), *images[0].shape))
    for i in reversed(range(len(frames))):
        frames[i] = images.pop()
    name = "InfraTec IRBIS text" if first.is_irbis else "text" if None in numbers else "FLIR CSV"
    source = Source(name, frames, unit=first.unit, notes=list(notes))
    try:
        source.fps = first.fps()
    except InputError as error:
        source.fps_fault = str(error)
    source.whole_numbers = bool((frames[[0, -1]] % 1 == 0).all())
    if len(stamped := [time for time in times if time]) == len(frames):
        source.stamps = np.array([number for _, number, _ in stamped])
        source.stamps_name, _, source.stamps_unit = stamped[0]
        if len({unit for _, _, unit in stamped}) > 1:  # as in 900 ms, 1.0 s
            source.stamps *= [size_of(unit or "s", "time", f"'{key}'") for key, _, unit in stamped]
            source.stamps_unit = "s"
    if None not in numbers:
        place_by_number(source, np.array(numbers, float))
    if content := first.settings.get("content"):
        source.notes.append(f"the file's content is '{content}'")
    return source


def _check_stated_size(header: Header, image: FloatArray) -> None:
    rows, columns = header.number("imageheight"), header.number("imagewidth")
    if header.is_irbis and rows and columns and (rows, columns) != image.shape:
        raise InputError(
            f"is cut short, or its header is wrong: ImageHeight and ImageWidth give {rows:.0f} × "
            f"{columns:.0f}, but the data are {describe(image.shape)}"
        )
