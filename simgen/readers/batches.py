"""Which recordings a user means by a list of paths, a pattern or a folder."""

import glob
import warnings
from collections.abc import Sequence
from pathlib import Path

from simgen.errors import InputError
from simgen.readers.frame_files import frame_files, natural
from simgen.readers.read import read, recordings_in

_FEWEST_FRAMES = 6  # fewer numbered pictures beside recordings are photographs or masks


def recordings_named(paths: Sequence[Path], pattern: str | None = None) -> list[Path]:
    """Each once. `pattern` is `read.variable`, which picks a folder's frames."""
    found = [each for path in paths for each in _expanded(path.expanduser(), pattern)]
    return list(dict.fromkeys(found))


def _expanded(path: Path, pattern: str | None) -> list[Path]:
    if not path.exists() and any(sign in str(path) for sign in "*?["):
        if not (matches := glob.glob(str(path))):
            raise InputError(f"{path}: no file matches")
        return [Path(match) for match in sorted(matches, key=natural)]
    if not path.is_dir() or (path / "recording.h5").is_file():
        return [path]
    inside = recordings_in(path)
    return [path] if not inside or _holds_frames(path, inside, pattern) else inside


def _holds_frames(folder: Path, inside: list[Path], pattern: str | None) -> bool:
    """Whether `read` takes the folder as one recording, although `inside` go by such names."""
    try:
        files = frame_files(folder, pattern)
    except InputError:
        files = inside
    if len(inside) == 1 and inside[0].is_file():
        return True
    if not set(files) & set(inside):
        return len(files) >= _FEWEST_FRAMES
    return len(files) > 1 and not any(map(_is_sequence, files[:3]))


def _is_sequence(path: Path) -> bool:
    try:
        with warnings.catch_warnings(action="ignore"):
            return len(read(path, fps=1).time) > 1
    except InputError:
        return path.suffix.lower() not in (".tif", ".tiff", ".npy", ".mat", ".fff")
