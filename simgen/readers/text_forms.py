"""Text that is rewritten before it is split: nested lists, and commas with two uses."""

import re
from collections.abc import Iterator, Sequence

import numpy as np

from simgen.errors import InputError
from simgen.readers.limits import MOST_LINE_CHARACTERS

_WRAPPERS = re.compile(r"(?:np\.)?(?:array|tensor|u?int\d+|float\d+)\(|dtype=[\w.]+|\)")
_LIST_LINE = re.compile(r"(?i)(?:[-+\d\s\[\].,;e]|nan|inf|null|none)*+")
_PAIR = re.compile(r"(?<![^,])(\s*[-+]?\d+),(\d+)(?![^,\s])")
_PAIRED_ROW = re.compile(r"(?:[^\W\d][^,]*)?,?((?:\s*[-+]?\d{1,4},\d{1,6}(?:,|\s*$))+)[,\s]*")


def without_brackets(lines: Iterator[str]) -> Iterator[str]:
    """Lists as Python, NumPy and JSON print them: a line a row, and a blank after each frame."""
    row: str | None = None
    depth = 0
    for line in lines:
        bare = _WRAPPERS.sub("", line) if depth or "[" in line else ""
        if not bare or not _LIST_LINE.fullmatch(bare):
            yield line
            continue
        if "..." in bare:
            raise InputError("is an array printed in short, with '...'; save it with numpy.save")
        for part in re.split(r"([\[\]])", bare):
            if part == "[":
                row, depth = "", depth + 1
            elif part == "]":
                yield from _rows(row or "")
                row, depth = None, max(depth - 1, 0)
            elif row is not None:
                row += f" {part}"
                if len(row) > MOST_LINE_CHARACTERS:
                    raise InputError(f"has a list of over {MOST_LINE_CHARACTERS:,} characters")
    if depth:
        raise InputError("is cut short: a square bracket is not closed")


def _rows(content: str) -> list[str]:
    """Of one pair of brackets. Semicolons end rows, as in MATLAB, unless they part the values."""
    parts = [part.strip() for part in content.split(";")]
    if len(parts) > 1 and not any(re.search(r"\s|,.*,|\..*,", part) for part in parts):
        return [" ".join(parts).replace(",", ".")]
    return [" ".join(part.replace(",", " ").split()) for part in parts]


def has_decimal_commas(lines: Sequence[str]) -> bool:
    """Whether whole numbers between commas are pairs, as 23,45,23,51 for 23.45 and 23.51."""
    filled = [line for line in lines if line.count(",") > 2 and re.search(r"\d[,\s]*$", line)]
    found = [_PAIRED_ROW.fullmatch(line) for line in filled[-20:]]
    rows = [re.findall(r"[-+]?\d+", match[1])[:400] for match in found if match]
    if not rows or len(rows) < 0.8 * len(found):
        return False
    wholes, fractions = ([cell for row in rows for cell in row[i::2]] for i in (0, 1))
    padded = [any(re.match(r"0\d", cell) for cell in cells) for cells in (wholes, fractions)]
    if any(padded):
        return not padded[0]
    # Neighbours in an image are alike. Here only every second number is.
    as_stored = np.concatenate([np.diff(np.array(row, float)) for row in rows])
    paired = np.concatenate([np.diff(np.array(row[::2], float)) for row in rows])
    fraction_steps = np.concatenate([np.diff(np.array(row[1::2], float)) for row in rows])
    if len(paired) < 2 or len(set(fractions)) < 2 or max(map(len, fractions)) > 3:
        return False
    step = np.median(np.abs(paired))
    varies_more = np.abs(fraction_steps).mean() > 2.5 * np.abs(paired).mean()
    return bool(varies_more and np.median(np.abs(as_stored)) > 5 * (step + 1))


def with_decimal_points(line: str) -> str:
    return _PAIR.sub(r"\1.\2", line)
