"""A comparison as a table for a paper."""

from collections.abc import Mapping, Sequence
from typing import Any

from simgen.reports.comparison import FINDING, cell
from simgen.reports.scores import PIXELS

_COLUMNS = {key: FINDING[key] for key in ("ap50", "false_calls_per_sound_plate")} | PIXELS

Rows = Sequence[Mapping[str, Any]]


def markdown_table(rows: Rows) -> str:
    head, *body = (f"| {' | '.join(cells)} |\n" for cells in _cells(rows))
    return "".join([head, "|---" * (1 + len(_COLUMNS)) + "|\n", *body]).replace("_", r"\_")


def latex_table(rows: Rows) -> str:
    """It needs no package. A method's name holds no special character but the underscore."""
    head, *body = (" & ".join(cells) + r" \\" for cells in _cells(rows))
    lines = [rf"\begin{{tabular}}{{l{'c' * len(_COLUMNS)}}}", r"\hline", head, r"\hline", *body]
    text = "\n".join([*lines, r"\hline", r"\end{tabular}", ""])
    return text.translate(str.maketrans({"_": r"\_", "±": r"$\pm$", "–": "--"}))


def _cells(rows: Rows) -> list[list[str]]:
    return [["method", *(title for title, _ in _COLUMNS.values())]] + [
        [row["method"], *(cell(row, key, form, " ", " ") for key, (_, form) in _COLUMNS.items())]
        for row in rows
    ]
