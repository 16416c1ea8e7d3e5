"""Random variations of a case: more noise, wrong times, its place on a canvas, another over it."""

from dataclasses import replace

import numpy as np
import torch
from torch import Tensor
from torch.nn.functional import interpolate

from simgen.arrays import FloatArray
from simgen_train.inputs.coefficients import Coefficients, mix
from simgen_train.inputs.example import Example

_FADED_SHARE = 0.2
_FAINT = (1.2, 5.0)  # standard deviations of one pixel's noise


def noised(
    fit: Coefficients, noise: FloatArray, strengths: FloatArray, rng: np.random.Generator
) -> Coefficients:
    """Usually a little, so that a case cannot be known by its own noise; at times so much that its
    weakest plain defect becomes a faint one.

    `noise` turns white noise into the case's own, in which the defects have these `strengths`.
    """
    level = max(0, rng.uniform(-0.2, 0.6))
    plain = strengths[strengths > (wanted := np.exp(rng.uniform(*np.log(_FAINT))))]
    if plain.size and rng.random() < _FADED_SHARE:
        level = max(level, np.sqrt((plain.min() / wanted) ** 2 - 1))
    added = np.float32(level) * rng.standard_normal(fit.images.shape, np.float32)
    return replace(fit, images=fit.images + mix(noise, added) * fit.valid)


_WARP = (0.6, 2.5)  # the power of log time, from 0 to 1; above 1 is as if recording began late
_BASELINE_ERROR = (-1.0, 0.8)  # as a share of the sound part's least rise


def misread(fit: Coefficients, rng: np.random.Generator) -> Coefficients:
    """Every defect stays as visible as it was, but its timing no longer tells its depth."""
    place = np.log(fit.time / fit.time[0]) / np.log(fit.time[-1] / fit.time[0])
    truly = place ** np.exp(rng.uniform(*np.log(_WARP)))
    curves = np.transpose([np.interp(truly, place, each) for each in fit.at_frames.T])
    sound = curves @ fit.typical()
    kept = 1 - rng.uniform(*_BASELINE_ERROR) * np.exp(sound.min() - sound)
    # To first order in a pixel's contrast, which a baseline that is too high magnifies.
    offset = sound + np.log(kept) - sound / kept
    refit = fit.at_frames.T / len(place)
    images = mix(refit @ (curves / kept[:, None]), fit.images)
    images += (refit @ offset).astype(images.dtype)[:, None, None]
    return replace(fit, images=images * fit.valid)


CANVAS = 128

_SHIFT = 8  # pixels, enough to meet every phase of the strides
_ZOOMED_SHARE = 0.3
_LEAST_VISIBLE = 0.25


def augment(example: Example, rng: np.random.Generator) -> Example:
    """Turned, zoomed and shifted."""
    example = example.turned(rng)
    if rng.random() < _ZOOMED_SHARE:
        example = zoomed(example, np.exp(rng.uniform(-0.3, 0.3) + rng.uniform(-0.1, 0.1, 2)))
    return placed(example, _offset(example, 0, rng), _offset(example, 1, rng))


_SHARE_OF_POWER = (0.5, 0.8)  # of the first of two images


def superposed(first: Example, second: Example, rng: np.random.Generator) -> Example:
    """The defects, clutter and noise of two examples of one size; the first if defects would meet.

    Contrasts in ln(rise) add, so each defect lies in clutter that it was never shown with, and a
    network cannot learn its examples by heart. The noise stays as strong as it was. The context is
    the first's, so only its defects keep their timing.
    """
    if ((first.mask > 0) & (second.mask > 0)).any():
        return first
    share = rng.uniform(*_SHARE_OF_POWER)
    mask = torch.where(first.mask == 0, second.mask, first.mask)
    return Example(
        images=(first.images * share**0.5).add_(second.images, alpha=(1 - share) ** 0.5),
        context=first.context,
        boxes=torch.cat([first.boxes, second.boxes]),
        mask=torch.where(second.mask > 0, second.mask + len(first.boxes), mask),
        timing=torch.cat([first.timing, second.timing * np.nan]),
        kinds=torch.cat([first.kinds, second.kinds]),
    )


def channels_last(images: Tensor) -> Tensor:
    """(channel, row, column), in the order of memory that convolutions want.

    Turning and placing keep that order. Changing it for each batch would take a fifth of a step.
    """
    return images.movedim(0, -1).contiguous().movedim(-1, 0)


def zoomed(example: Example, zoom: np.ndarray) -> Example:
    """Enlarged by about `zoom`, along y and x."""
    before = np.array(example.mask.shape)
    rows, columns = np.maximum(1, np.round(before * zoom)).astype(int).tolist()
    images = interpolate(example.images[None].float(), (rows, columns), mode="bilinear")[0]
    images = images.to(example.images.dtype)
    mask = interpolate(example.mask[None, None].float(), (rows, columns), mode="nearest-exact")
    stretch = torch.tensor([columns / before[1], rows / before[0]] * 2, dtype=torch.float32)
    return replace(example, images=images, mask=mask[0, 0].short(), boxes=example.boxes * stretch)


def placed(example: Example, x: int, y: int) -> Example:
    """With its corner at (x, y) of the canvas. A box that is mostly cut off loses its area."""
    rows, columns = example.mask.shape
    top, bottom = max(y, 0), min(y + rows, CANVAS)
    left, right = max(x, 0), min(x + columns, CANVAS)

    def on_canvas(values: Tensor) -> Tensor:
        canvas = values.new_zeros((CANVAS, CANVAS, *values.shape[:-2])).movedim((0, 1), (-2, -1))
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
