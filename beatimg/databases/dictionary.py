"""The label dictionary: from each database's own labels to common names."""

import csv
from collections.abc import Iterable, Sequence
from functools import cache
from pathlib import Path

FORM, RHYTHM = "form", "rhythm"


@cache
def _rows() -> list[dict[str, str]]:
    with Path(__file__).with_name("dictionary.csv").open(encoding="utf-8", newline="") as file:
        return list(csv.DictReader(file))


@cache
def kinds() -> dict[str, str]:
    """Each common name's kind: "form" for a beat, "rhythm", or "finding" for the rest."""
    return {row["name"]: row["kind"] for row in _rows()}


@cache
def _meanings(vocabulary: str) -> dict[str, list[str]]:
    found: dict[str, list[str]] = {}
    for row in _rows():
        for code in row[vocabulary].split():
            found.setdefault(code, []).append(row["name"])
    return found


def common_names(codes: Iterable[str], vocabularies: Sequence[str]) -> set[str]:
    """What `codes` mean, by those columns of the dictionary. An unknown code means nothing.

    A code can mean two things: a recording in sinus rhythm also has normal beats.
    """
    return {name for code in codes for v in vocabularies for name in _meanings(v).get(code, ())}
