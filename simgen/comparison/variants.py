"""The methods of a comparison, what each is told, and the settings that `val` chooses among."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field
from functools import partial

from simgen.arrays import FloatArray
from simgen.case.specimen import Specimen
from simgen.errors import InputError, suggest
from simgen.findings import Findings
from simgen.inverters.invert import invert
from simgen.methods.classical import Classical
from simgen.methods.method import Method

_CLASSICAL = "nothing; the layers only turn a time into a depth"
_PHYSICS = "the sound layers, the waveform and the size of a pixel"

TOLD = {
    "detector": _CLASSICAL,
    "combined": f"nothing to find a defect; to measure it, {_PHYSICS}",
    "resistance": _PHYSICS,
    "wall": _PHYSICS,
    "tsr": _CLASSICAL,
    "phase": _CLASSICAL,
    "pca": "nothing; it gives no depth",
}
LEARNED = ("detector", "combined")
CLASSICAL = ("tsr", "phase", "pca")
_SMOOTHING_PX = (0.7, 1.4, 2.8)

Methods = str | Iterable[str]


@dataclass(frozen=True)
class TsrDetector:
    """A detector that reads a dataset's stored TSR coefficients, which saves a replay.

    Attributes:
        find: every candidate in the coefficients, given their times and the sound specimen.
        digest: changes with the weights.
    """

    find: Callable[[FloatArray, FloatArray, Specimen], Findings]
    digest: str


@dataclass(frozen=True)
class Variant:
    """A method with one choice of its settings.

    Attributes:
        smoothing_px: of a classical method's images.
        weights: a digest of a learned method's weights.
        threshold: the least score of the calls that the combination measures.
        method: None for the learned ones, which start from stored results.
    """

    name: str
    smoothing_px: float | None = None
    weights: str | None = None
    threshold: float = 0.0
    method: Method | None = field(default=None, compare=False, repr=False)

    @property
    def key(self) -> str:
        """The name of its folder in the records."""
        parts = (self.name, self.smoothing_px, self.weights, self.threshold)
        return "-".join(str(part) for part in parts if part)


def chosen(names: Methods | None, learned: bool) -> Mapping[str, Method | None]:
    """In the table's order. The combination brings the detector with it."""
    wanted = list(TOLD) if names is None else [names] if isinstance(names, str) else list(names)
    for name in wanted:
        if name not in TOLD:
            raise InputError(f"methods: unknown '{name}'; {suggest(str(name), TOLD)}")
    if not wanted:
        raise InputError(f"methods: name one or more of {', '.join(TOLD)}")
    return dict.fromkeys(
        name for name in TOLD if name in wanted or (name == "detector" and "combined" in wanted)
    )


def variants(name: str, detector: TsrDetector | None) -> list[Variant]:
    if name in CLASSICAL:
        return [Variant(name, px, method=Classical(name, px)) for px in _SMOOTHING_PX]
    if name in LEARNED:
        return [Variant(name, weights=detector.digest if detector else None)]
    return [Variant(name, method=partial(invert, method=name))]
