"""What the detector, the inverters, the classical methods and a user's function have in common."""

from typing import Protocol

from simgen.case.case import Case
from simgen.findings import Findings
from simgen.signal.rise import Rise


class Method(Protocol):
    """Any callable that finds defects in a prepared recording.

    `case` is what an inspector knows: the sound layers, the waveform and the camera's geometry.
    Boxes and masks are in the pixels of `rise`. A method should return its weak indications too,
    with low scores, since the caller chooses the threshold. It raises `ValueError`, of which
    `InputError` is one, on a recording that it cannot judge.
    """

    def __call__(self, rise: Rise, case: Case, /) -> Findings: ...
