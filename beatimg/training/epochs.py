"""The batches of an epoch. They follow from the seed and the epoch's number alone."""

import numpy as np
import torch
from torch.utils.data import Dataset

from beatimg import distributed
from beatimg.datasets.dataset import BeatDataset
from beatimg.datasets.samplers import Sampler, beat_weights, mixed_weights, sample_epoch
from beatimg.datasets.synthetic import SYNTHETIC
from beatimg.segments.table import Segments
from beatimg.training.options import Training

Batch = tuple[torch.Tensor, torch.Tensor]


class Epoch(Dataset[Batch]):
    """Each batch has its own seed, so neither workers nor a resumed run change anything.

    Every process of a team draws the same batches, and takes its own part of each.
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
        return self.dataset.batch(self.batches[step], rng)


def epoch_beats(options: Training, dataset: BeatDataset) -> int:
    return max(2, options.epoch_beats or len(dataset))


def epoch_steps(options: Training, dataset: BeatDataset) -> int:
    # Batch normalisation cannot take a last batch of one beat.
    return len(range(0, epoch_beats(options, dataset) - 1, options.batch_size))


def part_of(batch: np.ndarray, rank: int, size: int) -> np.ndarray:
    """Equal parts of two or more. A batch that does not divide so repeats its first beats."""
    return np.resize(batch, size * max(2, -(-len(batch) // size)))[rank::size]


def chances(segments: Segments, options: Training, own: np.ndarray | None) -> np.ndarray | None:
    """Each beat's chance of being drawn. `own` marks those that make up `options.own_share`."""
    made_up = segments.of_track("database") == SYNTHETIC
    own = np.zeros(len(segments), bool) if own is None or (own | made_up).all() else own
    if not made_up.any() and not own.any():
        return beat_weights(segments, options.sampler, options.class_mix)
    rest = 1 - options.own_share * own.any()
    groups: list[tuple[np.ndarray, float, Sampler]] = [
        (own, options.own_share, "sqrt"),
        (made_up, rest * options.made_up_share, options.sampler),
        (~own & ~made_up, rest * (1 - options.made_up_share), options.sampler),
    ]
    return mixed_weights(segments, groups, options.class_mix)
