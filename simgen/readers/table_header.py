"""What the lines above a table say: its columns' names and units, and its interval of sampling."""

import re
from collections import Counter
from collections.abc import Sequence

import numpy as np

from simgen.arrays import FloatArray
from simgen.errors import InputError
from simgen.readers.delimited import Dialect, without_trailing_blanks
from simgen.readers.names import (
    FRAME_PERIOD,
    FRAME_RATE,
    FREQUENCY,
    TIME,
    ColumnName,
    Role,
    as_written,
    naming,
    number_and_unit,
    unit_in,
)
from simgen.readers.stamps import counts_rows
from simgen.readers.text_header import Header
from simgen.readers.units import UNIT_WORD, seconds_in, size_in, value_unit

# As Rigol, Tektronix, Keysight, Siglent and Yokogawa oscilloscopes and LabVIEW name them.
_STEP = Role(rf"{FRAME_PERIOD.pattern}|x?inc(?:rement)?|deltax|dx|hresolution|interval", "time")
_START = Role(r"start|(?:x|t)(?:start|org|origin|zero|0)|starttime|hoffset", "time")
_UNIT_KEYS = [f"{axis}unit{s}" for axis in ("horizontal", "x", "h", "time") for s in ("", "s")]
_HEAD_LINES = 6  # above the first row, in which names and units are sought
_OTHER_UNITS = re.compile(r"|-|[mµμu]?(?:v|a|w|volts?)|sequence")


def column_names(
    above: Sequence[str], dialect: Dialect, numeric: list[int], width: int
) -> dict[int, ColumnName]:
    """From the lines above the rows; a line of units next to the names is joined to them."""
    lines = [line.lstrip("#%/ ") for line in above if re.search(r"[^\W\d_]|°", line)]
    rows = [_cells(line, dialect, width) for line in lines[-_HEAD_LINES:]]
    if _settings_beside_names(above, dialect):
        rows = [row[: numeric[-1] + 1] for row in rows]
    rows = [row for row in rows if numeric[-1] < len(row) <= width]
    rows = [row for row in rows if any(row[j].strip() for j in numeric)]
    rows = [row for row in rows if len(row) > 1 or "=" not in row[0]]
    if not rows:
        named = len(without_trailing_blanks(dialect.split(lines[-1]))) if lines else 0
        if dialect == Dialect(",", None) and 1 < named < len(numeric):
            raise InputError(
                f"has {named} column names but {len(numeric)} values a row; if commas are both "
                "separator and decimal mark, save it with semicolons"
            )
        return {}
    names = _names_with_units([[row[j] for j in numeric] for row in rows])
    found = dict(zip(numeric, map(ColumnName, names), strict=True))
    twice = [name for name, count in Counter(found.values()).items() if name and count > 1]
    if twice:
        raise InputError(f"has two columns named '{twice[0]}'")
    return found


def _names_with_units(rows: list[list[str]]) -> list[str]:
    """The last row, unless it holds units; or one further up that names the time, above remarks."""

    def names_abscissa(row: list[str]) -> bool:
        found = (naming(cell, role) for cell in row for role in (TIME, FREQUENCY))
        is_setting = any(re.match(r"\s*[-+.]?\d", cell) for cell in row)
        return not is_setting and any(each and not each.other_words for each in found)

    named = [i for i, row in enumerate(rows) if len(row) > 1 and names_abscissa(row)]
    last = len(rows) - 1
    pairs = [(i, j) for i in named[-1:] for j in range(i + 1, len(rows))]
    pairs += [(i, i - 1) for i in named[-1:] if all(map(is_unit, rows[i - 1]))]
    for names, units in (
        (rows[i], rows[j]) for i, j in [*pairs, (last - 1, last)] if min(i, j) >= 0
    ):
        if _are_units(units, names):
            return [_with_unit(name, unit) for name, unit in zip(names, units, strict=True)]
    return rows[named[-1]] if named and not all(map(str.strip, rows[-1])) else rows[-1]


def with_stated_times(
    table: dict[str, FloatArray], above: Sequence[str], first_row: str, dialect: Dialect
) -> dict[str, FloatArray]:
    """With the stated unit on a time column that has none, or with times from a stated interval."""
    header = Header([*above, *_settings_beside_names(above, dialect)])
    unit = _unit_of_time(header) or _unit_in_column(above, first_row, dialect)
    values = next(iter(table.values()))
    for name in table:
        found = naming(name, TIME)
        has_unit = seconds_in(unit_in(name, "time") or "") or (found and found.unit)
        if has_unit or naming(name, FREQUENCY):
            return table
        if found and as_written(name) != "T":
            renamed = ColumnName(f"{as_written(name)} ({unit})") if unit else name
            return {renamed if key == name else key: table[key] for key in table}
    numbered = counts_rows(values)
    if not numbered and len(table) > 1 and (np.diff(values) > 0).all():  # times without a name
        return table
    step, rate = header.quantity(_STEP, unit), header.quantity(FRAME_RATE)
    if not (step or rate):
        return table
    start = header.quantity(_START, unit)
    if start is None and (before := header.number("triggerpoint")):
        numbered, values = True, np.arange(len(values)) - before
    rows = values if numbered and values[0] < 0 and start is None else np.arange(len(values))
    time = (start or 0) + rows * (step or 1 / (rate or 1))
    return {ColumnName("time (s)"): time, **table}


def _unit_of_time(header: Header) -> str | None:
    """From a setting, or from a remark such as "time in ms" or "units: ms, V"."""
    remarks = [naming(line, TIME) for line in header.lines[:-1] if not re.search(r"\d", line)]
    units = [header.first("unit", "units"), *(found.unit for found in remarks if found)]
    return header.first(*_UNIT_KEYS) or next((u for u in units if u and seconds_in(u)), None)


def _unit_in_column(above: Sequence[str], first_row: str, dialect: Dialect) -> str | None:
    """Of time, from a column of units."""
    cells = dialect.split(first_row)
    pairs = (pair for line in above[-2:] for pair in zip(dialect.split(line), cells, strict=False))
    return next((cell for name, cell in pairs if UNIT_WORD.search(name) and seconds_in(cell)), None)


def is_unit(cell: str) -> bool:
    bare = cell.strip()
    known = any(size_in(bare, quantity) for quantity in ("time", "frequency", "angle", "length"))
    in_brackets = bare[:1] + bare[-1:] in ("()", "[]")
    return bool(known or in_brackets or value_unit(bare) or _OTHER_UNITS.fullmatch(bare.lower()))


def _are_units(cells: list[str], above: list[str]) -> bool:
    """Under a name of time, one known unit is enough to tell that the others are units too."""
    if any(cell.strip() in ("t", "T", "f") or naming(cell, TIME) for cell in cells):
        return False
    under_names = any(naming(name, TIME) for name in above) and all(map(str.strip, above))
    return all(map(is_unit, cells)) or (under_names and any(is_unit(c) for c in cells if c.strip()))


def _settings_beside_names(above: Sequence[str], dialect: Dialect) -> list[str]:
    """As `key=value` lines. Rigol puts Start and Increment right of the columns' names."""
    rows = [dialect.split(line) for line in above if line.strip()][-_HEAD_LINES:]
    while rows and not any(naming(cell, _STEP) for cell in rows[0][1:]):
        del rows[0]
    keys = enumerate(rows[0] if rows else ())
    places = {j: key for j, key in keys if naming(key, _STEP) or naming(key, _START)}
    below = [{key: "".join(row[j : j + 1]) for j, key in places.items()} for row in rows[1:]]
    values = next((row for row in below if any(map(number_and_unit, row.values()))), None)
    if values is None:  # they are columns, with their units below
        return []
    for key, text in values.items():
        if not (number := number_and_unit(text)) or "-" in number[1]:
            raise InputError(f"its {key} is '{text[:30]}', which is no number")
    units = {key: row[key] for row in below if row is not values for key in row}
    return [f"{_with_unit(key, units.get(key, ''))}={text}" for key, text in values.items()]


def _cells(line: str, dialect: Dialect, width: int) -> list[str]:
    cells = dialect.split(line)
    cells = cells[: max(width, len(without_trailing_blanks(cells)))]
    if dialect.separator == " " and len(cells) != width:  # names such as "time (s)" hold spaces
        for pattern in (r"\s{2,}|\t", r"\s+(?![(\[/])(?<!/ )", r"[,;]"):
            if len(parts := re.split(pattern, line.strip())) == width:
                return parts
        if len(cells) == 2 * width and all(map(is_unit, cells[1::2])):
            return [_with_unit(*pair) for pair in zip(cells[::2], cells[1::2], strict=True)]
    return cells


def _with_unit(name: str, unit: str) -> str:
    unit = unit.strip().strip("()[]")
    repeated = not ColumnName(unit) or ColumnName(name).endswith(f"_{ColumnName(unit)}")
    return name if repeated else f"{name} ({unit})"
