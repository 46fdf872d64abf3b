"""Predicting with less work. docs/performance.md shows what each step gains."""

import copy

import numpy as np
import torch
from scipy.special import softmax
from torch import nn

from beatimg.classifier.allocator import reused_memory
from beatimg.classifier.model import Model
from beatimg.classifier.pooling import pooled
from beatimg.classifier.predict import logits_of
from beatimg.classifier.skipping import with_skipping
from beatimg.console import progress_of
from beatimg.devices import device_of, moved, on_device
from beatimg.models.network import Network, folded_layers, with_findings
from beatimg.preprocess.signal import blocks
from beatimg.segments.table import Segments

PRECISIONS = ("auto", "fp32")
# With fewer, bf16 saves a fraction of a second.
_LEAST_BEATS_FOR_BF16 = 1000
# With fewer, skipping saves under a second.
_LEAST_BEATS_TO_SKIP = 6000
# In a smaller network, converting to bf16 costs what it saves.
_LEAST_PARAMETERS_FOR_BF16 = 100_000
# With fewer, copying the network takes longer than folding saves.
_LEAST_BEATS_TO_FOLD = 1000
_BEATS_A_STEP = 2048  # Of the progress bar.


def gains_from_bf16(network: nn.Module, device: torch.device) -> bool:
    if device.type == "cuda":
        with torch.cuda.device(device):
            return torch.cuda.is_bf16_supported(including_emulation=False)
    native = getattr(torch.cpu, "_is_avx512_bf16_supported", lambda: False)()
    large = sum(p.numel() for p in network.parameters()) >= _LEAST_PARAMETERS_FOR_BF16
    return device.type == "cpu" and native and large


def folded(network: nn.Module) -> nn.Module:
    """A copy in which each batch normalisation is part of the convolution before it.

    A network that is not ours may use its layers in other ways, and is left as it is.
    """
    return folded_layers(copy.deepcopy(network).eval()) if isinstance(network, Network) else network


def beat_logits(
    model: Model,
    beats: Segments,
    chunk: int | None = None,
    precision: str = "auto",
) -> np.ndarray:
    """(n, outputs) logits: those of the classes, and then of any findings.

    An image has 8 bits a value, which bf16 can hold.
    """
    config, network = model.config, on_device(model.network, model.config.dims)
    device = device_of(network)
    bf16 = precision == "auto" and config.dims == 2 and len(beats) >= _LEAST_BEATS_FOR_BF16
    bf16 = bf16 and gains_from_bf16(network, device)
    if len(beats) >= _LEAST_BEATS_TO_FOLD and isinstance(network, Network):
        network = moved(folded(network), device, config.dims)
    network = with_findings(network)

    def forward(rows: np.ndarray) -> np.ndarray:
        found = np.empty((len(rows), config.outputs), np.float32)
        with (
            reused_memory(),
            progress_of("Labelling beats", len(rows), _BEATS_A_STEP * 2) as advance,
        ):
            for _, part in blocks(len(rows), _BEATS_A_STEP, 0):
                inputs = config.inputs(beats[rows[part]])
                found[part] = logits_of(network, inputs, config.outputs, chunk, bf16=bf16).numpy()
                advance(len(inputs))
        return found

    alike = config.input.style == "context" and len(beats) >= _LEAST_BEATS_TO_SKIP
    if precision == "auto" and alike:
        return with_skipping(forward, beats, config.input, len(model.classes))
    return forward(np.arange(len(beats)))


def predict_beats(model: Model, beats: Segments) -> np.ndarray:
    """(n, classes) probabilities in fp32, pooled as in a run."""
    logits = beat_logits(model, beats, None, "fp32")[:, : len(model.classes)]
    return pooled(beats, model.config.input, softmax(logits, 1) if len(beats) else logits)
