"""The state of a training run, and its checkpoint."""

from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import torch

from simgen.errors import InputError
from simgen_train.models.model import Architecture
from simgen_train.models.torch_file import read_torch, write_torch


@dataclass(eq=False)
class Run:
    """Attributes:
    identity: all that decides the result. Only a run of the same identity can be resumed.
    step: how many are done.
    losses: their sums over the epoch so far.
    curves: a row for each finished epoch.
    """

    identity: dict[str, Any]
    model: Architecture
    optimisers: list[torch.optim.Optimizer]
    step: int = 0
    losses: dict[str, float] = field(default_factory=dict)
    curves: list[dict[str, Any]] = field(default_factory=list)

    def save(self, path: Path) -> None:
        content = {name: getattr(self, name) for name in ("identity", "step", "losses", "curves")}
        content["network"] = self.model.network.state_dict()
        content["optimisers"] = [optimiser.state_dict() for optimiser in self.optimisers]
        write_torch(path, "checkpoint", content)

    def resume(self, path: Path) -> None:
        advice = "add overwrite=true to start again"
        try:
            content = read_torch(path, "checkpoint")
        except InputError as error:
            raise InputError(f"{error}; {advice}") from None
        changed = [
            key for key in self.identity if content["identity"].get(key) != self.identity[key]
        ]
        if changed:
            raise InputError(
                f"{path} is of an unfinished run that differs in {' and '.join(changed)}; repeat "
                f"that run's command to resume it, choose another folder, or {advice}"
            )
        self.model.network.load_state_dict(content["network"])
        for optimiser, state in zip(self.optimisers, content["optimisers"], strict=True):
            optimiser.load_state_dict(state)
        self.step, self.losses, self.curves = content["step"], content["losses"], content["curves"]
