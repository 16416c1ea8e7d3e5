"""Progress bars: shown by the command line, silent in the library."""

import sys
from collections.abc import Iterable
from contextvars import ContextVar
from typing import TypeVar

from tqdm import tqdm

Item = TypeVar("Item")

SHOWN: ContextVar[bool] = ContextVar("progress_shown", default=False)


class _Bar(tqdm):
    monitor_interval = 0  # its watching thread would keep workers from being forked


def progress(items: Iterable[Item], label: str, total: int | None = None) -> Iterable[Item]:
    """`items`, with a bar on standard error; in a log file it updates only now and then."""
    pause_s = 0.1 if sys.stderr.isatty() else 30
    hidden = not SHOWN.get()
    return _Bar(items, label, total, disable=hidden, mininterval=pause_s, miniters=1, ncols=90)
