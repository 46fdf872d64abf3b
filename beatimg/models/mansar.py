"""Mansar's 1D CNN, the base network of the 1D transfer study."""

from collections import OrderedDict

from torch import nn

from beatimg.models.network import Network, Shape, flat_size, glorot


def mansar(num_classes: int, shape: Shape) -> Network:
    inputs = shape[0]
    layers: OrderedDict[str, nn.Module] = OrderedDict()
    for k, (width, kernel) in enumerate(((16, 5), (32, 3), (32, 3), (256, 3)), 1):
        for half in "ab":
            layers[f"conv{k}{half}"] = nn.Sequential(nn.Conv1d(inputs, width, kernel), nn.ReLU())
            inputs = width
        if k < 4:
            layers[f"pool{k}"] = nn.Sequential(nn.MaxPool1d(2), nn.Dropout(0.1))
    features = nn.Sequential(layers)
    head = nn.Sequential(
        nn.MaxPool1d(flat_size(features, shape) // inputs),
        nn.Flatten(),
        nn.Dropout(0.2),
        nn.Linear(inputs, 64),
        nn.ReLU(),
        nn.Linear(64, 64),
        nn.ReLU(),
        nn.Linear(64, num_classes),
    )
    return Network(features, head, glorot)
