"""The files that a classification leaves."""

import math
import os
import re
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np

from beatimg.beats import LabelledBeats
from beatimg.classes import CLASSES
from beatimg.errors import BeatimgError
from beatimg.files import write_csv, write_json, write_text
from beatimg.io.results import BEATS, REPORT, SUMMARY, Source
from beatimg.io.wfdb import write_annotations
from beatimg.preprocess.signal import blocks
from beatimg.recording import Annotations

_ROWS_AT_A_TIME = 4096


def safe_name(name: str) -> str:
    """A name that any file system and any WFDB tool takes."""
    return re.sub(r"[^A-Za-z0-9_-]+", "_", name).strip("_-")[:80] or "recording"


def refuse_earlier_results(folder: Path, *more: str) -> None:
    if found := [name for name in (BEATS, SUMMARY, REPORT, *more) if (folder / name).exists()]:
        raise BeatimgError(
            f"{folder / found[0]} already exists. Choose another folder with --out, or pass "
            "--overwrite."
        )


def _rows(result: LabelledBeats) -> Iterator[tuple[Any, ...]]:
    for _, rows in blocks(len(result.samples), _ROWS_AT_A_TIME, 0):
        yield from zip(
            result.samples[rows].tolist(),
            (result.samples[rows] / result.recording.fs).round(4).tolist(),
            result.labels[rows].tolist(),
            *result.probabilities[rows].T.astype(np.float64).round(5).tolist(),
            ["" if math.isnan(rr) else round(rr, 4) for rr in result.rr_s[rows].tolist()],
            strict=True,
        )


def save_results(
    result: LabelledBeats,
    summary: dict[str, Any],
    page: str,
    source: Source | None,
    folder: Path,
    overwrite: bool,
) -> Path:
    annotation_file = f"{safe_name(result.recording.name)}.ann"
    if not overwrite:
        refuse_earlier_results(folder, annotation_file)
    header = ["sample", "time_s", "label", *(f"p_{name}" for name in result.classes), "rr_s"]
    write_csv(folder / BEATS, header, _rows(result))
    # An AAMI class's name is also the WFDB symbol of a beat in that class. Others go in a note.
    usual = np.isin(result.labels, CLASSES)
    notes = None if usual.all() else np.where(usual, "", result.labels)
    annotations = Annotations(result.samples, np.where(usual, result.labels, "Q"), notes)
    write_annotations(folder / annotation_file, annotations, result.recording.fs)
    if source:
        # Relative, so that it names no user's home, and the two can be moved together.
        with suppress(ValueError):  # Windows has no relative path to another drive.
            file = os.path.relpath(
                source.file.parent.resolve() / source.file.name, folder.resolve()
            )
            summary["source"] = {"file": file, "fs": source.fs, "lead": source.lead}
    write_json(folder / SUMMARY, summary)
    write_text(folder / REPORT, page)
    return folder / REPORT
