"""The training loop."""

import math
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
import torch

from simgen.errors import InputError
from simgen.progress import progress
from simgen_train.fitting.batches import Batches
from simgen_train.fitting.processes import Processes
from simgen_train.fitting.run import Run
from simgen_train.fitting.tensorboard import log_epoch
from simgen_train.models.example import Example

CHECKPOINT_EVERY_S = 300  # and after each epoch

_VALIDATIONS = 5
_LARGEST_GRADIENT = 10.0


def fit(
    run: Run,
    source: Batches,
    steps: int,
    validate: Callable[[], dict[str, Any]],
    checkpoint: Path,
    processes: Processes,
) -> None:
    """Take the steps that `run` still lacks. A few epochs before the last end in `validate`.

    The epochs share the steps out evenly, also where a stream has no passes to count.
    """
    epochs = min(run.model.settings.epochs, steps)
    network = processes.shared(run.model.network)
    batches = source.of_steps(run.step, steps, processes)
    saved_at = time.monotonic()
    for batch in progress(batches, "train", steps - run.step) if processes.rank == 0 else batches:
        seed = np.random.SeedSequence([source.seed, 2, run.step, processes.rank])
        torch.manual_seed(int(seed.generate_state(1)[0]))  # torchvision samples regions from it
        take_step(run, network, batch, run.model.pace(run.step, steps))
        epoch = run.step * epochs // steps
        if ends := epoch > len(run.curves):
            taken = run.step - math.ceil((epoch - 1) * steps / epochs)
            means = {f"loss_{name}": total / taken for name, total in run.losses.items()}
            due = epoch < epochs and epoch % math.ceil(epochs / _VALIDATIONS) == 0
            row = {"epoch": epoch, "loss": sum(means.values()), **means}
            run.curves.append(row | (validate() if due else {}))
            run.losses = {}
            if processes.rank == 0 and epoch < epochs:  # the last is scored later
                log_epoch(run.curves[-1], checkpoint.parent)
        if processes.rank == 0 and (ends or time.monotonic() > saved_at + CHECKPOINT_EVERY_S):
            run.save(checkpoint)
            saved_at = time.monotonic()


def take_step(run: Run, network: torch.nn.Module, batch: list[Example], pace: float) -> None:
    network.train()
    losses = network(batch)
    network.zero_grad()
    torch.stack([*losses.values()]).sum().backward()
    size = torch.nn.utils.clip_grad_norm_(network.parameters(), _LARGEST_GRADIENT)
    if not size.isfinite():
        raise InputError(f"training diverged at step {run.step + 1}; lower model.learning_rate")
    for optimiser in run.optimisers:
        for group in optimiser.param_groups:
            group["lr"] = run.model.settings.learning_rate * pace
        optimiser.step()
    run.step += 1
    for name, loss in losses.items():
        run.losses[name] = run.losses.get(name, 0.0) + loss.item()
