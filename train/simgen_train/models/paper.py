"""`model=paper`: Tong et al.'s detector, which sees each TSR coefficient as its own picture."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import ClassVar

import numpy as np
import torch
from torch import Tensor, nn
from torchvision.models.detection import FasterRCNN
from torchvision.models.detection.backbone_utils import resnet_fpn_backbone
from torchvision.ops import nms

from simgen.arrays import FloatArray
from simgen.datasets.sample import Sample
from simgen.errors import InputError
from simgen.scoring.outcome import MOST_DETECTIONS
from simgen_train.inputs.coefficients import TERMS, on_part
from simgen_train.inputs.example import Answer, Candidate, Example
from simgen_train.models.settings import PaperSettings

_WARM_UP_STEPS = 500


class PaperNetwork(FasterRCNN):
    """torchvision's ResNet-50 FPN detector. Called on examples, it gives the losses."""

    def __init__(self, image_px: int) -> None:
        backbone = resnet_fpn_backbone(
            backbone_name="resnet50", weights=None, norm_layer=nn.BatchNorm2d, trainable_layers=5
        )
        # torchvision's counts of regions are meant for 800 pixels; smaller images need fewer.
        share = min(1.0, max(1 / 16, (image_px / 800) ** 2))
        super().__init__(
            backbone,
            num_classes=2,
            min_size=image_px,
            max_size=2 * image_px,
            rpn_post_nms_top_n_train=round(2000 * share),
            rpn_post_nms_top_n_test=round(1000 * share),
            box_batch_size_per_image=round(512 * share),
        )

    def forward(self, examples: list[Example]) -> dict[str, Tensor]:
        device = next(self.parameters()).device
        images = [example.images.to(device).float().expand(3, -1, -1) for example in examples]
        losses = super().forward(images, [example.targets(device) for example in examples])
        return {
            "proposals": losses["loss_objectness"] + losses["loss_rpn_box_reg"],
            "class": losses["loss_classifier"],
            "box": losses["loss_box_reg"],
        }

    def predict(self, picture: Tensor) -> dict[str, Tensor]:
        device = next(self.parameters()).device
        return super().forward([picture.to(device).float().expand(3, -1, -1)])[0]


class PaperExamples:
    """An `ExampleMaker`."""

    images_per_case: ClassVar[int] = TERMS

    def examples(self, sample: Sample, once: bool = False) -> list[Example]:
        return [Example.plain(pictures(sample.tsr, sample.tsr_time), sample)]

    def draw(self, examples: list[Example], image: int, rng: np.random.Generator) -> Example:
        return replace(examples[0], images=examples[0].images[image : image + 1])

    def varied(
        self, example: Example, rng: np.random.Generator, others: Sequence[Example] = ()
    ) -> Example:
        return example.turned(rng)


class PaperModel:
    """An `Architecture`."""

    maker = PaperExamples()

    def __init__(self, settings: PaperSettings) -> None:
        self.settings = settings
        self.network = PaperNetwork(settings.image_px)

    def initialise(self) -> None:
        body = self.network.backbone.body
        if self.settings.backbone:
            load_pretrained(body, self.settings.backbone)
        else:  # blocks that start as the identity let a deep network train from nothing
            for name, weight in body.named_parameters():
                if name.endswith("bn3.weight"):
                    nn.init.zeros_(weight)

    def optimisers(self) -> list[torch.optim.Optimizer]:
        rate, momentum = self.settings.learning_rate, self.settings.momentum
        return [torch.optim.SGD(self.network.parameters(), rate, momentum)]

    def pace(self, step: int, steps: int) -> float:
        return min(1, (step + 1) / min(_WARM_UP_STEPS, 0.1 * steps))

    @torch.inference_mode()
    def search(
        self, tsr: FloatArray, time: FloatArray, quick: bool, bins: FloatArray | None
    ) -> Answer:
        """A defect that shows in any of the six pictures counts."""
        found = [self.network.predict(picture) for picture in pictures(tsr, time)]
        boxes, scores = (torch.cat([f[name] for f in found]).cpu() for name in ("boxes", "scores"))
        kept, logits = nms(boxes, scores, 0.3)[:MOST_DETECTIONS], scores.logit(eps=1e-7)
        return Answer([Candidate(tuple(boxes[i].tolist()), logits[i].item()) for i in kept])


def pictures(tsr: FloatArray, time: FloatArray) -> Tensor:
    """Each coefficient from 0 to 1, as a saved picture would be; stray pixels are clipped."""
    valid = on_part(tsr, time)
    low, middle, high = np.percentile(tsr[:, valid], [0.1, 50, 99.9], axis=1)[:, :, None, None]
    scaled = (np.where(valid, tsr, middle) - low) / (high - low + 1e-12)
    return torch.from_numpy(scaled.clip(0, 1).astype(np.float16))


def load_pretrained(body: nn.Module, source: str) -> None:
    """Fill `body` from safetensors that name their layers as torchvision and timm do.

    They come from the Hugging Face hub or a file, and cannot run code.
    """
    try:
        from huggingface_hub import hf_hub_download
        from safetensors.torch import load_file
    except ImportError:
        raise InputError(
            "model.backbone needs two more packages: pip install huggingface_hub safetensors"
        ) from None
    path = Path(source).expanduser()
    if path.suffix == ".safetensors" and not path.is_file():
        raise InputError(f"model.backbone: {path}: no such file")
    try:
        state = load_file(path if path.is_file() else hf_hub_download(source, "model.safetensors"))
    except Exception as error:  # the hub's client and the parser each have a family of their own
        cause = (str(error).strip() or type(error).__name__).splitlines()[0]
        raise InputError(f"model.backbone: cannot load {source}: {cause}") from None
    wanted = {name: tensor for name, tensor in body.state_dict().items() if tensor.ndim}
    if any(name not in state or state[name].shape != wanted[name].shape for name in wanted):
        raise InputError(f"model.backbone: {source} is not a ResNet-50 of torchvision or timm")
    body.load_state_dict({name: state[name] for name in wanted}, strict=False)
