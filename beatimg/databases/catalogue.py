"""The catalogue, built from the front matter of the cards in `data_cards/`."""

import os
from collections.abc import Sequence
from functools import cache
from pathlib import Path
from typing import Literal

import yaml
from pydantic import Field

from beatimg.errors import BeatimgError, unknown
from beatimg.files import cache_folder, shipped
from beatimg.io.wfdb import with_extension
from beatimg.settings import Settings


class Card(Settings):
    """What the code knows of a database. docs/data.md describes the fields."""

    name: str
    title: str
    kind: Literal["beats", "noise", "simulated", "folder", "table"] = "beats"
    url: str | None = None
    version: str | None = None
    fs: float | None = None
    credit: str = ""
    records: tuple[str, ...]
    extensions: tuple[str, ...] = ("hea", "dat", "atr")
    leads: tuple[str, ...] = ()
    lead_of: dict[str, str] = Field(default_factory=dict)
    stand_in_leads: tuple[str, ...] = ()
    sets: dict[str, tuple[str, ...]] = Field(default_factory=dict)
    same_patient: tuple[tuple[str, ...], ...] = ()
    published_overlap: tuple[str, ...] = ()
    patients_of: str | None = None
    record_prefix: str = ""
    path: Path | None = None

    def patient(self, record: str) -> str:
        """A name that is the same for all of one person's records, across databases too."""
        if self.kind == "table":
            return ""
        if self.patients_of:
            return get_card(self.patients_of).patient(record.removeprefix(self.record_prefix))
        first = next((group[0] for group in self.same_patient if record in group), record)
        return f"{self.name}/{first}"

    def folder(self) -> Path:
        """`$BEATIMG_DATA/<name>` if that exists, else the place that downloads go to."""
        if self.path:
            return self.path
        root = os.environ.get("BEATIMG_DATA")
        if root and (own := Path(root).expanduser() / self.name).is_dir():
            return own
        return cache_folder() / "data" / self.name

    def missing_files(self, records: Sequence[str]) -> list[str]:
        if self.kind in ("simulated", "folder", "table"):
            return []
        folder = self.folder()
        files = [f"{record}.{extension}" for record in records for extension in self.extensions]
        return [file for file in files if not (folder / file).is_file()]


@cache
def catalogue() -> dict[str, Card]:
    cards = {}
    for path in sorted(shipped("data_cards").glob("*.md"), key=lambda p: (p.stem != "mitdb", p)):
        # BaseLoader keeps a record such as 04015 as text, where YAML would see an octal number.
        values = yaml.load(path.read_text("utf-8").split("---\n")[1], yaml.BaseLoader)
        cards[path.stem] = Card.parse({"name": path.stem, **values}, path)
    return cards


def get_card(name: str) -> Card:
    """A card of the catalogue, or one made up for a folder of WFDB records or a beat table."""
    if name in catalogue():
        return catalogue()[name]
    path = Path(name).expanduser()
    if os.path.isfile(path):
        return Card(name=path.stem, title=path.name, kind="table", records=(path.stem,), path=path)
    if not name or not os.path.isdir(path):
        raise BeatimgError(
            f"{unknown('database', name, catalogue())} Or give the path of a folder of WFDB "
            "records, or of a beat table."
        )
    bases = [header.with_suffix("") for header in sorted(path.glob("*.hea"))]
    records = tuple(base.name for base in bases if with_extension(base, "atr").is_file())
    if not records:
        raise BeatimgError(f"{path} holds no annotated WFDB record (a .hea and an .atr file).")
    path = path.resolve()
    return Card(name=path.name, title=path.name, kind="folder", records=records, path=path)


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
