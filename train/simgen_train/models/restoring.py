"""From what a weights file says of its model to that model. The file never chooses code."""

import json
import shlex
import warnings
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from simgen.errors import InputError, SimgenWarning
from simgen_train.models.model import Architecture, build_model
from simgen_train.models.settings import FORMER_KEYS, ModelSource, given_settings, load_settings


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
