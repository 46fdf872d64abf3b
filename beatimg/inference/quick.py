"""Predicting with less work. docs/performance.md shows what each step gains."""

import copy

import numpy as np
import torch
from torch import nn

from beatimg.models.network import Network
from beatimg.segments.table import Segments
from beatimg.training.optimise import gains_from_bf16
from beatimg.training.predict import predict
from beatimg.training.saved import Model

PRECISIONS = ("auto", "fp32")
# With fewer, bf16 saves a fraction of a second.
_LEAST_BEATS_FOR_BF16 = 1000
_FOLDABLE = {(nn.Conv1d, nn.BatchNorm1d), (nn.Conv2d, nn.BatchNorm2d)}


def folded(network: nn.Module) -> nn.Module:
    """A copy in which each batch normalisation is part of the convolution before it.

    A network that is not ours may use its layers in other ways, and is left as it is.
    """
    if not isinstance(network, Network):
        return network
    network = copy.deepcopy(network).eval()
    for layers in [module for module in network.modules() if type(module) is nn.Sequential]:
        for k in range(len(layers) - 1):
            if (type(layers[k]), type(layers[k + 1])) in _FOLDABLE:
                layers[k] = nn.utils.fuse_conv_bn_eval(layers[k], layers[k + 1])  # type: ignore[type-var, arg-type]
                layers[k + 1] = nn.Identity()
    return network


def predict_quickly(
    model: Model, beats: Segments, chunk: int | None, precision: str = "auto"
) -> np.ndarray:
    """(n, classes) probabilities. An image has 8 bits a value, as bf16 has, and a signal more."""
    bf16 = (
        precision == "auto"
        and model.config.dims == 2
        and len(beats) >= _LEAST_BEATS_FOR_BF16
        and gains_from_bf16(model.network, torch.device("cpu"))
    )
    return predict(folded(model.network), model.dataset(beats), chunk, bf16=bf16)
