"""The error and the warning that users meet."""

import difflib
import warnings
from collections.abc import Iterable, Iterator
from contextlib import contextmanager


class InputError(ValueError):
    """Bad input. The message names the key or file and the cause, and is shown as it is."""


class SimgenWarning(UserWarning):
    """A result that is returned but should not be taken at face value."""


@contextmanager
def collected_warnings() -> Iterator[list[str]]:
    """Show no warning within the block. When it ends, the list holds the messages of ours."""
    messages: list[str] = []
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", SimgenWarning)
        yield messages
    messages += [str(each.message) for each in caught if each.category is SimgenWarning]


def suggest(name: str, known: Iterable[str]) -> str:
    """The end of a message about an unknown `name`: the nearest known one, or all of them."""
    choices = sorted(known)
    nearest = difflib.get_close_matches(name, choices, n=1)
    return f"did you mean '{nearest[0]}'?" if nearest else f"choose from {', '.join(choices)}"
