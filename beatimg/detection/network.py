"""The small network that reads a lead and says, 31 times a second, what it sees there."""

from functools import cache
from pathlib import Path

import numpy as np
import safetensors.torch
import torch
from torch import nn

from beatimg.models.network import folded_layers
from beatimg.models.resnet_compact import Residual
from beatimg.preprocess.signal import blocks

FS = 250
STRIDE = 8
FRAMES_A_SECOND = FS / STRIDE
# Its outputs: a beat is here; the noise is large beside the beats; the rhythm is ventricular
# tachycardia, flutter or fibrillation; if so, it is one of the last two.
OUTPUTS = 4
BEAT, NOISE, VENTRICULAR, FIBRILLATION = range(OUTPUTS)
# The noise output is r / (r + this), where r is the noise's RMS over the beats' amplitude.
HALF_NOISE = 0.12
WEIGHTS = Path(__file__).with_name("detector.safetensors")

_WIDTH = 32
# An output depends on 2 s of signal to each side, and on nothing further away.
_DILATIONS = (1, 2, 4, 8, 16, 24, 1)
_BLOCK_FRAMES, _MARGIN_FRAMES = 8192, 64


def _unit(inputs: int, outputs: int, kernel: int, stride: int = 1, gap: int = 1) -> nn.Sequential:
    # As images of one row, because torch's fastest convolutions on a CPU are the 2D ones.
    shape = (1, kernel), (1, stride), (0, kernel // 2 * gap), (1, gap)
    return nn.Sequential(
        nn.Conv2d(inputs, outputs, *shape, bias=False), nn.BatchNorm2d(outputs), nn.ReLU(True)
    )


class Detector(nn.Module):
    def __init__(self) -> None:
        super().__init__()
        self.layers = nn.Sequential(
            _unit(1, 16, 15, 2),
            _unit(16, 24, 5, 2),
            _unit(24, _WIDTH, 5, 2),
            *(Residual(_unit(_WIDTH, _WIDTH, 3, gap=gap)) for gap in _DILATIONS),
            nn.Conv2d(_WIDTH, OUTPUTS, 1),
        )
        self.to(memory_format=torch.channels_last)  # type: ignore[call-overload]

    def forward(self, signals: torch.Tensor) -> torch.Tensor:
        """(n, samples) to (n, OUTPUTS, frames) logits. Frame k stands at sample k * STRIDE."""
        return self.layers(signals[:, None, None])[:, :, 0]


@cache
def bundled_detector() -> nn.Module:
    """It stays on the CPU, so that a recording has the same beats on every device."""
    with torch.random.fork_rng(devices=[]):
        network = Detector()
    network.load_state_dict(safetensors.torch.load_file(WEIGHTS))
    return folded_layers(network.eval())


def read_frames(compressed: np.ndarray) -> np.ndarray:
    """The (OUTPUTS, frames) probabilities of a signal at `FS` that has been through `compress`."""
    network, count = bundled_detector(), -(-len(compressed) // STRIDE)
    frames = np.empty((OUTPUTS, count), np.float32)
    with torch.no_grad():
        for wide, block in blocks(count, _BLOCK_FRAMES, _MARGIN_FRAMES):
            part = torch.from_numpy(compressed[wide.start * STRIDE : wide.stop * STRIDE])
            found = network(part[None])[0].sigmoid().numpy()
            frames[:, block] = found[:, block.start - wide.start : block.stop - wide.start]
    return frames
