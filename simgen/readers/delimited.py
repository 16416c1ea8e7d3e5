"""Lines of numbers, in any encoding, with any separator and decimal mark."""

import csv
import math
import re
import unicodedata
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import chain
from pathlib import Path

import numpy as np

from simgen.arrays import FloatArray
from simgen.errors import InputError
from simgen.files.decoding import encoding_of
from simgen.readers.limits import MOST_HEADER_LINES, MOST_LINE_CHARACTERS
from simgen.readers.text_forms import without_brackets

COMMENT_MARKS = ("#", "%", "//")
_SPACES = " "
_SEPARATORS = ("\t", ";", ",", "|", _SPACES)
_MISSING = {"", "nan", "-nan", "na", "n/a", "null", "none", "-", "--", "?", "1.#qnan"}
_SPREADSHEET_ERROR = re.compile(r"(?i)#(?:n/a|nv|div/0!|(?:value|num|ref|null|wert|zahl)!|name\?)")
_NEGATIVE = re.compile(r"\(([\d.,]+)\)|([\d.,]+)-")  # as in (4.5) or 4.5-
_NUMBER = re.compile(r"[-+]?(?:(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:e[-+]?[0-9]+)?|inf|infinity)")
_GROUPED = {
    mark: re.compile(rf"[-+]?[1-9]\d{{0,2}}(?:[{group} '’]\d{{3}})+(?:[{mark}]\d*)?")
    for mark, group in ((".", ","), (",", "."))
}
_TIDY = str.maketrans({"−": "-", "–": "-", "\ufeff": "", "\u200b": ""})
_SAMPLE_CHARACTERS = 2**22


@dataclass(frozen=True)
class Dialect:
    """`decimal` is None while the file has shown whole numbers only."""

    separator: str
    decimal: str | None

    def split(self, line: str) -> list[str]:
        if self.separator == _SPACES:
            quoted = re.findall(r'"([^"]*)"|(\S+)', line) if '"' in line else None
            return line.split() if quoted is None else [a or b for a, b in quoted]
        if '"' in line:
            return next(csv.reader([line], delimiter=self.separator, skipinitialspace=True))
        return line.split(self.separator)

    def number(self, cell: str) -> float | None:
        """NaN for a cell that says that it is empty, and None for text."""
        text = cell if cell.isascii() else unicodedata.normalize("NFKC", cell).translate(_TIDY)
        text = text.strip().lower()
        if text in _MISSING or _SPREADSHEET_ERROR.fullmatch(text):
            return math.nan
        if text[-1] in ")-" and (negative := _NEGATIVE.fullmatch(text)):
            text = "-" + (negative[1] or negative[2])
        text = text.lstrip("<>~' ")  # cameras mark values outside their calibrated range
        if self.decimal and _GROUPED[self.decimal].fullmatch(text):
            text = re.sub(rf"[^-\d{self.decimal}]", "", text)
        if self.decimal == "," and "." in text:
            return None
        if self.decimal != "." and not text.endswith(","):
            text = text.replace(",", ".")
        text = text.replace("d", "e")  # Fortran's exponent
        return float(text) if _NUMBER.fullmatch(text) else None

    def numbers(self, cells: Sequence[str]) -> FloatArray | None:
        """All the cells, or None if one of them is text."""
        joined = "\0".join(cells)
        if "_" not in joined and not (self.decimal == "," and "." in joined):
            try:
                plain = joined.replace(",", ".").split("\0") if self.decimal == "," else cells
                return np.array(plain, float)
            except ValueError:
                pass
        values = [self.number(cell) for cell in cells]
        return None if None in values else np.array(values, float)


def open_delimited(path: Path) -> tuple[Dialect, list[str], Iterator[tuple[int, str]]]:
    """A file's dialect, its opening lines, and all its lines with their numbers."""
    lines, opening, size = without_brackets(_lines(path)), [], 0
    for line in lines:
        opening.append(line)
        size += len(line)
        if len(opening) >= MOST_HEADER_LINES + 100 or size > _SAMPLE_CHARACTERS:
            break
    return _dialect_of(opening), opening, enumerate(chain(opening, lines), 1)


def is_comment(line: str) -> bool:
    return line.lstrip().startswith(COMMENT_MARKS) and not _SPREADSHEET_ERROR.match(line.lstrip())


def without_trailing_blanks(cells: list[str]) -> list[str]:
    count = len(cells)
    while count and not cells[count - 1].strip():
        count -= 1
    return cells[:count]


def _lines(path: Path) -> Iterator[str]:
    with path.open("rb") as raw:
        encoding = encoding_of(raw.read(2**16))
    with path.open(encoding=encoding, errors="replace") as file:
        while line := file.readline(MOST_LINE_CHARACTERS + 1):
            if len(line) > MOST_LINE_CHARACTERS:
                raise InputError(f"has a line of over {MOST_LINE_CHARACTERS:,} characters")
            yield line.strip("\n\x1a\x0c\ufeff\0")


def _dialect_of(lines: Sequence[str]) -> Dialect:
    """The one under which most cells are numbers."""
    filled = [line for line in lines if re.search(r"\d", line) and not is_comment(line)]
    sample = [line[:300] for line in filled[-12:] + filled[: -12 : len(filled) // 12 + 1]]
    present = [s for s in _SEPARATORS if s == _SPACES or any(s in line for line in sample)]
    scores = {
        dialect: sum(_score(dialect, line) for line in sample)
        for dialect in (Dialect(separator, mark) for separator in present for mark in ".,")
    }
    best = max(scores, key=lambda dialect: scores[dialect])
    spaced = Dialect(_SPACES, best.decimal)
    if best.separator == "\t" and scores[spaced] >= scores[best] - 1e-9:
        # Tabs that merely align columns come in uneven numbers.
        rows = [line for line in filled[-50:] if spaced.numbers(line.split()) is not None]
        if len({len(r.split()) for r in rows}) == 1 < len({len(best.split(r)) for r in rows}):
            best = spaced
    return Dialect(best.separator, _decimal_mark(sample, best))


def _decimal_mark(sample: Sequence[str], best: Dialect) -> str | None:
    """From the rows of data alone, since a header may use the other mark."""
    point, comma = (Dialect(best.separator, mark) for mark in ".,")
    counts = [max(_score(point, line), _score(comma, line)) for line in sample]
    rows = [line for line, count in zip(sample, counts, strict=True) if count > max(counts) / 2]
    by_point, by_comma = (sum(_score(each, line) for line in rows) for each in (point, comma))
    winner = comma if by_comma > by_point else point
    marks = {
        mark
        for line in rows
        for cell in best.split(line)
        for mark in ".,"
        if mark in cell and winner.number(cell) is not None
    }
    # Read as thousands, 25,130 and 25.130 pass under either mark; a decimal mark is likelier.
    if by_point == by_comma and marks == {","}:
        return ","
    return winner.decimal if marks else None


def _score(dialect: Dialect, line: str) -> float:
    values = [
        dialect.number(cell) for cell in dialect.split(line)[: -1 if len(line) == 300 else None]
    ]
    numbers = sum(value is not None and not math.isnan(value) for value in values)
    return numbers**2 / max(numbers + values.count(None), 1)
