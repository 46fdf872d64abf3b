"""Temperature scaling (Guo et al., 2017), so that a probability of 0.9 is right 9 times in 10."""

import numpy as np
import torch
from scipy.optimize import minimize_scalar
from torch import nn

from beatimg.classifier.predict import logits_of
from beatimg.datasets.dataset import BeatDataset
from beatimg.errors import BeatimgError
from beatimg.models.network import Network

_BOUNDS = (0.25, 4.0)


def fit_temperature(logits: torch.Tensor, targets: torch.Tensor) -> float:
    """The divisor of the (n, classes) `logits` that makes the (n,) `targets` likeliest."""
    found = minimize_scalar(
        lambda log: nn.functional.cross_entropy(logits.double() / np.exp(log), targets).item(),
        bounds=np.log(_BOUNDS),
    )
    return float(np.exp(found.x))


def calibrate(network: nn.Module, beats: BeatDataset) -> float:
    """Fit a temperature on `beats`, and divide the last layer by it. No beat changes its class."""
    last = network.head[-1] if isinstance(network, Network) else None
    if not isinstance(last, nn.Linear):
        raise BeatimgError("train.calibrate needs one of our own networks. Set it to false.")
    logits = logits_of(network, beats, len(beats.classes), shared=True)
    known = torch.from_numpy(beats.targets >= 0)
    temperature = fit_temperature(logits[known], torch.from_numpy(beats.targets)[known])
    with torch.no_grad():
        last.weight.div_(temperature)
        last.bias.div_(temperature)
    return temperature
