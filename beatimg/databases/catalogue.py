"""The catalogue, built from the front matter of the cards in `data_cards/`."""

import os
from collections.abc import Sequence
from functools import cache
from pathlib import Path

import yaml

from beatimg.databases.card import Card
from beatimg.databases.user_files import card_of_path
from beatimg.errors import BeatimgError, unknown
from beatimg.files import shipped
from beatimg.plugins import load_plugins

REGISTERED: dict[str, Card] = {}


def catalogue() -> dict[str, Card]:
    load_plugins()
    return built_in_cards() | REGISTERED


@cache
def built_in_cards() -> dict[str, Card]:
    paths = sorted(shipped("data_cards").glob("*.md"), key=lambda p: (p.stem != "mitdb", p))
    return {path.stem: _read_card(path) for path in paths}


def _read_card(path: Path) -> Card:
    # BaseLoader keeps a record such as 04015 as text, where YAML would see an octal number.
    values = yaml.load(path.read_text("utf-8").split("---\n")[1], yaml.BaseLoader)
    if whole := values.get("excerpts_of"):
        values["excerpts_of"] = _read_card(path.with_stem(whole))
    return Card.parse({"name": path.stem, **values}, path)


def get_card(name: str) -> Card:
    """A card of the catalogue, or one made up for a user's folder or beat table."""
    if name in catalogue():
        return catalogue()[name].located()
    path = Path(name).expanduser()
    if not name or not os.path.exists(path):
        raise BeatimgError(
            f"{unknown('database', name, catalogue())} Or give the path of a folder of annotated "
            "recordings, or of a beat table."
        )
    return card_of_path(path)


def excerpt_of(card: Card, record: str) -> tuple[Card, str] | None:
    """The record of another database that holds a part of this one."""
    for other in built_in_cards().values():
        if other.excerpts_of is not None and other.excerpts_of.name == card.name:
            name = other.record_prefix + record
            if card.kind == "beats" and name in other.records:
                return other, name
    return None


def select(cards: Sequence[Card], names: Sequence[str]) -> list[tuple[Card, str]]:
    """The records meant by `names`: records, named sets or whole databases. None means all."""
    known: dict[str, list[tuple[Card, str]]] = {}
    for card in cards:
        groups = {card.name: card.records, **card.sets, **{r: (r,) for r in card.records}}
        for name, records in groups.items():
            for key in {name, f"{card.name}/{name}"}:
                known.setdefault(key, []).extend((card, record) for record in records)
    chosen = {}
    for name in names or [card.name for card in cards]:
        if name not in known:
            raise unknown("record or set", name, (key for key in known if "/" not in key))
        chosen.update({(card.name, record): (card, record) for card, record in known[name]})
    return list(chosen.values())
