"""Cedip PTW, also written by FLIR Altair: raw 16-bit counts."""

import struct
import warnings
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from simgen.arrays import FloatArray
from simgen.errors import InputError, SimgenWarning
from simgen.readers.options import ReadOptions
from simgen.readers.raw_frames import read_raw_frames
from simgen.readers.source import Source
from simgen.readers.stamps import DAY_S

_HEADER_BYTES = 411
# A frame's header has the time of day twice: whole, and in parts of (place, type, seconds).
_MICROSECONDS_OF_DAY = 301
_CLOCK_PARTS = (
    (81, "u1", 3600), (80, "u1", 60), (83, "u1", 1), (82, "u1", 1e-2), (160, "u1", 1e-3),
    (161, "<u2", 1e-6),
)  # fmt: skip
_JITTER_PERIODS = 0.75  # a dropped frame puts the clock a whole period ahead
_RATE_TOLERANCE = 0.02


def read_ptw(path: Path, options: ReadOptions) -> Source:
    with path.open("rb") as file:
        header = file.read(_HEADER_BYTES)
    if len(header) < _HEADER_BYTES:
        raise InputError("is cut short inside its PTW header")
    start, frame_header = struct.unpack_from("<II", header, 11)
    (count,) = struct.unpack_from("<I", header, 27)
    columns, rows = struct.unpack_from("<HH", header, 377)
    (period,) = struct.unpack_from("<f", header, 403)
    if start < _HEADER_BYTES:
        raise InputError(f"is damaged: its PTW header claims to be {start} bytes long")
    frames, headers = read_raw_frames(path, start, (count, rows, columns), "<u2", frame_header)
    fps = float(f"{1 / period:.7g}") if period > 0 else None
    source = Source("Cedip PTW", frames, fps=fps, unit="counts")
    if (clock := _clock(headers)) is not None:
        _follow(clock, source)
    return source


def _clock(headers: NDArray[Any]) -> FloatArray | None:
    """Seconds since the first frame, if the frames carry a clock that runs."""

    def field(place: int, dtype: str) -> FloatArray:
        stored = headers[:, place : place + np.dtype(dtype).itemsize].copy()
        return stored.view(dtype)[:, 0].astype(float)

    if headers.shape[1] < _MICROSECONDS_OF_DAY + 8:
        return None
    in_parts = sum(field(place, dtype) * size for place, dtype, size in _CLOCK_PARTS)
    for clock in (field(_MICROSECONDS_OF_DAY, "<u8") / 1e6, np.asarray(in_parts)):
        clock = np.unwrap(clock - clock[0], period=DAY_S)
        if clock[-1] > 0 and np.diff(clock).min() >= 0:
            return clock
    return None


def _follow(clock: FloatArray, source: Source) -> None:
    """The header has the camera's rate; only the clock knows which frames were saved."""
    fps, gaps = source.fps, np.diff(clock)
    if fps and np.abs(clock * fps - np.arange(len(clock))).max() < _JITTER_PERIODS:
        return
    fine = gaps.min() > 0
    rate = 1 / (np.median(gaps) if fine else gaps.mean())
    if fine:
        source.stamps = clock
    if fps and abs(rate / fps - 1) > _RATE_TOLERANCE:
        conflict = f"the header gives {fps:g} frames a second, but the frames' clock {rate:.4g}"
        if fine:
            message = f"{conflict}, as when only some frames are saved; the clock is used"
            warnings.warn(message, SimgenWarning, stacklevel=2)
        else:
            source.fps_warning = f"{conflict}; if only some frames were saved, give fps={rate:.4g}"
