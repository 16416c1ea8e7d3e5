"""What training and detection need of a model, and building one from settings or stored weights."""

import json
import shlex
import warnings
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, ClassVar, Protocol

import numpy as np
import torch

from simgen.arrays import FloatArray
from simgen.datasets.sample import Sample
from simgen.errors import InputError, SimgenWarning
from simgen_train.inputs.example import Answer, Example
from simgen_train.models.compact import CompactModel
from simgen_train.models.custom import CustomModel
from simgen_train.models.dense import DenseModel
from simgen_train.models.paper import PaperModel
from simgen_train.models.settings import FORMER_KEYS, ModelSource, given_settings, load_settings


class ExampleMaker(Protocol):
    """From cases to what a network is shown. It holds no weights, since loader workers get a copy.

    Attributes:
        images_per_case: how many times a case is shown in an epoch.
    """

    images_per_case: ClassVar[int]

    def examples(self, sample: Sample, once: bool = False) -> list[Any]:
        """The costly part of showing a case, which is kept unless the case is shown only `once`.

        Each has `nbytes`.
        """

    def draw(self, examples: list[Any], image: int, rng: np.random.Generator) -> Example:
        """One of a case's images, with any random change that is costly."""

    def varied(
        self, example: Example, rng: np.random.Generator, others: Sequence[Example] = ()
    ) -> Example:
        """With the random changes that are cheap enough for every time that it is shown.

        It may borrow from `others`.
        """


class Architecture(Protocol):
    """Attributes:
    network: called on a list of examples, it gives its losses by name.
    """

    network: Any
    settings: Any

    @property
    def maker(self) -> ExampleMaker: ...

    def initialise(self) -> None:
        """Prepare a network that does not start from earlier weights."""

    def optimisers(self) -> list[torch.optim.Optimizer]: ...

    def pace(self, step: int, steps: int) -> float:
        """The learning rate at a step, as a share of its peak."""

    def search(
        self, tsr: FloatArray, time: FloatArray, quick: bool, bins: FloatArray | None
    ) -> Answer:
        """`quick` gives up a little accuracy."""


def build_model(model: ModelSource) -> Architecture:
    """With random weights. `model` is as `load_settings` takes it."""
    settings = load_settings(model)
    if settings.name == "unet" or (settings.name == "custom" and settings.output == "dense"):
        return DenseModel(settings)
    if settings.name == "custom":
        return CustomModel(settings)
    return CompactModel(settings) if settings.name == "compact" else PaperModel(settings)


def restore(
    stored: Mapping[str, Any], state: Mapping[str, Any], model: ModelSource | None, path: Path
) -> Architecture:
    """`stored` are the settings in the file at `path`, and `model` is what the user gave."""
    settings, name = {k: v for k, v in stored.items() if k not in FORMER_KEYS}, stored["name"]
    if name == "compact":
        settings.setdefault("feature_version", 1)  # which its files do not state
    given = None if model is None else given_settings(model)
    if name != "custom":
        if given and given["name"] != name:
            raise InputError(f"{path} was trained with model={name}, not model={given['name']}")
        built = build_model(settings)
        built.network.load_state_dict(state)
        return built
    keys = f"model=custom {_as_keys(stored['network'], 'model.network')}"
    if not (given and given["name"] == "custom" and (given.get("network") or {}).get("_target_")):
        raise InputError(
            f"{path} is of a custom network, and a weights file may not choose code to import. "
            f"If you trust that code, add: {keys}"
        )
    network = load_settings(given).model_dump()["network"]
    built = build_model(settings | {"network": network})
    try:
        built.network.load_state_dict(state)
    except RuntimeError:
        raise InputError(f"{path} does not fit this network; it was trained with {keys}") from None
    if network != stored["network"]:
        message = f"model.network differs from what {path} was trained with: {keys}"
        warnings.warn(message, SimgenWarning, stacklevel=3)
    return built


def _as_keys(value: Any, key: str) -> str:
    """As they are typed in a shell."""
    if isinstance(value, Mapping) and value:
        return " ".join(_as_keys(item, f"{key}.{name}") for name, item in value.items())
    plain = isinstance(value, str) and value.replace(".", "_").isidentifier()
    return shlex.quote(f"{key}={value if plain else json.dumps(value, separators=(',', ':'))}")
