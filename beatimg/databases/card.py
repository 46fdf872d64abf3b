"""What the code knows of one database, and where its files are."""

import os
import re
from collections.abc import Callable, Iterable, Sequence
from functools import cached_property
from pathlib import Path
from typing import Any, Literal, Self

from pydantic import Field, field_validator

from beatimg.classes import CLASSES
from beatimg.databases.checksums import sums_in
from beatimg.databases.listing import Listed, read_listing
from beatimg.files import cache_folder
from beatimg.io.read import wfdb_base
from beatimg.io.results import SourceFile
from beatimg.recording import Recording
from beatimg.settings import Settings

_RANGE = re.compile(r"(\D*)(\d+)(\w*)\.\.\1(\d+)\3(?: by ([1-9]\d*))?")


class Labelled(SourceFile):
    """A user's recording and its `beats.csv`. A WFDB record with an .atr file needs none."""

    labels: Path | None = None


class Card(Settings):
    """The front matter of a file in `data_cards/`. No other code knows a database.

    Attributes:
        title, credit, version, fs: as published.
        kind: `beats` (the default), `recordings`, `noise` or `simulated`.
        url, extensions: where the files are, and which a record has.
        archive, subfolder: the ZIP file that holds the records, and their folder in it.
        sums: the SHA-256 sum of each file to fetch, for a database that publishes no
            `SHA256SUMS.txt`.
        nested, part_of: the records lie in subfolders; or in the folder of another card.
        annotates: `form` (the default), `rhythm` or both.
        vocabulary, classes: the dictionary's columns that its labels are from, and its classes
            without a task.
        label_file, label_layout: for `recordings`: the list of labels, as `pairs`, or as `ptbxl` or
            `ludb` has it. With none, the header's `Dx` line is read.
        alarm_s: where each record has a monitor's alarm. The minute before it is read.
        beat_extension: the file with the beats, where the `.atr` holds rhythms only.
        without_af: no rhythm is annotated, but no record is in atrial fibrillation.
        without_signal: records that are published with annotations only.
        records, size: a list of names and of ranges such as `A00001..A08528`; their number, if the
            range has holes.
        sets: named lists of records, such as `DS1`.
        confuses: sets whose labels do not tell some common names apart. A task that does leaves
            them out.
        leads, lead_of, stand_in_leads: lead names by preference, exceptions by record, and those
            for partial data. With none, the first is read.
        recentre: the labels stand off the peak, and are always moved onto it.
        same_patient: groups of records from one person.
        published_overlap: the two sets that a published protocol keeps apart though they share a
            person.
        excerpts_of, record_prefix: the database whose records, and so whose patients, these are.
    """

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
    sums: dict[str, str] = Field(default_factory=dict)
    label_file: str | None = None
    label_layout: Literal["pairs", "ptbxl", "ludb"] = "pairs"
    annotates: tuple[str, ...] = ("form",)
    vocabulary: tuple[str, ...] = ("wfdb",)
    classes: tuple[str, ...] = ()
    alarm_s: float | None = None
    beat_extension: str | None = None
    without_signal: tuple[str, ...] = ()
    nested: bool = False
    size: int | None = None
    part_of: str | None = None
    leads: tuple[str, ...] = ()
    lead_of: dict[str, str] = Field(default_factory=dict)
    stand_in_leads: tuple[str, ...] = ()
    recentre: bool = False
    without_af: bool = False
    sets: dict[str, tuple[str, ...]] = Field(default_factory=dict)
    confuses: dict[str, tuple[str, ...]] = Field(default_factory=dict)
    same_patient: tuple[tuple[str, ...], ...] = ()
    published_overlap: tuple[str, ...] = ()
    record_prefix: str = ""
    excerpts_of: "Card | None" = None
    path: Path | None = None
    files: dict[str, Labelled] = Field(default_factory=dict)
    places: dict[str, str] = Field(default_factory=dict)
    reader: Callable[[str], Recording] | None = None
    weak: bool = False  # A recipe's `data.weak` names it.
    rows: dict[str, Listed] = Field(default_factory=dict)

    @field_validator("records", "sets", mode="before")
    @classmethod
    def _numbered(cls, value: Any) -> Any:
        """`A001..A120` stands for all the names between, alone or in a list.

        `A001..A120 by 5` stands for every fifth.
        """
        if isinstance(value, dict):
            return {name: cls._numbered(records) for name, records in value.items()}
        if isinstance(value, list | tuple):
            spelt_out = map(cls._numbered, value)
            return [x for part in spelt_out for x in (part if isinstance(part, list) else [part])]
        if isinstance(value, str) and (found := _RANGE.fullmatch(value)):
            stem, first, end, last, step = found.groups()
            numbers = range(int(first), int(last) + 1, int(step or 1))
            return [f"{stem}{n:0{len(first)}}{end}" for n in numbers]
        return value

    @property
    def class_names(self) -> tuple[str, ...]:
        return self.classes or CLASSES

    @cached_property
    def confused(self) -> dict[str, tuple[str, ...]]:
        """For each record of a set in `confuses`, the common names that it does not tell apart."""
        return {
            record: names for part, names in self.confuses.items() for record in self.sets[part]
        }

    def located(self) -> Self:
        """A nested database with its records' folders, and without the gaps in its numbering."""
        if self.subfolder and self.alarm_s and any(self.folder().glob("*.hea")):
            return self.model_copy(update={"subfolder": ""})  # Its archive's folder itself.
        if not self.nested:
            return self
        folder, names = self.folder(), set(self.records)

        def headers(files: Iterable[str]) -> dict[str, str]:
            bases = (file.removesuffix(".hea") for file in files if file.endswith(".hea"))
            return {name: base for base in bases if (name := base.rpartition("/")[2]) in names}

        walked = os.walk(folder, followlinks=True)
        inside = ((Path(root).relative_to(folder), files) for root, _, files in walked)
        on_disk = headers((root / file).as_posix() for root, files in inside for file in files)
        published = headers(sums_in(folder))
        places = published | on_disk
        if not published and len(on_disk) < (self.size or len(names)):
            return self.model_copy(update={"places": places})
        records = tuple(filter(places.__contains__, self.records))
        sets = {name: tuple(filter(places.__contains__, own)) for name, own in self.sets.items()}
        return self.model_copy(update={"places": places, "records": records, "sets": sets})

    def listed(self, record: str) -> Listed | None:
        """The record's row in the database's list of labels, if that is at hand."""
        if self.label_file and (path := self.label_path()).is_file():
            return read_listing(path, self.label_layout).get(record)
        return self.rows.get(record)

    def patient(self, record: str) -> str:
        """A name that is the same for all of one person's records, across databases too."""
        if self.kind == "table":
            return ""
        if self.excerpts_of:
            return self.excerpts_of.patient(record.removeprefix(self.record_prefix))
        first = next((group[0] for group in self.same_patient if record in group), record)
        row = self.listed(record)
        return f"{self.part_of or self.name}/{(row and row.patient) or first}"

    def folder(self) -> Path:
        """`$BEATIMG_DATA/<name>` if that exists, else the place that downloads go to."""
        if self.path:
            return self.path
        root, name = os.environ.get("BEATIMG_DATA"), self.part_of or self.name
        if root and (own := Path(root).expanduser() / name).is_dir():
            return own
        return cache_folder() / "data" / name

    def base(self, record: str) -> Path:
        """A WFDB record's path without an extension."""
        if own := self.files.get(record):
            return wfdb_base(own.file) or own.file
        return self.folder() / self.subfolder / self.places.get(record, record)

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
        return [
            f"{inside}{self.places.get(record, record)}.{kind}"
            for record in records
            for kind in self.extensions
            if kind != "dat" or record not in self.without_signal
        ]

    def missing_files(self, records: Sequence[str]) -> list[str]:
        if self.reader or self.files or self.kind in ("simulated", "folder", "table"):
            return []
        if self.nested and not any(record in self.places for record in records):
            return self.file_names(records) + ([self.label_file] if self.label_file else [])
        folder = self.folder()
        # A copy in another signal format has a .dat file in place of the .mat.
        missing = [
            file
            for file in self.file_names(records)
            if not (folder / file).is_file()
            and not (folder / re.sub(r"\.mat$", ".dat", file)).is_file()
        ]
        if self.label_file and not self.label_path().is_file():
            missing.append(self.label_file)
        return missing
