"""The losses that a recipe can ask for."""

import numpy as np
import torch
from torch import nn

from beatimg.training.options import Training

_FINDINGS_WEIGHT = 0.5


class EnLoss(nn.Module):
    """Gao et al.'s exponential nonlinearity loss: each class's cross-entropy to the power 0.3."""

    def forward(self, logits: torch.Tensor, targets: torch.Tensor) -> torch.Tensor:
        chances = logits.float().softmax(1).clamp(1e-7, 1 - 1e-7)
        right = nn.functional.one_hot(targets, logits.shape[1]).bool()
        return (-torch.where(right, chances, 1 - chances).log()).pow(0.3).mean()


def _class_loss(options: Training, targets: np.ndarray, num_classes: int) -> nn.Module:
    """Class weights are inverse to the classes' shares of the training beats."""
    if options.loss == "en":
        return EnLoss()
    weights = None
    if options.class_weights:
        counts = np.maximum(np.bincount(targets, minlength=num_classes), 1)
        weights = torch.tensor(len(targets) / (num_classes * counts), dtype=torch.float32)
    return nn.CrossEntropyLoss(weights, label_smoothing=options.label_smoothing)


class Loss(nn.Module):
    """The loss of logits, which may have those of findings after the classes'.

    Targets are (n,) class indices, or as `epochs.partial_targets` gives them. Then it is the
    chance of all allowed classes together that counts, and of each finding that is known.
    """

    def __init__(self, options: Training, targets: np.ndarray, num_classes: int) -> None:
        super().__init__()
        self.of_classes = _class_loss(options, targets[targets >= 0], num_classes)
        self.count = num_classes

    def forward(self, logits: torch.Tensor, targets: torch.Tensor) -> torch.Tensor:
        classes, findings = logits[:, : self.count], logits[:, self.count :]
        if targets.ndim == 1:
            # The zero keeps unused findings in the graph, which distributed training insists on.
            return self.of_classes(classes, targets) + 0 * findings.sum()
        allowed, truth = targets[:, : self.count] > 0, targets[:, self.count :]
        loss = (classes.logsumexp(1) - classes.masked_fill(~allowed, -1e4).logsumexp(1)).mean()
        if findings.shape[1]:
            each = nn.functional.binary_cross_entropy_with_logits(
                findings, (truth > 0).float(), reduction="none"
            )
            loss = loss + _FINDINGS_WEIGHT * (each * (truth >= 0)).sum(1).mean()
        return loss
