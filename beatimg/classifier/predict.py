"""Running a network over its inputs, a chunk at a time."""

import math
from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np
import torch
from torch import nn

from beatimg import distributed
from beatimg.classifier.allocator import reused_memory
from beatimg.classifier.inputs import Inputs
from beatimg.classifier.pooling import pooled
from beatimg.devices import autocast, device_of, on_device, repeatable

_VALUES_A_CHUNK = 3_200_000
_MOST_BEATS = 512


@contextmanager
def _in_eval_mode(network: nn.Module) -> Iterator[None]:
    """A user may be in the middle of training the network, so each layer gets its mode back."""
    modes = [(layer, layer.training) for layer in network.modules()]
    network.eval()
    try:
        yield
    finally:
        for layer, mode in modes:
            layer.training = mode


def logits_of(
    network: nn.Module,
    inputs: Inputs,
    classes: int,
    chunk: int | None = None,
    *,
    bf16: bool = False,
    shared: bool = False,
) -> torch.Tensor:
    """(n, classes) logits, without augmentation. With `shared`, the processes divide the work."""
    values = math.prod(inputs.preparation.shape(inputs.dims))
    chunk = chunk or min(_MOST_BEATS, max(1, _VALUES_A_CHUNK // values))
    network = on_device(network, inputs.dims)
    device = device_of(network)
    logits = torch.zeros(len(inputs), classes)
    rank, size = (distributed.rank(), distributed.world_size()) if shared else (0, 1)
    with (
        _in_eval_mode(network),
        reused_memory(),
        torch.no_grad(),
        repeatable(device),
        autocast(device, bf16),
    ):
        waiting, found = slice(0), logits[:0]
        for start in range(rank * chunk, len(inputs), size * chunk):
            rows = slice(start, start + chunk)
            packed = inputs.packed(rows)
            # A chunk's logits are fetched only now, so a GPU works while the next one is drawn.
            logits[waiting] = found.float().cpu()
            waiting, found = rows, network(inputs.unpacked(packed, device, bf16))
        logits[waiting] = found.float().cpu()
    return torch.stack(distributed.all_gather(logits)).sum(0) if size > 1 else logits


def predict(
    network: nn.Module,
    inputs: Inputs,
    classes: int,
    chunk: int | None = None,
    *,
    bf16: bool = False,
    shared: bool = False,
) -> np.ndarray:
    """(n, classes) probabilities, pooled as the inputs' preparation says."""
    logits = logits_of(network, inputs, classes, chunk, bf16=bf16, shared=shared)
    return pooled(inputs.segments, inputs.preparation, logits.softmax(1).numpy())
