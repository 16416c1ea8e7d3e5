"""Cutting a text file into grids of numbers, each with the lines of text above it."""

import re
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from simgen.arrays import FloatArray
from simgen.errors import InputError
from simgen.readers.delimited import Dialect, is_comment, open_delimited, without_trailing_blanks
from simgen.readers.limits import MOST_FRAMES, MOST_HEADER_LINES, MOST_SIDE
from simgen.readers.stamps import counts_rows
from simgen.readers.text_forms import has_decimal_commas, with_decimal_points

_LABEL = re.compile(r"(?i)[\s\"]*(?:frame|image|bild)[ \xa0_#:]*(\d{1,18})[\s\"]*(?:[,;\t| ]|$)")


@dataclass
class _Row:
    line: int
    values: FloatArray  # up to its last filled cell
    cells: int
    indented: bool


@dataclass
class Block:
    """`number` is that of its "Frame N" label, if it has one; `notes` are for the user."""

    header: list[str] = field(default_factory=list)
    number: int | None = None
    rows: list[_Row] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)

    def image(self) -> FloatArray:
        """float32 (row, column). Empty cells are NaN, and row and column numbers are taken off."""
        rows = self.rows
        if len(rows) > MOST_SIDE:
            raise InputError(f"has a frame of more than the {MOST_SIDE:,} rows allowed")
        usual = Counter(row.cells for row in rows).most_common(1)[0][0]
        width = max(len(row.values) for row in rows if row.cells == usual)
        for row in rows:
            if row.cells < width or len(row.values) > width:
                raise InputError(
                    f"line {row.line} has {len(row.values)} values, but the other rows have {width}"
                )
        image = np.full((len(rows), width), np.nan, np.float32)
        for line, row in zip(image, rows, strict=True):
            line[: len(row.values)] = row.values
        if all(row.indented for row in rows) and not np.isnan(image[:, 1]).all():
            return image[:, 1:]
        if rows[0].indented and _counts_up(image[0, 1:]) and _counts_up(image[1:, 0]):
            return image[1:, 1:]
        if _counts_up(image[0]) and (image[1:] % 1 > 0).any():
            image = image[1:]
        if _counts_up(image[:, 0]) and _differs_from_next_column(image):
            self.notes.append("the first column numbers the rows, and is left out")
            return image[:, 1:]
        return image


def has_frame_labels(lines: Sequence[str]) -> bool:
    return any(_LABEL.match(line) for line in lines)


def grids_in(path: Path, blanks_divide: bool) -> Iterator[Block]:
    """A label or text starts a new grid, and so do blank lines if `blanks_divide`."""
    dialect, opening, lines = open_delimited(path)
    notes = []
    if dialect.separator == "," and has_decimal_commas(opening):
        dialect, lines = Dialect(",", "."), ((n, with_decimal_points(line)) for n, line in lines)
        notes.append("commas are both separator and decimal mark, so 23,45,23,51 is two values")
    spacing = _line_spacing(opening) if blanks_divide and not has_frame_labels(opening) else None
    grid, blanks, doubtful = Block(notes=notes), 0, None
    for number, line in lines:
        label = _LABEL.match(line)
        cells = dialect.split(line)
        if label and dialect.separator == " ":
            cells = dialect.split(line[label.end() :])
        elif label:
            cells[0] = ""
        filled = without_trailing_blanks(cells)
        values = dialect.numbers(filled) if filled and not is_comment(line) else None
        if not filled and not label:
            blanks += 1
            if blanks > MOST_HEADER_LINES:
                _require_end(lines, dialect)
            continue
        parted = spacing is not None and blanks > spacing
        if grid.rows and values is None and not label and not is_comment(line):
            _refuse_if_row(number, filled, dialect, len(grid.rows[-1].values))
        if label and values is None and filled:
            _refuse_if_row(number, filled, dialect, len(filled) - 1)
        if grid.rows and (label or values is None or parted):
            if _is_preamble(grid):
                grid.rows.clear()
            else:
                yield grid
                grid = Block(notes=[*notes])
        blanks = 0
        if label:
            grid.number = int(label[1])
        if values is None:
            grid.header.append(line)
            doubtful = None if label or is_comment(line) else (number, filled)
            if len(grid.header) > MOST_HEADER_LINES:
                raise InputError(f"has no rows of numbers in {MOST_HEADER_LINES:,} lines on end")
            continue
        if doubtful:
            _refuse_if_row(*doubtful, dialect, len(values))
            doubtful = None
        if _is_preamble(grid) and len(values) > 2 * len(grid.rows[-1].values) + 2:
            grid.rows.clear()
        if len(values) > MOST_SIDE + 1 or len(grid.rows) > MOST_FRAMES:
            raise InputError(f"line {number}: a frame may have {MOST_SIDE:,} pixels a side")
        grid.rows.append(_Row(number, values, len(cells), not cells[0].strip()))
    if grid.rows:
        yield grid
    elif grid.number is not None:
        raise InputError(f"is cut short: frame {grid.number} has no values")


def _is_preamble(grid: Block) -> bool:
    """Whether its rows are only a bare number or a size, such as 640,480."""
    bare = len(grid.rows) == 1 and len(grid.rows[0].values) <= 3 and grid.number is None
    return bare and bool((grid.rows[0].values % 1 == 0).all())


def _require_end(lines: Iterator[tuple[int, str]], dialect: Dialect) -> None:
    for number, line in lines:
        if line.strip(dialect.separator + ' "'):
            raise InputError(f"line {number} follows over {MOST_HEADER_LINES:,} blank lines")


def _refuse_if_row(number: int, cells: list[str], dialect: Dialect, width: int) -> None:
    """A line of text that is nearly a row of the frame is a damaged row, and not a header."""
    words = [cell for cell in cells if dialect.number(cell) is None]
    numbers = sum(bool(cell.strip()) for cell in cells) - len(words)
    if numbers >= max(2, width / 2) and numbers > len(words):
        raise InputError(f"line {number}: '{words[0].strip()[:30]}' is not a number")


def _line_spacing(lines: Sequence[str]) -> int:
    """1 if every line is followed by a blank one, as when line ends were converted twice."""
    return int(len(lines) > 3 and not any(line.strip() for line in lines[1::2]))


def _differs_from_next_column(image: FloatArray) -> bool:
    """As row numbers do, and the edge of a ramp does not."""
    if image.shape[1] < 3 or len(image) < 4:
        return False
    first, second = np.abs(np.diff(image[:, :3], axis=1)).mean(axis=0)
    return bool(first > 5 * second + 1)


def _counts_up(values: FloatArray) -> bool:
    return counts_rows(values) and values[0] in (0, 1)
