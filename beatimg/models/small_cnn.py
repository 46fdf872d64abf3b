"""Five plain convolutions on a coarse grid. It is ours, for trying ideas quickly on a CPU."""

from collections import OrderedDict

from torch import nn

from beatimg.models.network import Network, Shape, flat_size

# Filters, kernel and stride.
_LAYERS = ((32, 4, 4), (32, 3, 2), (48, 3, 1), (64, 3, 2), (64, 3, 1))


def small_cnn(num_classes: int, shape: Shape) -> Network:
    layers: OrderedDict[str, nn.Module] = OrderedDict()
    width = shape[0]
    for k, (filters, kernel, stride) in enumerate(_LAYERS, 1):
        layers[f"conv{k}"] = nn.Sequential(
            nn.Conv2d(width, filters, kernel, stride, kernel % 2, bias=False),
            nn.BatchNorm2d(filters),
            nn.ReLU(inplace=True),
        )
        width = filters
    features = nn.Sequential(layers)
    head = nn.Sequential(
        nn.Flatten(),
        nn.Linear(flat_size(features, shape), 128),
        nn.ReLU(),
        nn.Dropout(0.2),
        nn.Linear(128, num_classes),
    )
    return Network(features, head)
