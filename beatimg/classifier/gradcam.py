"""Grad-CAM (Selvaraju et al., 2017): where in its input a network found evidence for a class."""

from typing import Any

import numpy as np
import torch
from torch import nn
from torch.nn import functional

from beatimg.models.network import Network

# A coarser map cannot tell the P wave from the QRS complex.
_LEAST_CELLS = 8


def grad_cam(network: Any, inputs: torch.Tensor, targets: torch.Tensor) -> np.ndarray | None:
    """(n, *input size) maps within 0..1, or None for a network without feature maps."""
    if not hasattr(network, "forward_features"):
        return None
    with torch.enable_grad():
        maps, rest = _split(network, inputs)
        if maps.ndim != inputs.ndim:
            return None
        maps = maps.detach().requires_grad_()
        logits = network.forward_head(rest(maps))
        # Softmax ignores what all logits share, so only the lead over the rest is evidence.
        evidence = logits.gather(1, targets[:, None]) - logits.mean(1, keepdim=True)
        (gradients,) = torch.autograd.grad(evidence.sum(), maps)
    space = tuple(range(2, maps.ndim))
    heat = (gradients.mean(space, keepdim=True) * maps.detach()).sum(1, keepdim=True).relu()
    mode = "bilinear" if len(space) == 2 else "linear"
    heat = functional.interpolate(heat, inputs.shape[2:], mode=mode)
    return (heat / heat.amax(space, keepdim=True).clamp_min(1e-12))[:, 0].numpy()


def _split(network: Any, inputs: torch.Tensor) -> tuple[torch.Tensor, nn.Module]:
    """The last feature maps that are fine enough, and the layers from there to the head."""
    if not isinstance(network, Network):
        return network.forward_features(inputs), nn.Identity()
    layers, maps = list(network.features), inputs
    for k, layer in enumerate(layers):
        following = layer(maps)
        if k and following.shape[-1] < _LEAST_CELLS:
            return maps, nn.Sequential(*layers[k:])
        maps = following
    return maps, nn.Identity()
