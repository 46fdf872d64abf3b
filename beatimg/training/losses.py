"""The losses that a recipe can ask for."""

import numpy as np
import torch
from torch import nn

from beatimg.training.options import Training

_FINDINGS_WEIGHT = 0.5


def en_loss(logits: torch.Tensor, targets: torch.Tensor) -> torch.Tensor:
    """(n,) Gao et al.'s exponential nonlinearity loss: each class's cross-entropy ** 0.3."""
    probabilities = logits.float().softmax(1).clamp(1e-7, 1 - 1e-7)
    right = targets[:, None] == torch.arange(logits.shape[1], device=logits.device)
    return (-torch.where(right, probabilities, 1 - probabilities).log()).pow(0.3).mean(1)


def focal_loss(logits: torch.Tensor, targets: torch.Tensor, gamma: float) -> torch.Tensor:
    """(n,) Lin et al.'s (2017) focal loss: -(1 - p) ** gamma * log p, for the true class's p."""
    entropy = nn.functional.cross_entropy(logits, targets, reduction="none")
    # At p = 1, a gamma below 1 would have an infinite gradient.
    return (-torch.expm1(-entropy)).clamp_min(1e-12).pow(gamma) * entropy


class Loss(nn.Module):
    """The loss of logits, which may have those of findings after the classes'.

    Targets are (n,) class indices, or as `epochs.partial_targets` gives them. Then it is the
    chance of all allowed classes together that counts, and of each finding that is known.
    No step here depends on a value, so none waits for a GPU.
    """

    weights: torch.Tensor

    def __init__(self, options: Training, targets: np.ndarray, num_classes: int) -> None:
        """Class weights are inverse to the classes' shares of the training beats' `targets`."""
        super().__init__()
        self.options, self.count = options, num_classes
        counts = np.bincount(targets[targets >= 0], minlength=num_classes)
        weights = counts.sum() / (num_classes * counts.clip(1))
        weights = weights if options.class_weights else np.ones(num_classes)
        self.register_buffer("weights", torch.tensor(weights, dtype=torch.float32))

    def _mean(
        self, logits: torch.Tensor, targets: torch.Tensor, mask: torch.Tensor
    ) -> torch.Tensor:
        """The weighted mean loss of the beats in `mask`, or 0 if there are none."""
        if self.options.loss == "en":
            each = en_loss(logits, targets)
        elif self.options.loss == "focal":
            each = focal_loss(logits, targets, self.options.focal_gamma) * self.weights[targets]
        else:
            smoothing = self.options.label_smoothing
            each = nn.functional.cross_entropy(
                logits, targets, self.weights, reduction="none", label_smoothing=smoothing
            )
        return (each * mask).sum() / (self.weights[targets] * mask).sum().clamp_min(1e-12)

    def forward(
        self, logits: torch.Tensor, targets: torch.Tensor, taught: torch.Tensor | None = None
    ) -> torch.Tensor:
        """`taught` are a source's logits. They stand in for the classes and findings not told."""
        classes, findings = logits[:, : self.count], logits[:, self.count :]
        if targets.ndim == 1:
            # The zero keeps unused findings in the graph, which distributed training insists on.
            return self._mean(classes, targets, targets >= 0) + 0 * findings.sum()
        allowed, truth = targets[:, : self.count] > 0, targets[:, self.count :]
        count, logs = allowed.sum(1), classes.log_softmax(1)
        total = -(logs.masked_fill(~allowed, -1e4).logsumexp(1) * (count > 1)).sum()
        single = count == 1
        total = total + self._mean(classes, allowed.int().argmax(1), single) * single.sum()
        if taught is not None:
            wanted = taught[:, : self.count].log_softmax(1)
            total = total + ((wanted.exp() * (wanted - logs)).sum(1) * (count == 0)).sum()
        if findings.shape[1]:
            probabilities, told = (truth > 0).float(), truth >= 0
            if taught is not None and taught.shape == logits.shape:
                probabilities = torch.where(told, probabilities, taught[:, self.count :].sigmoid())
                told = torch.ones_like(told)
            each = nn.functional.binary_cross_entropy_with_logits(
                findings, probabilities, reduction="none"
            )
            total = total + _FINDINGS_WEIGHT * (each * told).sum()
        return total / len(logits)
