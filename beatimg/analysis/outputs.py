"""The files that a classification leaves."""

import math
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from beatimg.beats import LabelledBeats
from beatimg.classes import CLASSES
from beatimg.files import write_csv, write_json, write_text
from beatimg.intervals import inside
from beatimg.io.results import BEATS, JOURNAL, REPORT, SUMMARY, annotation_file, safe_name
from beatimg.io.write_ann import write_annotations
from beatimg.preprocess.signal import blocks, move_samples
from beatimg.recording import Annotations

__all__ = ["JOURNAL", "beat_columns", "safe_name", "write_results"]

_ROWS_AT_A_TIME = 4096
_RHYTHM_NOTES = {"VT": "(VT", "AF": "(AFIB", "paced": "(P"}


def beat_columns(result: LabelledBeats, origins: np.ndarray | None) -> dict[str, np.ndarray]:
    """The columns of `beats.csv`."""
    chances = zip(result.classes, result.probabilities.T, strict=True)
    return {
        "sample": result.samples,
        "time_s": result.samples / result.recording.fs,
        "label": result.labels,
        **{f"p_{name}": column for name, column in chances},
        "rr_s": result.rr_s,
        **({} if origins is None else {"origin": origins}),
    }


def _rows(columns: dict[str, np.ndarray]) -> Iterator[tuple[Any, ...]]:
    def cells(name: str, values: np.ndarray) -> list[Any]:
        if values.dtype.kind != "f":
            return values.tolist()
        rounded = values.astype(np.float64).round(4 if name.endswith("_s") else 5).tolist()
        return ["" if math.isnan(x) else x for x in rounded] if np.isnan(values).any() else rounded

    for _, rows in blocks(len(columns["sample"]), _ROWS_AT_A_TIME, 0):
        yield from zip(*(cells(name, own[rows]) for name, own in columns.items()), strict=True)


def _annotations(result: LabelledBeats) -> Annotations:
    """The beats, a "+" at each change of rhythm, and a comment in each pause.

    An AAMI class's name is also the WFDB symbol of a beat in that class. Others go in a note.
    """
    usual, recording = np.isin(result.labels, CLASSES), result.recording
    lasting = [e for e in result.episodes if e.kind in _RHYTHM_NOTES]
    changes_s = np.unique([at_s for e in lasting for at_s in (e.start_s, e.stop_s)])
    # WFDB knows one rhythm at a time, so the more urgent one is named.
    within = [inside(lasting, kind, changes_s + 1e-6) for kind in _RHYTHM_NOTES]
    rhythms = np.select(within, list(_RHYTHM_NOTES.values()), "(N")
    new = (rhythms != np.r_[["(N"], rhythms][:-1]) & (changes_s < recording.duration_s)
    pauses_s = [(e.start_s + e.stop_s) / 2 for e in result.episodes if e.kind == "pause"]
    marks = move_samples(np.r_[changes_s[new], pauses_s], recording.fs, len(recording.signal))
    symbols = ["+"] * int(new.sum()) + ['"'] * len(pauses_s)
    notes = np.r_[rhythms[new], ["PSE"] * len(pauses_s), np.where(usual, "", result.labels)]
    return Annotations(
        np.r_[marks, result.samples],
        np.r_[symbols, np.where(usual, result.labels, "Q")],
        notes if (notes != "").any() else None,
    )


def write_results(
    result: LabelledBeats,
    origins: np.ndarray | None,
    summary: dict[str, Any],
    page: str,
    folder: Path,
) -> None:
    """Write the four files to a folder of `replacing`."""
    columns, recording = beat_columns(result, origins), result.recording
    write_csv(folder / BEATS, list(columns), _rows(columns), plain=True)
    write_annotations(annotation_file(folder, recording.name), _annotations(result), recording.fs)
    write_json(folder / SUMMARY, summary)
    write_text(folder / REPORT, page)
