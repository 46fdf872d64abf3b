"""The files that a classification leaves."""

import math
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from beatimg.files import write_csv, write_json, write_text
from beatimg.io.results import BEATS, REPORT, SUMMARY, annotation_file
from beatimg.io.write_ann import write_annotations
from beatimg.measures.annotations import annotations_of
from beatimg.measures.timeline import Timeline
from beatimg.preprocess.signal import blocks

DIGITS = 5  # Of a probability.
_ROWS_AT_A_TIME = 4096


def beat_columns(
    timeline: Timeline, origins: np.ndarray | None, knows_af: bool
) -> dict[str, np.ndarray]:
    """The columns of `beats.csv`. A model that does not know AF cannot vouch for sinus rhythm."""
    result = timeline.result
    by_class = zip(result.classes, result.probabilities.T, strict=True)
    return {
        "sample": result.samples,
        "time_s": result.samples / result.recording.fs,
        "label": result.labels,
        **{f"p_{name}": column for name, column in by_class},
        "rr_s": result.rr_s,
        "rhythm": timeline.rhythms("sinus" if knows_af else "unknown"),
        "nn": timeline.in_result_order(timeline.nn),
        **({} if origins is None else {"origin": origins}),
    }


def _rows(columns: dict[str, np.ndarray]) -> Iterator[tuple[Any, ...]]:
    def cells(name: str, values: np.ndarray) -> list[Any]:
        if values.dtype.kind != "f":
            return values.tolist()
        rounded = values.astype(np.float64).round(4 if name.endswith("_s") else DIGITS).tolist()
        return ["" if math.isnan(x) else x for x in rounded] if np.isnan(values).any() else rounded

    for _, rows in blocks(len(columns["sample"]), _ROWS_AT_A_TIME, 0):
        yield from zip(
            *(cells(name, column[rows]) for name, column in columns.items()), strict=True
        )


def write_results(
    timeline: Timeline,
    columns: dict[str, np.ndarray],
    summary: dict[str, Any],
    page: str,
    folder: Path,
) -> None:
    """Write the four files to a folder that `replacing` gave."""
    recording, (annotations, subtypes) = timeline.result.recording, annotations_of(timeline)
    write_csv(folder / BEATS, list(columns), _rows(columns), plain=True)
    write_annotations(annotation_file(folder, recording.name), annotations, recording.fs, subtypes)
    write_json(folder / SUMMARY, summary)
    write_text(folder / REPORT, page)
