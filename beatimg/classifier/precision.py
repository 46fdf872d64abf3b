"""Predicting with less work. docs/performance.md shows what each step gains."""

import copy
from functools import partial

import numpy as np
import torch
from scipy.special import softmax
from torch import nn

from beatimg.classifier.allocator import reused_memory
from beatimg.classifier.model import Model
from beatimg.classifier.pooling import pooled
from beatimg.classifier.predict import logits_of
from beatimg.classifier.skipping import Outputs, with_skipping
from beatimg.console import progress_of
from beatimg.devices import device_of, in_torch_threads, moved, on_device
from beatimg.models.network import Network, folded_layers, with_findings
from beatimg.preprocess.signal import blocks
from beatimg.raster.encodings import LINE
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
_BEATS_A_THREAD = 230  # Two batches of the bundled weights' images.
# So many values of the hidden layer are kept for the review, in float16.
HIDDEN, _MOST_HIDDEN, _MOST_HALF = 48, 1024, 60_000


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


class _WithHidden(nn.Module):
    """A network's logits, and then a fixed random projection of its last hidden layer."""

    def __init__(self, network: Network, size: int) -> None:
        super().__init__()
        self.network = network
        matrix = np.random.default_rng(0).normal(size=(size, min(size, HIDDEN)))
        self.projection = torch.from_numpy(np.linalg.qr(matrix)[0]).float().to(device_of(network))

    def forward(self, x: torch.Tensor) -> torch.Tensor:
        hidden, network = self.network.forward_hidden(x), self.network
        layers = [layer for layer in (network.head[-1], network.findings) if layer is not None]
        return torch.cat([*(layer(hidden) for layer in layers), hidden @ self.projection], 1)


class Predictor:
    """A model's network, prepared once for a recording of so many `beats`.

    An image has 8 bits a value, which bf16 can hold.
    """

    def __init__(self, model: Model, beats: int, chunk: int | None, precision: str) -> None:
        config, network = model.config, on_device(model.network, model.config.dims)
        device, auto, context = (
            device_of(network),
            precision == "auto",
            config.input.style == "context",
        )
        self._config, self._chunk, self._skips = config, chunk, auto and context
        self._bf16 = auto and config.dims == 2 and beats >= _LEAST_BEATS_FOR_BF16
        self._bf16 = self._bf16 and gains_from_bf16(network, device)
        # Only a copy of one of our networks is safe to share between threads.
        copied = beats >= _LEAST_BEATS_TO_FOLD and isinstance(network, Network)
        self._in_threads = copied and device.type == "cpu" and config.input.encoding == LINE
        if copied:
            network = moved(folded(network), device, config.dims)
        self._network, self._hidden = with_findings(network), 0
        # A lone beat's hidden layer tells the review no more than its shape does.
        if context and isinstance(network, Network):
            last = network.head[-1]
            if isinstance(last, nn.Linear) and last.in_features <= _MOST_HIDDEN:
                self._network = _WithHidden(network, last.in_features)
                self._hidden = min(last.in_features, HIDDEN)
        if copied:
            self._network.eval()

    def zeros(self, count: int) -> Outputs:
        classes = len(self._config.classes)
        logits = (
            np.zeros((count, k), np.float32) for k in (classes, self._config.outputs - classes)
        )
        return Outputs(next(logits), next(logits), np.zeros((count, self._hidden), np.float16))

    def __call__(self, beats: Segments) -> tuple[Outputs, np.ndarray]:
        """The outputs for one lead's beats, and which beats the network was spared."""
        forward = partial(self._forward, beats)
        if self._skips and len(beats) >= _LEAST_BEATS_TO_SKIP:
            return with_skipping(forward, beats, self._config.input)
        return forward(np.arange(len(beats))), np.zeros(len(beats), bool)

    def _forward(self, beats: Segments, rows: np.ndarray) -> Outputs:
        config, found = self._config, self.zeros(len(rows))
        with (
            reused_memory(),
            progress_of("Labelling beats", len(rows), _BEATS_A_STEP * 2) as advance,
        ):

            def step(part: slice) -> None:
                inputs, width = config.inputs(beats[rows[part]]), config.outputs + self._hidden
                values = logits_of(self._network, inputs, width, self._chunk, bf16=self._bf16)
                ends = [len(config.classes), config.outputs]
                logits, auxiliary, hidden = np.hsplit(values.numpy(), ends)
                found.put(part, Outputs(logits, auxiliary, hidden.clip(-_MOST_HALF, _MOST_HALF)))
                advance(len(inputs))

            size = _BEATS_A_THREAD if self._in_threads else _BEATS_A_STEP
            parts = [part for _, part in blocks(len(rows), size, 0)]
            list((in_torch_threads if self._in_threads else map)(step, parts))
        return found


def predict_beats(model: Model, beats: Segments) -> np.ndarray:
    """(n, classes) probabilities in fp32, pooled as in a run."""
    logits = Predictor(model, len(beats), None, "fp32")(beats)[0].classes
    return pooled(beats, model.config.input, softmax(logits, 1) if len(beats) else logits)
