"""Cedip PTW, also written by FLIR Altair: raw 16-bit counts."""

import struct
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from simgen.errors import InputError
from simgen.readers.options import ReadOptions
from simgen.readers.raw_frames import read_raw_frames
from simgen.readers.source import Source, place_by_number

_HEADER_BYTES = 411
_CLOCK, _MILLISECOND = 80, 160  # places in a frame's header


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
    if fps and count > 2 and headers.shape[1] > _MILLISECOND:
        _compare_clock(source, headers, fps)
    return source


def _compare_clock(source: Source, headers: NDArray[Any], fps: float) -> None:
    """The frames' clock has whole milliseconds: enough to show dropped frames, but no more."""
    minute, hour, hundredth, second = headers[:, _CLOCK : _CLOCK + 4].T.astype(float)
    clock = 3600 * hour + 60 * minute + second + hundredth / 100 + headers[:, _MILLISECOND] / 1000
    periods = np.diff(clock) * fps
    if periods.min() < 0.5 or fps > 300:
        return
    if np.rint(np.median(periods)) == 1:
        place_by_number(source, np.r_[0, np.cumsum(np.rint(periods))])
    else:
        rate = fps / periods.mean()
        source.fps_warning = (
            f"the header gives {fps:g} frames a second, which is used, but the frames' clock gives "
            f"{rate:.4g}; if only some frames were saved, give fps={rate:.4g}"
        )
