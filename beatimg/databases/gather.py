"""Which of the chosen records are on disk, and fetching the others."""

import hashlib
from collections.abc import Sequence
from contextlib import suppress
from itertools import groupby

from beatimg.databases.card import Card
from beatimg.databases.catalogue import excerpt_of
from beatimg.databases.download import download
from beatimg.databases.load import listing_of
from beatimg.errors import BeatimgError, warn
from beatimg.io.readers.wfdb import with_extension

Chosen = list[tuple[Card, str]]


# Marks a folder into which a run has downloaded just the records that it needed.
_BEGUN = ".begun-by-a-run"


def gather(chosen: Chosen, allow_partial: bool, complete: bool = True) -> tuple[Chosen, list[str]]:
    """Make sure that records are on disk. Returns those that are, and notes on those left out.

    Missing records are downloaded. With `allow_partial` an excerpt stands in for one, or it is
    left out, unless that would leave nothing of their database. But the few records that an
    earlier run downloaded are nobody's choice, so with `complete` the rest are fetched.
    """
    present, notes = [], []
    cards = {card.name: card for card, _ in chosen}
    for card in cards.values():
        records = [record for owner, record in chosen if owner.name == card.name]
        missing = {record for record in records if card.missing_files([record])}
        some = 0 < len(missing) < len(records)
        if some and allow_partial and complete and (card.folder() / _BEGUN).exists():
            try:
                card, records = _downloaded(card, records, missing)
            except BeatimgError as error:
                warn(f"{error} Going on with the few records that an earlier run downloaded.")
            missing = {record for record in records if card.missing_files([record])}
        excerpts = {
            record: found
            for record in sorted(missing if allow_partial else ())
            if (found := excerpt_of(card, record)) and found[0].name not in cards
            if not found[0].missing_files([found[1]])
        }
        if missing and allow_partial and (excerpts or len(missing) < len(records)):
            wanted = min(len(records), card.size or len(records))
            notes.append(
                f"{card.name} is partial: {len(records) - len(missing):,} of {wanted:,} "
                f"records were at hand. Missing: {in_short(card.records, missing)}."
            )
            if excerpts:
                names = " ".join(f"{other.name}/{name}" for other, name in excerpts.values())
                notes.append(f"Excerpts stood in for missing records of {card.name}: {names}.")
            records = [record for record in records if record not in missing]
        elif missing:
            card, records = _downloaded(card, records, missing)
        present += [*((card, record) for record in records), *excerpts.values()]
    return present, notes


def _downloaded(card: Card, records: list[str], missing: set[str]) -> tuple[Card, list[str]]:
    """The card and the records that turn out to exist."""
    try:
        download(card, [record for record in records if record in missing])
    finally:
        card = card.located()
        if any(not card.missing_files([record]) for record in missing):
            with suppress(OSError):
                (card.folder() / _BEGUN).touch()
    return card, list(filter(set(card.records).__contains__, records))


def in_short(records: Sequence[str], listed: set[str]) -> str:
    """Those of `records` that are `listed`, with a long row of neighbours as "first to last"."""
    rows = [list(row) for inside, row in groupby(records, listed.__contains__) if inside]
    return ", ".join(f"{row[0]} to {row[-1]}" if len(row) > 3 else ", ".join(row) for row in rows)


def digest_of(chosen: Chosen) -> str:
    """A hash that changes with the records and their labels. Of a signal it takes the size."""
    digest = hashlib.sha256()
    for card, record in chosen:
        base = card.folder() if card.kind == "table" else card.base(record)
        small = [with_extension(base, "hea"), with_extension(base, "atr")]
        small += filter(None, (card.labels_of(record), listing_of(card, record)))
        digest.update(
            f"{card.patient(record)} {record} {base.is_file() and base.stat().st_size}".encode()
        )
        digest.update(repr(card.listed(record) or "").encode())
        for path in small:
            digest.update(path.read_bytes() if path.is_file() else b"")
    return digest.hexdigest()[:16]
