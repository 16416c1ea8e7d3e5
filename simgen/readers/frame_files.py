"""Which files of a folder are its frames, and in what order."""

import re
from collections import defaultdict
from collections.abc import Sequence
from fnmatch import fnmatchcase
from itertools import pairwise
from pathlib import Path

from simgen.errors import InputError
from simgen.readers.file_order import MINUS, Numbering, numbering_of

TEXT_SUFFIXES = (".csv", ".txt", ".tsv", ".asc", ".dat")
JPEG_SUFFIXES = (".jpg", ".jpeg")
PICTURE_SUFFIXES = (".png", ".bmp", ".webp", *JPEG_SUFFIXES)
_ARRAY_SUFFIXES = (".tif", ".tiff", ".pgm", ".npy", ".mat", ".fff", ".irb")
FRAME_SUFFIXES = (*TEXT_SUFFIXES, *PICTURE_SUFFIXES, *_ARRAY_SUFFIXES)
_NUMBER = rf"(?:{MINUS})?\d+(?:[.,]\d+)?"


def visible_files(folder: Path) -> list[Path]:
    files = (path for path in folder.iterdir() if not path.name.startswith((".", "~$")))
    return sorted((path for path in files if path.is_file()), key=lambda path: natural(path.name))


def frame_files(folder: Path, pattern: str | None) -> list[Path]:
    """The largest set of files whose names differ only in their numbers, first to last."""
    files = visible_files(folder)
    if pattern is not None:
        files = [path for path in files if fnmatchcase(path.name.lower(), pattern.lower())]
        if not files:
            raise InputError(f"read.variable: no file in the folder matches '{pattern}'")
        return numbering(files)[0]
    series: dict[str, list[Path]] = defaultdict(list)
    for path in files:
        if path.suffix.lower() in FRAME_SUFFIXES and re.search(r"\d", path.stem):
            series[_pattern_of(path)].append(path)
    most = max(map(len, series.values()), default=0)
    rivals = {name: found for name, found in series.items() if 2 * len(found) > most}
    # Pictures beside as many files of values are their previews.
    valued = {name: found for name, found in rivals.items() if not name.endswith(PICTURE_SUFFIXES)}
    rivals = valued if any(len(found) >= most for found in valued.values()) else rivals
    if len(rivals) > 1 and most > 1:
        choices = ", ".join(f"'{name}' ({len(found)})" for name, found in list(rivals.items())[:5])
        raise InputError(f"holds several series of files; give read.variable= one of {choices}")
    return numbering(next(iter(rivals.values())))[0] if len(rivals) == 1 else []


def natural(name: str) -> list[str | int]:
    """A sort key under which frame2 comes before frame10."""
    return [int(part) if i % 2 else part for i, part in enumerate(re.split(r"(\d+)", name.lower()))]


def numbering(files: Sequence[Path]) -> tuple[list[Path], Numbering]:
    """The files from the first frame to the last, and what their names say of that."""
    by_value = _by_value(sorted(files, key=lambda path: natural(path.name)))
    found = numbering_of([path.stem for path in by_value])
    return [by_value[i] for i in found.order], found


def _pattern_of(path: Path) -> str:
    suffix = path.suffix.lower().replace(".tiff", ".tif")
    stem = re.sub(_NUMBER, "*", path.stem.lower())
    stem = re.sub(r"(?<=\*)([ _-]?)[ap]m\b", r"\1?m", stem)  # a clock may pass noon
    return stem + (".tif*" if suffix == ".tif" else suffix)


def _by_value(files: list[Path]) -> list[Path]:
    """`files` are in natural order; names that hold a time, such as 0.25 and 0.5, go by that."""
    found = [re.fullmatch(rf"(.*?)({_NUMBER})\D*", path.stem.lower()) for path in files]
    matches = [match for match in found if match]
    if len(matches) == len(files) and len({match[1] for match in matches}) == 1:
        texts = [match[2].replace(",", ".") for match in matches]
        if all(text.startswith("-") for text in texts):  # then it was a hyphen after all
            texts = [text[1:] for text in texts]
        wholes = {text.partition(".")[0] for text in texts}
        if len(set(map(float, texts))) == len(files) and (len(wholes) > 1 or wholes == {"0"}):
            return [path for _, path in sorted(zip(map(float, texts), files, strict=True))]
    for one, other in pairwise(files):
        if natural(one.stem) == natural(other.stem):
            raise InputError(f"{one.name} and {other.name} have the same number; remove one")
    return files
