"""The batches of an epoch. They follow from the seed and the epoch's number alone."""

import numpy as np
import torch
from torch.utils.data import Dataset

from beatimg import distributed
from beatimg.datasets.dataset import BeatDataset
from beatimg.datasets.partial_labels import allowed_classes
from beatimg.datasets.samplers import (
    Sampler,
    beat_weights,
    hard_normal_emphasis,
    mixed_weights,
    sample_epoch,
)
from beatimg.segments.table import NOISY, SYNTHETIC, WEAK
from beatimg.training.options import Training

Batch = tuple[torch.Tensor, torch.Tensor]


class Epoch(Dataset[Batch]):
    """Each batch has its own seed, so neither workers nor a resumed run change anything.

    Every process samples the same batches, and takes its own part of each.
    """

    def __init__(
        self,
        dataset: BeatDataset,
        options: Training,
        weights: np.ndarray | None,
        seed: int,
        number: int,
    ) -> None:
        self.dataset, self.seed = dataset, [seed, number]
        self.partial = options.findings or bool((dataset.targets < 0).any())
        rng, size = np.random.default_rng(self.seed), options.batch_size
        self.torch_seed = int(rng.integers(2**62))
        rows = sample_epoch(len(dataset), epoch_beats(options, dataset), weights, rng)
        self.batches = [
            part_of(
                rows[step * size : (step + 1) * size], distributed.rank(), distributed.world_size()
            )
            for step in range(epoch_steps(options, dataset))
        ]

    def __len__(self) -> int:
        return len(self.batches)

    def __getitem__(self, step: int) -> Batch:
        rng = np.random.default_rng([*self.seed, step + 1, distributed.rank()])
        inputs, targets = self.dataset.batch(rows := self.batches[step], rng)
        return inputs, partial_targets(self.dataset, rows) if self.partial else targets


def partial_targets(dataset: BeatDataset, rows: np.ndarray) -> torch.Tensor:
    """(n, classes + FINDINGS): 1 for each class that a label allows, and then its findings."""
    allowed = allowed_classes(dataset.segments.label[rows], dataset.classes)
    return torch.from_numpy(np.c_[allowed, dataset.segments.findings[rows]].astype(np.int8))


def epoch_beats(options: Training, dataset: BeatDataset) -> int:
    return max(2, options.epoch_beats or len(dataset))


def epoch_steps(options: Training, dataset: BeatDataset) -> int:
    # Batch normalisation cannot take a last batch of one beat.
    return len(range(0, epoch_beats(options, dataset) - 1, options.batch_size))


def part_of(batch: np.ndarray, rank: int, size: int) -> np.ndarray:
    """Equal parts of two or more. A batch that does not divide so repeats its first beats."""
    return np.resize(batch, size * max(2, -(-len(batch) // size)))[rank::size]


def chances(dataset: BeatDataset, options: Training, own: np.ndarray | None) -> np.ndarray | None:
    """Each beat's chance of being sampled. `own` marks those that make up `options.own_share`."""
    segments, emphasis = dataset.segments, None
    if options.hard_normals and dataset.preparation.style == "context":
        emphasis = hard_normal_emphasis(segments, dataset.preparation, options.hard_normals)
    role = segments.of_track("role")
    own = np.zeros(len(segments), bool) if own is None or (own | (role != "")).all() else own
    if (role == "").all() and not own.any():
        return beat_weights(segments, options.sampler, options.class_mix, emphasis)
    shares = {
        SYNTHETIC: options.made_up_share,
        WEAK: options.weak_share,
        NOISY: options.noisy_share,
    }
    shares = {name: share for name, share in shares.items() if (role == name).any()}
    shares[""] = 1 - sum(shares.values())
    rest = 1 - options.own_share * own.any()
    groups: list[tuple[np.ndarray, float, Sampler]] = [(own, options.own_share, "sqrt")]
    groups += [(~own & (role == name), rest * shares[name], options.sampler) for name in shares]
    return mixed_weights(segments, groups, options.class_mix, emphasis)
