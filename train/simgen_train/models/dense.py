"""`model=unet` and `model.output=dense`: networks that answer for each pixel.

Their channels are a defect's logit, its depth in millimetres, and in the U-Net its `timing`.
"""

import itertools
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import torch
from scipy.special import logit
from skimage.measure import label
from torch import Tensor, nn
from torch.nn.functional import binary_cross_entropy_with_logits, pad

from simgen.arrays import BoolArray, FloatArray
from simgen.datasets.sample import Sample
from simgen.errors import InputError
from simgen.methods.inverters.regions import bounding_box
from simgen.scoring.pixel_maps import patches
from simgen_train.inputs.example import ORIENTATIONS, Answer, Candidate, Example
from simgen_train.inputs.features import channels
from simgen_train.models.custom import CustomExamples, CustomModel, own_network, users_code
from simgen_train.models.settings import CustomSettings, UnetSettings

LEVELS = 4


class UNet(nn.Module):
    """That of Ronneberger, Fischer and Brox (2015), with padding and batch normalisation.

    It gives a logit, a depth and a timing for each pixel. Each level halves the image's sides.
    """

    def __init__(self, channels: int, width: int) -> None:
        super().__init__()
        widths = [width << level for level in range(LEVELS)]
        self.down = nn.ModuleList(_block(*pair) for pair in itertools.pairwise([channels, *widths]))
        self.up = nn.ModuleList(_block(3 * each, each) for each in widths[-2::-1])
        self.head = nn.Conv2d(width, 3, 1)
        nn.init.constant_(self.head.bias[:1], -2)  # type: ignore[index]  # most pixels are sound

    def forward(self, images: Tensor) -> Tensor:
        levels: list[Tensor] = []
        for block in self.down:
            levels.append(block(nn.functional.max_pool2d(levels[-1], 2) if levels else images))
        values = levels.pop()
        for block in self.up:
            enlarged = nn.functional.interpolate(values, scale_factor=2)
            values = block(torch.cat([enlarged, levels.pop()], dim=1))
        logit, log_mm, timing = self.head(values).unbind(dim=1)
        return torch.stack([logit, log_mm.clamp(max=10).exp(), timing], dim=1)


def _block(inputs: int, outputs: int) -> nn.Module:
    layers: list[nn.Module] = []
    for each in (inputs, outputs):
        layers += [nn.Conv2d(each, outputs, 3, padding=1, bias=False), nn.BatchNorm2d(outputs)]
        layers.append(nn.ReLU(inplace=True))
    return nn.Sequential(*layers)


_USUAL_STRIDE = 32  # of a user's network: five halvings
_LARGEST_PX = 256  # of a training image; larger ones are cropped at random, to bound the memory
_DEPTH_WEIGHT = 0.2  # in the loss; at 1, depth crowds out the outlines in a short run
_WEAKEST = 0.1  # the probability at which a patch that never reaches a half is outlined


class DenseExamples(CustomExamples):
    """An `ExampleMaker`. An example's `timing` is (defect, 2), for the two channels of depth."""

    def examples(self, sample: Sample, once: bool = False) -> list[Example]:
        with np.errstate(divide="ignore"):
            timing = np.log(sample.diffusion_s / sample.tsr_time[-1])
        # Millimetres hold for one material only, so the U-Net learns them only for want of a case.
        by_timing = np.isfinite(timing) & (self.settings.name == "unet")
        depths = torch.tensor(np.c_[np.where(by_timing, np.nan, sample.depth_mm), timing])
        return [replace(super().examples(sample)[0], timing=depths.float())]

    def draw(self, examples: list[Example], image: int, rng: np.random.Generator) -> Example:
        whole = super().draw(examples, image, rng)
        starts = (rng.integers(max(side - _LARGEST_PX, 0) + 1) for side in whole.mask.shape)
        window = tuple(slice(start, start + _LARGEST_PX) for start in starts)
        return replace(whole, images=whole.images[:, *window], mask=whole.mask[window])


class DenseNetwork(nn.Module):
    """Called on examples, it gives the losses of `pixels`.

    Attributes:
        taught: whether each channel of depth has ever had a label. If not, it tells nothing.
    """

    taught: Tensor

    def __init__(self, pixels: nn.Module, stride: int, outputs: int) -> None:
        super().__init__()
        self.pixels, self._stride, self._outputs = pixels, stride, outputs
        self.register_buffer("taught", torch.zeros(2))

    def forward(self, examples: Sequence[Example]) -> dict[str, Tensor]:
        answers = torch.cat([a.flatten(1) for a in self.maps([e.images for e in examples])], 1)
        true = torch.cat([each.mask.flatten() > 0 for each in examples]).to(answers)
        labels = [pad(e.timing, (0, 0, 1, 0), value=np.nan)[e.mask.long()] for e in examples]
        depths = (
            torch.cat([each.flatten(0, 1) for each in labels]).T[: len(answers) - 1].to(answers)
        )
        known, called = depths.isfinite(), answers[0].sigmoid()
        scales = torch.cat([depths[:1], torch.ones_like(depths[1:])])  # a timing is a logarithm
        errors = (answers[1:][known] - depths[known]) / scales[known]
        self.taught[: len(known)] += known.any(dim=1)
        return {
            "pixels": binary_cross_entropy_with_logits(answers[0], true),
            "dice": 1 - (2 * (called * true).sum() + 1) / (called.sum() + true.sum() + 1),
            "depth": _DEPTH_WEIGHT * errors.abs().sum() / known.sum().clamp(min=1),
        }

    def maps(self, images: Sequence[Tensor]) -> list[Tensor]:
        """(channel, row, column) for each image. They are padded to one size on the way."""
        rows, columns = -(-np.max([each.shape[1:] for each in images], 0) // self._stride)
        size = int(rows * self._stride), int(columns * self._stride)
        margins = ((0, size[1] - each.shape[2], 0, size[0] - each.shape[1]) for each in images)
        padded = [pad(*pair, "replicate") for pair in zip(images, margins, strict=True)]
        batch = torch.stack(padded).to(self.taught.device)
        with users_code(f"failed on a batch of {tuple(batch.shape)}"):
            answer = self.pixels(batch)
        shapes = [(len(batch), count + 1, *size) for count in range(self._outputs)]
        if not isinstance(answer, Tensor) or answer.shape not in shapes:
            given = tuple(answer.shape) if isinstance(answer, Tensor) else type(answer).__name__
            raise InputError(
                f"model.network: for a batch of {tuple(batch.shape)} it should return logits of "
                f"{shapes[0]}, or {shapes[1]} with depth, not {given}"
            )
        return [
            a[:, : i.shape[1], : i.shape[2]].float() for a, i in zip(answer, images, strict=True)
        ]


class DenseModel(CustomModel):
    """An `Architecture`."""

    def __init__(self, settings: CustomSettings | UnetSettings) -> None:
        self.settings, self.maker = settings, DenseExamples(settings)
        if isinstance(settings, CustomSettings):
            self.network = DenseNetwork(own_network(settings), _USUAL_STRIDE, 2)
        else:
            unet = UNet(channels(settings.inputs, settings.feature_version), settings.width)
            self.network = DenseNetwork(unet, 2**LEVELS, 3)

    @torch.inference_mode()
    def search(
        self, tsr: FloatArray, time: FloatArray, quick: bool, bins: FloatArray | None
    ) -> Answer:
        """Each connected patch is a candidate, with its mean probability."""
        image, turns = self.maker.image(tsr, time, bins), ORIENTATIONS[: 1 if quick else None]
        seen = [turn.image_back(self.network.maps([turn.image(image)])[0]) for turn in turns]
        maps = torch.stack(seen).mean(dim=0).cpu()
        probability = maps[0].sigmoid().numpy() * np.isfinite(tsr[0])
        strong, weak = probability >= 0.5, label(probability >= _WEAKEST)
        weak[np.isin(weak, weak[strong])] = 0

        def median(channel: int, mask: BoolArray) -> float:
            is_taught = self.network.taught[channel - 1]
            return float(np.median(maps[channel].numpy()[mask])) if is_taught else np.nan

        candidates = []
        for score, mask in patches(label(np.where(strong, -1, weak)), probability):
            values = np.exp(median(2, mask)) * time[-1], median(1, mask)
            timing, depth = (float(value) if value > 0 else None for value in values)
            odds = float(logit(min(score, 1 - 1e-7)))
            candidates.append(Candidate(bounding_box(mask), odds, mask, timing, depth))
        return Answer(candidates)
