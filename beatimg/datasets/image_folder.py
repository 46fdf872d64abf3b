"""A folder of class folders, as public sets of beat images are and as `render` writes them.

    folder/<class>/*.png        or        folder/<split>/<class>/*.png

A `manifest.csv` in the folder, or in the one above a split, names each file's patient.
"""

import hashlib
import os
import re
from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from beatimg.classes import CLASSES, usable_classes
from beatimg.databases.card import Card
from beatimg.databases.catalogue import catalogue
from beatimg.databases.user_files import labelled_in
from beatimg.datasets.augmentation import Augment
from beatimg.errors import BeatimgError
from beatimg.io.sheet import read_sheet
from beatimg.raster.files import FORMATS
from beatimg.raster.styles import normalisation
from beatimg.segments.cut import from_rows
from beatimg.segments.preparation import Preparation
from beatimg.segments.table import Segments, Track

MANIFEST = "manifest.csv"
LEAK = (
    "The images name no patients, so any split of them can put one person's beats on both sides, "
    f"and its scores overstate how a model does on anyone new. A {MANIFEST} with the columns file "
    "and patient allows a patient-wise split."
)
_SPLITS = {"train": "train", "training": "train", "test": "test", "testing": "test"}
_SPLITS |= dict.fromkeys(("validation", "valid", "val"), "validation")
# What a finished image can still be given.
_INPUT_KEYS, _AUGMENT_KEYS = {"segmentation", "size", "grey", "mean", "std"}, {"rotation_deg"}


def _visible(folder: Path) -> list[Path]:
    return sorted(path for path in folder.iterdir() if not path.name.startswith((".", "__")))


def _subfolders(folder: Path) -> list[Path]:
    return [path for path in _visible(folder) if os.path.isdir(path) and os.access(path, os.R_OK)]


def _images(folder: Path) -> Iterator[Path]:
    return (path for path in _visible(folder) if path.suffix.lower() in FORMATS)


def _class_folders(root: Path) -> list[tuple[str, Path]]:
    """Each class folder that holds an image, with its split or ""."""
    splits = [path for path in _subfolders(root) if path.name.lower() in _SPLITS]
    parents = [(_SPLITS[path.name.lower()], path) for path in splits] or [("", root)]
    folders = [(split, folder) for split, parent in parents for folder in _subfolders(parent)]
    return [(split, folder) for split, folder in folders if any(_images(folder))]


def is_image_folder(name: object) -> bool:
    """A folder of recordings may have plots beside them, so only one without any counts."""
    if not isinstance(name, str | os.PathLike) or name in catalogue() or not os.fspath(name):
        return False
    root = Path(name).expanduser()
    return os.path.isdir(root) and bool(_class_folders(root)) and not labelled_in(root)


def _class_name(folder: Path) -> str:
    """A folder such as "0" or "Normal beat" under a name that a class can have."""
    name = re.sub(r"[^A-Za-z0-9_]+", "_", folder.name).strip("_")
    return (name if name[:1].isalpha() else f"class_{name}")[:24]


class ImageFolder:
    """`table` has each image's file, split, label, record, patient and sample, by path."""

    def __init__(self, folder: Path) -> None:
        self.folder = folder = Path(os.path.abspath(folder))
        if not folder.is_dir() or not (found := _class_folders(folder)):
            raise BeatimgError(
                f"{folder} is no folder of class folders with images, such as N/1.png or "
                f"train/N/1.png. These count as images: {', '.join(FORMATS)}."
            )
        # One split takes the classes and the manifest of the whole set, so that all splits agree.
        inside = _SPLITS.get(folder.name.lower(), "") if not found[0][0] else ""
        self.root = folder.parent if inside else folder
        self.classes = self._classes(_class_folders(self.root) if inside else found)
        rows = [
            (str(file), split or inside, _class_name(parent))
            for split, parent in found
            for file in _images(parent)
        ]
        self.table = pd.DataFrame(rows, columns=["file", "split", "label"])
        self._describe(next((p for p in (folder, self.root) if (p / MANIFEST).is_file()), None))

    def _classes(self, folders: Sequence[tuple[str, Path]]) -> tuple[str, ...]:
        names = [_class_name(Path(name)) for name in {folder.name for _, folder in folders}]
        try:
            usable_classes(tuple(names))
        except ValueError as error:
            raise BeatimgError(f"{self.root}: {error}. Rename a class folder.") from None
        if set(names) <= set(CLASSES):
            return tuple(name for name in CLASSES if name in names)
        return tuple(sorted(names, key=lambda x: re.sub(r"\d+", lambda n: n[0].zfill(9), x)))

    def _describe(self, home: Path | None) -> None:
        table, listed = self.table, dict[str, dict[str, str]]()
        if home:
            for _, row in read_sheet(home / MANIFEST, ("file", "patient")):
                listed[os.path.normpath(home / row["file"].replace("\\", "/"))] = row
            if lacking := [file for file in table.file if file not in listed]:
                raise BeatimgError(f"{home / MANIFEST} has no row for {lacking[0]}. Add one.")
        rows = [listed.get(file, {}) for file in table.file]
        table["patient"] = [row.get("patient", "") for row in rows]
        table["record"] = [
            row.get("record") or row.get("patient") or split or "images"
            for row, split in zip(rows, table.split, strict=True)
        ]
        samples = [row.get("sample", "") for row in rows]
        given = all(re.fullmatch(r"[0-9]{1,15}", sample) for sample in samples)
        table["sample"] = list(map(int, samples)) if given else range(len(table))

    @property
    def has_patients(self) -> bool:
        return bool((self.table.patient != "").all())

    def name_patients(self, patients: Sequence[str]) -> None:
        unnamed = self.table.patient == ""
        self.table["record"] = np.where(unnamed, patients, self.table.record)
        self.table["patient"] = list(patients)

    def _records(self) -> pd.Series:
        """A split takes whole records, so one that lies in several gets a name in each."""
        table = self.table
        divided = table.groupby("record").split.transform("nunique") > 1
        return table.record.where(~divided, table.record + "-" + table.split)

    def card(self) -> Card:
        records = self._records()
        sets = {str(k): tuple(x.unique()) for k, x in records.groupby(self.table.split) if k}
        card = Card(name=self.root.name, title=self.root.name, kind="table", records=())
        return card.model_copy(update={"records": tuple(records.unique()), "sets": sets})

    def segments(self) -> Segments:
        """One row an image, and one track for each record."""
        table = self.table.assign(record=self._records())
        groups = table.groupby(["record", "patient"], sort=False)
        tracks = tuple(
            Track(str(record), str(patient), self.root.name, files=tuple(rows.file))
            for (record, patient), rows in groups
        )
        plain = from_rows(np.empty((len(table), 0)), table.label.to_numpy(str), tracks[0])
        return replace(
            plain,
            tracks=tracks,
            bounds=np.zeros(len(tracks) + 1, np.int64),
            track=groups.ngroup().to_numpy(np.int64),
            centre=groups.cumcount().to_numpy(np.int64),
            sample=table["sample"].to_numpy(np.int64),
        )

    def digest(self) -> str:
        """A hash that changes with the files, their sizes and their patients."""
        rows = zip(self.table.file, self.table.patient, strict=True)
        listed = [(os.path.relpath(file, self.root), os.path.getsize(file), x) for file, x in rows]
        return hashlib.sha256(repr(listed).encode()).hexdigest()[:16]

    def default_split(self) -> dict[str, Any]:
        """The folder's splits if it has a test set, and patient-wise wherever that is true."""
        people = {str(k): set(x) for k, x in self.table.patient.groupby(self.table.split)}
        if "test" not in people or "train" not in people:
            return {"protocol": "patient-holdout" if self.has_patients else "intra-holdout"}
        learnt = people["train"] | people.get("validation", set())
        by_patient = self.has_patients and not people["test"] & learnt
        split = {"protocol": "patient-fixed" if by_patient else "intra-fixed"}
        if people["train"] & people.get("validation", set()):
            split["validation_by"] = "beat"
        return split | {name: [name] for name in people}


def image_preparation(like: Preparation) -> Preparation:
    """How files become the inputs of a model that was trained with `like`."""
    mean, std = normalisation(like)
    return Preparation(segmentation="image", size=like.size, grey=like.grey, mean=mean, std=std)


def check_image_keys(preparation: Preparation, augment: Augment, source: str) -> None:
    changed = set(preparation.model_dump(exclude_defaults=True)) - _INPUT_KEYS
    changed |= set(augment.model_dump(exclude_defaults=True)) - _AUGMENT_KEYS
    if changed:
        raise BeatimgError(
            f"{source}: {min(changed)} acts on a signal, and a folder's images are drawn already. "
            "They take size, grey, mean, std and rotation_deg."
        )
