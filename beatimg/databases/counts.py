"""Counting a database's labels."""

import numpy as np

from beatimg.databases.card import Card
from beatimg.databases.labels import beats_of, classes_of, count_classes
from beatimg.databases.load import load_record, recording_labels, verify
from beatimg.errors import BeatimgError
from beatimg.io.beat_table import read_beat_table
from beatimg.io.labels import read_labels
from beatimg.io.wfdb import read_annotations, read_header, with_extension


def count_beats(card: Card) -> dict[str, dict[str, int]]:
    """Labels by class, for each record whose labels are at hand. No signal is read.

    A database that is labelled by recording has one label a record.
    """
    if card.kind == "noise":
        raise BeatimgError(f"{card.name} has no beat labels to count.")
    found = {record: _labels_at_hand(card, record) for record in card.records}
    counts = {r: count_classes(x, card.class_names) for r, x in found.items() if x is not None}
    if not counts:
        raise BeatimgError(
            f"{card.folder()} holds no annotation file of {card.name}, such as "
            f"{card.label_file or card.records[0] + '.atr'}. Run `beatimg data download "
            f"{card.name}`, or set BEATIMG_DATA."
        )
    return counts


def _labels_at_hand(card: Card, record: str) -> np.ndarray | None:
    if card.kind == "table":
        return read_beat_table(card.folder())[1]
    if card.kind == "recordings":
        name = card.label_path().is_file() and recording_labels(card).get(record)
        return np.array([name]) if name else None
    if path := card.labels_of(record):
        labels = read_labels(path)
        return classes_of(labels, (), path)
    base = card.base(record)
    if card.kind == "simulated":
        annotations = load_record(card, record).annotations
    elif with_extension(base, "atr").is_file():
        annotations = read_annotations(base, read_header(base).fs)
        verify(card, record, ["atr"])
    else:
        return None
    assert annotations is not None
    return beats_of(annotations)[1]
