"""The classes that a task gives to beats, rhythm episodes, windows and recordings."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from beatimg.classes import beats_of, is_beat
from beatimg.databases.alarms import alarm_of
from beatimg.databases.card import Card
from beatimg.databases.dictionary import FORM, RHYTHM, common_names
from beatimg.databases.task import Task
from beatimg.errors import BeatimgError
from beatimg.io.readers.wfdb import read_header
from beatimg.recording import Annotations

# Beats that a user labelled have only their class. These are the common names that stand for it.
STANDS_FOR = {"N": "NORMAL", "S": "SVPB", "V": "PVC", "F": "FUSION", "Q": "UNCLASSIFIED"}


def task_for(card: Card, task: Task | None, classes: Sequence[str]) -> Task | None:
    """`task`, or else what `classes` mean for this database. None stands for EC57's classes."""
    if task is None and card.classes:
        task = Task.of_names(classes)
        if not task.classes:
            raise BeatimgError(
                f"{card.name} has no labels {', '.join(classes)}. Set data.task, or take "
                f"data.classes from: {', '.join(card.classes)}."
            )
    if task and card.kind != "recordings" and task.kinds not in ({k} for k in card.annotates):
        has = " and ".join(f"{kind} labels" for kind in card.annotates)
        raise BeatimgError(
            f"{card.name} has {has}, and the task needs {' and '.join(sorted(task.kinds))} labels. "
            "Only a database that labels whole recordings can mix kinds, or has findings."
        )
    return task


def cannot_serve(card: Card, record: str, task: Task) -> bool:
    """Whether the task tells apart labels that the record's part of the database mixes up."""
    return len({task.class_of([name]) for name in card.confused.get(record, ())}) > 1


def recording_class(card: Card, record: str, task: Task) -> str:
    if cannot_serve(card, record, task):
        return ""
    return task.class_of(names_of(card, record))


def names_of(card: Card, record: str) -> set[str]:
    """The common names of what a database says of one whole recording."""
    if card.alarm_s:
        return {alarm_of(card, record).name}
    if card.label_file or card.rows:
        if (row := card.listed(record)) is None:
            raise BeatimgError(f"{card.label_path()} has no label for {record}. Get a fresh copy.")
        codes: Sequence[str] = row.codes
    else:
        comments = (line.partition(":") for line in read_header(card.base(record)).comments)
        found = [text for key, _, text in comments if key.strip() == "Dx"]
        if not found:
            raise BeatimgError(f"{card.base(record)}.hea has no Dx line. Get a fresh copy.")
        codes = found[0].replace(",", " ").split()
    return common_names(codes, card.vocabulary)


def _classes(codes: np.ndarray, task: Task, unnamed: Sequence[str] = ()) -> np.ndarray:
    distinct, rows = np.unique(codes, return_inverse=True)
    found = [task.class_of(common_names([code], ["wfdb"]) or unnamed) for code in distinct]
    return np.array(found, np.array(task.classes).dtype)[rows]


def beat_classes(annotations: Annotations, task: Task | None) -> tuple[np.ndarray, np.ndarray]:
    """The samples (n,) of the beats, and their classes (n,), with "" outside the task."""
    samples, usual = beats_of(annotations)
    if task is None:
        return samples, usual
    if task.kinds == {FORM}:
        return samples, _classes(annotations.symbols[is_beat(annotations)], task)
    return samples, episodes_of(annotations, task).at(samples)


def typed_classes(labels: np.ndarray, task: Task | None, source: object) -> np.ndarray:
    """The task's classes of beats whose labels are classes already."""
    if task is None:
        return labels
    if task.kinds != {FORM}:
        raise BeatimgError(f"{source} labels beats, and the task needs rhythm labels.")
    classes = {own: task.class_of([name]) for own, name in STANDS_FOR.items()}
    classes |= {own: own for own in task.classes}
    return np.array([classes.get(label, "") for label in labels.tolist()], str)


@dataclass(frozen=True, eq=False)
class Episodes:
    """Each lasts from its start (n,) to the next one's, and the last to the record's end.

    If they are `ended`, that last one is the time after the annotations, and has no class.
    """

    starts: np.ndarray
    classes: np.ndarray
    ended: bool = False

    @property
    def annotated(self) -> np.ndarray:
        return self.classes[: len(self.classes) - self.ended]

    def at(self, samples: np.ndarray) -> np.ndarray:
        return np.r_[[""], self.classes][np.searchsorted(self.starts, samples, "right")]

    def longest(self, starts: np.ndarray, stops: np.ndarray) -> np.ndarray:
        """The class that fills most of each window. Time without a class competes as ""."""
        edges = np.r_[0, self.starts, max(stops.max(initial=0), self.starts.max(initial=0))]
        classes = np.r_[[""], self.classes]
        names = np.unique(classes)
        so_far = (np.cumsum([0, *np.diff(edges) * (classes == name)]) for name in names)
        filled = [np.interp(stops, edges, x) - np.interp(starts, edges, x) for x in so_far]
        return names[np.argmax(filled, 0)]


def episodes_of(annotations: Annotations, task: Task) -> Episodes:
    assert task.kinds == {RHYTHM}
    notes = annotations.notes if annotations.notes is not None else np.empty(0, str)
    rows = np.flatnonzero(np.char.startswith(notes, "("))
    rows = rows[annotations.symbols[rows] == "+"]
    # A rhythm that is annotated twice running is one episode.
    rows = rows[notes[rows] != np.r_[[""], notes[rows]][:-1]]
    starts, classes = annotations.samples[rows], _classes(notes[rows], task, ["OTHER"])
    if len(beats := beats_of(annotations)[0]) < 2:
        return Episodes(starts, classes)
    # Where the beats are marked, their end is where the annotators stopped looking.
    end = int(annotations.samples.max() + np.median(np.diff(beats)))
    return Episodes(np.r_[starts, end], np.r_[classes, [""]], ended=True)


def window_classes(
    samples: np.ndarray,
    labels: np.ndarray,
    classes: Sequence[str],
    starts: np.ndarray,
    stops: np.ndarray,
) -> np.ndarray:
    """Any abnormal beat's class; of several the commonest, and in a tie the later of `classes`.

    A window is of the first class only if it has beats and all of them are.
    """

    def count(beats: np.ndarray) -> np.ndarray:
        return np.searchsorted(beats, stops) - np.searchsorted(beats, starts)

    normal, *abnormal = (count(samples[labels == name]) for name in classes)
    commonest = np.array(classes[:0:-1])[np.argmax(abnormal[::-1], 0)]
    calm = np.where((normal > 0) & (normal == count(samples)), classes[0], "")
    return np.where(np.any(abnormal, 0), commonest, calm)
