"""What the code knows of one database, and where its files are."""

import os
import re
from collections.abc import Sequence
from pathlib import Path
from typing import Any, Literal

from pydantic import Field, field_validator

from beatimg.databases.labels import CLASSES
from beatimg.files import cache_folder
from beatimg.io.read import wfdb_base
from beatimg.settings import Settings


class Labelled(Settings):
    """A user's recording and its `beats.csv`. A WFDB record with an .atr file needs none."""

    file: Path
    labels: Path | None = None
    fs: float | None = None
    lead: str | None = None


class Card(Settings):
    """The front matter of a file in `data_cards/`. docs/data.md describes the fields."""

    name: str
    title: str
    kind: Literal["beats", "recordings", "noise", "simulated", "folder", "table"] = "beats"
    url: str | None = None
    version: str | None = None
    fs: float | None = None
    credit: str = ""
    records: tuple[str, ...]
    extensions: tuple[str, ...] = ("hea", "dat", "atr")
    subfolder: str = ""
    archive: str | None = None
    label_file: str | None = None
    classes: dict[str, str] = Field(default_factory=dict)
    leads: tuple[str, ...] = ()
    lead_of: dict[str, str] = Field(default_factory=dict)
    stand_in_leads: tuple[str, ...] = ()
    recentre: bool = False
    sets: dict[str, tuple[str, ...]] = Field(default_factory=dict)
    same_patient: tuple[tuple[str, ...], ...] = ()
    published_overlap: tuple[str, ...] = ()
    record_prefix: str = ""
    excerpts_of: "Card | None" = None
    path: Path | None = None
    files: dict[str, Labelled] = Field(default_factory=dict)

    @field_validator("records", mode="before")
    @classmethod
    def _numbered(cls, value: Any) -> Any:
        """`A001..A120` stands for all the names between."""
        if isinstance(value, str) and (found := re.fullmatch(r"(\D*)(\d+)\.\.\1(\d+)", value)):
            stem, first, last = found.groups()
            return [f"{stem}{n:0{len(first)}}" for n in range(int(first), int(last) + 1)]
        return value

    @property
    def class_names(self) -> tuple[str, ...]:
        return tuple(self.classes.values()) or CLASSES

    def patient(self, record: str) -> str:
        """A name that is the same for all of one person's records, across databases too."""
        if self.kind == "table":
            return ""
        if self.excerpts_of:
            return self.excerpts_of.patient(record.removeprefix(self.record_prefix))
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

    def base(self, record: str) -> Path:
        """A WFDB record's path without an extension."""
        if own := self.files.get(record):
            return wfdb_base(own.file) or own.file
        return self.folder() / self.subfolder / record

    def labels_of(self, record: str) -> Path | None:
        """The `beats.csv` of a user's recording, if that is where its labels are."""
        return self.files[record].labels if record in self.files else None

    def label_path(self) -> Path:
        """The list of a `recordings` database's labels: beside the records, or else above them."""
        assert self.label_file
        beside = self.folder() / self.subfolder / self.label_file
        return beside if beside.is_file() else self.folder() / self.label_file

    def file_names(self, records: Sequence[str]) -> list[str]:
        inside = f"{self.subfolder}/" if self.subfolder else ""
        return [f"{inside}{record}.{kind}" for record in records for kind in self.extensions]

    def missing_files(self, records: Sequence[str]) -> list[str]:
        if self.kind in ("simulated", "folder", "table"):
            return []
        folder = self.folder()
        missing = [file for file in self.file_names(records) if not (folder / file).is_file()]
        if self.label_file and not self.label_path().is_file():
            missing.append(self.label_file)
        return missing
