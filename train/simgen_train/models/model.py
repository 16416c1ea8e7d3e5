"""What the training loop and the detector need of a model."""

from collections.abc import Mapping
from typing import Any, Protocol

import numpy as np
import torch

from simgen.arrays import FloatArray
from simgen.dataset.sample import Sample
from simgen_train.models.compact import CompactModel
from simgen_train.models.example import Candidate, Example
from simgen_train.models.paper import PaperModel
from simgen_train.models.settings import load_settings


class Architecture(Protocol):
    """Attributes:
    network: called on a list of examples, it gives its losses by name.
    images_per_case: how many times a case is shown in an epoch.
    """

    network: Any
    settings: Any
    images_per_case: int

    def initialise(self) -> None:
        """Prepare a network that does not start from earlier weights."""

    def examples(self, sample: Sample) -> list[Example]:
        """The costly part of showing a case, which is done once and kept."""

    def draw(self, examples: list[Example], image: int, rng: np.random.Generator) -> Example:
        """A random variation of one of a case's images."""

    def optimisers(self) -> list[torch.optim.Optimizer]: ...

    def pace(self, step: int, steps: int) -> float:
        """The learning rate at a step, as a share of its peak."""

    def search(self, tsr: FloatArray, time: FloatArray, quick: bool) -> list[Candidate]:
        """Possible defects, the most certain first. `quick` gives up a little accuracy."""


def build_model(model: str | Mapping[str, Any]) -> Architecture:
    """With random weights. `model` is as `load_settings` takes it."""
    settings = load_settings(model)
    return CompactModel(settings) if settings.name == "compact" else PaperModel(settings)
