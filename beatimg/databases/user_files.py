"""Cards for a user's files."""

import os
from collections.abc import Sequence
from itertools import count
from pathlib import Path
from unicodedata import normalize

from beatimg.databases.card import Card, Labelled
from beatimg.databases.dictionary import FORM, RHYTHM
from beatimg.databases.recording_list import card_of_list, file_column
from beatimg.errors import BeatimgError, unknown
from beatimg.files import read_json
from beatimg.io.labels import COLUMNS
from beatimg.io.read import exists, name_of, read_leads, recordings_in, wfdb_base
from beatimg.io.readers.rdann import listing_beside
from beatimg.io.readers.wfdb import with_extension
from beatimg.io.results import BEATS, SUMMARY, SUMMARY_VERSION, Source
from beatimg.io.sheet import has_columns, read_sheet
from beatimg.replacing import recover

PATIENTS = "patients.csv"


def card_of_path(path: Path) -> Card:
    """A folder of annotated recordings, a list of labelled ones, or a table of cut beats."""
    if column := file_column(path):
        return card_of_list(path, column)
    if path.is_file():
        return Card(name=path.stem, title=path.name, kind="table", records=(path.stem,), path=path)
    files = _by_name(labelled_in(path))
    if not files:
        raise BeatimgError(
            f"{path} holds no annotated recording. That is a WFDB record with an .atr file, a "
            f"recording with a <name>.{BEATS} or <name>annotations.txt beside it, or a folder "
            "that `classify` wrote."
        )
    path = path.resolve()
    return Card(
        name=path.name,
        title=path.name,
        kind="folder",
        annotates=(FORM, RHYTHM),
        records=tuple(files),
        path=path,
        files=files,
        same_patient=_same_patient(path / PATIENTS, list(files)),
    )


def card_of_recordings(recordings: Sequence[Labelled]) -> Card:
    files = _by_name(recordings)
    return Card(
        name="own",
        title="own",
        kind="folder",
        annotates=(FORM, RHYTHM),
        records=tuple(files),
        files=files,
    )


def _by_name(recordings: Sequence[Labelled]) -> dict[str, Labelled]:
    """Each recording once, with the first labels that were found for it."""
    # Listing the databases must not wait for torch.
    from beatimg.review.saved import refuse_unexported

    files: dict[str, Labelled] = {}
    seen = set()
    for labelled in recordings:
        if labelled.labels:
            refuse_unexported(labelled.labels)
        if (place := (wfdb_base(labelled.file) or labelled.file).resolve()) not in seen:
            seen.add(place)
            names = (name_of(labelled.file) + f"-{k}" * (k > 1) for k in count(1))
            files[next(name for name in names if name not in files)] = labelled
    return files


def annotated(file: Path) -> Labelled | None:
    """A recording with the labels that lie beside it. Reference annotations come first."""
    base = wfdb_base(file)
    if with_extension(base, "atr").is_file() if base else listing_beside(file):
        return Labelled(file=file)
    labels = file.with_name(f"{name_of(file)}.{BEATS}")
    return Labelled(file=file, labels=labels) if labels.is_file() else None


def labelled_in(folder: Path) -> list[Labelled]:
    found = [labelled for file in recordings_in(folder) if (labelled := annotated(file))]
    for inner in (folder, *folder.glob("*/")):
        recover(inner)
    results = [folder / BEATS, *sorted(folder.glob(f"*/{BEATS}"))]
    return found + [
        classified(p) for p in results if p.is_file() and p.with_name(SUMMARY).is_file()
    ]


def is_label_file(path: Path) -> bool:
    is_text = path.suffix.lower() in (".csv", ".tsv", ".txt")
    return is_text and path.is_file() and has_columns(path, (*COLUMNS, "rr_s"))


def classified(labels: Path, file: Path | None = None) -> Labelled:
    """The recording that `classify` read to write `labels`, by the summary beside them."""
    recover(labels.parent)
    summary = labels.with_name(SUMMARY)
    source = read_json(summary, SUMMARY_VERSION).get("source") if summary.is_file() else None
    stored = Source.parse(source, summary) if source else None
    read_before = labels.parent / stored.file if stored else None
    if file is None:
        if read_before is None or not exists(read_before):
            lost = f"{os.path.normpath(read_before)} is gone" if read_before else "nothing names it"
            raise BeatimgError(
                f"The recording of {labels} is unknown: {lost}. Give the recording, and pass "
                f"--labels {labels}."
            )
        file = read_before
        if (
            stored
            and stored.fingerprint
            and not stored.matches(read_leads(file, stored.fs, stored.lead))
        ):
            raise BeatimgError(
                f"{os.path.normpath(file)} is not the recording that {labels} was made from, or it "
                f"has changed since. Give the right recording, and pass --labels {labels}."
            )
    if stored and name_of(stored.file) == name_of(file):
        return Labelled(
            file=file.resolve(), fs=stored.fs, lead=stored.lead, labels=labels.resolve()
        )
    return Labelled(file=file.resolve(), labels=labels.resolve())


def _same_patient(path: Path, records: Sequence[str]) -> tuple[tuple[str, ...], ...]:
    groups: dict[str, list[str]] = {}
    placed: dict[str, str] = {}
    for line, row in read_sheet(path, ("record", "patient")) if path.is_file() else ():
        record, patient = row["record"], normalize("NFKC", row["patient"]).casefold().strip(" .")
        record = record if record in records else Path(record).stem
        if record not in records:
            raise BeatimgError(f"{path}, line {line}: {unknown('record', row['record'], records)}")
        if not patient or placed.setdefault(record, patient) != patient:
            raise BeatimgError(f"{path}, line {line}: give the record {record} one patient.")
        groups.setdefault(patient, []).append(record)
    return tuple(tuple(sorted(group)) for group in groups.values())
