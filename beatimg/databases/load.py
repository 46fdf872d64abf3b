"""From a card and a record's name to an annotated recording."""

import os
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Any

from beatimg.databases.alarms import before_alarm
from beatimg.databases.card import Card
from beatimg.databases.checksums import SUMS, damaged_files
from beatimg.databases.simulator import simulate
from beatimg.errors import BeatimgError
from beatimg.io.leads import Leads, choose_lead, find_leads, with_further_leads
from beatimg.io.read import read, read_leads, wfdb_base
from beatimg.io.readers.rdann import listing_beside, read_listing
from beatimg.io.readers.wfdb import (
    lead_names,
    read_annotations,
    read_header,
    read_wfdb,
    samples_per_frame,
)
from beatimg.recording import Annotations, Recording

_MOST_REASONS = 5


def leads_to_read(
    card: Card, record: str, lead: str | None, allow_partial: bool
) -> tuple[str | int | None, str | None]:
    """The lead to read (None leaves it to the reader), and a note if it is a stand-in."""
    if lead or card.reader or card.files or card.kind not in ("beats", "recordings"):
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


def other_leads(card: Card, record: str, taken: str | int | None) -> list[int]:
    """The positions of a record's leads beside the one that `load_record` reads for `taken`."""
    is_wfdb = not (card.reader or card.kind in ("simulated", "table") or card.labels_of(record))
    is_wfdb = is_wfdb and not (card.files and card.kind == "recordings")
    if not is_wfdb or listing_of(card, record) or record in card.without_signal:
        return []
    names, file = lead_names(card.base(record)), card.files.get(record)
    first = choose_lead(names, file.lead if file and taken is None else taken, card.base(record))
    if card.alarm_s:
        return list(with_further_leads(names, first)[1:])
    return [k for k in range(len(names)) if k != first]


def ecg_leads(
    card: Card, record: str, lead: Leads, first: str | int | None, most: int
) -> list[Any]:
    """The leads that `lead` names, or else `first` and further ECG leads, `most` in all."""
    own = card.files.get(record)
    if lead is None and own and own.lead:
        lead = own.lead
    if card.reader or card.kind in ("simulated", "table") or (lead is None and most == 1):
        return [first]
    names = lead_names(card.base(record)) if not own or wfdb_base(own.file) else []
    if own and not names:
        names = [one.lead for one in read_leads(own.file, own.fs, lead)]
        return names[: most if lead is None else None] if all(names) else [first]
    if lead is not None:
        return list(find_leads(names, lead, card.base(record)))
    best = choose_lead(names, first, card.base(record))
    return list(with_further_leads(names, best)[:most])


def listing_of(card: Card, record: str) -> Path | None:
    """The text file of annotations beside a user's recording, if that is where its labels are."""
    own = card.files.get(record)
    return listing_beside(own.file) if own and not own.labels and not wfdb_base(own.file) else None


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
    if own and (own.labels or card.kind == "recordings"):
        whole = read(own.file, own.fs, lead)
        stop = None if first_s is None else round(first_s * whole.fs)
        return replace(whole, signal=whole.signal[:stop])
    if own and (listing := listing_of(card, record)):
        return _with_listing(own.file, listing, own.fs, lead, first_s)
    strict = card.kind != "folder"
    recording = read_wfdb(base, own.fs if own else None, lead, first_s=first_s, strict=strict)
    annotations = None
    if "atr" in card.extensions:
        per_frame = samples_per_frame(base, lead)
        found = read_annotations(base, recording.fs, per_frame=per_frame)
        annotations = _within(found, len(recording.signal))
        # A user's own record may be a little short, but not lose the beats that it is scored on.
        if first_s is None and len(annotations.samples) < len(found.samples):
            claimed = read_header(base, needs_rate=False).length * per_frame
            if len(recording.signal) < claimed:
                raise BeatimgError(
                    f"{base} is truncated: its signal ends at sample {len(recording.signal):,}, "
                    f"and its labels at {found.samples[-1]:,}. Get a fresh copy."
                )
    verify(card, record, card.extensions)
    return (
        before_alarm(card, recording)
        if card.alarm_s
        else replace(recording, annotations=annotations)
    )


def _within(annotations: Annotations, length: int) -> Annotations:
    return annotations[(annotations.samples >= 0) & (annotations.samples < length)]


def _with_listing(
    file: Path, listing: Path, fs: float | None, lead: str | int | None, first_s: float | None
) -> Recording:
    listed = read_listing(listing)
    whole = read(file, fs or listed.fs, lead)
    signal = whole.signal[: None if first_s is None else round(first_s * whole.fs)]
    return replace(whole, signal=signal, annotations=_within(listed.annotations, len(signal)))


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
    marks = marks and _within(marks, len(signal))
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
