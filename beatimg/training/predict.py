"""Running a network over a dataset, a chunk at a time."""

import math

import numpy as np
import torch
from torch import nn

from beatimg.datasets.dataset import BeatDataset
from beatimg.training.memory import reused_memory

_VALUES_A_CHUNK = 3_200_000
_MOST_BEATS = 512


def logits_of(
    network: nn.Module, dataset: BeatDataset, chunk: int | None = None, bf16: bool = False
) -> torch.Tensor:
    """(n, classes) logits on the CPU, without augmentation."""
    values = math.prod(dataset.preparation.shape(dataset.dims))
    chunk = chunk or min(_MOST_BEATS, max(1, _VALUES_A_CHUNK // values))
    device = next(network.parameters()).device
    logits = torch.empty(len(dataset), len(dataset.classes))
    network.eval()
    with reused_memory(), torch.no_grad(), torch.autocast(device.type, torch.bfloat16, bf16):
        for start in range(0, len(dataset), chunk):
            rows = slice(start, start + chunk)
            logits[rows] = network(dataset.batch(rows)[0].to(device)).float().cpu()
    return logits


def predict(network: nn.Module, dataset: BeatDataset, chunk: int | None = None) -> np.ndarray:
    """(n, classes) probabilities. They are always computed in fp32."""
    return logits_of(network, dataset, chunk).softmax(1).numpy()


def with_channels_last(network: nn.Module, dims: int) -> nn.Module:
    return network.to(memory_format=torch.channels_last) if dims == 2 else network  # type: ignore[call-overload]
