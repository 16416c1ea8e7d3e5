"""Frames that follow each other in a binary file, each behind a header of its own."""

from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from simgen.arrays import FloatArray
from simgen.readers.limits import allocate, check_shape, check_stored

_KEPT_HEADER_BYTES = 320


def read_raw_frames(
    path: Path, start: int, shape: tuple[int, int, int], dtype: str, header_bytes: int = 0
) -> tuple[FloatArray, NDArray[Any]]:
    """The frames, and the start of each one's header, as (frame, byte)."""
    check_shape(shape)
    count, rows, columns = shape
    stride = header_bytes + rows * columns * np.dtype(dtype).itemsize
    check_stored(count * stride, path.stat().st_size - start, shape)
    frames = allocate(shape)
    headers = np.empty((count, min(header_bytes, _KEPT_HEADER_BYTES)), np.uint8)
    with path.open("rb") as file:
        file.seek(start)
        for frame, header in zip(frames, headers, strict=True):
            record = file.read(stride)
            header[:] = np.frombuffer(record, np.uint8, len(header))
            frame[:] = np.frombuffer(record, dtype, offset=header_bytes).reshape(rows, columns)
    return frames, headers
