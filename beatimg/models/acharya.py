"""The nine-layer 1D CNN of Acharya et al. (2017), as its re-evaluation describes it."""

from collections import OrderedDict

from pydantic import NonNegativeFloat
from torch import nn

from beatimg.models.network import Network, Shape, flat_size, glorot


def acharya(num_classes: int, shape: Shape, slope: NonNegativeFloat = 0.01) -> Network:
    """The default `slope` is torch's. The studies ran in Keras, so their recipes set its 0.3."""
    layers: OrderedDict[str, nn.Module] = OrderedDict()
    for k, sizes in enumerate(((shape[0], 5, 3), (5, 10, 4), (10, 20, 4)), 1):
        layers[f"conv{k}"] = nn.Sequential(nn.Conv1d(*sizes), nn.LeakyReLU(slope))
        layers[f"pool{k}"] = nn.MaxPool1d(2)
    features = nn.Sequential(layers)
    head = nn.Sequential(
        nn.Flatten(),
        nn.Linear(flat_size(features, shape), 30),
        nn.LeakyReLU(slope),
        nn.Linear(30, 20),
        nn.LeakyReLU(slope),
        nn.Linear(20, num_classes),
    )
    return Network(features, head, glorot)
