"""The columns of a table, read from a file or given as a mapping."""

import re
from collections.abc import Mapping
from typing import Any

import numpy as np

from simgen.arrays import FloatArray, IntArray
from simgen.errors import InputError, suggest
from simgen.readers.names import as_written
from simgen.readers.variables import key_of


def column(table: Mapping[str, Any], name: str) -> FloatArray:
    """By name, whatever its case and punctuation: `Frequency (Hz)` is `frequency_hz`."""
    keys = [name] if name in table else [key for key in table if _plain(name) in _forms(key)]
    parts = [] if keys else [key for key in table if _plain(name) in _halves(key)]
    keys = keys or parts[: len(parts) == 1]
    if not keys:
        raise InputError(f"the table has no column '{name}'; {suggest(name, map(str, table))}")
    try:
        values = np.atleast_1d(np.asarray(table[keys[0]], float))
    except (TypeError, ValueError):
        raise InputError(f"column '{name}' holds something other than numbers") from None
    if values.ndim != 1 or any(np.size(table[key]) != len(values) for key in table):
        raise InputError("the table's columns must be lists of one length")
    return values


def listed(table: Mapping[str, Any]) -> str:
    """Its names as they are written, for a message."""
    names = [f"'{as_written(name)[:40]}'" for name in table]
    return ", ".join(names[:8]) + (f" and {len(names) - 8} more" if len(names) > 8 else "")


def skipped_rows(kept: IntArray, count: int) -> list[str]:
    """A note on the rows of a table of `count` that are not among `kept`, if there are any."""
    skipped = np.setdiff1d(np.arange(count), kept)
    if not len(skipped):
        return []
    return [f"left out {len(skipped):,} row(s) that lack a number, first data row {skipped[0] + 1}"]


def _forms(name: str) -> tuple[str, str]:
    return _plain(name), _plain(as_written(name))


def _halves(name: str) -> list[str]:
    """The name and the unit, either of which may serve for the whole."""
    return [_plain(half) for half in re.split(r"[(\[]", as_written(name), maxsplit=1)]


def _plain(name: str) -> str:
    return key_of(str(name).replace("°", "deg"))
