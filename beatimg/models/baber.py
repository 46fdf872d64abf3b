"""The network of Baber et al., in the 1D form of the 1D transfer study.

It has three convolutions, each with a max pool, and two linear layers. The study's table of
sizes was not at hand, so these are ours: 32, 64 and 128 filters of kernel 5, and 256 hidden units.
"""

from collections import OrderedDict

from torch import nn

from beatimg.models.network import Network, Shape, flat_size, glorot


def baber(num_classes: int, shape: Shape) -> Network:
    layers: OrderedDict[str, nn.Module] = OrderedDict()
    for k, widths in enumerate(((shape[0], 32), (32, 64), (64, 128)), 1):
        layers[f"conv{k}"] = nn.Sequential(nn.Conv1d(*widths, 5, padding=2), nn.ReLU())
        layers[f"pool{k}"] = nn.MaxPool1d(2)
    features = nn.Sequential(layers)
    head = nn.Sequential(
        nn.Flatten(),
        nn.Linear(flat_size(features, shape), 256),
        nn.ReLU(),
        nn.Linear(256, num_classes),
    )
    return Network(features, head, glorot)
