"""The CIFAR ResNet-20 of He et al. (2016) in 1D, as the 1D transfer study compares it.

Where a stage narrows the signal, the shortcut is a projection, not He et al.'s zero padding.
"""

from collections import OrderedDict

import torch
from torch import nn

from beatimg.models.network import Network, Shape, normed_conv1d


class Residual(nn.Module):
    def __init__(self, inputs: int, outputs: int) -> None:
        super().__init__()
        stride = outputs // inputs
        self.path = nn.Sequential(
            normed_conv1d(inputs, outputs, 3, stride), nn.ReLU(), normed_conv1d(outputs, outputs, 3)
        )
        self.shortcut = normed_conv1d(inputs, outputs, 1, stride) if stride > 1 else nn.Identity()

    def forward(self, x: torch.Tensor) -> torch.Tensor:
        return torch.relu(self.path(x) + self.shortcut(x))


def resnet20(num_classes: int, shape: Shape) -> Network:
    layers: OrderedDict[str, nn.Module] = OrderedDict()
    layers["stem"] = nn.Sequential(normed_conv1d(shape[0], 16, 3), nn.ReLU())
    for k, (inputs, width) in enumerate(((16, 16), (16, 32), (32, 64)), 1):
        layers[f"stage{k}"] = nn.Sequential(*(Residual(n, width) for n in (inputs, width, width)))
    head = nn.Sequential(nn.AdaptiveAvgPool1d(1), nn.Flatten(), nn.Linear(64, num_classes))
    return Network(nn.Sequential(layers), head)
