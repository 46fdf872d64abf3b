"""From a card and a record's name to an annotated recording."""

from collections.abc import Sequence
from dataclasses import replace
from functools import lru_cache
from pathlib import Path

from beatimg.databases.card import Card
from beatimg.databases.download import SUMS, damaged_files
from beatimg.databases.simulator import simulate
from beatimg.errors import BeatimgError
from beatimg.io.read import read
from beatimg.io.text.decode import open_text
from beatimg.io.wfdb import lead_names, read_annotations, read_wfdb
from beatimg.recording import Annotations, Recording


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
    verify(card, record, card.extensions)
    return replace(recording, annotations=annotations)


def verify(card: Card, record: str, extensions: Sequence[str]) -> None:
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
