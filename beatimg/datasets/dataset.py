"""The torch Dataset over `Segments`. Pictures are drawn a batch at a time and never stored."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
import torch
from torch.utils.data import Dataset

from beatimg.datasets.augment import Augment, draw_changes, load_noise
from beatimg.errors import BeatimgError
from beatimg.raster.styles import draw, normalisation
from beatimg.segments.preparation import Preparation
from beatimg.segments.table import Segments
from beatimg.segments.traces import Distortion, traces


class BeatDataset(Dataset[tuple[torch.Tensor, int]]):
    """Beats as a network's input. `beatimg.load_dataset` makes one from a recipe.

    An item is a float32 tensor and the index of its class. The tensor is (channels, size, size)
    for an image model and (channels, points) for a 1D model.

    Attributes:
        classes: the class names, in the order of their indices.
        targets: (n,) each beat's class index.
        transform: a function of one tensor, such as a torchvision transform. It gets an image
            with values in 0..1, and the recipe's normalisation follows it.
    """

    def __init__(
        self,
        segments: Segments,
        preparation: Preparation,
        classes: Sequence[str],
        *,
        dims: int = 2,
        augment: Augment | None = None,
        transform: Callable[[torch.Tensor], Any] | None = None,
    ) -> None:
        self.segments = segments
        # As channels of one array, the context style's traces need one length.
        points = {"points": preparation.length} if dims == 1 else {}
        self.preparation = preparation.model_copy(update=points)
        self.classes = tuple(classes)
        self.dims = dims
        self.augment = None if augment == Augment() else augment
        self.transform = transform
        self.targets = np.full(len(segments), -1, np.int64)
        for index, name in enumerate(self.classes):
            self.targets[segments.label == name] = index
        self._noise = load_noise(augment, preparation) if augment else None

    def __len__(self) -> int:
        return len(self.segments)

    def __getitem__(self, index: int) -> tuple[torch.Tensor, int]:
        return self.__getitems__([index])[0]

    def __getitems__(self, indices: Sequence[int]) -> list[tuple[torch.Tensor, int]]:
        # torch seeds each DataLoader worker differently, and numpy's generator follows it.
        rng = np.random.default_rng(int(torch.randint(2**62, ()))) if self.augment else None
        inputs, targets = self.batch(np.asarray(indices), rng)
        return list(zip(inputs, targets.tolist(), strict=True))

    def batch(
        self, rows: np.ndarray | slice, rng: np.random.Generator | None = None
    ) -> tuple[torch.Tensor, torch.Tensor]:
        """The inputs and targets of `rows`. They are augmented only if `rng` is given."""
        segments, preparation = self.segments[rows], self.preparation
        distortion, degrees = Distortion(), np.zeros(len(segments))
        if self.augment and rng:
            distortion, degrees = draw_changes(
                self.augment, len(segments), preparation.fs, self._noise, rng
            )
        lines = traces(segments, preparation, distortion)
        if self.dims == 1:
            inputs = self._transformed(torch.from_numpy(_scaled(np.stack(lines, 1), preparation)))
        else:
            inputs = self._pixels(draw(lines, preparation, degrees))
        return inputs, torch.from_numpy(self.targets[rows])

    def _pixels(self, images: np.ndarray) -> torch.Tensor:
        images = images[..., :1] if self.preparation.grey else images
        # Permuting leaves the values in channels_last order, which convolutions prefer. It comes
        # last, because torch converts permuted bytes six times as slowly.
        pixels = self._transformed(torch.from_numpy(images).float().div_(255).permute(0, 3, 1, 2))
        mean, std = normalisation(self.preparation)
        if mean != (0.0,):
            pixels -= mean[0] if len(mean) == 1 else torch.tensor(mean)[:, None, None]
        if std != (1.0,):
            pixels /= std[0] if len(std) == 1 else torch.tensor(std)[:, None, None]
        return pixels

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


def _scaled(lines: np.ndarray, preparation: Preparation) -> np.ndarray:
    if preparation.scaling == "none":
        return lines
    if preparation.scaling == "minmax":
        origin, size = lines.min(-1, keepdims=True), np.ptp(lines, axis=-1, keepdims=True)
    else:
        origin, size = lines.mean(-1, keepdims=True), lines.std(-1, keepdims=True)
    return (lines - origin) / np.where(size > 0, size, 1)
