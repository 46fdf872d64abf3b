"""The torch Dataset over `Segments`. Pictures are drawn a batch at a time and never stored."""

from collections.abc import Callable, Mapping, Sequence
from numbers import Integral, Real
from pathlib import Path
from typing import Any, Self

import numpy as np
import pandas as pd
import torch
from numpy.typing import ArrayLike
from torch.utils.data import Dataset, WeightedRandomSampler

from beatimg.arrays import as_path, kind_of
from beatimg.classes import CLASSES
from beatimg.classifier.bundled import get_model
from beatimg.classifier.inputs import Inputs
from beatimg.classifier.model import Model
from beatimg.databases.in_memory import card_of
from beatimg.datasets.augmentation import Augment, load_noise, sample_distortion
from beatimg.datasets.from_arrays import (
    as_annotated,
    segments_of_beats,
    segments_of_recordings,
    split_keys,
)
from beatimg.datasets.image_folder import LEAK, ImageFolder, check_image_keys, image_preparation
from beatimg.datasets.patients import as_patients, with_patients
from beatimg.datasets.samplers import beat_weights
from beatimg.errors import BeatimgError, unknown, warn
from beatimg.files import PathLike
from beatimg.labels import as_classes, training_labels
from beatimg.raster.encodings import check_encoding
from beatimg.recording import Recording
from beatimg.segments.preparation import Preparation
from beatimg.segments.table import Segments


class BeatDataset(Inputs, Dataset[tuple[torch.Tensor, int]]):
    """Beats as a network's input. Make one with `from_beats`, `from_recordings` or `from_images`.

    `beatimg.load_dataset` makes them from a recipe.

    An item is a float32 tensor and the index of its class. The tensor is (channels, size, size)
    for an image model and (channels, points) for a 1D model.

    Attributes:
        classes: the class names, in the order of their indices.
        targets: (n,) each beat's class index.
        transform: a function of one tensor, such as a torchvision transform. It gets an image
            with values in 0..1, and the recipe's normalisation follows it.

    Example:
        >>> data = beatimg.BeatDataset.from_beats(np.eye(2, 162), ["N", "V"], fs=250, size=64)
        >>> data.classes, data[0][0].shape
        (('N', 'V'), torch.Size([3, 64, 64]))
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
        if not isinstance(segments, Segments):
            raise BeatimgError(
                f"BeatDataset(...) takes beatimg's own table, not {kind_of(segments)}. Use "
                "BeatDataset.from_beats(beats, labels, fs=...) or BeatDataset.from_recordings(...)."
            )
        if dims not in (1, 2):
            raise BeatimgError(f"dims is 2 for images or 1 for signals, not {dims!r}.")
        check_encoding(preparation.encoding, dims)
        super().__init__(segments, preparation, dims, transform)
        self.classes = tuple(classes)
        self.augment = None if augment == Augment() else augment
        self.targets = np.full(len(segments), -1, np.int64)
        for index, name in enumerate(self.classes):
            self.targets[segments.label == name] = index
        self._noise = load_noise(augment, preparation) if augment else None

    @classmethod
    def from_beats(
        cls,
        beats: ArrayLike,
        labels: ArrayLike,
        fs: float | None = None,
        before_s: float = 0.25,
        *,
        classes: Sequence[str] | None = None,
        patients: ArrayLike | None = None,
        dims: int = 2,
        transform: Callable[[torch.Tensor], Any] | None = None,
        **keys: Any,
    ) -> Self:
        """A dataset of beats that are already cut, drawn in the plot style.

        Args:
            beats: (n, samples) numbers in any unit. `classify` will cut a recording's beats from
                the signal as it is, so give it a signal that is filtered as these were.
            labels: (n,) class names, WFDB beat symbols, or integers that index `classes`.
            fs: the sampling rate in Hz. It is required.
            before_s: the time of the R peak in each row, in seconds from the row's start.
            classes: the class names in their order. The default is those that occur: EC57's for
                WFDB symbols, and "class_0" and so on for integers.
            patients: (n,) each beat's patient, for `table`.
            dims: 2 for images, or 1 for a network that takes signals.
            transform: as the attribute.
            **keys: `encoding`, `size`, `line_width`, `grey`, `mean`, `std`, `scaling` and `points`
                of a recipe's `input`, and the keys of `train.augment`, such as `rotation_deg`.
        """
        if fs is None:
            raise BeatimgError("Beats have no sampling rate. Pass it as fs=, in Hz.")
        names, classes = training_labels(labels, classes)
        given, augment = split_keys(keys, "from_beats")
        segments, preparation = segments_of_beats(beats, names, fs, before_s, given)
        if patients is not None:
            ids = as_patients(patients, len(segments), "beat")
            segments = with_patients(segments, ids, records=ids)
        return cls(segments, preparation, classes, dims=dims, augment=augment, transform=transform)

    @classmethod
    def from_recordings(
        cls,
        recordings: Recording | Sequence[Recording],
        *,
        like: Model | PathLike | None = None,
        classes: Sequence[str] | None = None,
        patients: ArrayLike | None = None,
        dims: int | None = None,
        transform: Callable[[torch.Tensor], Any] | None = None,
        **keys: Any,
    ) -> Self:
        """A dataset of the annotated beats of whole recordings, in any image style.

        Args:
            recordings: `Recording`s with `annotations`, whose symbols are WFDB's, class names, or
                integers that index `classes`.
            like: a model or its folder, whose preprocessing and classes are taken.
            classes: the classes to keep, in their order. The default is the model's, or else N,
                S, V and F.
            patients: each recording's patient, for `table`.
            dims: 2 for images, or 1 for signals. The default is the model's, or else 2.
            transform: as the attribute.
            **keys: those of a recipe's `input`, such as `style` and `size`, and of its
                `train.augment`, such as `gain`.
        """
        listed, (given, augment) = (
            as_annotated(recordings, "from_recordings"),
            split_keys(keys, "from_recordings"),
        )
        config = None if like is None else get_model(like).config
        if config:
            given = config.input.model_dump() | given
        elif given.get("style") == "context":
            given = {"baseline": True} | given
        preparation = Preparation.parse(given, "from_recordings")
        names = as_classes(
            (config.classes if config else CLASSES[:4]) if classes is None else classes
        )
        segments = segments_of_recordings(listed, preparation, names)
        records = list(card_of(listed).records)  # Equal names get a number, as in `evaluate`.
        ids = None if patients is None else as_patients(patients, len(listed), "recording")
        segments = with_patients(segments, ids, records)
        dims = dims or (config.dims if config else 2)
        return cls(segments, preparation, names, dims=dims, augment=augment, transform=transform)

    @classmethod
    def from_images(
        cls,
        folder: PathLike,
        *,
        like: Model | PathLike | None = None,
        classes: Sequence[str] | None = None,
        patients: ArrayLike | Callable[[Path], object] | None = None,
        transform: Callable[[torch.Tensor], Any] | None = None,
        **keys: Any,
    ) -> Self:
        """A dataset of finished images, which are read and resized for each batch.

        It warns if no patients are known, because any split of such images leaks.

        Args:
            folder: one with a folder for each class, or with `train` and `test` folders of those.
                A `manifest.csv`, as `beatimg render` writes it, gives the patients.
            like: a model or its folder, whose size, normalisation and classes are taken.
            classes: the classes to keep, in their order. The default is the model's, or else the
                folders' names. A folder "0" is the class "class_0".
            patients: a function from a file's path to its patient, or one patient for each file
                in the order of `table`.
            transform: as the attribute.
            **keys: `size`, `grey`, `mean`, `std` and `rotation_deg`.
        """
        given, augment = split_keys(keys, "from_images")
        config = None if like is None else get_model(like).config
        base = image_preparation(config.input).model_dump() if config else {}
        preparation = Preparation.parse(base | given | {"segmentation": "image"}, "from_images")
        check_image_keys(preparation, augment, "from_images")
        images = ImageFolder(as_path(folder, "folder"))
        if callable(patients):
            patients = [str(patients(Path(file))) for file in images.table.file]
        if patients is not None:
            images.name_patients(as_patients(patients, len(images.table), "image"))
        default = config.classes if config else images.classes
        names, segments = default if classes is None else as_classes(classes), images.segments()
        if not (kept := np.isin(segments.label, names)).any():
            raise BeatimgError(f"{folder}: {unknown('class', ', '.join(names), images.classes)}")
        if not images.has_patients:
            warn(LEAK)
        return cls(segments[kept], preparation, names, augment=augment, transform=transform)

    @property
    def table(self) -> pd.DataFrame:
        """A row for each item: its `record`, `patient`, `sample` and `label`, and any `file`.

        `sample` is the beat's position in its recording, or the row of a beat that was given cut.
        With a column `predicted` added, `beatimg.compare` takes it.
        """
        rows = self.segments
        columns = {"record": rows.record_name, "patient": rows.patient, "sample": rows.sample}
        files = {"file": rows.files} if self.preparation.segmentation == "image" else {}
        return pd.DataFrame({**columns, "label": rows.label, **files})

    def sampler(
        self,
        num_samples: int | None = None,
        *,
        class_mix: Mapping[str, float] | None = None,
        seed: int | None = None,
    ) -> WeightedRandomSampler:
        """A sampler for a `DataLoader` that evens out the classes.

        Args:
            num_samples: the beats of an epoch. The default is the dataset's length.
            class_mix: each class's share, such as `{"N": 0.6, "V": 0.4}`. The default is equal
                shares.
            seed: for a generator of its own. The default follows `torch.manual_seed`.
        """
        count = len(self) if num_samples is None else num_samples
        if not isinstance(count, Integral) or count < 1:
            raise BeatimgError(f"num_samples takes a whole number above 0, not {count!r}.")
        mix = class_mix or {}
        if not isinstance(mix, Mapping) or not all(
            isinstance(share, Real) and share > 0 for share in mix.values()
        ):
            raise BeatimgError(f"class_mix takes a share above 0 for each class, not {mix!r:.60}.")
        weights = beat_weights(self.segments, "class", mix)
        generator = None if seed is None else torch.Generator().manual_seed(seed)
        return WeightedRandomSampler(weights, int(count), generator=generator)  # type: ignore[arg-type]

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
        return self.unpacked(self.augmented(rows, rng)), torch.from_numpy(self.targets[rows])

    def augmented(self, rows: np.ndarray | slice, rng: np.random.Generator | None) -> torch.Tensor:
        """The packed inputs of `rows`, with the dataset's random changes if `rng` is given."""
        if not (self.augment and rng):
            return self.packed(rows)
        count, fs = len(self.targets[rows]), self.preparation.fs
        return self.packed(rows, *sample_distortion(self.augment, count, fs, self._noise, rng))
