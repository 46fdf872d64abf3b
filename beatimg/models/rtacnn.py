"""Gao et al.'s CNN with residual-based temporal attention, as ECGDL runs it, at 300 Hz.

It has the six blocks of the text, where ECGDL's code leaves out the last. Pools round up, so that
a segment of any length passes. It is meant to be trained with `train.loss: en`.
"""

from collections import OrderedDict

import torch
from torch import nn
from torch.nn import functional

from beatimg.models.network import Network, Shape, flat_size, normed_conv1d

# Filters, kernel and the pool that follows.
_BLOCKS = ((16, 32, 4), (32, 16, 4), (64, 9, 2), (64, 9, 2), (128, 3, 2), (128, 3, 2))


def _unit(inputs: int, outputs: int, kernel: int) -> nn.Sequential:
    # An even kernel keeps the length only with one more zero on one side.
    pad = [nn.ConstantPad1d((0, 1), 0.0)] * (1 - kernel % 2)
    return nn.Sequential(*pad, normed_conv1d(inputs, outputs, kernel), nn.ReLU())


class AttentionBlock(nn.Module):
    def __init__(self, inputs: int, width: int, kernel: int) -> None:
        super().__init__()
        self.enter = _unit(inputs, width, kernel)
        self.trunk, self.fine, self.coarse, self.widened, self.joined, self.leave = (
            _unit(width, width, kernel) for _ in range(6)
        )
        self.mask = nn.Sequential(normed_conv1d(width, width, 1), nn.Sigmoid())

    def forward(self, x: torch.Tensor) -> torch.Tensor:
        x = self.enter(x)
        fine = self.fine(x)
        coarse = self.coarse(functional.max_pool1d(fine, 2, ceil_mode=True))
        widened = self.widened(functional.interpolate(coarse, scale_factor=2)[..., : x.shape[-1]])
        return self.leave(self.trunk(x) * self.mask(self.joined(fine + widened)) + x)


def rtacnn(num_classes: int, shape: Shape) -> Network:
    layers: OrderedDict[str, nn.Module] = OrderedDict()
    inputs = shape[0]
    for k, (width, kernel, pool) in enumerate(_BLOCKS, 1):
        layers[f"block{k}"] = AttentionBlock(inputs, width, kernel)
        layers[f"pool{k}"] = nn.MaxPool1d(pool, ceil_mode=True)
        inputs = width
    features = nn.Sequential(layers)
    head = nn.Sequential(
        nn.Dropout(0.6),
        nn.Flatten(),
        nn.Linear(flat_size(features, shape), 100),
        nn.ReLU(),
        nn.Dropout(0.7),
        nn.Linear(100, num_classes),
    )
    return Network(features, head)
