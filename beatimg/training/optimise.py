"""The loss, the optimiser, the schedule and the precision that a recipe asks for."""

from collections.abc import Sequence

import numpy as np
import torch
from torch import nn
from torch.optim.lr_scheduler import OneCycleLR, ReduceLROnPlateau

from beatimg.classifier.precision import gains_from_bf16
from beatimg.training.options import Training

Shares = Sequence[tuple[Sequence[torch.Tensor], float]]


class EnLoss(nn.Module):
    """Gao et al.'s exponential nonlinearity loss: each class's cross-entropy to the power 0.3."""

    def forward(self, logits: torch.Tensor, targets: torch.Tensor) -> torch.Tensor:
        chances = logits.float().softmax(1).clamp(1e-7, 1 - 1e-7)
        right = nn.functional.one_hot(targets, logits.shape[1]).bool()
        return (-torch.where(right, chances, 1 - chances).log()).pow(0.3).mean()


def make_loss(options: Training, targets: np.ndarray, num_classes: int) -> nn.Module:
    """Class weights are inverse to the classes' shares of the training beats."""
    if options.loss == "en":
        return EnLoss()
    weights = None
    if options.class_weights:
        counts = np.maximum(np.bincount(targets, minlength=num_classes), 1)
        weights = torch.tensor(len(targets) / (num_classes * counts), dtype=torch.float32)
    return nn.CrossEntropyLoss(weights, label_smoothing=options.label_smoothing)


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
) -> OneCycleLR | ReduceLROnPlateau | None:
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
