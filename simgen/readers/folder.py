"""A folder with one file for each frame."""

import re
import warnings
from collections.abc import Callable
from pathlib import Path

import numpy as np

from simgen.errors import InputError, SimgenWarning
from simgen.progress import progress
from simgen.readers.failures import failures_named
from simgen.readers.frame_files import numbering, visible_files
from simgen.readers.limits import allocate
from simgen.readers.source import Source, place_by_number
from simgen.readers.units import seconds_in
from simgen.readers.variables import describe

_JITTER = 0.25  # of a frame period: a clock that strays further cannot show a missing frame


def read_frame_files(
    files: list[Path], read_one: Callable[[Path], Source], by_pattern: bool
) -> Source:
    """`by_pattern` tells that the user picked the `files`."""
    source = _frame(files[0], read_one)
    shape = source.frames.shape[1:]
    frames, stamps = allocate((len(files), *shape)), []
    for i, path in enumerate(progress(files, "frames")):
        one = _frame(path, read_one) if i else source
        if one.frames.shape[1:] != shape:
            raise InputError(
                f"{path}: is {describe(one.frames.shape[1:])}, but {files[0].name} is "
                f"{describe(shape)}"
            )
        if (one.pictures is None) != (source.pictures is None):
            raise InputError(f"{path}: differs from {files[0].name} in its bits a pixel")
        frames[i] = one.frames[0]
        source.whole_numbers &= one.whole_numbers
        if one.stamps is not None:
            same = one.stamps_unit == source.stamps_unit
            sizes = [seconds_in(each.stamps_unit or "s") or np.nan for each in (one, source)]
            stamps.append(one.stamps[0] * (1 if same else sizes[0] / sizes[1]))
    source.format = f"folder of {source.format} frames"
    source.frames, source.stamps = frames, np.array(stamps) if len(stamps) == len(files) else None
    source.notes.append(f"the frames run from {files[0].name} to {files[-1].name}")
    _note_numbering(source, files)
    taken = set(files)
    others = [path for path in visible_files(files[0].parent) if path not in taken]
    source.notes += [f"passed over {_some(others)}"] if others else []
    start = re.split(r"\d", files[0].stem)[0].rstrip(" _-(")
    alike = [p for p in others if p.suffix == files[0].suffix and p.name.startswith(start)]
    if start and alike and not by_pattern:
        warnings.warn(
            f"passed over {_some(alike)}, although named much like the frames; read.variable= "
            "takes a pattern that picks the frames",
            SimgenWarning,
            stacklevel=2,
        )
    return source


def _some(paths: list[Path]) -> str:
    more = f" and {len(paths) - 3:,} more" if len(paths) > 3 else ""
    return ", ".join(path.name for path in paths[:3]) + more


def _frame(path: Path, read_one: Callable[[Path], Source]) -> Source:
    with failures_named(path):
        source = read_one(path)
        if len(source.frames) > 1:
            raise InputError(
                f"holds {len(source.frames):,} frames, so its folder is not one recording; give "
                "the file itself"
            )
        return source


def _note_numbering(source: Source, files: list[Path]) -> None:
    _, found = numbering(files)
    source.named_times = found.times
    source.notes += [found.note] if found.note else []
    if found.warning:
        warnings.warn(found.warning, SimgenWarning, stacklevel=2)
    if found.numbers is None:
        return
    periods = np.diff(found.numbers) / np.median(np.diff(found.numbers))
    if np.abs(periods - periods.round()).max() < _JITTER:
        place_by_number(source, np.r_[0, np.cumsum(periods.round())])
    if source.steps is None and found.times is None and not found.warning and periods.max() > 3:
        gap = int(periods.argmax())
        warnings.warn(
            f"the numbering jumps from {files[gap].name} to {files[gap + 1].name}, but the frames "
            "are taken as evenly spaced; read.variable= takes a pattern to pick some of them",
            SimgenWarning,
            stacklevel=2,
        )
