"""Counting a database's labels."""

from dataclasses import dataclass

import numpy as np

from beatimg.classes import count_classes
from beatimg.databases.card import Card
from beatimg.databases.dictionary import RHYTHM
from beatimg.databases.labelling import (
    beat_classes,
    episodes_of,
    recording_class,
    task_for,
    typed_classes,
)
from beatimg.databases.load import listing_of, load_record, skipping, verify
from beatimg.databases.task import Task
from beatimg.errors import BeatimgError
from beatimg.io.labels import classes_of, read_labels
from beatimg.io.readers.beat_table import read_beat_table
from beatimg.io.readers.rdann import read_listing
from beatimg.io.readers.wfdb import read_annotations, with_extension


@dataclass(frozen=True)
class Counts:
    unit: str  # "beats", "episodes" or "recordings"
    classes: tuple[str, ...]
    per_record: dict[str, dict[str, int]]
    outside: int  # Those that have no class, or no single one.
    skipped: dict[str, str]


def count_labels(card: Card, task: Task | None = None) -> Counts:
    """Labels by class, for each record whose labels are at hand. No signal file is read."""
    if card.kind == "noise":
        raise BeatimgError(f"{card.name} has no beat labels to count.")
    task = task_for(card, task, card.class_names)
    found, skipped = {}, dict[str, str]()
    for record in card.records:
        with skipping(card, record, skipped):
            if (labels := _labels_at_hand(card, record, task)) is not None:
                found[record] = labels
    if not found:
        raise BeatimgError(
            next(iter(skipped.values()), None)
            or f"{card.folder()} holds no annotation file of {card.name}, such as "
            f"{card.label_file or f'{card.records[0]}.{_label_extension(card)}'}. Run `beatimg "
            f"data download {card.name}`, or set BEATIMG_DATA."
        )
    classes = task.classes if task else card.class_names
    unit = "episodes" if task and task.kinds == {RHYTHM} else "beats"
    return Counts(
        "recordings" if card.kind == "recordings" else unit,
        classes,
        {record: count_classes(labels, classes) for record, labels in found.items()},
        sum(int((labels == "").sum()) for labels in found.values()),
        skipped,
    )


def _label_extension(card: Card) -> str:
    return "hea" if card.kind == "recordings" else "atr"


def _labels_at_hand(card: Card, record: str, task: Task | None) -> np.ndarray | None:
    if card.kind == "table":
        return typed_classes(read_beat_table(card.folder())[1], task, card.title)
    if path := card.labels_of(record):
        return typed_classes(classes_of(read_labels(path), (), path), task, path)
    in_code = card.reader or card.kind == "simulated"
    listing = listing_of(card, record)
    if card.label_file or in_code or listing:
        if card.kind == "recordings" and not card.listed(record):
            return None
    elif not with_extension(card.base(record), _label_extension(card)).is_file():
        return None
    if card.kind == "recordings":
        assert task
        return np.array([recording_class(card, record, task)])
    if in_code:
        annotations = load_record(card, record).annotations
    elif listing:
        annotations = read_listing(listing).annotations
    else:
        annotations = read_annotations(card.base(record))
        verify(card, record, ["atr"])
    assert annotations is not None
    if task and task.kinds == {RHYTHM}:
        return episodes_of(annotations, task).annotated
    return beat_classes(annotations, task)[1]
