"""The VGG-like network of Jun et al. (2018) for 128×128 grey images, and its 1D form.

The 1D form is the one that the 1D transfer study compares. Convolutions are padded here.
"""

from collections import OrderedDict

from pydantic import PositiveInt
from torch import nn

from beatimg.models.network import CONV, MAX_POOL, NORM, Network, Shape, flat_size, glorot


def jun(num_classes: int, shape: Shape, hidden: PositiveInt = 2048) -> Network:
    dims, inputs = len(shape) - 1, shape[0]
    layers: OrderedDict[str, nn.Module] = OrderedDict()
    for k, width in enumerate((64, 128, 256), 1):
        for half in "ab":
            layers[f"conv{k}{half}"] = nn.Sequential(
                CONV[dims](inputs, width, 3, padding=1), nn.ELU(), NORM[dims](width)
            )
            inputs = width
        layers[f"pool{k}"] = MAX_POOL[dims](2)
    features = nn.Sequential(layers)
    head = nn.Sequential(
        nn.Flatten(),
        nn.Linear(flat_size(features, shape), hidden),
        nn.ELU(),
        nn.BatchNorm1d(hidden),
        nn.Dropout(0.5),
        nn.Linear(hidden, num_classes),
    )
    return Network(features, head, glorot)
