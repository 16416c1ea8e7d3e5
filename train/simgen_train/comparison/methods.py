"""The methods, and what each is told."""

from collections.abc import Iterable
from dataclasses import dataclass

from simgen.errors import InputError, suggest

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
BASELINES = ("tsr", "phase", "pca")
_SMOOTHING_PX = (0.7, 1.4, 2.8)


@dataclass(frozen=True)
class Method:
    """Attributes:
    smoothing_px: of a classical method's images.
    weights: a digest of a learned method's weights.
    threshold: the least score of the calls that the combination measures.
    """

    name: str
    smoothing_px: float | None = None
    weights: str | None = None
    threshold: float = 0.0

    @property
    def key(self) -> str:
        return "-".join(str(part) for part in vars(self).values() if part)


def chosen(names: Iterable[str] | None) -> list[str]:
    """In the table's order. The combination brings the detector with it."""
    wanted = list(TOLD) if names is None else [names] if isinstance(names, str) else list(names)
    for name in wanted:
        if name not in TOLD:
            raise InputError(f"methods: unknown '{name}'; {suggest(str(name), TOLD)}")
    if not wanted:
        raise InputError(f"methods: name one or more of {', '.join(TOLD)}")
    return [
        name for name in TOLD if name in wanted or (name == "detector" and "combined" in wanted)
    ]


def variants(name: str, weights: str | None) -> list[Method]:
    """The settings of a method that `val` chooses among."""
    if name in BASELINES:
        return [Method(name, smoothing_px) for smoothing_px in _SMOOTHING_PX]
    return [Method(name, weights=weights if name in LEARNED else None)]
