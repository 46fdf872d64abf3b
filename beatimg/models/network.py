"""The frame that every network shares, so that fine-tuning and explanation are written once."""

from collections.abc import Callable
from typing import Any

import torch
from torch import nn

# The layer classes for signals (1) and images (2).
CONV: dict[int, Any] = {1: nn.Conv1d, 2: nn.Conv2d}
NORM: dict[int, Any] = {1: nn.BatchNorm1d, 2: nn.BatchNorm2d}
MAX_POOL: dict[int, Any] = {1: nn.MaxPool1d, 2: nn.MaxPool2d}
AVERAGE_POOL: dict[int, Any] = {1: nn.AvgPool1d, 2: nn.AvgPool2d}

Shape = tuple[int, ...]


class Network(nn.Module):
    """Convolutional `features`, and a `head` whose last layer is the classifier."""

    def __init__(
        self,
        features: nn.Sequential,
        head: nn.Sequential,
        initialise: Callable[[nn.Module], None] | None = None,
    ) -> None:
        super().__init__()
        self.features = features
        self.head = head
        self.findings: nn.Linear | None = None
        self._initialise = initialise
        if initialise:
            self.apply(initialise)

    def forward_features(self, x: torch.Tensor) -> torch.Tensor:
        """(n, channels, *size) inputs to the last feature maps."""
        return self.features(x)

    def forward_head(self, x: torch.Tensor) -> torch.Tensor:
        """Feature maps to (n, classes) logits."""
        return self.head(x)

    def forward(self, x: torch.Tensor) -> torch.Tensor:
        return self.forward_head(self.forward_features(x))

    def forward_hidden(self, x: torch.Tensor) -> torch.Tensor:
        """Inputs to the (n, features) values that the last layer classifies."""
        return self.head[:-1](self.forward_features(x))

    def add_findings(self, count: int) -> None:
        """A second last layer beside the classifier. `forward` leaves it out."""
        last = self.head[-1]
        assert isinstance(last, nn.Linear)
        self.findings = nn.Linear(last.in_features, count).to(last.weight)

    def reset_classifier(self, num_classes: int) -> None:
        """Replace the last linear layer with a new one."""
        old = self.head[-1]
        assert isinstance(old, nn.Linear)
        self.head[-1] = nn.Linear(old.in_features, num_classes).to(old.weight)
        if self._initialise:
            self._initialise(self.head[-1])


class WithFindings(nn.Module):
    """A network that gives the auxiliary logits after those of its classes."""

    def __init__(self, network: Network) -> None:
        super().__init__()
        self.network = network

    def forward(self, x: torch.Tensor) -> torch.Tensor:
        assert self.network.findings is not None
        hidden = self.network.forward_hidden(x)
        return torch.cat([self.network.head[-1](hidden), self.network.findings(hidden)], 1)


def with_findings(network: nn.Module) -> nn.Module:
    """`network` with all its outputs. One without auxiliary outputs is returned as it is."""
    has = isinstance(network, Network) and network.findings is not None
    return WithFindings(network) if has else network  # type: ignore[arg-type]


def folded_layers(network: nn.Module) -> nn.Module:
    """`network`, in which each batch normalisation has become part of the convolution before it."""
    for layers in [module for module in network.modules() if type(module) is nn.Sequential]:
        for k in range(len(layers) - 1):
            if (type(layers[k]), type(layers[k + 1])) in zip(
                CONV.values(), NORM.values(), strict=True
            ):
                layers[k] = nn.utils.fuse_conv_bn_eval(layers[k], layers[k + 1])  # type: ignore[type-var, arg-type]
                layers[k + 1] = nn.Identity()
    return network


def flat_size(features: nn.Sequential, shape: Shape) -> int:
    """The number of values that `features` makes of one input. Names the layer that cannot run."""
    x = torch.zeros(1, *shape)
    features.eval()
    with torch.no_grad():
        for name, layer in features.named_children():
            try:
                x = layer(x)
            except RuntimeError as error:
                size = "×".join(map(str, x.shape[2:]))
                raise ValueError(
                    f"the layer {name} gets a map of {size}, which is smaller than its kernel. "
                    "Use a larger input, or smaller kernels or strides"
                ) from error
    features.train()
    return x.numel()


def normed_conv1d(inputs: int, outputs: int, kernel: int, stride: int = 1) -> nn.Sequential:
    convolution = nn.Conv1d(inputs, outputs, kernel, stride, (kernel - 1) // 2, bias=False)
    return nn.Sequential(convolution, nn.BatchNorm1d(outputs))


def glorot(layer: nn.Module) -> None:
    """The default initialisation of MATLAB and Keras, in which some of the studies ran."""
    if isinstance(layer, nn.Conv1d | nn.Conv2d | nn.Linear):
        nn.init.xavier_uniform_(layer.weight)
        if layer.bias is not None:
            nn.init.zeros_(layer.bias)
