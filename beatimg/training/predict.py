"""Running a network over a dataset, a chunk at a time."""

import math

import numpy as np
import torch
from torch import nn

from beatimg import team
from beatimg.datasets.dataset import BeatDataset
from beatimg.training.memory import reused_memory
from beatimg.training.pooling import pooled

_VALUES_A_CHUNK = 3_200_000
_MOST_BEATS = 512


def logits_of(
    network: nn.Module,
    dataset: BeatDataset,
    chunk: int | None = None,
    *,
    bf16: bool = False,
    shared: bool = False,
) -> torch.Tensor:
    """(n, classes) logits, without augmentation. With `shared`, a team divides the work."""
    values = math.prod(dataset.preparation.shape(dataset.dims))
    chunk = chunk or min(_MOST_BEATS, max(1, _VALUES_A_CHUNK // values))
    device = next(network.parameters(), torch.empty(0)).device  # In int8 there are none.
    logits = torch.zeros(len(dataset), len(dataset.classes))
    rank, size = (team.rank(), team.size()) if shared else (0, 1)
    network.eval()
    with reused_memory(), torch.no_grad(), torch.autocast(device.type, torch.bfloat16, bf16):
        for start in range(rank * chunk, len(dataset), size * chunk):
            rows = slice(start, start + chunk)
            logits[rows] = network(dataset.batch(rows)[0].to(device)).float().cpu()
    return torch.stack(team.gathered(logits)).sum(0) if size > 1 else logits


def predict(
    network: nn.Module,
    dataset: BeatDataset,
    chunk: int | None = None,
    *,
    bf16: bool = False,
    shared: bool = False,
) -> np.ndarray:
    """(n, classes) probabilities, pooled as the dataset's preparation says."""
    own = logits_of(network, dataset, chunk, bf16=bf16, shared=shared).softmax(1).numpy()
    return pooled(dataset.segments, dataset.preparation, own)


def with_channels_last(network: nn.Module, dims: int) -> nn.Module:
    return network.to(memory_format=torch.channels_last) if dims == 2 else network  # type: ignore[call-overload]
