"""The two-convolution CNN of the Taguchi study, set by twelve factors or a row of its L36 array.

The study ran in MATLAB, whose default initialisation is kept here.
"""

from collections import OrderedDict
from typing import Annotated

from pydantic import Field, NonNegativeInt, PositiveInt
from torch import nn

from beatimg.models.network import Network, Shape, flat_size, glorot
from beatimg.orthogonal import orthogonal_array

# The levels of each factor, in the order in which the study assigns them to the array.
FACTORS = {
    "conv1_kernel": (11, 15, 20),
    "conv1_filters": (48, 96),
    "conv1_stride": (4, 6, 8),
    "conv1_padding": (1, 2),
    "pool1_kernel": (3, 5),
    "pool1_stride": (2, 3),
    "conv2_kernel": (5, 7),
    "conv2_filters": (128, 256),
    "conv2_stride": (1, 2),
    "conv2_padding": (2, 3, 4),
    "pool2_kernel": (2, 3),
    "pool2_stride": (2, 3),
}


def factors_of(row: int) -> dict[str, int]:
    """The twelve factors of the study's row 1 to 36."""
    chosen = orthogonal_array("L36", [len(levels) for levels in FACTORS.values()])[row - 1]
    return {name: FACTORS[name][level] for name, level in zip(FACTORS, chosen, strict=True)}


def taguchi(
    num_classes: int,
    shape: Shape,
    row: Annotated[int, Field(ge=1, le=36)] = 21,
    conv1_kernel: PositiveInt | None = None,
    conv1_filters: PositiveInt | None = None,
    conv1_stride: PositiveInt | None = None,
    conv1_padding: NonNegativeInt | None = None,
    pool1_kernel: PositiveInt | None = None,
    pool1_stride: PositiveInt | None = None,
    conv2_kernel: PositiveInt | None = None,
    conv2_filters: PositiveInt | None = None,
    conv2_stride: PositiveInt | None = None,
    conv2_padding: NonNegativeInt | None = None,
    pool2_kernel: PositiveInt | None = None,
    pool2_stride: PositiveInt | None = None,
    hidden: PositiveInt = 1000,
) -> Network:
    """A factor that is not given takes its level in `row`."""
    given = locals()
    f = {
        name: level if given[name] is None else given[name]
        for name, level in factors_of(row).items()
    }
    layers: OrderedDict[str, nn.Module] = OrderedDict()
    for k, inputs in ((1, shape[0]), (2, f["conv1_filters"])):
        sizes = (f[f"conv{k}_{part}"] for part in ("filters", "kernel", "stride", "padding"))
        layers[f"conv{k}"] = nn.Conv2d(inputs, *sizes)  # type: ignore[arg-type]
        # ReLU and max pooling commute, and the pooled map is the smaller one to rectify.
        layers[f"pool{k}"] = nn.MaxPool2d(f[f"pool{k}_kernel"], f[f"pool{k}_stride"])
        layers[f"relu{k}"] = nn.ReLU()
    features = nn.Sequential(layers)
    head = nn.Sequential(
        nn.Flatten(),
        nn.Linear(flat_size(features, shape), hidden),
        nn.ReLU(),
        nn.Dropout(0.5),
        nn.Linear(hidden, num_classes),
    )
    return Network(features, head, glorot)
