"""`model=custom`: the user's own network, which behaves as torchvision's detectors do."""

import traceback
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np
import torch
from torch import Tensor, nn

from simgen.arrays import FloatArray
from simgen.datasets.sample import Sample
from simgen.errors import InputError
from simgen.io.library import import_target
from simgen.scoring.outcome import MOST_DETECTIONS
from simgen_train.inputs.example import Answer, Candidate, Example
from simgen_train.inputs.features import channels, image_of
from simgen_train.models.optimising import rise_and_fall
from simgen_train.models.settings import CustomSettings, UnetSettings


@dataclass(frozen=True)
class CustomExamples:
    """An `ExampleMaker`: each case as it is, turned and mirrored at random."""

    settings: CustomSettings | UnetSettings
    images_per_case: ClassVar[int] = 1

    def image(self, tsr: FloatArray, time: FloatArray, bins: FloatArray | None) -> Tensor:
        inputs, version = self.settings.inputs, self.settings.feature_version
        return torch.from_numpy(image_of(tsr, time, bins, inputs, version))

    def examples(self, sample: Sample, once: bool = False) -> list[Example]:
        return [Example.plain(self.image(sample.tsr, sample.tsr_time, sample.bins), sample)]

    def draw(self, examples: list[Example], image: int, rng: np.random.Generator) -> Example:
        return examples[0]

    def varied(
        self, example: Example, rng: np.random.Generator, others: Sequence[Example] = ()
    ) -> Example:
        return example.turned(rng)


class CustomNetwork(nn.Module):
    """Called on examples, it gives the losses of the user's `detector`."""

    def __init__(self, detector: nn.Module) -> None:
        super().__init__()
        self.detector = detector

    def forward(self, examples: Sequence[Example]) -> dict[str, Tensor]:
        device = next(self.parameters()).device
        images = [example.images.to(device) for example in examples]
        targets = [example.targets(device, with_masks=True) for example in examples]
        with users_code(f"failed on images of {tuple(images[0].shape)}"):
            losses = self.detector(images, targets)
        if not isinstance(losses, Mapping) or not all(map(torch.is_tensor, losses.values())):
            raise InputError("model.network: in training it should return a dict of losses")
        return {name: loss.mean() for name, loss in losses.items()}

    def predict(self, image: Tensor) -> dict[str, Tensor]:
        with users_code(f"failed on an image of {tuple(image.shape)}"):
            answers = self.detector([image.to(next(self.parameters()).device)])
        found = answers[0] if isinstance(answers, list | tuple) and answers else None
        if not isinstance(found, Mapping) or not {"boxes", "scores"} <= found.keys():
            raise InputError(
                "model.network: in eval mode it should return, for each image, a dict with "
                "boxes and scores"
            )
        if ((found["scores"] < 0) | (found["scores"] > 1)).any():
            raise InputError("model.network: its scores should be from 0 to 1")
        return {
            key: found[key].float().cpu() for key in found.keys() & {"boxes", "scores", "masks"}
        }


class CustomModel:
    """An `Architecture`."""

    settings: CustomSettings | UnetSettings
    network: Any

    def __init__(self, settings: CustomSettings) -> None:
        self.settings, self.maker = settings, CustomExamples(settings)
        self.network = CustomNetwork(own_network(settings))

    def initialise(self) -> None:
        """That is left to the function that builds the network."""

    def optimisers(self) -> list[torch.optim.Optimizer]:
        weights = [weight for weight in self.network.parameters() if weight.requires_grad]
        rate, decay = self.settings.learning_rate, self.settings.weight_decay
        return [torch.optim.AdamW(weights, rate, weight_decay=decay)]

    def pace(self, step: int, steps: int) -> float:
        return rise_and_fall(step, steps)

    @torch.inference_mode()
    def search(
        self, tsr: FloatArray, time: FloatArray, quick: bool, bins: FloatArray | None
    ) -> Answer:
        found = self.network.predict(self.maker.image(tsr, time, bins))
        boxes, scores, masks = found["boxes"].reshape(-1, 4), found["scores"], found.get("masks")
        if masks is not None and masks.shape[-2:] != tsr.shape[1:]:
            raise InputError("model.network: its masks should have the size of the image")
        usable = (boxes[:, 2:] > boxes[:, :2]).all(dim=1) & (boxes.sum(dim=1) + scores).isfinite()
        candidates = []
        for i in [i for i in scores.argsort(descending=True) if usable[i]][:MOST_DETECTIONS]:
            outline = None if masks is None else masks[i].reshape(tsr.shape[1:]).numpy() > 0.5
            outline = outline if outline is not None and outline.any() else None
            x0, y0, x1, y1 = boxes[i].tolist()
            candidates.append(Candidate((x0, y0, x1, y1), scores[i].logit(1e-7).item(), outline))
        return Answer(candidates)


def own_network(settings: CustomSettings) -> nn.Module:
    count = channels(settings.inputs, settings.feature_version)
    network = _built(settings.network, "model.network", channels=count)
    if not isinstance(network, nn.Module) or next(network.parameters(), None) is None:
        raise InputError("model.network._target_ should return a torch module with weights")
    return network


def _built(config: Any, key: str, **more: Any) -> Any:
    """As Hydra instantiates: a mapping with a `_target_` is a call, also within another."""
    if isinstance(config, list | tuple):
        return [_built(value, f"{key}.{i}") for i, value in enumerate(config)]
    if not isinstance(config, Mapping):
        return config
    values = {k: _built(v, f"{key}.{k}") for k, v in config.items() if k != "_target_"}
    if "_target_" not in config:
        return values
    function = import_target(config["_target_"], f"{key}._target_")
    with users_code(f"could not be built by {config['_target_']}"):
        return function(**more, **values)


@contextmanager
def users_code(what: str) -> Iterator[None]:
    """Say where it failed. In Python the whole traceback stays, as the error's cause."""
    try:
        yield
    except (MemoryError, InputError):
        raise
    except Exception as error:
        place = traceback.extract_tb(error.__traceback__)[-1]
        cause = f"{type(error).__name__}: {' '.join(str(error).split())[:300]}"
        where = f"{place.filename}, line {place.lineno}"
        raise InputError(f"model.network {what}: {cause} ({where})") from error
