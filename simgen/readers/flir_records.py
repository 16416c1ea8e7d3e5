"""FLIR SEQ and CSQ: a chain of FFF records, one a frame, with flirpy's radiometry."""

import io
import struct
from collections.abc import Iterator
from pathlib import Path
from typing import IO, Any

import numpy as np

from simgen.arrays import FloatArray
from simgen.errors import InputError
from simgen.progress import progress
from simgen.readers.limits import allocate, check_shape
from simgen.readers.options import ReadOptions
from simgen.readers.source import Source

_IMAGE, _CAMERA = 1, 0x20
_MOST_ENTRIES = 256
_PADDING = 8  # cameras leave it off the last record
_JPEG_LS = (b"\xff\xd8\xff\xf7", b"\xff\xd8\xff\xe8")


def read_flir_records(path: Path, options: ReadOptions) -> Source:
    try:
        from flirpy.io.fff import Fff
        from flirpy.util.raw import raw2temp
        from imagecodecs import jpegls_decode
    except ImportError:
        raise InputError(
            "is a FLIR SEQ or CSQ file, which needs `pip install 'thermosimgen[flir]'`; or export "
            "it from FLIR Research Studio or Thermal Studio as CSV, TIFF or SFMOV"
        ) from None
    with path.open("rb") as file:
        extents = list(_extents(file))
        frames: FloatArray | None = None
        stamps = np.empty(len(extents))
        for i, (start, size) in enumerate(progress(extents, "frames")):
            file.seek(start)
            record = Fff(_without_creator(file.read(size)))
            counts = _counts(record, jpegls_decode)
            if frames is None:
                frames = allocate((len(extents), *counts.shape))
            frames[i] = raw2temp(counts.astype(float), record.meta)
            stamps[i] = _stamp(record)
    assert frames is not None
    note = "temperatures follow from the calibration, emissivity and distance in the file"
    rate = record.meta["FrameRate"]
    return Source("FLIR SEQ or CSQ", frames, stamps, fps=rate, unit="°C", notes=[note])


def _extents(file: IO[bytes]) -> Iterator[tuple[int, int]]:
    """The start and size of each record. flirpy's own walk would hold the whole file in memory."""
    size, start = file.seek(0, io.SEEK_END), 0
    while start < size:
        file.seek(start)
        header = file.read(32)
        if len(header) < 32 or header[:4] != b"FFF\0":
            raise InputError(f"is cut short or damaged at byte {start:,}")
        order = "<" if 100 <= int.from_bytes(header[20:24], "little") < 200 else ">"
        directory, count = struct.unpack_from(order + "II", header, 24)
        length = max(64, directory + 32 * count)
        if count <= _MOST_ENTRIES and start + length <= size:
            file.seek(start + directory)
            entries = struct.iter_unpack(order + "12xII12x", file.read(32 * count))
            length = max([length, *(offset + extent for offset, extent in entries)])
        if count > _MOST_ENTRIES or start + length > size + _PADDING:
            raise InputError(f"is cut short or damaged in the frame at byte {start:,}")
        yield start, length
        start += length


def _without_creator(record: bytes) -> bytes:
    """flirpy decodes this name as UTF-8, though cameras leave any bytes in it."""
    return record[:4] + bytes(16) + record[20:]


def _part(record: Any, kind: int) -> tuple[bytes, str]:
    """The bytes of one part of a record, and their order."""
    for entry in record.records:
        if entry.record_type == kind:
            data = record.data[entry.record_offset : entry.record_offset + entry.record_length]
            return data, "<" if data[:2] == b"\2\0" else ">"
    raise InputError("has a frame without an image or a calibration; export it as CSV or TIFF")


def _counts(record: Any, jpegls_decode: Any) -> Any:
    data, order = _part(record, _IMAGE)
    shape, pixels = (record.height, record.width), data[32:]
    check_shape((1, *shape))
    if pixels.startswith(_JPEG_LS):
        return jpegls_decode(pixels, out=np.empty(shape, np.uint16))
    if pixels.startswith(b"\x89PNG") or len(pixels) < 2 * shape[0] * shape[1]:
        raise InputError("has frames in an unknown compression; export it as CSV or TIFF")
    return np.frombuffer(pixels, order + "u2", shape[0] * shape[1]).reshape(shape)


def _stamp(record: Any) -> float:
    data, order = _part(record, _CAMERA)
    seconds, milliseconds = struct.unpack_from(order + "II", data, 0x384)
    return seconds + (milliseconds & 0xFFFF) / 1000
