"""Grad-CAM (Selvaraju et al., 2017): where in its input a network found evidence for a class."""

from collections.abc import Sequence
from contextlib import ExitStack
from typing import Any

import numpy as np
import torch
from torch import nn
from torch.nn import functional

from beatimg.models.network import Network

# A coarser map cannot tell the P wave from the QRS complex.
_LEAST_CELLS = 8


def grad_cam(
    network: nn.Module,
    inputs: torch.Tensor,
    targets: torch.Tensor | None,
    layer: nn.Module | None = None,
) -> np.ndarray | None:
    """(n, *input size) maps within 0..1, or None for a network without feature maps.

    `targets` (n,) default to the predicted classes, and `layer` to the last that is fine enough.
    """
    ours = isinstance(network, Network)
    trunk = list(network.features) if isinstance(network, Network) else _trunk(network)
    layers = [layer] if layer is not None else trunk if ours else list(network.modules())
    with torch.enable_grad():
        logits, outputs = _run(network, inputs, layers)
        if not outputs:
            return None
        fine = [pair for pair in outputs if pair[1].shape[-1] >= _LEAST_CELLS] or outputs[:1]
        # A layer inside a residual branch would miss the evidence that bypasses it.
        maps = ([pair for pair in fine if pair[0] in trunk] or fine)[-1][1]
        targets = logits.argmax(1) if targets is None else targets
        # Softmax ignores what all logits share, so only the lead over the rest is evidence.
        evidence = logits.gather(1, targets[:, None]) - logits.mean(1, keepdim=True)
        (gradients,) = torch.autograd.grad(evidence.sum(), maps, allow_unused=True)
    if gradients is None:
        return None
    space = tuple(range(2, maps.ndim))
    heat = (gradients.mean(space, keepdim=True) * maps.detach()).sum(1, keepdim=True).relu()
    mode = "bilinear" if len(space) == 2 else "linear"
    heat = functional.interpolate(heat, inputs.shape[2:], mode=mode)
    return (heat / heat.amax(space, keepdim=True).clamp_min(1e-12))[:, 0].cpu().numpy()


def _trunk(module: nn.Module) -> list[nn.Module]:
    """The module's children, with each plain container replaced by those that it holds."""
    return [
        block
        for child in module.children()
        for block in (_trunk(child) if type(child) in (nn.Sequential, nn.ModuleList) else [child])
    ]


def _run(
    network: nn.Module, inputs: torch.Tensor, layers: Sequence[nn.Module]
) -> tuple[torch.Tensor, list[tuple[nn.Module, torch.Tensor]]]:
    """The logits, and the `layers` that give feature maps with those maps, as they ran."""
    outputs: list[tuple[nn.Module, torch.Tensor]] = []

    def keep(layer: nn.Module, _inputs: Any, output: Any) -> None:
        # The maps of a square image are square, unless their channels come last.
        is_map = isinstance(output, torch.Tensor) and output.ndim == inputs.ndim
        if is_map and output.requires_grad and len(set(output.shape[2:])) == 1:
            outputs.append((layer, output))

    with ExitStack() as hooks:
        for layer in layers:
            hooks.callback(layer.register_forward_hook(keep).remove)
        # Through the input, a frozen network has gradients too.
        return network(inputs.detach().requires_grad_().clone()), outputs
