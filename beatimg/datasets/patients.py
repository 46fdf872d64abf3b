"""The patients that a caller names for beats, recordings or images."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import pandas as pd

from beatimg.arrays import as_array
from beatimg.errors import BeatimgError
from beatimg.segments.table import Segments


def as_patients(given: Any, count: int, unit: str) -> list[str]:
    values = as_array(given, "patients")
    values = values.reshape(-1) if count == 1 else values
    if values.shape != (count,):
        raise BeatimgError(
            f"patients takes one name or number for each {unit}, {count:,} in all. This has the "
            f"shape {values.shape}."
        )
    names = ["" if pd.isna(value) else as_name(value) for value in values.tolist()]
    if "" in names:
        raise BeatimgError(f"The patient of {unit} {names.index('')} is missing. Name them all.")
    return names


def as_name(value: Any) -> str:
    """A whole float, as a table of numbers gives it, is named like the integer."""
    return str(int(value) if isinstance(value, float) and value.is_integer() else value)


def with_patients(
    segments: Segments, patients: Sequence[str] | None, records: Sequence[str]
) -> Segments:
    """`segments` with a patient and a record for each of its tracks."""
    names = zip(segments.tracks, patients or [""] * len(records), records, strict=True)
    tracks = (replace(track, patient=patient, record=record) for track, patient, record in names)
    return replace(segments, tracks=tuple(tracks))
