"""ECGDL's ResNet (Merdjanovska and Rashkovska, 2023), for signals at 250 Hz.

This is the form in the study's text: one block a stage, ending at 256 filters. Its code has two
blocks a stage and ends at 512, which `blocks=2, widths=(64, 128, 256, 512)` gives.
"""

from collections import OrderedDict

import torch
from pydantic import PositiveInt
from torch import nn

from beatimg.models.network import Network, Shape, normed_conv1d


class Block(nn.Module):
    def __init__(self, inputs: int, outputs: int, stride: int) -> None:
        super().__init__()
        self.path = nn.Sequential(
            normed_conv1d(inputs, outputs, 3, stride),
            nn.ReLU(),
            nn.Dropout(0.1),
            normed_conv1d(outputs, outputs, 3),
        )
        same = inputs == outputs and stride == 1
        self.shortcut = nn.Identity() if same else normed_conv1d(inputs, outputs, 1, stride)

    def forward(self, x: torch.Tensor) -> torch.Tensor:
        return torch.relu(self.path(x) + self.shortcut(x))


def resnet1d(
    num_classes: int,
    shape: Shape,
    blocks: PositiveInt = 1,
    widths: tuple[PositiveInt, PositiveInt, PositiveInt, PositiveInt] = (64, 128, 256, 256),
) -> Network:
    layers: OrderedDict[str, nn.Module] = OrderedDict()
    layers["stem"] = nn.Sequential(
        normed_conv1d(shape[0], 64, 7, 2), nn.ReLU(), nn.MaxPool1d(3, 2, 1)
    )
    for k, (inputs, width) in enumerate(zip((64, *widths), widths, strict=False), 1):
        further = (Block(width, width, 1) for _ in range(blocks - 1))
        layers[f"stage{k}"] = nn.Sequential(Block(inputs, width, 1 if k == 1 else 2), *further)
    head = nn.Sequential(nn.AdaptiveAvgPool1d(1), nn.Flatten(), nn.Linear(widths[-1], num_classes))
    return Network(nn.Sequential(layers), head)
