"""The three-block DenseNet of the DenseNet study, for images and for signals.

Unlike Huang et al.'s DenseNet, a block does not pass its own input on: its second convolution
sees the first one's 32 channels, its third 64, and so on.

The study's table gives the stem a stride of 2 but an output of 128×128. The default follows the
shapes, and `stem_stride=2` is the other reading. The hidden width is not given: 512 is ours.
"""

from collections import OrderedDict

import torch
from pydantic import NonNegativeFloat, PositiveInt
from torch import nn

from beatimg.models.network import AVERAGE_POOL, CONV, NORM, Network, Shape, flat_size

_CONVOLUTIONS_A_BLOCK = 5
Three = tuple[PositiveInt, PositiveInt, PositiveInt]


def _unit(dims: int, inputs: int, outputs: int, kernel: int, stride: int = 1) -> nn.Sequential:
    return nn.Sequential(
        CONV[dims](inputs, outputs, kernel, stride, kernel // 2, bias=False),
        NORM[dims](outputs),
        nn.ReLU(inplace=True),
    )


class DenseBlock(nn.Module):
    def __init__(self, dims: int, inputs: int, growth: int) -> None:
        super().__init__()
        self.units = nn.ModuleList(
            _unit(dims, growth * k or inputs, growth, 3) for k in range(_CONVOLUTIONS_A_BLOCK)
        )

    def forward(self, x: torch.Tensor) -> torch.Tensor:
        for k, unit in enumerate(self.units):
            x = torch.cat([x, unit(x)], 1) if k else unit(x)
        return x


def _initialise(layer: nn.Module) -> None:
    if isinstance(layer, nn.Conv1d | nn.Conv2d):
        nn.init.kaiming_normal_(layer.weight)
    elif isinstance(layer, nn.Linear):
        nn.init.xavier_normal_(layer.weight)
        nn.init.zeros_(layer.bias)


def densenet(
    num_classes: int,
    shape: Shape,
    stem_stride: PositiveInt = 1,
    stem_filters: PositiveInt = 64,
    growth: Three = (32, 32, 32),
    transitions: Three = (128, 128, 64),
    hidden: PositiveInt = 512,
    dropout: NonNegativeFloat = 0.0,
) -> Network:
    dims, width = len(shape) - 1, stem_filters
    layers: OrderedDict[str, nn.Module] = OrderedDict()
    layers["stem"] = _unit(dims, shape[0], width, 7, stem_stride)
    for k, (grown, narrowed) in enumerate(zip(growth, transitions, strict=True), 1):
        layers[f"block{k}"] = DenseBlock(dims, width, grown)
        layers[f"transition{k}"] = nn.Sequential(
            *_unit(dims, grown * _CONVOLUTIONS_A_BLOCK, narrowed, 1), AVERAGE_POOL[dims](2)
        )
        width = narrowed
    features = nn.Sequential(layers)
    head = nn.Sequential(
        nn.Flatten(),
        nn.Linear(flat_size(features, shape), hidden),
        nn.ReLU(),
        nn.Dropout(dropout),
        nn.Linear(hidden, num_classes),
    )
    return Network(features, head, _initialise)


COMPACT = {
    "stem_stride": 4,
    "stem_filters": 32,
    "growth": (8, 16, 16),
    "transitions": (32, 64, 64),
    "hidden": 128,
    "dropout": 0.2,
}
