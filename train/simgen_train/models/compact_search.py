"""Prediction with the compact network: over several orientations, and over a pyramid."""

import math
from dataclasses import dataclass

import numpy as np
import torch
from scipy import ndimage
from scipy.special import expit
from torch import Tensor
from torch.nn.functional import interpolate, pad
from torchvision.ops import box_area, box_iou, clip_boxes_to_image, nms

from simgen.arrays import BoolArray, FloatArray
from simgen.scoring.outcome import MOST_DETECTIONS
from simgen_train.inputs.augmentation import CANVAS
from simgen_train.inputs.coefficients import factors, on_part
from simgen_train.inputs.example import ORIENTATIONS, Answer, Candidate
from simgen_train.inputs.features import Features, coefficients_for, features
from simgen_train.models.compact_network import KINDS, STRIDE, CompactNetwork
from simgen_train.models.settings import CompactSettings

_LEAST_LOGIT = -4.0
_LEAST_KIND_CHANCE = 0.3  # a network that was never taught kinds gives each an eighth
_PIXELS_PER_PROPOSAL = 512
_LEAST_PROPOSALS = {1: 24, 2: 24, 3: 24, 4: 100}  # by feature version; a standard has many defects
# Of a candidate's logit. The box's own is low wherever the edges are vague, as a faint defect's
# are. The share is from a logistic regression on validation cases.
_OUTLINE_SHARE = 0.8
_LARGEST_BELOW_TOP = 56  # pixels; a larger defect is left to the next level of the pyramid


@dataclass(frozen=True, eq=False)
class _Level:
    """What was seen at one scale, in pixels of the input."""

    boxes: Tensor
    logits: Tensor
    outline: FloatArray
    timing: FloatArray
    kinds: Tensor | None  # at a stride of `stride` pixels
    stride: int
    recognised: FloatArray | None  # logits


@torch.inference_mode()
def search(
    network: CompactNetwork,
    tsr: FloatArray,
    time: FloatArray,
    bins: FloatArray | None,
    settings: CompactSettings,
    turns: int,
) -> Answer:
    """The network's answers are averaged over `turns` orientations, from 1 to 8."""
    valid = on_part(tsr, time)
    scales, least = factors(valid.shape), _LEAST_PROPOSALS[settings.feature_version]
    found, recognised = [], None
    for factor in scales:
        fit = coefficients_for(settings.feature_version, tsr, time, bins, factor)
        shown = features(fit, settings.features, settings.feature_version)
        level = _look(network, shown, turns, least, factor, valid.shape)
        if factor == scales[-1] and level.recognised is not None:
            recognised = expit(level.recognised)
        for box, logit in zip(level.boxes, level.logits.tolist(), strict=True):
            if factor == scales[-1] or (box[2:] - box[:2]).max() <= _LARGEST_BELOW_TOP * factor:
                found.append((box, logit, level))
    found.sort(key=lambda entry: -entry[1])
    candidates, taken = [], np.zeros_like(valid)
    for i in distinct(torch.stack([box for box, _, _ in found])) if found else ():
        box, logit, level = found[i]
        outline = _outline(level.outline, box.tolist(), valid)
        if not outline.any() or taken[outline].mean() > 0.5:
            continue
        if settings.feature_version > 1:  # older weights were calibrated on the box's logit alone
            logit += _OUTLINE_SHARE * (float(level.outline[outline].mean()) - logit)
            taken |= ndimage.binary_dilation(outline)
        diffusion_s = float(time[-1] * np.exp(np.median(level.timing[outline])))
        candidates.append(
            Candidate(tuple(box.tolist()), logit, outline, diffusion_s, kind=_kind(level, outline))
        )
    return Answer(sorted(candidates, key=lambda each: -each.logit), recognised)


def distinct(boxes: Tensor) -> list[int]:
    """Of boxes in falling order of confidence, those that are not another view of an earlier one,
    nor a part of it."""
    corner = torch.maximum(boxes[:, None, :2], boxes[:, :2])
    shared = (torch.minimum(boxes[:, None, 2:], boxes[:, 2:]) - corner).clamp(min=0).prod(dim=2)
    repeats = ((box_iou(boxes, boxes) > 0.3) | (shared > 0.8 * box_area(boxes)[:, None])).numpy()
    kept: list[int] = []
    for i in range(len(boxes)):
        if len(kept) < MOST_DETECTIONS and not repeats[i, kept].any():
            kept.append(i)
    return kept


def _look(
    network: CompactNetwork,
    shown: Features,
    turns: int,
    least: int,
    factor: int,
    shape: tuple[int, ...],
) -> _Level:
    device = next(network.parameters()).device
    rows, columns = shown.images.shape[1:]
    # A small image goes on the canvas of training; alone, its sound parts get false boxes.
    below, right = (max(-side % STRIDE, CANVAS - side) for side in (rows, columns))
    images = pad(torch.from_numpy(shown.images), (0, right, 0, below))
    images, context = images[None].to(device), torch.from_numpy(shown.context)[None].to(device)
    views = [(turn, network.maps(turn.image(images), context)) for turn in ORIENTATIONS[:turns]]

    count = max(least, rows * columns // _PIXELS_PER_PROPOSAL)
    boxes = torch.cat(
        [
            turn.boxes_back(network.propose(maps)[0][0][:count], images.shape)
            for turn, maps in views[:2]
        ]
    )
    for _ in range(2):  # the second round judges the corrected boxes
        answers = [network.judge(maps, turn.boxes(boxes, images.shape)) for turn, maps in views]
        logits = torch.stack([logit for logit, _ in answers]).mean(dim=0)
        corrected = [
            turn.boxes_back(box, images.shape)
            for (turn, _), (_, box) in zip(views, answers, strict=True)
        ]
        boxes = clip_boxes_to_image(torch.stack(corrected).mean(dim=0), (rows, columns))
    likely = (logits > _LEAST_LOGIT) & (boxes[:, 2:] - boxes[:, :2] > 0.5).all(dim=1)
    boxes, logits = _voted(boxes[likely].cpu(), logits[likely].cpu())

    def mean(name: str) -> Tensor:
        return torch.stack([turn.image_back(maps[name]) for turn, maps in views]).mean(dim=0)

    def averaged(name: str, stride: int) -> FloatArray:
        full = interpolate(mean(name)[None], scale_factor=stride * factor, mode="bilinear")
        return full[0, 0, : shape[0], : shape[1]].cpu().numpy()

    boxes = clip_boxes_to_image(boxes * factor, (shape[0], shape[1]))
    outline, timing, names = averaged("outline", 1), averaged("timing", 4), "kinds" in views[0][1]
    kinds = mean("kinds")[0].cpu() if names else None
    recognised = averaged("recognised", 4) if names else None
    return _Level(boxes, logits, outline, timing, kinds, 4 * factor, recognised)


def _kind(level: _Level, outline: BoolArray) -> str | None:
    if level.kinds is None:
        return None
    rows, columns = np.argwhere(outline).T // level.stride
    chance, best = level.kinds[:, rows, columns].mean(dim=1).softmax(dim=0).max(dim=0)
    return KINDS[best] if chance > _LEAST_KIND_CHANCE else None


def _voted(boxes: Tensor, logits: Tensor) -> tuple[Tensor, Tensor]:
    """The best of each cluster of boxes, moved to the mean of those that agree with it."""
    best = nms(boxes, logits, 0.5)
    votes = (box_iou(boxes[best], boxes) > 0.6) * logits.sigmoid()
    return votes @ boxes / votes.sum(dim=1, keepdim=True), logits[best]


def _outline(logits: FloatArray, box: list[float], valid: BoolArray) -> BoolArray:
    """The largest patch in the box that is likelier a defect than not, given that one is there."""
    x0, y0, x1, y1 = box
    window = np.s_[math.floor(y0) : math.ceil(y1), math.floor(x0) : math.ceil(x1)]
    outline = np.zeros(logits.shape, bool)
    if valid[window].any():
        chance = np.where(valid[window], expit(logits[window].clip(-30, 30)), 0)
        patches, _ = ndimage.label(chance >= chance.max() / 2)
        outline[window] = patches == 1 + np.bincount(patches.ravel())[1:].argmax()
    return outline
