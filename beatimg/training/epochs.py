"""The batches of an epoch. They follow from the seed and the epoch's number alone."""

import numpy as np
import torch
from torch.utils.data import Dataset

from beatimg import distributed
from beatimg.classes import UNKNOWN
from beatimg.datasets.dataset import BeatDataset
from beatimg.datasets.partial_labels import allowed_classes
from beatimg.datasets.rehearsal import REHEARSAL_MIX
from beatimg.datasets.samplers import (
    Group,
    beat_weights,
    hard_normal_emphasis,
    mixed_weights,
    sample_epoch,
)
from beatimg.segments.table import NOISY, REHEARSAL, SYNTHETIC, WEAK
from beatimg.training.options import Training

Batch = tuple[torch.Tensor, torch.Tensor]  # Packed inputs, and targets.
Order = tuple[int, int, np.ndarray]  # An epoch's number, a step in it, and that step's rows.


class Batches(Dataset[Batch]):
    """Each batch has its own seed, so neither workers nor a resumed run change anything."""

    def __init__(self, dataset: BeatDataset, options: Training, seed: int) -> None:
        self.dataset, self.seed, self.rank = dataset, seed, distributed.rank()
        self.partial = options.findings or any(
            track.role in (WEAK, REHEARSAL) for track in dataset.segments.tracks
        )

    def __getitem__(self, order: Order) -> Batch:
        (number, step, rows), dataset = order, self.dataset
        rng = np.random.default_rng([self.seed, number, step + 1, self.rank])
        if self.partial:
            return dataset.augmented(rows, rng), partial_targets(dataset, rows)
        return dataset.augmented(rows, rng), torch.from_numpy(dataset.targets[rows])


def plan_epoch(
    dataset: BeatDataset, options: Training, weights: np.ndarray | None, seed: int, number: int
) -> tuple[int, list[Order]]:
    """A seed for torch, and the epoch's batches.

    Every process samples the same batches, and takes its own part of each.
    """
    rng, size = np.random.default_rng([seed, number]), options.batch_size
    torch_seed = int(rng.integers(2**62))
    rows = sample_epoch(len(dataset), epoch_beats(options, dataset), weights, rng)
    own = distributed.rank(), distributed.world_size()
    return torch_seed, [
        (number, step, part_of(rows[step * size : (step + 1) * size], *own))
        for step in range(epoch_steps(options, dataset))
    ]


def partial_targets(dataset: BeatDataset, rows: np.ndarray) -> torch.Tensor:
    """(n, classes + FINDINGS): 1 for each class that a label allows, and then its findings.

    A beat for rehearsal allows no class: the source's answer is its target.
    """
    beats = dataset.segments[rows]
    told = np.array([beats.tracks[track].role != REHEARSAL for track in beats.track])[:, None]
    allowed = allowed_classes(beats.label, dataset.classes) & told
    return torch.from_numpy(np.c_[allowed, np.where(told, beats.findings, UNKNOWN)].astype(np.int8))


def epoch_beats(options: Training, dataset: BeatDataset) -> int:
    return max(2, options.epoch_beats or len(dataset))


def epoch_steps(options: Training, dataset: BeatDataset) -> int:
    # Batch normalisation cannot take a last batch of one beat.
    return len(range(0, epoch_beats(options, dataset) - 1, options.batch_size))


def part_of(batch: np.ndarray, rank: int, size: int) -> np.ndarray:
    """Equal parts of two or more. A batch that does not divide so repeats its first beats."""
    return np.resize(batch, size * max(2, -(-len(batch) // size)))[rank::size]


def sampling_weights(
    dataset: BeatDataset, options: Training, own: np.ndarray | None
) -> np.ndarray | None:
    """Each beat's chance of being sampled. `own` marks those that make up `options.own_share`.

    By default those are the labels that a person gave, where others are less trusted.
    """
    segments, role = dataset.segments, dataset.segments.of_track("role")
    emphasis = segments.trust.astype(np.float64)
    if options.hard_normals and dataset.preparation.style == "context":
        hard = hard_normal_emphasis(segments, dataset.preparation, options.hard_normals)
        emphasis *= np.where(role == REHEARSAL, 1, hard)
    own = (segments.trust == 1) & (role == "") if own is None else own
    own = np.zeros(len(segments), bool) if (own | (role != "")).all() else own
    if (role == "").all() and not own.any():
        return beat_weights(segments, options.sampler, options.class_mix, emphasis)
    shares = {
        SYNTHETIC: options.made_up_share,
        NOISY: options.noisy_share,
        WEAK: options.weak_share,
    }
    shares = {name: share for name, share in shares.items() if (role == name).any()}
    # What is left goes to the annotated beats, or without any to the weakly labelled ones.
    main = "" if (role == "").any() else WEAK
    shares[main] = max(0.0, 1 - sum(share for name, share in shares.items() if name != main))
    new = 1 - options.rehearsal_share * (role == REHEARSAL).any()
    rest = new * (1 - options.own_share * own.any())
    groups: list[Group] = [(own, new * options.own_share, "sqrt", {})]
    groups += [
        (~own & (role == name), rest * share, options.sampler, options.class_mix)
        for name, share in shares.items()
    ]
    groups.append((role == REHEARSAL, 1 - new, "record", REHEARSAL_MIX))
    return mixed_weights(segments, groups, emphasis)
