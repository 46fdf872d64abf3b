"""The torch Dataset over `Segments`. Pictures are drawn a batch at a time and never stored."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
import torch
from torch.utils.data import Dataset

from beatimg.classifier.inputs import Inputs
from beatimg.datasets.augmentation import Augment, load_noise, sample_distortion
from beatimg.segments.preparation import Preparation
from beatimg.segments.table import Segments


class BeatDataset(Inputs, Dataset[tuple[torch.Tensor, int]]):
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
        super().__init__(segments, preparation, dims, transform)
        self.classes = tuple(classes)
        self.augment = None if augment == Augment() else augment
        self.targets = np.full(len(segments), -1, np.int64)
        for index, name in enumerate(self.classes):
            self.targets[segments.label == name] = index
        self._noise = load_noise(augment, preparation) if augment else None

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
        targets = torch.from_numpy(self.targets[rows])
        if not (self.augment and rng):
            return self.tensor(rows), targets
        fs = self.preparation.fs
        distortion, degrees = sample_distortion(self.augment, len(targets), fs, self._noise, rng)
        return self.tensor(rows, distortion, degrees), targets
