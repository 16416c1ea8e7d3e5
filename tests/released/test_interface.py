"""What a release offered stays. test_packaging.py runs script.py, from a wheel."""

import runpy
from pathlib import Path

HERE = Path(__file__).parent


def test_every_released_name_argument_and_key_is_still_there():
    released = (HERE / "interface.txt").read_text("utf-8").splitlines()
    assert len(released) > 500
    assert not sorted(set(released) - set(runpy.run_path(HERE / "interface.py")["lines"]()))
