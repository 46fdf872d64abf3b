"""From `Segments` to the tensors that a network takes. Training and labelling both use this."""

from collections.abc import Callable
from typing import Any

import numpy as np
import torch

from beatimg.devices import in_layout
from beatimg.errors import BeatimgError
from beatimg.raster.styles import images_of, normalisation
from beatimg.segments.preparation import Preparation
from beatimg.segments.table import Segments
from beatimg.segments.traces import Distortion, traces


class Inputs:
    """Segments as images (`dims` 2) or as signals (1). They are drawn on demand, never stored."""

    def __init__(
        self,
        segments: Segments,
        preparation: Preparation,
        dims: int = 2,
        transform: Callable[[torch.Tensor], Any] | None = None,
    ) -> None:
        self.segments = segments
        # As channels of one array, the context style's traces need one length.
        points = {"points": preparation.length} if dims == 1 else {}
        self.preparation = preparation.model_copy(update=points)
        self.dims = dims
        self.transform = transform

    def __len__(self) -> int:
        return len(self.segments)

    def tensor(self, rows: np.ndarray | slice) -> torch.Tensor:
        """The (n, *input shape) float32 inputs of `rows`."""
        return self.unpacked(self.packed(rows))

    def packed(
        self,
        rows: np.ndarray | slice,
        distortion: Distortion | None = None,
        degrees: np.ndarray | float = 0.0,
    ) -> torch.Tensor:
        """The inputs as they travel to a device: (n, size, size, channels) bytes, or signals.

        Each image is turned by its `degrees`.
        """
        preparation = self.preparation
        if self.dims == 1:
            lines = traces(self.segments[rows], preparation, distortion)
            return torch.from_numpy(_scaled(np.stack(lines, 1), preparation))
        images = images_of(self.segments[rows], preparation, distortion, degrees)
        return torch.from_numpy(images[..., :1].copy() if preparation.grey else images)

    def unpacked(
        self, packed: torch.Tensor, device: torch.device | None = None, bf16: bool = False
    ) -> torch.Tensor:
        """What `packed` gave, as the normalised floats that a network on `device` takes.

        They are float32, but for plain pixels with `bf16`, which autocast would convert anyway.
        """
        packed = packed if device is None else packed.to(device, non_blocking=packed.is_pinned())
        if self.dims == 1:
            return self._transformed(packed)
        # Permuting leaves the values in channels_last order, which convolutions prefer. It comes
        # last, because torch converts permuted bytes six times as slowly.
        mean, std = normalisation(self.preparation)
        plain = bf16 and self.transform is None and {*mean} == {0} and {*std} == {1}
        pixels = packed.to(torch.bfloat16 if plain else torch.float32)
        pixels = self._transformed(pixels.div_(255).permute(0, 3, 1, 2))
        # With plain numbers, nothing more has to travel to the device.
        for channel, value in zip(_channels(pixels, len(mean)), mean, strict=True):
            if value != 0:
                channel.sub_(value)
        for channel, value in zip(_channels(pixels, len(std)), std, strict=True):
            if value != 1:
                channel.div_(value)
        return in_layout(pixels)

    def _transformed(self, inputs: torch.Tensor) -> torch.Tensor:
        if self.transform is None:
            return inputs
        try:
            return torch.stack([self.transform(one) for one in inputs])
        except TypeError as error:
            raise BeatimgError(
                f"The transform failed ({error}). It gets a float tensor and must return one, so "
                "leave out ToTensor, or put ToPILImage before it."
            ) from error


def _channels(pixels: torch.Tensor, count: int) -> list[torch.Tensor]:
    return [pixels] if count == 1 else [pixels[:, k] for k in range(count)]


def _scaled(lines: np.ndarray, preparation: Preparation) -> np.ndarray:
    if preparation.scaling == "none":
        return lines
    if preparation.scaling == "minmax":
        origin, size = lines.min(-1, keepdims=True), np.ptp(lines, axis=-1, keepdims=True)
    else:
        origin, size = lines.mean(-1, keepdims=True), lines.std(-1, keepdims=True)
    return (lines - origin) / np.where(size > 0, size, 1)
