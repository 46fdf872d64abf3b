"""A caller's annotated `Recording`s as a database, for as long as one call lasts."""

import hashlib
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from itertools import count

from beatimg.databases import catalogue
from beatimg.databases.card import Card
from beatimg.databases.dictionary import FORM, RHYTHM
from beatimg.recording import Recording


def card_of(recordings: Sequence[Recording]) -> Card:
    """Each recording is a patient. The card's name is a hash of their content."""
    records, digest = dict[str, Recording](), hashlib.sha256()
    for one in recordings:
        assert one.annotations
        names = (one.name + f"-{k}" * (k > 1) for k in count(1))
        records[next(name for name in names if name not in records)] = one
        for part in (one.signal, one.annotations.samples, one.annotations.symbols):
            digest.update(part.tobytes())
    return Card(
        name=f"recordings-{digest.hexdigest()[:8]}",
        title="The recordings",
        kind="folder",
        annotates=(FORM, RHYTHM),
        records=(),
        reader=records.__getitem__,
    ).model_copy(update={"records": tuple(records)})


@contextmanager
def registered(card: Card | None) -> Iterator[None]:
    if card:
        catalogue.REGISTERED[card.name] = card
    try:
        yield
    finally:
        if card:
            catalogue.REGISTERED.pop(card.name, None)
