"""A recipe's beats, and their division into folds."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from beatimg.console import progress_bar
from beatimg.databases.card import Card
from beatimg.databases.catalogue import excerpt_of, get_card, select
from beatimg.databases.gather import Chosen, digest_of, gather
from beatimg.databases.load import leads_to_read, other_leads
from beatimg.databases.own import card_of_recordings
from beatimg.datasets.dataset import BeatDataset
from beatimg.datasets.records import record_segments
from beatimg.datasets.smote import with_smote
from beatimg.errors import BeatimgError, unknown
from beatimg.evaluation.splits import Fold, make_folds
from beatimg.experiments.library import Overrides
from beatimg.experiments.recipe import Recipe
from beatimg.experiments.resolve import completed, resolve
from beatimg.files import PathLike
from beatimg.models.registry import get_entry
from beatimg.segments.preparation import Preparation
from beatimg.segments.table import Segments, concatenate

_PARTS = ("train", "validation", "test")


@dataclass(frozen=True, eq=False)
class Beats:
    """`segments` are the beats of the recipe's classes, and `extra` those of further leads."""

    segments: Segments
    extra: Segments
    cards: list[Card]
    notes: list[str]
    digest: str


def records_at_hand(recipe: Recipe) -> tuple[list[Card], Chosen, list[str]]:
    """The recipe's cards, its records once they are on disk, and notes on those that are not."""
    data = recipe.data
    cards = [get_card(name) for name in dict.fromkeys(data.databases)]
    cards += [card_of_recordings(data.recordings)] if data.recordings else []
    if len({card.name for card in cards}) < len(cards):
        raise BeatimgError("Two of data.databases have the same name. Rename a folder.")
    known = [name for card in cards for name in card.class_names]
    if any(card.labels_of(record) for card in cards for record in card.files):
        known += data.classes
    if strange := [name for name in (*data.classes, *data.keep) if name not in known]:
        raise unknown("class", strange[0], dict.fromkeys(known))
    chosen, notes = gather(_chosen_records(recipe, cards), data.allow_partial)
    used = {card.name: card for card in (*cards, *(card for card, _ in chosen))}
    return list(used.values()), chosen, notes


def load_beats(recipe: Recipe) -> Beats:
    data, (cards, chosen, notes) = recipe.data, records_at_hand(recipe)
    parts = []
    with progress_bar() as bar:
        for card, record in bar.track(chosen, description="Reading records"):
            lead, note = leads_to_read(card, record, data.lead, data.allow_partial)
            notes += [note] if note else []
            given = card, record, recipe.input
            parts.append(record_segments(*given, lead, data.first_s, classes=data.classes))
            if data.extra_leads:
                for other in other_leads(card, record, parts[-1].tracks[0].lead):
                    parts.append(record_segments(*given, other, data.first_s, extra=True))
    every = concatenate(parts)
    every = every[np.isin(every.label, data.classes)]
    extra = every.of_track("extra")
    segments, rng = every[~extra], np.random.default_rng([recipe.split.seed, 1])
    kept = np.ones(len(segments), bool)
    for name, share in sorted(data.keep.items()):
        rows = np.flatnonzero(segments.label == name)
        kept[rng.permutation(rows)[round(share * len(rows)) :]] = False
    if not kept.any():
        raise BeatimgError(f"The records hold no beat of the classes {', '.join(data.classes)}.")
    if any(card.kind == "simulated" for card in cards):
        notes.append("The data is simulated, so the scores say nothing about real hearts.")
    for card in cards:
        if card.kind == "recordings":
            notes.append(
                f"{card.name} labels no beats: each detected beat took its record's label."
            )
    if data.first_s:
        notes.append(f"Only the first {data.first_s:g} s of each record were used.")
    return Beats(segments[kept], every[extra], cards, notes, digest_of(chosen))


def _chosen_records(recipe: Recipe, cards: Sequence[Card]) -> Chosen:
    data, split = recipe.data, recipe.split
    chosen = select(cards, data.records)
    if data.exclude:
        excluded = _names(cards, data.exclude)
        chosen = [(card, record) for card, record in chosen if (card.name, record) not in excluded]
    if split.train:
        used = _names(cards, split.train + split.validation + split.test)
        chosen = [(card, record) for card, record in chosen if (card.name, record) in used]
    if not chosen:
        raise BeatimgError("No record is left by data.records, data.exclude and the split.")
    return chosen


def _names(cards: Sequence[Card], names: Sequence[str]) -> set[tuple[str, str]]:
    """The (database, record) pairs that `names` mean, and the excerpts that may stand in."""
    chosen = select(cards, names)
    chosen += [found for card, record in chosen if (found := excerpt_of(card, record))]
    return {(card.name, record) for card, record in chosen}


def split_beats(beats: Beats, recipe: Recipe) -> tuple[list[Fold], list[str]]:
    """The folds, and notes on where they depart from what one would expect."""
    segments, split, named = beats.segments, recipe.split, {}
    for part in _PARTS:
        if names := getattr(split, part):
            records = _names(beats.cards, names)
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
        {record for name, record in _names(cards, names) if name == card.name}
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


def fold_datasets(beats: Beats, fold: Fold, recipe: Recipe) -> Datasets:
    train, options = beats.segments[fold.train], recipe.train
    if len(beats.extra):
        # A further lead follows its beat, so that no test beat is seen from another side.
        train = train.joined(beats.extra[np.isin(_beat_ids(beats.extra), _beat_ids(train))])
    if options.smote:
        train = with_smote(train, recipe.input, recipe.seed)
    rng = np.random.default_rng([recipe.split.seed, 2])
    validation = np.sort(rng.permutation(fold.validation)[: options.validation_beats])
    dims, common = get_entry(recipe.model.name).dims, (recipe.input, recipe.data.classes)
    return Datasets(
        BeatDataset(train, *common, dims=dims, augment=options.augment),
        BeatDataset(beats.segments[validation], *common, dims=dims),
        BeatDataset(beats.segments[fold.test], *common, dims=dims),
    )


def _beat_ids(segments: Segments) -> np.ndarray:
    records = [f"{track.database}/{track.record}" for track in segments.tracks]
    return np.unique(records, return_inverse=True)[1][segments.track] * 2**40 + segments.sample


def load_dataset(
    recipe: PathLike,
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
