"""Predicting with less work. docs/performance.md shows what each step gains."""

import copy

import numpy as np
import torch
from scipy.special import softmax
from torch import nn

from beatimg.classifier.model import Model
from beatimg.classifier.pooling import pooled
from beatimg.classifier.predict import logits_of
from beatimg.classifier.quantize import has_int8, in_int8
from beatimg.models.network import Network, with_findings
from beatimg.segments.table import Segments

PRECISIONS = ("auto", "fp32")
# With fewer, bf16 saves a fraction of a second.
_LEAST_BEATS_FOR_BF16 = 1000
# With fewer, setting int8 up takes about as long as it saves.
_LEAST_BEATS_FOR_INT8 = 20_000
# In a smaller network, converting to bf16 costs what it saves.
_LEAST_PARAMETERS_FOR_BF16 = 100_000
# With fewer, copying the network takes longer than folding saves.
_LEAST_BEATS_TO_FOLD = 1000
_FOR_INT8 = ("densenet-compact",)  # Those on which its gain and its error have been measured.
_SAMPLED_BEATS, _MOST_ERROR, _SURE = 256, 0.02, 0.7
_FOLDABLE = {(nn.Conv1d, nn.BatchNorm1d), (nn.Conv2d, nn.BatchNorm2d)}


def gains_from_bf16(network: nn.Module, device: torch.device) -> bool:
    if device.type == "cuda":
        return torch.cuda.is_bf16_supported(including_emulation=False)
    native = getattr(torch.cpu, "_is_avx512_bf16_supported", lambda: False)()
    large = sum(p.numel() for p in network.parameters()) >= _LEAST_PARAMETERS_FOR_BF16
    return device.type == "cpu" and native and large


def folded(network: nn.Module) -> nn.Module:
    """A copy in which each batch normalisation is part of the convolution before it.

    A network that is not ours may use its layers in other ways, and is left as it is.
    """
    if not isinstance(network, Network):
        return network
    network = copy.deepcopy(network).eval()
    for layers in [module for module in network.modules() if type(module) is nn.Sequential]:
        for k in range(len(layers) - 1):
            if (type(layers[k]), type(layers[k + 1])) in _FOLDABLE:
                layers[k] = nn.utils.fuse_conv_bn_eval(layers[k], layers[k + 1])  # type: ignore[type-var, arg-type]
                layers[k + 1] = nn.Identity()
    return network


def _mostly_in_int8(model: Model, beats: Segments, chunk: int | None) -> torch.Tensor:
    """(n, outputs) logits. Beats that int8 leaves in doubt are done again in fp32.

    So are all, if int8 strays from fp32 on a sample of them.
    """
    exact, count = with_findings(folded(model.network)), len(model.classes)
    sample = beats[:: -(-len(beats) // _SAMPLED_BEATS)]

    def logits(network: nn.Module, these: Segments) -> torch.Tensor:
        return logits_of(network, model.config.inputs(these), model.config.outputs, chunk)

    images = model.config.inputs(sample[::2]).tensor(slice(None))
    with in_int8(with_findings(model.network), images) as rough:
        errors = logits(rough, sample)[:, :count].softmax(1) - logits(exact, sample)[
            :, :count
        ].softmax(1)
        if errors.abs().amax(1).mean() > _MOST_ERROR:
            return logits(exact, beats)
        found = logits(rough, beats)
    doubtful = found[:, :count].softmax(1).amax(1) < _SURE
    found[doubtful] = logits(exact, beats[doubtful.numpy()])
    return found


def beat_logits(
    model: Model, beats: Segments, chunk: int | None = None, precision: str = "auto"
) -> np.ndarray:
    """(n, outputs) logits: those of the classes, and then of any findings.

    An image has 8 bits a value, which bf16 and int8 can hold.
    """
    rounds = precision == "auto" and model.config.dims == 2
    bf16 = (
        rounds
        and len(beats) >= _LEAST_BEATS_FOR_BF16
        and gains_from_bf16(model.network, torch.device("cpu"))
    )
    long_enough = len(beats) >= _LEAST_BEATS_FOR_INT8
    if rounds and long_enough and not bf16 and model.config.model in _FOR_INT8 and has_int8():
        return _mostly_in_int8(model, beats, chunk).numpy()
    network = with_findings(
        folded(model.network) if len(beats) >= _LEAST_BEATS_TO_FOLD else model.network
    )
    return logits_of(
        network, model.config.inputs(beats), model.config.outputs, chunk, bf16=bf16
    ).numpy()


def predict_beats(model: Model, beats: Segments) -> np.ndarray:
    """(n, classes) probabilities in fp32, pooled as in a run."""
    logits = beat_logits(model, beats, None, "fp32")[:, : len(model.classes)]
    return pooled(beats, model.config.input, softmax(logits, 1) if len(beats) else logits)
