"""A network of your own, for `model=custom`. From this folder:

simgen train data=../datasets/field model=custom model.network._target_=own_network.build
"""

from torch import nn
from torchvision.models.detection import FasterRCNN
from torchvision.models.detection.anchor_utils import AnchorGenerator
from torchvision.models.detection.faster_rcnn import FastRCNNPredictor, TwoMLPHead
from torchvision.ops import Conv2dNormActivation, MultiScaleRoIAlign


def build(channels: int, width: int = 32, image_px: int = 128) -> nn.Module:
    """`channels` comes from simgen, and the other arguments from the keys of `model.network`."""
    backbone = nn.Sequential(
        Conv2dNormActivation(channels, width, stride=2),
        Conv2dNormActivation(width, width, stride=2),
        Conv2dNormActivation(width, width, dilation=2),
        Conv2dNormActivation(width, width, dilation=4),
    )
    backbone.out_channels = width
    return FasterRCNN(
        backbone,
        # torchvision's defaults are for colour photographs, which it enlarges to 800 pixels.
        image_mean=[0.0] * channels,
        image_std=[1.0] * channels,
        min_size=image_px,
        max_size=4 * image_px,
        rpn_anchor_generator=AnchorGenerator([(8, 16, 32, 64)], [(0.5, 1.0, 2.0)]),
        rpn_pre_nms_top_n_train=200,
        rpn_pre_nms_top_n_test=200,
        box_roi_pool=MultiScaleRoIAlign(["0"], 5, sampling_ratio=1),
        box_head=TwoMLPHead(width * 5**2, 128),
        box_predictor=FastRCNNPredictor(128, num_classes=2),  # sound, and defect
        box_batch_size_per_image=64,
    )
