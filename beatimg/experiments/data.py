"""A recipe's records, read and cut into labelled segments."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np

from beatimg import distributed
from beatimg.classes import CLASSES, count_classes
from beatimg.console import progress_bar
from beatimg.databases.card import Card
from beatimg.databases.catalogue import excerpt_of, get_card, select
from beatimg.databases.dictionary import FORM, kinds
from beatimg.databases.gather import Chosen, digest_of, gather
from beatimg.databases.labelling import cannot_serve, recording_class, task_for
from beatimg.databases.load import leads_to_read, other_leads, skipped_notes, skipping
from beatimg.databases.task import Task
from beatimg.databases.user_files import card_of_recordings
from beatimg.datasets.detected_peaks import DetectedPeaks
from beatimg.datasets.partial_labels import allowed_classes
from beatimg.datasets.real_rhythms import read_rhythms
from beatimg.datasets.records import CHECKED, checked_task, record_segments
from beatimg.datasets.rhythms import Rhythm
from beatimg.datasets.weak import Finder, marked_segments
from beatimg.detection.series import beat_series
from beatimg.errors import BeatimgError, unknown
from beatimg.experiments.images import load_images
from beatimg.recipes.schema import Recipe
from beatimg.segments.table import WEAK, Segments, concatenate

_LEAST_CHECKED = 12


@dataclass(frozen=True, eq=False)
class Beats:
    """`segments` are the beats of the recipe's classes, and `extra` those of further leads.

    `weak` are the beats whose labels are partial, which only training sees, and `rhythms` those
    of `data.rhythms` by record.

    `skipped` gives the reason for each malformed record, and `left_out` counts the recordings
    that have no class in the task, or no single one.
    """

    segments: Segments
    extra: Segments
    cards: list[Card]
    notes: list[str]
    digest: str
    skipped: dict[str, str]
    left_out: int
    weak: Segments
    rhythms: dict[str, Rhythm]
    natural: dict[str, int]  # The beats of each class, before `data.keep` thinned them.


def records_at_hand(recipe: Recipe) -> tuple[list[Card], Chosen, list[str]]:
    """The recipe's cards, its records once they are on disk, and notes on those that are not."""
    data = recipe.data
    cards = [get_card(name) for name in dict.fromkeys(data.databases)]
    cards += [get_card(name).model_copy(update={"weak": True}) for name in dict.fromkeys(data.weak)]
    cards += [card_of_recordings(data.recordings)] if data.recordings else []
    if len({card.name for card in cards}) < len(cards):
        raise BeatimgError("Two of data.databases have the same name. Rename a folder.")
    for card in cards:
        if not card.weak:
            _check_fit(card, recipe)
    known = [
        name for card in cards for name in (kinds() if card.classes and not card.weak else CLASSES)
    ]
    typed = any(card.labels_of(record) for card in cards for record in card.files)
    if data.task or typed or any(card.reader and card.kind == "folder" for card in cards):
        known = [*data.classes, *([] if data.task else known)]
    if strange := [name for name in (*data.classes, *data.keep) if name not in known]:
        raise unknown("class", strange[0], dict.fromkeys(known))
    if distributed.world_size() > 1:
        # The leader alone downloads what is missing.
        distributed.on_main(lambda: gather(_chosen_records(recipe, cards), data.allow_partial)[1])
        cards = [card.located() for card in cards]
    chosen, notes = gather(_chosen_records(recipe, cards), data.allow_partial)
    notes += [
        f"The part {part} of {card.name} does not tell {' from '.join(names)}, and is left out."
        for card in cards
        for part, names in card.confuses.items()
        if card.sets[part] and not data.records and _unfit(card, card.sets[part][0], recipe)
    ]
    used = {card.name: card for card in (*cards, *(card for card, _ in chosen))}
    return list(used.values()), chosen, notes


def _task(recipe: Recipe) -> Task | None:
    return Task(recipe.data.task) if recipe.data.task else None


def _unfit(card: Card, record: str, recipe: Recipe) -> bool:
    if card.weak or record not in card.confused:
        return False
    task = task_for(card, _task(recipe), recipe.data.classes)
    return bool(task and cannot_serve(card, record, task))


def _check_fit(card: Card, recipe: Recipe) -> None:
    task, split = checked_task(card, recipe.input, _task(recipe), recipe.data.classes), recipe.split
    if card.kind == "recordings" and not (split.by_patient and split.validates_by_patient):
        raise BeatimgError(
            f"{card.name} gives each recording one label, so a recording cannot be split within "
            "itself. Use a patient-wise protocol, and validate by patient or by fold."
        )
    if recipe.train.made_up_share and (
        card.kind == "recordings" or (task and task.kinds != {FORM})
    ):
        raise BeatimgError(
            "Synthetic recordings label the form of each beat, which neither a rhythm task nor a "
            "recording's label does. Set train.synthetic_share=0."
        )


def _record_parts(
    card: Card, record: str, recipe: Recipe, notes: list[str], find: Finder, found: DetectedPeaks
) -> list[Segments]:
    """The record's usual lead and perhaps its others, or nothing if it is outside the task."""
    data = recipe.data
    marked = card.weak or (recipe.train.findings and card.kind == "beats")
    task = None if marked else task_for(card, _task(recipe), data.classes)
    if card.kind == "recordings" and task and not recording_class(card, record, task):
        return []
    lead, note = leads_to_read(card, record, data.lead, data.allow_partial)
    notes += [note] if note else []
    read: Callable[..., Segments] = partial(
        record_segments,
        *(card, record, recipe.input),
        first_s=data.first_s,
        classes=data.classes,
        task=task,
        overlap=recipe.split.overlap,
    )
    if data.peaks != "annotated":
        read = partial(read, redetect=found)
    others = other_leads(card, record, lead) if data.extra_leads else []
    if marked:
        parts = marked_segments(card, record, recipe.input, [lead, *others], data.first_s, find)
    else:
        parts = [read(lead), *(read(other, extra=True) for other in others)]
    if card.kind == "recordings" and not len(parts[0]):
        raise BeatimgError("No beat was found in it.")
    return parts


def _scorable(every: Segments, recipe: Recipe, notes: list[str]) -> np.ndarray:
    """Which beats a split divides into training and test. The others only train."""
    data = recipe.data
    if not data.databases and not data.recordings:
        notes.append(
            "Each recording has one label. A beat counts as N in a normal recording, and elsewhere "
            "only if it gets a class that the recording's label rules out."
        )
        return allowed_classes(every.label, data.classes).sum(1) > 0
    labelled = np.isin(every.label, data.classes) & (every.of_track("role") != WEAK)
    checked = labelled & (every.trust >= CHECKED)
    if checked.sum() >= _LEAST_CHECKED and checked.sum() < labelled.sum():
        notes.append(
            f"Scores are on labels that a person gave: {checked.sum():,} of {labelled.sum():,}. "
            "The others trained with less weight, some of them spread from held-back answers."
        )
        return checked
    if checked.sum() < labelled.sum():
        notes.append(
            f"A person gave only {checked.sum():,} labels, which are too few to score on. The "
            "scores are mostly against the old model's own labels, and say little."
        )
    return labelled


def load_beats(recipe: Recipe, find: Finder = beat_series) -> Beats:
    """`find` finds the beats of the databases in `data.weak`."""
    if recipe.input.segmentation == "image":
        return _image_beats(recipe)
    data, (cards, chosen, notes) = recipe.data, records_at_hand(recipe)
    skipped, left_out, detected = dict[str, str](), [], DetectedPeaks(data.peaks)

    def parts() -> Iterator[Segments]:
        with progress_bar() as bar:
            for card, record in bar.track(chosen, description="Reading records"):
                with skipping(card, record, skipped, data.allow_partial):
                    found = _record_parts(card, record, recipe, notes, find, detected)
                    left_out.extend([] if found else [record])
                    yield from found
        if len(skipped) + len(left_out) == len(chosen):
            reasons = [f"{name}: {why}" for name, why in skipped.items()]
            raise BeatimgError([*reasons, f"No record is of {', '.join(data.classes)}."][0])

    every = concatenate(parts())
    notes += skipped_notes(skipped) + detected.notes()
    if left_out:
        notes.append(f"Recordings left out for having no class, or several: {len(left_out):,}.")
    scorable = _scorable(every, recipe, notes)
    weak = every[~scorable & allowed_classes(every.label, data.classes).any(1)]
    every = every[scorable]
    extra = every.of_track("extra")
    segments = every[~extra]
    kept, natural = _kept(segments, recipe), count_classes(segments.label, data.classes)
    if not kept.any():
        raise BeatimgError(f"The records hold no beat of the classes {', '.join(data.classes)}.")
    if any(card.kind == "simulated" for card in cards):
        notes.append("The data is simulated, so the scores say nothing about real hearts.")
    for card in cards:
        voting = card.kind == "recordings" and not card.weak
        if voting and recipe.input.segmentation != "sequence":
            unit = "detected beat" if recipe.input.by_beat else "window"
            notes.append(
                f"Each {unit} of {card.name} took its recording's label, and had one vote."
            )
    if recipe.input.segmentation == "episode":
        notes.append(
            "Episodes are cut where the reference says that the rhythm changes, and their length "
            "hints at their class. Neither is known for a new recording."
        )
    if data.first_s:
        notes.append(f"Only the first {data.first_s:g} s of each record were used.")
    return Beats(
        *(segments[kept], every[extra], cards, notes, digest_of(chosen), skipped, len(left_out)),
        *(weak, _real_rhythms(recipe, cards), natural),
    )


def _kept(segments: Segments, recipe: Recipe) -> np.ndarray:
    """(n,) which rows `data.keep` leaves."""
    kept, rng = np.ones(len(segments), bool), np.random.default_rng([recipe.split.seed, 1])
    for name, share in sorted(recipe.data.keep.items()):
        rows = np.flatnonzero(segments.label == name)
        kept[rng.permutation(rows)[round(share * len(rows)) :]] = False
    return kept


def _image_beats(recipe: Recipe) -> Beats:
    every, card, notes, digest = load_images(recipe)
    natural, none = count_classes(every.label, recipe.data.classes), every[:0]
    return Beats(every[_kept(every, recipe)], none, [card], notes, digest, {}, 0, none, {}, natural)


def _real_rhythms(recipe: Recipe, cards: Sequence[Card]) -> dict[str, Rhythm]:
    """Those of `data.rhythms`, less the records that are excluded or that the split names."""
    data, split = recipe.data, recipe.split
    if not data.rhythms:
        return {}
    own = [get_card(name) for name in data.rhythms]
    barred = named_records([*cards, *own], data.exclude + split.validation + split.test)
    chosen = [
        (card, record) for card, record in select(own, ()) if (card.name, record) not in barred
    ]
    return read_rhythms(chosen, data.allow_partial)


class LastBeats:
    """`load_beats`, but neighbouring runs that prepare their beats alike share one reading."""

    def __init__(self) -> None:
        self._mark = 0
        self._last: tuple[object, Beats] | None = None

    def keep_only_for(self, mark: int) -> None:
        if mark != self._mark:
            self._mark, self._last = mark, None

    def __call__(self, recipe: Recipe) -> Beats:
        key = (recipe.data, recipe.input, recipe.split, recipe.train.findings)
        if self._last is None or self._last[0] != key:
            self._last = None  # Or both would be in memory at once.
            self._last = key, load_beats(recipe)
        return self._last[1]


def _chosen_records(recipe: Recipe, cards: Sequence[Card]) -> Chosen:
    data, split = recipe.data, recipe.split
    chosen = select(cards, data.records)
    if data.exclude:
        excluded = named_records(cards, data.exclude)
        chosen = [(card, record) for card, record in chosen if (card.name, record) not in excluded]
    if split.train and split.fixed:
        used = named_records(cards, split.train + split.validation + split.test)
        chosen = [(c, r) for c, r in chosen if (c.name, r) in used or c.weak]
    if not chosen:
        raise BeatimgError("No record is left by data.records, data.exclude and the split.")
    if not (fit := [(card, record) for card, record in chosen if not _unfit(card, record, recipe)]):
        names = " from ".join(chosen[0][0].confused[chosen[0][1]])
        raise BeatimgError(f"These records' labels do not tell {names}, and the task does.")
    return fit


def named_records(cards: Sequence[Card], names: Sequence[str]) -> set[tuple[str, str]]:
    """The (database, record) pairs that `names` mean, and the excerpts that may stand in."""
    chosen = select(cards, names)
    chosen += [found for card, record in chosen if (found := excerpt_of(card, record))]
    return {(card.name, record) for card, record in chosen}
