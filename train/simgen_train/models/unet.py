"""The U-Net of Ronneberger, Fischer and Brox (2015), with padding and batch normalisation."""

import itertools

import torch
from torch import Tensor, nn

LEVELS = 4


class UNet(nn.Module):
    """A logit, a depth and a timing for each pixel. Each level halves the image's sides."""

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
