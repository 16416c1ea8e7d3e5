"""Random variations of an example, on a canvas of one size."""

from dataclasses import replace

import numpy as np
import torch
from torch import Tensor
from torch.nn.functional import interpolate

from simgen_train.inputs.orientation import ORIENTATIONS
from simgen_train.models.example import Example

CANVAS = 128

_SHIFT = 8  # pixels, enough to meet every phase of the strides
_ZOOMED_SHARE = 0.3
_LEAST_VISIBLE = 0.25


def augment(example: Example, rng: np.random.Generator) -> Example:
    """Turned, zoomed and shifted."""
    example = example.oriented(ORIENTATIONS[rng.integers(len(ORIENTATIONS))])
    if rng.random() < _ZOOMED_SHARE:
        example = zoomed(example, np.exp(rng.uniform(-0.3, 0.3) + rng.uniform(-0.1, 0.1, 2)))
    return placed(example, _offset(example, 0, rng), _offset(example, 1, rng))


def zoomed(example: Example, zoom: np.ndarray) -> Example:
    """Enlarged by about `zoom`, along y and x."""
    before = np.array(example.mask.shape)
    rows, columns = np.maximum(1, np.round(before * zoom)).astype(int).tolist()
    images = interpolate(example.images[None], (rows, columns), mode="bilinear")[0]
    mask = interpolate(example.mask[None, None].float(), (rows, columns), mode="nearest-exact")
    stretch = torch.tensor([columns / before[1], rows / before[0]] * 2, dtype=torch.float32)
    return replace(example, images=images, mask=mask[0, 0].short(), boxes=example.boxes * stretch)


def placed(example: Example, x: int, y: int) -> Example:
    """With its corner at (x, y) of the canvas. A box that is mostly cut off loses its area."""
    rows, columns = example.mask.shape
    top, bottom = max(y, 0), min(y + rows, CANVAS)
    left, right = max(x, 0), min(x + columns, CANVAS)

    def on_canvas(values: Tensor) -> Tensor:
        canvas = values.new_zeros((*values.shape[:-2], CANVAS, CANVAS))
        canvas[..., top:bottom, left:right] = values[
            ..., top - y : bottom - y, left - x : right - x
        ]
        return canvas

    moved = example.boxes + torch.tensor([x, y, x, y])
    boxes = moved.clamp(0, CANVAS)
    whole, visible = ((b[:, 2:] - b[:, :2]).prod(dim=1) for b in (moved, boxes))
    boxes[visible < _LEAST_VISIBLE * whole.clamp(max=CANVAS**2)] = 0
    return replace(
        example, images=on_canvas(example.images), mask=on_canvas(example.mask), boxes=boxes
    )


def _offset(example: Example, axis: int, rng: np.random.Generator) -> int:
    """Along x (0) or y (1). Every box stays whole if it can; if not, one of them does."""
    side = example.mask.shape[1 - axis]
    low, high = sorted((0, CANVAS - side))
    if side > CANVAS - _SHIFT and rng.random() < 0.5:
        low, high = low - _SHIFT, high + _SHIFT
    spans = example.boxes[:, [axis, axis + 2]].numpy()
    if len(spans):
        for kept in (spans, spans[[rng.integers(len(spans))]]):
            least, most = max(low, np.ceil(-kept.min())), min(high, np.floor(CANVAS - kept.max()))
            if least <= most:
                return int(rng.integers(least, most + 1))
    return int(rng.integers(low, high + 1))
