"""Telops HCC, through fasthcc: 16-bit frames, each behind a header with its scale and time."""

import warnings
from pathlib import Path

import numpy as np
from fasthcc import HCCReader

from simgen.errors import InputError
from simgen.readers.limits import allocate, check_stored
from simgen.readers.options import ReadOptions
from simgen.readers.source import Source, place_by_number

_HIGHEST_CODE = 65_520  # those above it mark bad or clipped pixels
_TICK_S = 1e-7
_HEADER_ROWS = 2
_FIRST_SCALED_VERSION = 10
_UNITS = {2: "K", 3: "W/(m² sr)", 4: "W/m²"}  # by calibration mode; the others give counts


def read_hcc(path: Path, options: ReadOptions) -> Source:
    # Its warning of a last frame that is cut short gives way to our refusal.
    with warnings.catch_warnings(action="ignore"), HCCReader(path) as file:
        shape = (file.n_frames, file.height, file.width)
        size, stride = path.stat().st_size, 2 * (file.height + _HEADER_ROWS) * file.width
        begun = -(-size // stride)
        check_stored(begun * stride, size, (begun, *shape[1:]))
        scaled = file.header_version[0] >= _FIRST_SCALED_VERSION
        unit = _UNITS.get(file.calibration_mode) if scaled else None
        frames, (numbers, seconds, ticks) = allocate(shape), np.empty((3, file.n_frames))
        for i, frame in enumerate(frames):
            (header,), (codes,) = file.read_metadata(i, i + 1), file.read_frames(i, i + 1)
            if (header["Height"], header["Width"]) != shape[1:]:
                raise InputError(f"frame {i + 1} differs in size from the first")
            step, offset = (2.0 ** header["DataExp"], header["DataOffset"]) if unit else (1, 0)
            frame[:] = np.where(codes > _HIGHEST_CODE, np.nan, codes * step + offset)
            numbers[i] = header["FrameID"]
            seconds[i], ticks[i] = header.get("POSIXTime", 0), header.get("SubSecondTime", 0)
        source = Source("Telops HCC", frames, fps=file.frame_rate, unit=unit or "counts")
    if seconds.any() or ticks.any():
        source.stamps = seconds - seconds[0] + (ticks - ticks[0]) * _TICK_S
    else:
        place_by_number(source, numbers)
    return source
