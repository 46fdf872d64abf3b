"""From a card and a record's name to an annotated recording."""

import os
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import replace

from beatimg.databases.card import Card
from beatimg.databases.checksums import SUMS, damaged_files
from beatimg.databases.simulator import simulate
from beatimg.errors import BeatimgError
from beatimg.io.read import read
from beatimg.io.wfdb import lead_names, read_annotations, read_wfdb
from beatimg.recording import Recording

_MOST_REASONS = 5


def leads_to_read(
    card: Card, record: str, lead: str | None, allow_partial: bool
) -> tuple[str | int | None, str | None]:
    """The lead to read (None leaves it to the reader), and a note if it is a stand-in."""
    if lead or card.reader or card.kind not in ("beats", "recordings"):
        return lead, None
    if not card.leads or record in card.without_signal:
        return 0, None
    wanted = (card.lead_of[record],) if record in card.lead_of else card.leads
    names = lead_names(card.base(record))
    if found := [name for name in wanted if name in names]:
        return found[0], None
    if allow_partial and (found := [name for name in card.stand_in_leads if name in names]):
        return found[0], f"{card.name}/{record} has no lead {wanted[0]}: {found[0]} stood in."
    return wanted[0], None


def other_leads(card: Card, record: str, taken: str) -> list[int]:
    is_wfdb = not (card.reader or card.kind in ("simulated", "table") or card.labels_of(record))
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
    if card.reader:
        return _from_code(card, record, lead, first_s)
    if record in card.without_signal:
        raise BeatimgError("It is published without a signal.")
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
        annotations = found[(found.samples >= 0) & (found.samples < len(recording.signal))]
    verify(card, record, card.extensions)
    return replace(recording, annotations=annotations)


def _from_code(card: Card, record: str, lead: str | int | None, first_s: float | None) -> Recording:
    assert card.reader
    whole = card.reader(record)
    if not isinstance(whole, Recording) or (card.kind == "beats" and not whole.annotations):
        needs = " with annotations" * (card.kind == "beats")
        raise BeatimgError(f"The reader of {card.name} gave no Recording{needs} for {record}.")
    if lead not in (None, whole.lead):
        raise BeatimgError(f"{card.name} has no lead {lead!r}: its reader gives one lead.")
    signal, marks = (
        whole.signal[: round(first_s * whole.fs) if first_s else None],
        whole.annotations,
    )
    marks = marks and marks[(marks.samples >= 0) & (marks.samples < len(signal))]
    return replace(whole, signal=signal, annotations=marks)


def verify(card: Card, record: str, extensions: Sequence[str]) -> None:
    base = card.base(record)
    folder = card.folder() if card.nested else base.parent
    files = [f"{base.relative_to(folder).as_posix()}.{extension}" for extension in extensions]
    if damaged := damaged_files(folder, files):
        remedy = f"Run `beatimg data download {card.name}`" if card.url else "Get a fresh copy"
        raise BeatimgError(
            f"{folder / damaged[0]} is corrupt: it does not match its sum in {SUMS}. {remedy}."
        )


@contextmanager
def skipping(
    card: Card, record: str, skipped: dict[str, str], allow_partial: bool = False
) -> Iterator[None]:
    """Name a malformed record, note why in `skipped`, and go on.

    Among thousands of recordings that is the rule. One long record is a large part of its
    database, so leaving it out takes `allow_partial`.
    """
    try:
        yield
    except BeatimgError as error:
        if not (card.kind == "recordings" or allow_partial or record in card.without_signal):
            raise
        skipped[f"{card.name}/{record}"] = str(error).replace(f"{card.folder()}{os.sep}", "")


def skipped_notes(skipped: Mapping[str, str]) -> list[str]:
    if not skipped:
        return []
    shown = " ".join(f"{name}: {why}" for name, why in list(skipped.items())[:_MOST_REASONS])
    others = " ".join(list(skipped)[_MOST_REASONS:])
    return [f"Records skipped: {len(skipped):,}. {shown}{others and f' Also: {others}.'}"]
