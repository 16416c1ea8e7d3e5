"""The errors and warnings that users see, without tracebacks."""

import errno
import sys

from simgen.errors import InputError, SimgenWarning

EXPECTED = (InputError, OSError, MemoryError)


def explain(error: BaseException) -> tuple[str, int]:
    """The message and the exit status."""
    if isinstance(error, KeyboardInterrupt):
        return "interrupted; finished files are kept", 130
    if isinstance(error, MemoryError):
        return "out of memory", 1
    if isinstance(error, OSError) and error.errno == errno.ENOSPC:
        return f"{error}; finished files are kept, so free some space and run it again", 1
    return str(error), 2 if isinstance(error, InputError) else 1


def show_warning(message: Warning | str, category: type[Warning], *_: object) -> None:
    kind = "warning" if issubclass(category, SimgenWarning) else category.__name__
    print(f"simgen: {kind}: {message}", file=sys.stderr)
