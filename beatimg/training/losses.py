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

    def forward(
        self, logits: torch.Tensor, targets: torch.Tensor, taught: torch.Tensor | None = None
    ) -> torch.Tensor:
        """`taught` are a source's logits. They stand in for the classes and findings not told."""
        classes, findings = logits[:, : self.count], logits[:, self.count :]
        if targets.ndim == 1:
            # The zero keeps unused findings in the graph, which distributed training insists on.
            return self.of_classes(classes, targets) + 0 * findings.sum()
        allowed, truth = targets[:, : self.count] > 0, targets[:, self.count :]
        count, logs = allowed.sum(1), classes.log_softmax(1)
        total = -(logs.masked_fill(~allowed, -1e4).logsumexp(1) * (count > 1)).sum()
        if (single := count == 1).any():
            total = (
                total
                + self.of_classes(classes[single], allowed[single].int().argmax(1)) * single.sum()
            )
        if taught is not None:
            wanted = taught[:, : self.count].log_softmax(1)
            total = total + ((wanted.exp() * (wanted - logs)).sum(1) * (count == 0)).sum()
        if findings.shape[1]:
            chances, told = (truth > 0).float(), truth >= 0
            if taught is not None and taught.shape == logits.shape:
                chances = torch.where(told, chances, taught[:, self.count :].sigmoid())
                told = torch.ones_like(told)
            each = nn.functional.binary_cross_entropy_with_logits(
                findings, chances, reduction="none"
            )
            total = total + _FINDINGS_WEIGHT * (each * told).sum()
        return total / len(logits)
