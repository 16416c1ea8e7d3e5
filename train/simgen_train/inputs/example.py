"""What a network learns from, in any of the eight orientations, and what it answers."""

from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np
import torch
from torch import Tensor

from simgen.arrays import BoolArray, FloatArray
from simgen.datasets.sample import Sample


class Orientation(NamedTuple):
    """Mirror first, then transpose. Images are (..., row, column); boxes are x0, y0, x1, y1, and
    `shape` is always that of the image before the change."""

    mirror_x: bool
    mirror_y: bool
    transpose: bool

    def image(self, image: Tensor) -> Tensor:
        mirrored = self._mirrored(image)
        return mirrored.transpose(-1, -2) if self.transpose else mirrored

    def image_back(self, image: Tensor) -> Tensor:
        return self._mirrored(image.transpose(-1, -2) if self.transpose else image)

    def boxes(self, boxes: Tensor, shape: tuple[int, ...]) -> Tensor:
        return self._transposed_boxes(self._mirrored_boxes(boxes, shape))

    def boxes_back(self, boxes: Tensor, shape: tuple[int, ...]) -> Tensor:
        return self._mirrored_boxes(self._transposed_boxes(boxes), shape)

    def _mirrored(self, image: Tensor) -> Tensor:
        axes = [axis for axis, wanted in ((-1, self.mirror_x), (-2, self.mirror_y)) if wanted]
        return image.flip(axes) if axes else image

    def _mirrored_boxes(self, boxes: Tensor, shape: tuple[int, ...]) -> Tensor:
        boxes = boxes.clone()
        if self.mirror_x:
            boxes[:, [0, 2]] = shape[-1] - boxes[:, [2, 0]]
        if self.mirror_y:
            boxes[:, [1, 3]] = shape[-2] - boxes[:, [3, 1]]
        return boxes

    def _transposed_boxes(self, boxes: Tensor) -> Tensor:
        return boxes[:, [1, 0, 3, 2]] if self.transpose else boxes


# In this order the first two, and the first four, differ as much as they can.
ORIENTATIONS = tuple(
    Orientation(bool(code & 1), bool(code & 2), bool(code & 4)) for code in (0, 7, 3, 4, 1, 6, 2, 5)
)


RECOGNISED = -1  # in a mask: structure or clutter


@dataclass(frozen=True, eq=False)
class Example:
    """One image and its labels.

    Attributes:
        images: (channel, row, column).
        context: values that hold for the whole image.
        boxes: (defect, 4) as x0, y0, x1, y1 in pixels.
        mask: (row, column), 0 where sound and i on defect i; it may also say `RECOGNISED`.
        timing: (defect,) ln(depth² / diffusivity / time of the last frame), NaN where not known.
        kinds: (defect,) the number of each one's kind, -1 where not known.
    """

    images: Tensor
    context: Tensor
    boxes: Tensor
    mask: Tensor
    timing: Tensor
    kinds: Tensor = field(default_factory=lambda: torch.zeros(0))

    @classmethod
    def plain(cls, images: Tensor, sample: Sample) -> "Example":
        """For a network that takes no context and tells no depth."""
        boxes = torch.tensor(sample.boxes, dtype=torch.float32).reshape(-1, 4)
        mask = torch.tensor(sample.mask.astype("int16"))
        return cls(images, torch.zeros(0), boxes, mask, torch.zeros(0))

    @property
    def nbytes(self) -> int:
        return sum(values.nbytes for values in vars(self).values())

    def oriented(self, turn: Orientation) -> "Example":
        boxes = turn.boxes(self.boxes, self.mask.shape)
        return replace(
            self, images=turn.image(self.images), mask=turn.image(self.mask), boxes=boxes
        )

    def turned(self, rng: np.random.Generator) -> "Example":
        return self.oriented(ORIENTATIONS[rng.integers(len(ORIENTATIONS))])

    def targets(self, device: torch.device, with_masks: bool = False) -> dict[str, Tensor]:
        """The boxes as torchvision takes them. It stops at one that has no area."""
        kept = (self.boxes[:, 2:] > self.boxes[:, :2]).all(dim=1).nonzero()[:, 0]
        targets = {"boxes": self.boxes[kept], "labels": torch.ones_like(kept)}
        if with_masks:
            targets["masks"] = (self.mask == kept[:, None, None] + 1).to(torch.uint8)
        return {name: values.to(device) for name, values in targets.items()}


@dataclass(frozen=True, eq=False)
class Candidate:
    """A possible defect, in pixels of the input.

    Attributes:
        logit: of the confidence, before calibration.
        outline: (row, column) over the whole image, where the network gives one.
        diffusion_s: depth² / diffusivity, where the network gives it.
        depth_mm: where it gives that directly.
        kind: where it names one.
    """

    box: tuple[float, float, float, float]
    logit: float
    outline: BoolArray | None = None
    diffusion_s: float | None = None
    depth_mm: float | None = None
    kind: str | None = None


class Answer(NamedTuple):
    """Attributes:
    candidates: the most certain first.
    recognised: (row, column), the probability of structure or clutter, if the network tells it.
    """

    candidates: list[Candidate]
    recognised: FloatArray | None = None
