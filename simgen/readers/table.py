"""Tables of named numeric columns, such as a flash curve or phases against frequency."""

import math
import re
from array import array
from collections import Counter
from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np

from simgen.arrays import FloatArray
from simgen.errors import InputError
from simgen.readers.delimited import Dialect, is_comment, open_delimited, without_trailing_blanks
from simgen.readers.failures import failures_named
from simgen.readers.limits import MOST_HEADER_LINES, MOST_TABLE_BYTES
from simgen.readers.names import CLOCK_COLUMN, FREQUENCY, TIME, ColumnName, naming, unit_in
from simgen.readers.signatures import format_of
from simgen.readers.stamps import clock_seconds, counts_rows, from_clock_texts
from simgen.readers.table_header import column_names, is_unit, with_stated_times
from simgen.readers.text_blocks import has_frame_labels
from simgen.readers.units import seconds_in

_MOST_BARE_COLUMNS = 4  # a wider grid with no column names is a frame
_RUN = 20  # lines: more than a block of settings has without a line of text


def read_table(path: str | Path) -> dict[str, FloatArray]:
    """The numeric columns of a text table, in the file's order; empty cells are NaN.

    Names are in lower case, with _ for anything but letters and digits: "Frequency (Hz)" becomes
    `frequency_hz`. Columns without a name are `column_1` and so on. Readings of a clock
    become `clock_time_s`, and an interval of sampling in the header becomes `time_s`.
    """
    path = Path(path).expanduser()
    with failures_named(path):
        if format_of(path) != "text":
            raise InputError("is not a text table; save it as CSV")
        if path.stat().st_size > MOST_TABLE_BYTES:
            raise InputError(f"is larger than the {MOST_TABLE_BYTES >> 20} MB allowed for a table")
        dialect, opening, lines = open_delimited(path)
        start, numeric, width = _layout(opening, dialect)
        clocks = _clock_columns(opening[start:], dialect, numeric)
        wanted = sorted(numeric + clocks)
        names = column_names(opening[:start], dialect, wanted, width)
        body = ((number, line) for number, line in lines if number > start)
        values, readings = _values(body, dialect, numeric, clocks, width, opening[:start])
        columns = dict(zip(numeric, values.T.copy(), strict=True))
        has_times = any(_may_be_times(names.get(j), column) for j, column in columns.items())
        for place, texts in () if has_times else zip(clocks, readings, strict=True):
            columns[place], names[place] = from_clock_texts(texts), CLOCK_COLUMN
        table = {
            names.get(j) or f"column_{i + 1}": columns[j] for i, j in enumerate(sorted(columns))
        }
        return with_stated_times(table, opening[:start], opening[start], dialect)


def is_table(path: str | Path) -> bool:
    """Whether `path` is a table for `read_table`, as opposed to a recording."""
    path = Path(path).expanduser()
    with failures_named(path):
        if format_of(path) != "text":
            return False
        names, width, _ = _outline(path)
        return 0 < width <= _MOST_BARE_COLUMNS or any(map(_is_abscissa, names))


def holds_curves(path: Path) -> bool:
    """Whether a text file is beyond doubt a table, and so cannot be a narrow frame."""
    names, width, rows = _outline(path)
    return any(map(_is_abscissa, names)) or (0 < width <= _MOST_BARE_COLUMNS and rows > 200)


def _is_abscissa(name: str) -> bool:
    """Whether only a table would have a column of this name."""
    if re.fullmatch(r"[a-z]\d+", name):  # as the columns of a frame are numbered
        return False
    head = name.partition("_")[0]
    found = [naming(text, role) for text in (name, head) for role in (TIME, FREQUENCY)]
    by_unit = "_" in name and seconds_in(unit_in(name, "time") or "")
    return any(each and not each.other_words for each in found) or bool(by_unit) or head == "ch1"


def _may_be_times(name: str | None, values: FloatArray) -> bool:
    is_named_so = not name or naming(name, TIME) or seconds_in(unit_in(name, "time") or "")
    return bool(is_named_so and (np.diff(values) > 0).all() and not counts_rows(values))


def _clock_columns(rows: Sequence[str], dialect: Dialect, numeric: list[int]) -> list[int]:
    """The first column, if any, whose cells are readings of a clock."""
    first, second = (dialect.split(row) for row in [*rows[:2], ""][:2])
    cells = enumerate(zip(first, second or first, strict=False))
    return [j for j, pair in cells if j not in numeric and None not in map(clock_seconds, pair)][:1]


def _outline(path: Path) -> tuple[list[str], int, int]:
    """Column names, width and the length of the first run of rows; nothing for many frames."""
    dialect, opening, _ = open_delimited(path)
    if has_frame_labels(opening) or any(line.lower().startswith("[data]") for line in opening):
        return [], 0, 0
    try:
        start, numeric, width = _layout(opening[:MOST_HEADER_LINES], dialect)
        names = column_names(opening[:start], dialect, numeric, width)
    except InputError:
        # A faulty table is still a table, and `read_table` will say what is wrong with it.
        rows = [dialect.split(line) for line in opening if line.strip()] or [[]]
        if not 0 < len(rows[-1]) <= _MOST_BARE_COLUMNS:
            return [], 0, 0
        has_numbers = any(dialect.number(cell) is not None for cell in rows[-1] if cell.strip())
        return [ColumnName(row[0]) for row in rows[:20]], len(rows[-1]) * has_numbers, 0
    run = next((i for i, line in enumerate(opening[start:]) if not line.strip()), len(opening))
    return list(names.values()), len(numeric), run


def _layout(lines: Sequence[str], dialect: Dialect) -> tuple[int, list[int], int]:
    """The index of the first row, the numeric columns, and the cells that a row has."""
    patterns: dict[int, tuple[tuple[int, ...], int]] = {}
    run = 0
    for i, line in enumerate(lines):
        cells = [] if is_comment(line) else dialect.split(line)
        values = enumerate(map(dialect.number, cells[:256]))
        if numeric := tuple(j for j, v in values if v is not None and not math.isnan(v)):
            run = run + 1 if patterns and numeric == patterns[max(patterns)][0] else 0
            patterns[i] = numeric, len(cells)
        if run > 60 and len(numeric) > 1:
            break
    if not patterns:
        raise InputError("holds no rows of numbers")
    votes = Counter(numeric for numeric, _ in patterns.values())
    usual = max(votes, key=lambda numeric: (len(numeric) > 1, votes[numeric], len(numeric)))
    start = min(i for i in patterns if patterns[i][0] == usual)
    if len(usual) == 1:  # settings such as `Rate,100` have the pattern of such rows too
        named = (i for i in patterns if i - 1 not in patterns and lines[i - 1].strip())
        start = next((i for i in named if all(i + j in patterns for j in range(_RUN))), start)
    width = Counter(n for numeric, n in patterns.values() if numeric == usual).most_common(1)[0][0]
    # Rows with gaps or slips may come before the first complete one.
    while start - 1 in patterns and (
        usual[0] in patterns[start - 1][0]
        or _is_damaged_row(dialect.split(lines[start - 1]), usual, dialect)
    ):
        start -= 1
    seen = {j for i, (numeric, _) in patterns.items() if i >= start for j in numeric if j < width}
    rows = [dialect.split(lines[i]) for i in patterns if i >= start]
    sparse = [j for j in seen if all(dialect.number(r[j]) is not None for r in rows if j < len(r))]
    for j, cell in enumerate(rows[0]):
        found = re.fullmatch(r"\s*[-+]?[\d.,]+\s*([^\d\s-]+)\s*", cell)
        if j not in usual and found and is_unit(found[1]):
            raise InputError(
                f"line {start + 1}: '{cell.strip()}' is not a number; put the unit in the header"
            )
    return start, sorted({*usual, *sparse}), width


def _is_damaged_row(cells: list[str], numeric: Sequence[int], dialect: Dialect) -> bool:
    """As opposed to a setting such as `Rate,100`, or to names such as `time,1,2`."""
    words = [cells[j] for j in numeric if j < len(cells) and dialect.number(cells[j]) is None]
    return all(re.search(r"\d|^\W*$", word) for word in words)


def _values(
    lines: Iterator[tuple[int, str]],
    dialect: Dialect,
    numeric: list[int],
    clocks: list[int],
    width: int,
    header: Sequence[str],
) -> tuple[FloatArray, list[list[str]]]:
    """The numbers (row, column), and the cells of each of the `clocks`.

    Text below the last row is a footer; text between rows is an error.
    """
    readings: list[list[str]] = [[] for _ in clocks]
    values, stray = array("d"), None
    for number, line in lines:
        cells = dialect.split(line)
        filled = len(without_trailing_blanks(cells))
        if not filled or is_comment(line) or line in header:
            continue
        padded = cells + [""] * (width - len(cells))
        row = [dialect.number(padded[j]) for j in numeric]
        if row[0] is None and (not re.match(r"\s*[-+.]?\d", padded[numeric[0]])):
            stray = stray or f"line {number}: '{padded[numeric[0]].strip()[:30]}' is not a number"
            continue
        if stray:
            raise InputError(stray)
        if len(cells) <= numeric[-1] or (
            filled > width and dialect.number(cells[width]) is not None
        ):
            raise InputError(f"line {number} has {filled} values, but the other rows have {width}")
        if None in row:
            word = padded[numeric[row.index(None)]].strip()
            raise InputError(f"line {number}: '{word[:30]}' is not a number")
        values.extend(row)  # type: ignore[arg-type]
        for place, texts in zip(clocks, readings, strict=True):
            texts.append(padded[place])
    return np.array(values).reshape(-1, len(numeric)), readings
