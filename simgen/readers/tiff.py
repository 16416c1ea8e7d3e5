"""TIFF stacks, and single TIFF frames."""

import logging
import math
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np
import tifffile
from numpy.typing import NDArray
from tifffile import COMPRESSION, PHOTOMETRIC

from simgen.errors import InputError
from simgen.readers.container import load_frames
from simgen.readers.limits import MOST_FRAMES, check_memory, check_shape, check_stored
from simgen.readers.options import ReadOptions
from simgen.readers.packing import unpacked
from simgen.readers.pictures.colours import pack
from simgen.readers.source import Pictures, Source
from simgen.readers.tiff_description import TiffDescription, describe_pages
from simgen.readers.variables import Block, Variable, describe, is_numeric

_SMOOTH_STEP = 48  # between neighbours in a colour table whose indices are levels


def read_tiff(path: Path, options: ReadOptions) -> Source:
    with _logged_faults_raised(), tifffile.TiffFile(path, is_ome=False) as tiff:
        if len(tiff.pages) > MOST_FRAMES:
            raise InputError(f"has more than the {MOST_FRAMES:,} frames allowed")
        pages: list[Any] = [page.aspage() for page in tiff.pages if not page.aspage().is_reduced]
        if not pages:
            raise InputError("is cut short or damaged: it has no image")
        _check_pages(pages, path.stat().st_size)
        stated, first = describe_pages(pages[0], tiff.imagej_metadata), pages[0]
        cube = _stack(path, pages, stated, options.variable, tiff.byteorder)
        if _is_picture(first):
            lossy = first.compression in (COMPRESSION.JPEG, COMPRESSION.OJPEG, COMPRESSION.WEBP)
            source = Source("TIFF", load_frames(cube, 0), pictures=Pictures(lossy))
        else:
            cube = unpacked(cube, stated.packing)
            frames = load_frames(cube, (options.time_axis or 0) % 3)
            source = Source("TIFF", frames, unit=stated.unit, whole_numbers=cube.dtype.kind != "f")
            source.notes += stated.packing.notes
            source.scaled_by = stated.packing.scale, stated.packing.offset
    source.fps = 1 / stated.interval_s if stated.interval_s else None
    return source


def _check_pages(pages: list[Any], size: int) -> None:
    first = pages[0]
    if first.dtype is None or not is_numeric(first.dtype):
        raise InputError("does not hold real numbers")
    shape = (len(pages), first.imagelength, first.imagewidth)
    check_shape(shape)
    for i, page in enumerate(pages):
        if page.shape != first.shape:
            sizes = f"{describe(page.shape)}, but the first is {describe(first.shape)}"
            raise InputError(f"page {i + 1} is {sizes}")
        if page.dtype != first.dtype:
            raise InputError(f"page {i + 1} holds {page.dtype}, but the first {first.dtype}")
        check_memory(2 * max(page.size, math.prod(page.chunks)) * page.dtype.itemsize)
        ends = [a + b for a, b in zip(page.dataoffsets, page.databytecounts, strict=True)]
        check_stored(max(ends), size, shape)
        if page.compression == COMPRESSION.NONE:
            needed = math.prod(page.shape) * page.bitspersample // 8
            check_stored(needed, min(size, sum(page.databytecounts)), page.shape)


def _stack(
    path: Path, pages: list[Any], stated: TiffDescription, choice: str | None, order: str
) -> Variable:
    first = pages[0]
    shape, planes = (first.imagelength, first.imagewidth), _planes(first)
    # One header may stand for all the pages that follow it, as ImageJ's does past 4 GB.
    appended = len(pages) == 1 and stated.count > 1
    if appended:
        stored = path.stat().st_size - first.dataoffsets[0] if first.is_contiguous else 0
        check_stored(stated.count * first.nbytes, stored, (stated.count, *shape))
    wanted = stated.frames_among(stated.count if appended else len(pages), choice)

    def blocks() -> Iterator[Block]:
        for i, index in enumerate(wanted):
            page = first if appended else pages[index]
            if appended:
                start, dtype = first.dataoffsets[0] + index * first.nbytes, order + first.dtype.char
                values = np.fromfile(path, dtype, first.size, offset=start).reshape(first.shape)
            else:
                values = page.asarray(maxworkers=1)
            place = (slice(i * planes, (i + 1) * planes), slice(None), slice(None))
            yield place, values if planes > 1 else _image(values, page, _is_picture(first))[None]

    return Variable("image", (len(wanted) * planes, *shape), first.dtype, blocks)


def _planes(page: Any) -> int:
    """A stack of three or four frames is often saved as the planes of one page."""
    return page.shape[0] if len(page.shape) == 3 and page.axes[0] != "Y" else 1


def _is_picture(page: Any) -> bool:
    """Whether it holds colours, not values. The indices into a smooth colour table are values."""
    if page.photometric == PHOTOMETRIC.PALETTE:
        table = _colour_table(page).astype(int)
        is_grey = (table == table[:, :1]).all()
        return not is_grey and np.abs(np.diff(table, axis=0)).max() > _SMOOTH_STEP
    return page.axes == "YXS" and page.shape[-1] in (3, 4) and page.dtype == np.uint8


def _colour_table(page: Any) -> NDArray[Any]:
    return page.colormap.T >> (8 if page.colormap.max() > 255 else 0)


def _image(values: NDArray[Any], page: Any, is_picture: bool) -> NDArray[Any]:
    if is_picture:
        return pack(_colour_table(page)[values] if values.ndim == 2 else values)
    if values.ndim == 2:
        return values
    colours = values[..., :3] if values.shape[-1] > 2 else values[..., :1]
    if (colours != colours[..., :1]).any():
        raise InputError(
            f"has {values.shape[-1]} different values of {values.dtype} for each pixel, such as "
            "colours or bands; save one grey page a frame, or false colour in 8 bits"
        )
    return values[..., 0]


@contextmanager
def _logged_faults_raised() -> Iterator[None]:
    """tifffile only logs a broken chain of pages, and goes on with the frames before the break."""
    faults: list[str] = []

    def collect(record: logging.LogRecord) -> bool:
        if record.levelno >= logging.ERROR:
            faults.append(record.getMessage().rpartition("> ")[2])
        return False

    logger = logging.getLogger("tifffile")
    logger.addFilter(collect)
    try:
        yield
    finally:
        logger.removeFilter(collect)
    if broken := [fault for fault in faults if "page" in fault or "IFD" in fault]:
        raise InputError(f"is cut short or damaged: {broken[0]}")
