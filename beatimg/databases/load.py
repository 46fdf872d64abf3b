"""From a card and a record's name to an annotated recording."""

import hashlib
from collections.abc import Sequence
from dataclasses import replace
from functools import lru_cache
from itertools import groupby
from pathlib import Path

import numpy as np

from beatimg.databases.card import Card
from beatimg.databases.catalogue import excerpt_of
from beatimg.databases.download import SUMS, damaged_files, download
from beatimg.databases.labels import beats_of, classes_of, count_classes
from beatimg.databases.simulator import simulate
from beatimg.errors import BeatimgError
from beatimg.io.beat_table import read_beat_table
from beatimg.io.labels import read_labels
from beatimg.io.read import read
from beatimg.io.text.decode import open_text
from beatimg.io.wfdb import lead_names, read_annotations, read_header, read_wfdb, with_extension
from beatimg.recording import Annotations, Recording

Chosen = list[tuple[Card, str]]


def gather(chosen: Chosen, allow_partial: bool) -> tuple[Chosen, list[str]]:
    """Make sure that records are on disk. Returns those that are, and notes on those left out.

    Missing records are downloaded. With `allow_partial` an excerpt stands in for one, or it is
    left out, unless that would leave nothing of their database.
    """
    present, notes = [], []
    cards = {card.name: card for card, _ in chosen}
    for card in cards.values():
        records = [record for owner, record in chosen if owner.name == card.name]
        missing = {record for record in records if card.missing_files([record])}
        excerpts = {
            record: found
            for record in sorted(missing if allow_partial else ())
            if (found := excerpt_of(card, record)) and found[0].name not in cards
            if not found[0].missing_files([found[1]])
        }
        if missing and allow_partial and (excerpts or len(missing) < len(records)):
            notes.append(
                f"{card.name} is partial: {len(records) - len(missing):,} of {len(records):,} "
                f"records were at hand. Missing: {in_short(records, missing)}."
            )
            if excerpts:
                names = " ".join(f"{other.name}/{name}" for other, name in excerpts.values())
                notes.append(f"Excerpts stood in for missing records of {card.name}: {names}.")
            records = [record for record in records if record not in missing]
        elif missing:
            download(card, [record for record in records if record in missing])
        present += [*((card, record) for record in records), *excerpts.values()]
    return present, notes


def in_short(records: Sequence[str], listed: set[str]) -> str:
    """Those of `records` that are `listed`, with a long row of neighbours as "first to last"."""
    rows = [list(row) for inside, row in groupby(records, listed.__contains__) if inside]
    return ", ".join(f"{row[0]} to {row[-1]}" if len(row) > 3 else ", ".join(row) for row in rows)


def digest_of(chosen: Chosen) -> str:
    """A hash that changes with the records and their labels. Of a signal it takes the size."""
    digest = hashlib.sha256()
    for card, record in chosen:
        base = card.folder() if card.kind == "table" else card.base(record)
        small = [with_extension(base, "hea"), with_extension(base, "atr"), card.labels_of(record)]
        digest.update(
            f"{card.patient(record)} {record} {base.is_file() and base.stat().st_size}".encode()
        )
        for path in small:
            digest.update(path.read_bytes() if path and path.is_file() else b"")
    return digest.hexdigest()[:16]


def leads_to_read(
    card: Card, record: str, lead: str | None, allow_partial: bool
) -> tuple[str | int | None, str | None]:
    """The lead to read (None leaves it to the reader), and a note if it is a stand-in."""
    if lead or card.kind != "beats":
        return lead, None
    if not card.leads:
        return 0, None
    wanted = (card.lead_of[record],) if record in card.lead_of else card.leads
    names = lead_names(card.base(record))
    if found := [name for name in wanted if name in names]:
        return found[0], None
    if allow_partial and (found := [name for name in card.stand_in_leads if name in names]):
        return found[0], f"{card.name}/{record} has no lead {wanted[0]}: {found[0]} stood in."
    return wanted[0], None


def other_leads(card: Card, record: str, taken: str) -> list[int]:
    is_wfdb = card.kind not in ("simulated", "table") and not card.labels_of(record)
    names = lead_names(card.base(record)) if is_wfdb else []
    return [i for i, name in enumerate(names) if name != taken]


def load_record(
    card: Card, record: str, lead: str | int | None = None, first_s: float | None = None
) -> Recording:
    """One lead of a record that is on disk, or of its first `first_s` seconds."""
    if card.kind == "simulated":
        if lead not in (None, *card.leads):
            raise BeatimgError(f"{card.name} has no lead {lead!r}. It has: {card.leads[0]}.")
        return simulate(card.records.index(record), min(first_s or 300.0, 300.0))
    own, base = card.files.get(record), card.base(record)
    lead = own.lead if own and lead is None else lead
    if own and own.labels:
        whole = read(own.file, own.fs, lead)
        stop = None if first_s is None else round(first_s * whole.fs)
        return replace(whole, signal=whole.signal[:stop])
    recording = read_wfdb(
        base, own.fs if own else None, lead, first_s=first_s, strict=card.kind != "folder"
    )
    annotations = None
    if "atr" in card.extensions:
        found = read_annotations(base, recording.fs)
        inside = (found.samples >= 0) & (found.samples < len(recording.signal))
        annotations = Annotations(found.samples[inside], found.symbols[inside])
    _verify(card, record, card.extensions)
    return replace(recording, annotations=annotations)


def _verify(card: Card, record: str, extensions: Sequence[str]) -> None:
    base = card.base(record)
    folder, files = base.parent, [f"{base.name}.{extension}" for extension in extensions]
    if damaged := damaged_files(folder, files):
        remedy = f"Run `beatimg data download {card.name}`" if card.url else "Get a fresh copy"
        raise BeatimgError(
            f"{folder / damaged[0]} is corrupt: it does not match its sum in {SUMS}. {remedy}."
        )


def recording_labels(card: Card) -> dict[str, str]:
    """The class of each record of a database that is labelled by recording."""
    path = card.label_path()
    return _listed_labels(path, path.stat().st_mtime_ns, tuple(card.classes.items()))


@lru_cache(maxsize=2)
def _listed_labels(path: Path, _changed: int, names: tuple[tuple[str, str], ...]) -> dict[str, str]:
    classes, labels = dict(names), {}
    with open_text(path) as file:
        for number, line in enumerate(file, 1):
            record, _, code = line.strip().partition(",")
            if record and code not in classes:
                raise BeatimgError(
                    f"{path} is corrupt: line {number:,} is not a record, a comma and one of "
                    f"{' '.join(classes)}. Get a fresh copy."
                )
            if record:
                labels[record.rpartition("/")[2]] = classes[code]
    return labels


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
        _verify(card, record, ["atr"])
    else:
        return None
    assert annotations is not None
    return beats_of(annotations)[1]
