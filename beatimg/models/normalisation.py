"""The published normalisation of a pretrained network, for inputs that do not have it yet.

A recipe writes it into the preparation. A dataset in a user's loop cannot know the network, so
there the network applies it.
"""

from dataclasses import dataclass

import torch
from torch import nn

ATTRIBUTE = "_beatimg_normalisation"
_SLACK = 0.5  # For noise that a transform adds.


@dataclass(frozen=True)
class PublishedNormalisation:
    """A forward pre-hook. It tells by a batch's range which scale the pixels have.

    A dataset's default is -1..0 for a line on white, and 0..1 for other images. Normalised pixels
    span both signs well beyond that, and pass unchanged.
    """

    mean: tuple[float, ...]
    std: tuple[float, ...]

    def attach(self, network: nn.Module) -> None:
        vars(network)[ATTRIBUTE] = self
        network.register_forward_pre_hook(self)

    def for_batch(self, batch: torch.Tensor) -> tuple[torch.Tensor, torch.Tensor]:
        """The (channels,) values to subtract from `batch`, and to divide it by."""
        low, high = batch.detach().min(), batch.detach().max()
        negative = (low > -1 - _SLACK) & (high < _SLACK)
        plain = negative | ((low > -_SLACK) & (high < 1 + _SLACK))
        mean, std = torch.tensor([self.mean, self.std], dtype=batch.dtype, device=batch.device)
        return (mean - negative.to(batch.dtype)) * plain, torch.where(plain, std, 1)

    def __call__(self, _network: nn.Module, inputs: tuple[torch.Tensor, ...]) -> object:
        if not inputs:
            return None
        mean, std = self.for_batch(inputs[0])
        return (inputs[0] - mean[:, None, None]) / std[:, None, None], *inputs[1:]
