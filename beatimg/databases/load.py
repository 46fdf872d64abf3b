"""From a card and a record's name to an annotated recording."""

from collections.abc import Sequence
from dataclasses import replace

from beatimg.databases.catalogue import Card
from beatimg.databases.download import SUMS, damaged_files, download
from beatimg.databases.labels import beats_of, count_classes
from beatimg.databases.simulator import simulate
from beatimg.errors import BeatimgError
from beatimg.io.beat_table import read_beat_table
from beatimg.io.wfdb import lead_names, read_annotations, read_header, read_wfdb, with_extension
from beatimg.recording import Annotations, Recording


def gather(
    chosen: Sequence[tuple[Card, str]], allow_partial: bool
) -> tuple[list[tuple[Card, str]], list[str]]:
    """Make sure that records are on disk. Returns those that are, and notes on those left out.

    Missing records are downloaded. With `allow_partial` they are left out instead, unless that
    would leave nothing of their database.
    """
    present, notes = [], []
    for card in {card.name: card for card, _ in chosen}.values():
        records = [record for owner, record in chosen if owner.name == card.name]
        missing = [record for record in records if card.missing_files([record])]
        if missing and allow_partial and len(missing) < len(records):
            records = [record for record in records if record not in missing]
            notes.append(
                f"{card.name} is partial: {len(records)} records were used, and {len(missing)} "
                f"were missing ({' '.join(missing)})."
            )
        elif missing:
            download(card, missing)
        present += [(card, record) for record in records]
    return present, notes


def leads_to_read(
    card: Card, record: str, lead: str | None, allow_partial: bool
) -> tuple[str | int | None, str | None]:
    """The lead to read (None leaves it to the reader), and a note if it is a stand-in."""
    if lead or card.kind != "beats":
        return lead, None
    if not card.leads:
        return 0, None
    wanted = (card.lead_of[record],) if record in card.lead_of else card.leads
    names = lead_names(card.folder() / record)
    if found := [name for name in wanted if name in names]:
        return found[0], None
    if allow_partial and (found := [name for name in card.stand_in_leads if name in names]):
        return found[0], f"{card.name}/{record} has no lead {wanted[0]}: {found[0]} stood in."
    return wanted[0], None


def other_leads(card: Card, record: str, taken: str) -> list[int]:
    names = [] if card.kind == "simulated" else lead_names(card.folder() / record)
    return [i for i, name in enumerate(names) if name != taken]


def load_record(
    card: Card, record: str, lead: str | int | None = None, first_s: float | None = None
) -> Recording:
    """One lead of a record that is on disk, or of its first `first_s` seconds."""
    if card.kind == "simulated":
        if lead not in (None, *card.leads):
            raise BeatimgError(f"{card.name} has no lead {lead!r}. It has: {card.leads[0]}.")
        return simulate(card.records.index(record), min(first_s or 300.0, 300.0))
    base = card.folder() / record
    recording = read_wfdb(base, lead=lead, first_s=first_s, strict=card.kind != "folder")
    annotations = None
    if "atr" in card.extensions:
        found = read_annotations(base, recording.fs)
        inside = (found.samples >= 0) & (found.samples < len(recording.signal))
        annotations = Annotations(found.samples[inside], found.symbols[inside])
    _verify(card, record, card.extensions)
    return replace(recording, annotations=annotations)


def _verify(card: Card, record: str, extensions: Sequence[str]) -> None:
    folder = card.folder()
    if damaged := damaged_files(folder, [f"{record}.{extension}" for extension in extensions]):
        remedy = f"Run `beatimg data download {card.name}`" if card.url else "Get a fresh copy"
        raise BeatimgError(
            f"{folder / damaged[0]} is corrupt: it does not match its sum in {SUMS}. {remedy}."
        )


def count_beats(card: Card) -> dict[str, dict[str, int]]:
    """Beats by class for each record whose annotations are at hand. No signal is read."""
    if "atr" not in card.extensions:
        raise BeatimgError(f"{card.name} has no beat labels to count.")
    if card.kind == "table":
        return {card.name: count_classes(read_beat_table(card.folder())[1])}
    counts = {}
    for record in card.records:
        base = card.folder() / record
        if card.kind == "simulated":
            annotations = load_record(card, record).annotations
        elif with_extension(base, "atr").is_file():
            annotations = read_annotations(base, read_header(base).fs)
            _verify(card, record, ["atr"])
        else:
            continue
        assert annotations is not None
        counts[record] = count_classes(beats_of(annotations)[1])
    if not counts:
        raise BeatimgError(
            f"{card.folder()} holds no annotation file of {card.name}, such as "
            f"{card.records[0]}.atr. Run `beatimg data download {card.name}`, or set BEATIMG_DATA."
        )
    return counts
