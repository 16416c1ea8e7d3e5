"""The learned detector: train it, score it, and run it on recordings.

The names in `__all__` are the public API; the modules are private. Each name is imported on first
use, so that scoring alone does not load torch.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from simgen_train.comparison.comparison import Comparison, compare
    from simgen_train.detection import detect
    from simgen_train.detector import Detector
    from simgen_train.evaluation import Evaluation, evaluate
    from simgen_train.training import train

_HOMES = {
    "Comparison": "comparison.comparison",
    "Detector": "detector",
    "Evaluation": "evaluation",
    "compare": "comparison.comparison",
    "detect": "detection",
    "evaluate": "evaluation",
    "train": "training",
}

__all__ = ["Comparison", "Detector", "Evaluation", "compare", "detect", "evaluate", "train"]


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'simgen_train' has no attribute {name!r}")
    return getattr(import_module(f"simgen_train.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return list(__all__)
