"""The optimiser, the schedule and the precision that a recipe asks for."""

from collections.abc import Sequence

import torch
from torch import nn
from torch.optim.lr_scheduler import CosineAnnealingLR, OneCycleLR, ReduceLROnPlateau

from beatimg.classifier.precision import gains_from_bf16
from beatimg.training.options import Training

Shares = Sequence[tuple[Sequence[torch.Tensor], float]]


def make_optimizer(options: Training, shares: Shares) -> torch.optim.Optimizer:
    """`shares` holds groups of parameters, each with its share of the learning rate."""
    lr, decay = options.lr, options.weight_decay
    parameters = [
        {"params": free, "lr": lr * share}
        for group, share in shares
        if (free := [p for p in group if p.requires_grad])
    ]
    if options.optimizer == "sgd":
        return torch.optim.SGD(
            parameters, lr, options.momentum, 0, decay, options.nesterov, fused=True
        )
    if options.optimizer == "rmsprop":
        # The decay of Hinton's RMSProp, MATLAB and Keras. torch's 0.99 starts with huge steps.
        return torch.optim.RMSprop(parameters, lr, alpha=0.9, weight_decay=decay)
    kind = torch.optim.AdamW if options.optimizer == "adamw" else torch.optim.Adam
    return kind(parameters, lr, weight_decay=decay, fused=True)


def make_schedule(
    options: Training, optimizer: torch.optim.Optimizer, steps: int
) -> OneCycleLR | CosineAnnealingLR | ReduceLROnPlateau | None:
    if options.schedule == "cosine":
        return CosineAnnealingLR(optimizer, steps)
    if options.schedule == "one-cycle":
        # torch divides by zero when the warm-up is exactly one step long.
        peaks = [group["lr"] for group in optimizer.param_groups]
        return OneCycleLR(optimizer, peaks, max(steps, 5), cycle_momentum=False)
    if options.schedule == "plateau":
        # torch waits one epoch longer than its patience.
        patience = options.plateau_patience - 1
        return ReduceLROnPlateau(optimizer, factor=0.1, patience=patience, threshold=0, eps=0)
    return None


def uses_bf16(options: Training, network: nn.Module, device: torch.device) -> bool:
    if options.precision != "auto":
        return options.precision == "bf16"
    return gains_from_bf16(network, device)
