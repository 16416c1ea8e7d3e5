"""What the values show that the file does not say."""

import warnings

import numpy as np

from simgen.arrays import FloatArray
from simgen.errors import SimgenWarning
from simgen.signal.probes import spread_indices

# What programs write for "no data"; 9.97e36 and the limits of float32 are told by their size.
_MARKS = np.array([-999, -999.9, -9999, -9999.9, -99999, -32767, -32768], np.float32)
_HUGE = 1e30
_FEWEST_VALUES = 200  # to tell a mark from the data
_ABSOLUTE_ZERO = {"°C": -273.15, "°F": -459.67}
_HOTTEST = 3500.0  # beyond the range of thermal cameras, in kelvin or °C


def blank_unstated_marks(frames: FloatArray) -> list[str]:
    """Put NaN for a usual mark of no data that lies far from all other values; give notes."""
    sample = np.append(frames[spread_indices(len(frames), 5)], np.fmin.reduce(frames, axis=None))
    sample = sample[np.isfinite(sample)]
    if not sample.size or frames.size < _FEWEST_VALUES:
        return []
    marks = [value for value in (sample.min(), sample.max()) if abs(value) > _HUGE]
    rest = sample[(np.abs(sample) <= _HUGE) & ~np.isin(sample, _MARKS)]
    if not rest.size:
        return []
    far_below = 3 * min(rest.min(), 0)
    marks = sorted({*marks, *(m for m in _MARKS if m < far_below and m in sample)})
    for frame in frames if marks else ():
        frame[np.isin(frame, marks)] = np.nan
    return [f"{mark:g} is taken as a mark of no data, and is read as NaN" for mark in marks]


def check_temperatures(frames: FloatArray, unit: str) -> None:
    """Warn if they are called temperatures, but most cannot be."""
    sample = _sample(frames)
    typical = float(np.median(sample)) if sample.size and unit in ("°C", "°F", "K") else 0.0
    if not _ABSOLUTE_ZERO.get(unit, -np.inf) < typical < _HOTTEST * (1.8 if unit == "°F" else 1):
        warnings.warn(
            f"the values are said to be in {unit}, but lie around {typical:,.0f}; if they are "
            "scaled, give read.scale= and read.offset=",
            SimgenWarning,
            stacklevel=2,
        )


def guess_unit(frames: FloatArray, whole_numbers: bool) -> tuple[str, str]:
    """The likely unit of values that come without one, and a note."""
    sample = _sample(frames)
    typical = float(np.median(sample)) if sample.size else 0.0
    hint = "read.unit= sets it"
    if whole_numbers or typical > 2000 or (np.ptp(sample) if sample.size else 0) > 5000:
        unit = "counts"
        for scale in (0.04, 0.01):
            if 263 < typical * scale < 353:
                hint = f"if they are scaled kelvin, give read.scale={scale} read.unit=K"
    else:
        unit = "K" if 250 < typical < 400 else "°C"
    return unit, f"the file names no unit, so the values are taken as {unit}; {hint}"


def _sample(frames: FloatArray) -> FloatArray:
    _, rows, columns = frames.shape
    sample = frames[spread_indices(len(frames), 5), :: rows // 64 + 1, :: columns // 64 + 1]
    return sample[np.isfinite(sample)]
