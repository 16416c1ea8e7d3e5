"""What can be set about each model and its training. The defaults are in conf/model."""

from collections.abc import Mapping
from typing import Annotated, Any, Literal

from pydantic import Field, NonNegativeFloat, PositiveFloat, PositiveInt

from simgen.errors import InputError, suggest
from simgen.features.features import FeatureSet
from simgen.files.library import BUILT_IN
from simgen.files.yaml_text import read_yaml
from simgen.schema import Schema


class _Settings(Schema):
    epochs: PositiveInt
    batch: PositiveInt
    learning_rate: PositiveFloat


class CompactSettings(_Settings):
    name: Literal["compact"]
    weight_decay: NonNegativeFloat
    features: FeatureSet


class PaperSettings(_Settings):
    name: Literal["paper"]
    momentum: Annotated[float, Field(ge=0, lt=1)]
    image_px: Annotated[int, Field(ge=64, le=4096)]
    backbone: str | None


Settings = CompactSettings | PaperSettings

_KINDS: dict[str, type[Settings]] = {"compact": CompactSettings, "paper": PaperSettings}


def load_settings(model: str | Mapping[str, Any]) -> Settings:
    """From a model's name, or from a mapping with its `name` and the keys that differ."""
    changes = {"name": model} if isinstance(model, str) else dict(model)
    name = str(changes.setdefault("name", "compact"))
    if name not in _KINDS:
        raise InputError(f"unknown model '{name}'; {suggest(name, _KINDS)}")
    return _KINDS[name].parse(read_yaml(BUILT_IN / "model" / f"{name}.yaml") | changes, "model")
