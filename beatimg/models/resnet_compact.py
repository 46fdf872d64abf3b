"""A small residual network for context images. It is ours, and the bundled weights use it.

Its convolutions are few, wide and never joined end to end, so on a CPU it runs about twice as
fast as `densenet-compact`.
"""

from collections import OrderedDict

import torch
from pydantic import NonNegativeFloat, PositiveInt
from torch import nn

from beatimg.models.network import Network, Shape, flat_size


def _unit(inputs: int, outputs: int, kernel: int = 3, stride: int = 1) -> nn.Sequential:
    return nn.Sequential(
        nn.Conv2d(inputs, outputs, kernel, stride, 1, bias=False),
        nn.BatchNorm2d(outputs),
        nn.ReLU(inplace=True),
    )


class Residual(nn.Module):
    def __init__(self, branch: nn.Module) -> None:
        super().__init__()
        self.branch = branch

    def forward(self, x: torch.Tensor) -> torch.Tensor:
        return x + self.branch(x)


def resnet_compact(
    num_classes: int,
    shape: Shape,
    stem_filters: PositiveInt = 24,
    widths: tuple[PositiveInt, ...] = (48, 64, 96),
    hidden: PositiveInt = 128,
    dropout: NonNegativeFloat = 0.1,
) -> Network:
    layers: OrderedDict[str, nn.Module] = OrderedDict(stem=_unit(shape[0], stem_filters, 6, 4))
    for k, (before, width) in enumerate(zip((stem_filters, *widths), widths, strict=False), 1):
        layers[f"block{k}"] = nn.Sequential(
            _unit(before, width, stride=2), Residual(_unit(width, width))
        )
    features = nn.Sequential(layers)
    head = nn.Sequential(
        nn.Flatten(),
        nn.Linear(flat_size(features, shape), hidden),
        nn.ReLU(),
        nn.Dropout(dropout),
        nn.Linear(hidden, num_classes),
    )
    return Network(features, head)
