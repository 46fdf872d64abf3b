"""A recipe's folds, and their datasets."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from beatimg.databases.card import Card
from beatimg.databases.labelling import STANDS_FOR
from beatimg.databases.task import Task
from beatimg.datasets.artefacts import collect_artefacts, with_noisy_excerpts
from beatimg.datasets.dataset import BeatDataset
from beatimg.datasets.rehearsal import with_rehearsal
from beatimg.datasets.smote import with_smote
from beatimg.datasets.synthetic import with_synthetic, with_synthetic_findings
from beatimg.errors import BeatimgError
from beatimg.evaluation.splits import Fold, make_folds
from beatimg.experiments.data import Beats, load_beats, named_records
from beatimg.models.registry import get_entry
from beatimg.recipes.files import Overrides, RecipeLike
from beatimg.recipes.resolve import completed, resolve
from beatimg.recipes.schema import Recipe
from beatimg.segments.preparation import Preparation
from beatimg.segments.table import Segments
from beatimg.training.transfer import KEEP

_PARTS = ("train", "validation", "test")


def split_beats(beats: Beats, recipe: Recipe) -> tuple[list[Fold], list[str]]:
    """The folds, and notes on where they depart from what one would expect."""
    segments, split, named = beats.segments, recipe.split, {}
    for part in _PARTS:
        if names := getattr(split, part):
            records = named_records(beats.cards, names)
            inside = np.array([(t.database, t.record) in records for t in segments.tracks])
            named[part] = inside[segments.track]
    published = {
        card.patient(group[0]): group
        for card in beats.cards
        for group in card.same_patient
        if _is_published_overlap(card, beats.cards, recipe)
    }
    folds = make_folds(segments, split, named, published)
    tested = np.isin(np.arange(len(segments)), folds[0].test)
    shared = set(segments.patient[tested]) & set(segments.patient[~tested]) & set(published)
    notes = [
        f"Records {' and '.join(published[patient])} are one person, and stand on either side of "
        "the split, as in the published protocol."
        for patient in sorted(shared)
    ]
    labelled = len(set(segments.patient[np.r_[folds[0].train, folds[0].validation]]))
    if labelled < (split.labelled_patients or 0):
        notes.append(
            f"Only {labelled} patients were there to train on, not {split.labelled_patients}."
        )
    return folds, notes


def _is_published_overlap(card: Card, cards: Sequence[Card], recipe: Recipe) -> bool:
    """Whether the split takes this database's records exactly as its published pair of sets."""
    split = recipe.split
    if not card.published_overlap or not split.fixed or not split.train:
        return False
    sides = [
        {record for name, record in named_records(cards, names) if name == card.name}
        for names in (split.train + split.validation, split.test)
    ]
    sets = [set(card.sets[name]) for name in card.published_overlap]
    return sides in (sets, sets[::-1])


@dataclass(frozen=True, eq=False)
class Datasets:
    """One fold of a recipe. Only `train` is augmented or oversampled."""

    train: BeatDataset
    validation: BeatDataset
    test: BeatDataset


def validation_rows(fold: Fold, recipe: Recipe) -> np.ndarray:
    rng = np.random.default_rng([recipe.split.seed, 2])
    return np.sort(rng.permutation(fold.validation)[: recipe.train.validation_beats])


def real_training_beats(beats: Beats, fold: Fold, recipe: Recipe) -> Segments:
    """The fold's training beats on all their leads, and the weakly labelled ones that may join."""
    train = beats.segments[fold.train]
    if len(beats.extra):
        # A further lead follows its beat, so that no test beat is seen from another side.
        train = train.joined(beats.extra[np.isin(_beat_ids(beats.extra), _beat_ids(train))])
    if len(beats.weak):
        # Within a patient, no beat is in `weak` and in a fold at once.
        held_back = np.r_[fold.test, fold.validation] if recipe.split.by_patient else fold.test[:0]
        apart = set(beats.segments[held_back].patient)
        names = recipe.split.validation + recipe.split.test
        named = named_records(beats.cards, names) if names else set()
        free = [
            t.patient not in apart and (t.database, t.record) not in named for t in train.tracks
        ]
        train = train.joined(beats.weak[np.array(free)[beats.weak.track]])
    return train


def _with_findings(train: Segments, beats: Beats, recipe: Recipe) -> Segments:
    options, preparation, seed = recipe.train, recipe.input, recipe.seed
    artefacts = collect_artefacts(train, preparation) if options.noisy_share else None
    if options.made_up_share:
        real, count = list(beats.rhythms.values()), options.made_up_records
        train = with_synthetic_findings(train, preparation, count, seed, real, artefacts)
    if artefacts:
        train = with_noisy_excerpts(train, preparation, artefacts, options.noisy_records, seed)
    return train


def rehearses(recipe: Recipe) -> bool:
    """A source can only teach the classes that it has, so a new head rehearses nothing."""
    transfer, wanted = recipe.transfer, recipe.train.rehearsal_share and recipe.train.epochs
    return bool(wanted and transfer.source and transfer.head == KEEP and recipe.input.by_beat)


def fold_datasets(beats: Beats, fold: Fold, recipe: Recipe) -> Datasets:
    train, options = real_training_beats(beats, fold, recipe), recipe.train
    real = train
    if options.smote:
        train = with_smote(train, recipe.input, recipe.seed)
    if options.findings and options.epochs:
        train = _with_findings(train, beats, recipe)
    elif options.made_up_share and options.epochs:
        names = _beat_kinds(recipe)
        train = with_synthetic(train, recipe.input, names, options.made_up_records, recipe.seed)
    dims, common = get_entry(recipe.model.name).dims, (recipe.input, recipe.data.classes)
    if rehearses(recipe):
        sampled = options.epochs * (options.epoch_beats or len(train)) * options.rehearsal_share
        train = with_rehearsal(train, real, recipe.input, sampled, recipe.seed)
    return Datasets(
        BeatDataset(train, *common, dims=dims, augment=options.augment),
        BeatDataset(beats.segments[validation_rows(fold, recipe)], *common, dims=dims),
        BeatDataset(beats.segments[fold.test], *common, dims=dims),
    )


def _beat_kinds(recipe: Recipe) -> list[str]:
    """The classes that N, S, V and F beats have in this recipe."""
    data = recipe.data
    if not data.task:
        return [name if name in data.classes else "" for name in "NSVF"]
    return [Task(data.task).class_of([STANDS_FOR[name]]) for name in "NSVF"]


def _beat_ids(segments: Segments) -> np.ndarray:
    records = [f"{track.database}/{track.record}" for track in segments.tracks]
    return np.unique(records, return_inverse=True)[1][segments.track] * 2**40 + segments.sample


def load_dataset(
    recipe: RecipeLike,
    overrides: Overrides | None = None,
    *,
    budget: str | None = None,
    fold: int = 0,
) -> Datasets:
    """A recipe's data, for a training loop of your own.

    Args:
        recipe, overrides, budget: as for `beatimg.run`.
        fold: which fold of a k-fold protocol, counted from 0.

    Returns:
        An object with three `BeatDataset`s: `train`, `validation` and `test`.

    Example:
        >>> data = beatimg.load_dataset("demo", {"input.size": 32}, budget="smoke")
        >>> image, target = data.train[0]
        >>> image.shape
        torch.Size([3, 32, 32])
    """
    chosen = resolve(recipe, overrides, budget)[0]
    if chosen.transfer.source and chosen.input == Preparation():
        raise BeatimgError(
            f"{chosen.name} takes its input from its source. Give it an input section."
        )
    chosen = completed(chosen)
    beats = load_beats(chosen)
    folds, _ = split_beats(beats, chosen)
    if fold not in range(len(folds)):
        raise BeatimgError(f"There is no fold {fold!r}: {chosen.name} has 0 to {len(folds) - 1}.")
    return fold_datasets(beats, folds[fold], chosen)
