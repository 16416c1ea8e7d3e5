"""From what a file says about time to seconds since the start of heating."""

import warnings

import numpy as np

from simgen.arrays import BoolArray, FloatArray
from simgen.errors import InputError, SimgenWarning
from simgen.readers.source import Source
from simgen.readers.stamps import in_seconds
from simgen.readers.units import size_of
from simgen.signal.onset import GRADUAL, align
from simgen.signal.probes import probe_curves


def frame_times(source: Source, fps: float | None, start_s: float | None) -> FloatArray:
    """Each frame's time. What is inferred goes into the source's notes."""
    time, stamped = _clock(source, fps)
    if start_s is not None:
        time = time - time[0] - start_s
        # A frame that the user put at the start must not land a rounding error after it.
        return np.where(np.abs(time) < 1e-9, 0.0, time)
    if stamped and source.zeroed:
        return time
    if stamped and time[0] < 0 <= time[-1]:
        source.notes.append("the time stamps start below 0, so 0 is taken as the start of heating")
        return time
    if source.heating is not None and source.heating.any() and not source.heating[0]:
        cold = _last_cold_frame(source.frames, source.heating)
        source.notes.append(f"by the excitation signal, frame {cold} (counted from 0) is time 0")
        return time - time[cold]
    time, note = align(source.frames, time, stamped)
    source.notes.append(f"{note}; read.start_s= sets the start")
    if note.startswith(GRADUAL):
        _warn(source.notes[-1])
    return time


def _clock(source: Source, fps: float | None) -> tuple[FloatArray, bool]:
    """Times on any clock, and whether they come from time stamps."""
    count, stamps = len(source.frames), source.stamps
    stated = source.fps if source.fps and 1e-6 < source.fps < 1e9 else None
    rate = fps or stated
    steps = np.arange(count) if source.steps is None else source.steps
    if stamps is not None and (count > 1 or source.zeroed):
        stamps, unit_fault = _in_seconds(source, stamps, fps, stated)
        fault = _fault_of(stamps, count) or (None if rate else unit_fault)
        if fault is None and unit_fault and rate:
            source.notes.append(f"{unit_fault}, so it is stretched to {rate:g} frames a second")
            return stamps * (_rate_of(stamps) / rate), True
        if fault is None:
            if not source.zeroed:
                source.notes.append("the times are the file's time stamps")
            return stamps if fps is None or count == 1 else _at_rate(stamps, fps), True
        if not rate:
            raise InputError(f"{fault}; give fps= to do without them")
        source.notes.append(f"{fault}, so they are not used")
    if not rate and count > 1:
        return _from_names(source), False
    if stated and (fps is None or abs(fps / stated - 1) > 0.01):
        instead = "" if fps is None else f"; fps={fps:g} is used instead"
        source.notes.append(f"the file gives {stated:g} frames a second{instead}")
    if fps is None and source.fps_warning:
        _warn(source.fps_warning)
    if source.named_times is not None and source.steps is None:
        gaps = np.diff(source.named_times)
        if gaps.max() > 3 * gaps.min():
            advice = "the stated frame rate is used" if stated else "leave out fps= to use them"
            _warn(f"the times in the files' names are uneven; {advice}")
    return steps / (rate or 1.0), False


def _in_seconds(
    source: Source, stamps: FloatArray, fps: float | None, stated: float | None
) -> tuple[FloatArray, str | None]:
    """The stamps, and the reason if their unit is unknown, so that only a frame rate can tell."""
    name, unit = source.stamps_name, source.stamps_unit
    try:
        size = size_of(unit, "time", f"'{name}'") if unit else None
    except InputError as error:
        return in_seconds(stamps, 1.0, name).seconds, str(error)
    found = in_seconds(stamps, size, name)
    source.notes += found.notes
    if stated and not size and len(stamps) > 1:
        periods = np.median(np.diff(found.seconds)) * stated
        if periods > 500 or (found.warning and abs(periods - 1) > 0.02):
            return found.seconds, f"'{name}' names no unit, and is not in seconds"
    elif found.warning and fps is None:
        _warn(f"{found.warning}; if that is wrong, give fps=")
    return found.seconds, None


def _from_names(source: Source) -> FloatArray:
    if source.named_times is None:
        raise InputError(f"{source.fps_fault or 'holds no frame rate or time stamps'}; give fps=")
    _warn("the times are those in the files' names; if they are not the frames' own, give fps=")
    return source.named_times


def _warn(message: str) -> None:
    warnings.warn(message, SimgenWarning, stacklevel=3)


def _whole_seconds(stamps: FloatArray) -> bool:
    return bool((stamps % 1 == 0).all())


def _fault_of(stamps: FloatArray, count: int) -> str | None:
    if len(stamps) != count:
        return f"there are {count:,} frames but {len(stamps):,} time stamps"
    if not np.isfinite(stamps).all():
        return "some time stamps are not numbers"
    gaps = np.diff(stamps)
    if (gaps < 0).any():
        return f"the time stamps run backwards at frame {np.argmax(gaps < 0) + 1}"
    if count > 1 and np.mean(gaps == 0) >= (0.05 if _whole_seconds(stamps) else 0.5):
        return "the time stamps are too coarse to tell the frames apart"
    return None


def _rate_of(stamps: FloatArray) -> float:
    """Between the frames that follow each other without a gap."""
    gaps = np.diff(stamps)
    usual = np.median(gaps[gaps > 0])
    return 1 / float(gaps[(gaps < 1.6 * usual) & (gaps > 0)].mean())


def _at_rate(stamps: FloatArray, fps: float) -> FloatArray:
    """The stamps, stretched to `fps` unless they agree with it. Uneven gaps stay uneven."""
    even = stamps[0] + np.arange(len(stamps)) / fps
    if _whole_seconds(stamps) and np.ptp(stamps - even) < min(1, 0.9 / fps):  # they are rounded
        return even
    gaps, rate = np.diff(stamps), _rate_of(stamps)
    if min(abs(rate / fps - 1), abs(1 / gaps.mean() / fps - 1)) < 0.02:
        return stamps
    _warn(f"the time stamps give {rate:.4g} frames a second; they are stretched to fps={fps:g}")
    return stamps * (rate / fps)


def _last_cold_frame(frames: FloatArray, heating: BoolArray) -> int:
    """The first frame that is marked as heated, if it shows no heat yet; else the one before."""
    first = int(np.argmax(heating))
    mean = probe_curves(frames[first - 1 : first + 2]).sum(axis=1)
    still_cold = len(mean) == 3 and abs(mean[1] - mean[0]) < 0.05 * (mean[2] - mean[1])
    return first if still_cold else first - 1
