"""The compact network: torchvision's Faster R-CNN on a small backbone, with outlines and depth."""

from collections.abc import Sequence

import torch
from torch import Tensor, nn
from torch.nn import functional
from torch.nn.functional import (
    avg_pool2d,
    binary_cross_entropy_with_logits,
    interpolate,
    max_pool2d,
    pixel_shuffle,
)
from torchvision.models.detection import FasterRCNN
from torchvision.models.detection.anchor_utils import AnchorGenerator
from torchvision.models.detection.faster_rcnn import FastRCNNPredictor, TwoMLPHead
from torchvision.models.detection.image_list import ImageList
from torchvision.ops import MultiScaleRoIAlign

from simgen_train.devices import has_bfloat16
from simgen_train.inputs.example import RECOGNISED, Example
from simgen_train.inputs.features import CHANNELS, CONTEXT, NEWEST, FeatureVersion

STRIDE = 16
KINDS = ("delamination", "insert", "hole", "wedge", "disbond", "water", "porosity", "impact")
REGION_WIDTH = 32

_DENSE_WIDTH = 16
_BYPASS_WIDTH = 96
_AROUND = 11  # blocks of 4 × 4 pixels, across the surroundings of one
_BLOCK_NOISE = 0.15  # of a block's mean, in the features' units


def _convolution(inputs: int, outputs: int, stride: int = 1, size: int = 3) -> nn.Sequential:
    return nn.Sequential(
        nn.Conv2d(inputs, outputs, size, stride, (size - 1) // 2, bias=False),
        nn.BatchNorm2d(outputs),
        nn.ReLU(inplace=True),
    )


class _Residual(nn.Module):
    def __init__(self, width: int) -> None:
        super().__init__()
        last = nn.BatchNorm2d(width)
        nn.init.constant_(last.weight, 0.3)
        self.change = nn.Sequential(
            _convolution(width, width), nn.Conv2d(width, width, 3, padding=1, bias=False), last
        )

    def forward(self, x: Tensor) -> Tensor:
        return torch.relu_(self.change(x) + x)


class _Bypass(nn.Module):
    """From the features to stride 4, past the stem.

    The stem's few filters mix all channels, so clutter that fills one blinds it to the rest. Here
    each is also measured against its own variation nearby. It starts with no effect.
    """

    def __init__(self, channels: int, outputs: int) -> None:
        super().__init__()
        last = nn.BatchNorm2d(outputs)
        nn.init.zeros_(last.weight)
        self.layers = nn.Sequential(
            _convolution(2 * channels, _BYPASS_WIDTH, size=1),
            _convolution(_BYPASS_WIDTH, _BYPASS_WIDTH, size=1),
            nn.Conv2d(_BYPASS_WIDTH, outputs, 1, bias=False),
            last,
        )

    def forward(self, images: Tensor) -> Tensor:
        blocks = avg_pool2d(images, 4).float()
        detail = blocks - _nearby_mean(blocks)
        standing_out = detail / (_nearby_mean(detail.abs()) + _BLOCK_NOISE)
        return self.layers(torch.cat([blocks, standing_out / 2], dim=1))


def _nearby_mean(blocks: Tensor) -> Tensor:
    for size, margin in (((_AROUND, 1), (_AROUND // 2, 0)), ((1, _AROUND), (0, _AROUND // 2))):
        blocks = avg_pool2d(blocks, size, 1, margin, count_include_pad=False)
    return blocks


class Backbone(nn.Module):
    """From features, whose sides are multiples of `STRIDE`, to these maps:

    `4`, `8`, `16`: the pyramid for proposals, by stride. `regions`: stride 4, for the box head.
    `outline`: a logit for each pixel. `timing`: stride 4, ln(depth² / diffusivity / last time).
    With the newest features also, at stride 4, the logits of the `kinds` of defect, and one that a
    place is `recognised` as structure or clutter.
    """

    def __init__(self, version: FeatureVersion) -> None:
        super().__init__()
        channels, newest = CHANNELS[version], version == NEWEST
        w2, w4, w8, w16, width = 32, 48, 96, 128, 64
        self.out_channels, self._conditions = width, [w4, w4, w8, w8, 1]
        halving = {"stride": 2, "size": 2 if newest else 3}
        self.stem = _convolution(channels, w2, **halving)
        self.down = nn.ModuleList(
            [
                nn.Sequential(_convolution(w2, w4, **halving), _Residual(w4)),
                nn.Sequential(_convolution(w4, w8, stride=2), _Residual(w8)),
                nn.Sequential(_convolution(w8, w16, stride=2), _Residual(w16), _Residual(w16)),
            ]
        )
        self.context = nn.Sequential(
            nn.Linear(CONTEXT[version], 64), nn.SiLU(), nn.Linear(64, sum(self._conditions))
        )
        self.across = nn.ModuleList(nn.Conv2d(w, width, 1) for w in (w4, w8, w16))
        self.up = nn.ModuleList(_convolution(width, width) for _ in range(3))
        self.regions = _convolution(width, REGION_WIDTH, size=1)
        self.coarse = nn.Conv2d(width, _DENSE_WIDTH, 1)
        self.fine = nn.Conv2d(w2, _DENSE_WIDTH, 1)
        self.dense = nn.Sequential(
            _convolution(_DENSE_WIDTH, _DENSE_WIDTH), nn.Conv2d(_DENSE_WIDTH, 4, 1)
        )
        self.timing = nn.Sequential(_convolution(width, 32, size=1), nn.Conv2d(32, 1, 1))
        self.bypass = _Bypass(channels, w4) if version >= 3 else None
        self.names = None
        if newest:
            self.names = nn.Sequential(
                _convolution(width, 32, size=1), nn.Conv2d(32, len(KINDS) + 1, 1)
            )
            for parameter in self.names[1].parameters():  # so it names nothing unless it is taught
                nn.init.zeros_(parameter)

    def forward(self, images: Tensor, context: Tensor) -> dict[str, Tensor]:
        conditions = self.context(context)[:, :, None, None].split(self._conditions, dim=1)
        gain4, shift4, gain8, shift8, offset = conditions
        at2 = self.stem(images)
        halve, refine = self.down[0].children()
        at4 = halve(at2) + self.bypass(images) if self.bypass else halve(at2)
        at4 = torch.addcmul(shift4, refine(at4), 1 + gain4)
        at8 = torch.addcmul(shift8, self.down[1](at4), 1 + gain8)
        up16 = self.up[2](self.across[2](self.down[2](at8)))
        up8 = self.up[1](self.across[1](at8) + interpolate(up16, scale_factor=2))
        up4 = self.up[0](self.across[0](at4) + interpolate(up8, scale_factor=2))
        dense = self.dense(self.fine(at2) + interpolate(self.coarse(up4), scale_factor=2))
        maps = {
            "4": up4,
            "8": up8,
            "16": up16,
            "regions": self.regions(up4),
            "outline": pixel_shuffle(dense, 2)[:, 0].float() - 3,
            "timing": (self.timing(up4).float() + offset)[:, 0] - 2,
        }
        if self.names:
            names = self.names(up4)
            maps |= {"kinds": names[:, 1:], "recognised": names[:, 0] - 3}
        return maps


_ANCHOR_SHAPES = (0.5, 1.0, 2.0)
_POOLED, _HEAD_WIDTH = 6, 192
_USUAL_AREA = 1500  # pixels, of a defect whose own count as much as sound ones
_WEIGHTS = (0.5, 40)


class _ProposalHead(nn.Module):
    """torchvision's `RPNHead` without its 3 × 3 convolution, which the backbone ends in anyway."""

    def __init__(self, width: int) -> None:
        super().__init__()
        self.predict = nn.ModuleList(nn.Conv2d(width, 5 * len(_ANCHOR_SHAPES), 1) for _ in range(3))
        for parameter in self.parameters():
            nn.init.normal_(parameter, std=0.01)

    def forward(self, maps: list[Tensor]) -> tuple[list[Tensor], list[Tensor]]:
        count = len(_ANCHOR_SHAPES)
        outputs = [predict(x) for predict, x in zip(self.predict, maps, strict=True)]
        return [x[:, :count] for x in outputs], [x[:, count:] for x in outputs]


class CompactNetwork(FasterRCNN):
    """Called on examples of one size, it gives the losses. `compact_search` predicts with it."""

    def __init__(self, version: FeatureVersion) -> None:
        backbone = Backbone(version)
        sizes = ((8,), (22,), (60,)) if version == NEWEST else ((8,), (20,), (48,))
        super().__init__(
            backbone,
            rpn_anchor_generator=AnchorGenerator(sizes, (_ANCHOR_SHAPES,) * 3),
            rpn_head=_ProposalHead(backbone.out_channels),
            rpn_pre_nms_top_n_train=48,
            rpn_post_nms_top_n_train=48,
            rpn_pre_nms_top_n_test=300,
            rpn_post_nms_top_n_test=300,
            rpn_fg_iou_thresh=0.5,
            rpn_bg_iou_thresh=0.25,
            rpn_batch_size_per_image=256,
            box_roi_pool=MultiScaleRoIAlign(["regions"], _POOLED, sampling_ratio=1),
            box_head=TwoMLPHead(REGION_WIDTH * _POOLED**2, _HEAD_WIDTH),
            box_predictor=FastRCNNPredictor(_HEAD_WIDTH, 2),
            box_batch_size_per_image=32,
            box_positive_fraction=0.5,
        )
        self.backbone.to(memory_format=torch.channels_last)

    def from_older(self, state: dict[str, Tensor]) -> dict[str, Tensor]:
        """The weights of a network for older features, and what makes the rest have no effect."""
        name = "backbone.stem.0.weight"
        missing = self.get_parameter(name).shape[1] - state[name].shape[1]
        padded = functional.pad(state[name], (0, 0, 0, 0, 0, missing))
        return self.state_dict() | state | {name: padded}

    def maps(self, images: Tensor, context: Tensor) -> dict[str, Tensor]:
        """The backbone's maps, in float32. Only training gains enough to use bfloat16."""
        quick = self.training and has_bfloat16(context.device)
        number = torch.bfloat16 if quick else torch.float32
        images = images.to(context.device, number, memory_format=torch.channels_last)
        with torch.autocast(images.device.type, torch.bfloat16, enabled=quick):
            maps = self.backbone(images, context)
        maps["regions"] = maps["regions"].contiguous()  # the layout that RoIAlign works in
        return {name: values.float() for name, values in maps.items()}

    def propose(
        self, maps: dict[str, Tensor], targets: list[dict[str, Tensor]] | None = None
    ) -> tuple[list[Tensor], dict[str, Tensor]]:
        """Each image's regions, the likeliest first; and the losses, in training."""
        pyramid = {stride: maps[stride] for stride in ("4", "8", "16")}
        return self.rpn(ImageList(maps["outline"], _sizes(maps)), pyramid, targets)

    def judge(self, maps: dict[str, Tensor], boxes: Tensor) -> tuple[Tensor, Tensor]:
        """For regions of a single image, the logit of a defect and the corrected box."""
        head = self.roi_heads
        pooled = head.box_roi_pool(maps, [boxes], _sizes(maps))
        classes, corrections = head.box_predictor(head.box_head(pooled))
        return classes[:, 1] - classes[:, 0], head.box_coder.decode(corrections, [boxes])[:, 1]

    def forward(self, examples: Sequence[Example]) -> dict[str, Tensor]:
        device = next(self.parameters()).device
        images = torch.stack([each.images.movedim(0, -1) for each in examples]).movedim(-1, 1)
        context = torch.stack([example.context for example in examples]).to(device)
        masks = torch.stack([example.mask for example in examples]).to(device)
        targets = [example.targets(device) for example in examples]
        maps = self.maps(images, context)
        proposals, proposal_losses = self.propose(maps, targets)
        _, box_losses = self.roi_heads(maps, proposals, _sizes(maps), targets)
        losses = {
            "proposals": 4 * sum(proposal_losses.values()),
            "class": box_losses["loss_classifier"],
            "box": 2 * box_losses["loss_box_reg"],
            "outline": _outline_loss(maps["outline"], masks),
        }
        image, shares, timing, kinds = _defects(examples, masks)
        errors = (maps["timing"][image] - timing.nan_to_num()[:, None, None]).abs()
        losses["depth"] = _mean((errors * shares).sum((1, 2))[timing.isfinite()]) / 2
        if "kinds" in maps:
            logits = (maps["kinds"][image] * shares[:, None]).sum((2, 3))[kinds >= 0]
            losses["kind"] = (
                _mean(functional.cross_entropy(logits, kinds[kinds >= 0], reduction="none")) / 8
            )
            other = functional.avg_pool2d((masks == RECOGNISED).float(), 4)
            losses["clutter"] = binary_cross_entropy_with_logits(maps["recognised"], other) * 0.7
        return losses


def _sizes(maps: dict[str, Tensor]) -> list[tuple[int, int]]:
    count, rows, columns = maps["outline"].shape
    return [(rows, columns)] * count


def _outline_loss(logits: Tensor, masks: Tensor) -> Tensor:
    """Cross-entropy, and a Dice term for each image."""
    truth, chance, weights = (masks > 0).float(), logits.sigmoid(), pixel_weights(masks)
    overlap, total = ((weights * each).sum((1, 2)) for each in (chance * truth, chance + truth))
    dice = 1 - (2 * overlap + 8) / (total + 8)
    entropy = binary_cross_entropy_with_logits(logits, truth, weights)
    return 4 * entropy + dice.mean() / 2


def pixel_weights(masks: Tensor) -> Tensor:
    """On and around each defect, so that a small one counts nearly as much as a large one.

    With equal weights, a network spends itself on the vague edges of large defects.
    """
    numbers = masks.clamp(min=0).flatten(1).long()
    count = int(numbers.max()) + 1
    areas = torch.stack([each.bincount(minlength=count) for each in numbers])
    of_defect = ((_USUAL_AREA / areas) ** 0.8).clamp(*_WEIGHTS)
    of_defect[:, 0] = 0
    inside = of_defect.gather(1, numbers).view_as(masks)[:, None]
    around = max_pool2d(max_pool2d(inside, 2), 3, 1, 1)
    return interpolate(torch.where(around > 0, around, 1), scale_factor=2)[:, 0]


def _defects(examples: Sequence[Example], masks: Tensor) -> tuple[Tensor, Tensor, Tensor, Tensor]:
    """For each in view: its image, its weights at stride 4, which sum to 1, its timing and kind."""
    places = [(i, n + 1) for i, each in enumerate(examples) for n in range(len(each.timing))]
    image, number = torch.tensor(places, dtype=torch.long, device=masks.device).reshape(-1, 2).T
    inside = masks[:, ::2, ::2].contiguous()[image] == number[:, None, None].to(masks.dtype)
    shares = functional.avg_pool2d(inside[:, None].float(), 2)[:, 0]
    seen = (areas := shares.sum((1, 2))) > 0
    timing = torch.cat([each.timing for each in examples]).to(masks.device)
    kinds = torch.cat([each.kinds for each in examples]).to(masks.device)
    return image[seen], shares[seen] / areas[seen, None, None], timing[seen], kinds[seen]


def _mean(values: Tensor) -> Tensor:
    """0 if there is none."""
    return values.sum() / max(len(values), 1)
