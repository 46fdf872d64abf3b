"""A `beats.csv` with all that a review needs of it, perhaps after a spreadsheet has saved it."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from beatimg.beats import UNREADABLE
from beatimg.classes import CLASS_OF
from beatimg.errors import BeatimgError, unknown
from beatimg.io.labels import COLUMNS, read_labels
from beatimg.io.sheet import Row, has_columns, read_sheet
from beatimg.io.text.cells import is_missing

_ORIGINS = ("model", "spread", "person")
_SUM_SLACK = 0.03


@dataclass(frozen=True, eq=False)
class Sheet:
    """Rows in the order of their samples."""

    samples: np.ndarray
    labels: np.ndarray  # An empty cell is Q.
    origins: np.ndarray  # As typed, and "model" where the file names none.
    probabilities: np.ndarray  # (n, classes), NaN in a row that holds none that add up to 1.
    corrected: np.ndarray  # Which labels a person typed over those of their probabilities.
    untyped: np.ndarray  # The labels, with the model's in place of those that were typed over.
    has_origins: bool


def read_beats(path: Path, fs: float, length: int, classes: Sequence[str]) -> Sheet:
    """`length` is the recording's number of samples."""
    typed = read_labels(path, fs)
    names = dict.fromkeys((*classes, UNREADABLE))
    symbols = {symbol: name for symbol, name in CLASS_OF.items() if name in names}
    named = {"": UNREADABLE} | {name.casefold(): name for name in names}
    # `read_sheet` folds the names of columns in this way.
    columns = ["_".join(filter(None, f"p_{name}".casefold().split("_"))) for name in classes]
    rests = {
        line: (row.get("origin", ""), _numbers(row, columns))
        for line, row in read_sheet(path, COLUMNS)
    }
    labels, origins = [], []
    for sample, text, line in zip(typed.samples.tolist(), typed.texts, typed.lines, strict=True):
        origin = rests[line][0]
        labels.append(named.get(text.casefold()) or symbols.get(text))
        origins.append(origin.casefold() if origin and not is_missing(origin) else "model")
        if labels[-1] is None:
            raise BeatimgError(f"{path}, line {line:,}: {unknown('label', text[:40], names)}")
        if origins[-1] not in _ORIGINS:
            raise BeatimgError(f"{path}, line {line:,}: {unknown('origin', origin[:40], _ORIGINS)}")
        if sample >= length:
            raise BeatimgError(
                f"{path}, line {line:,}: the sample {sample:,} is past the end of the recording, "
                f"which has {length:,}. Fix the row, or give the right recording."
            )
    values, named_as = np.array([rests[line][1] for line in typed.lines]), np.array(labels)
    with np.errstate(invalid="ignore"):
        values[~(np.abs(values.sum(1) - 1) <= _SUM_SLACK) | (values < 0).any(1)] = np.nan
    # The model's Q has equal probabilities.
    decided = np.ptp(values, axis=1) > 0
    made_q = (named_as == UNREADABLE) & decided & (UNREADABLE not in classes)
    corrected = made_q | ((np.array(typed.origins) == "person") & ~np.isnan(values[:, 0]))
    typed_over = corrected & decided & (np.array(origins) == "model")
    untyped = np.where(typed_over, np.array(classes)[np.nan_to_num(values).argmax(1)], named_as)
    arrays = named_as, np.array(origins, "U6"), values, corrected, untyped
    return Sheet(typed.samples, *arrays, has_columns(path, (*COLUMNS, "origin")))


def _numbers(row: Row, columns: Sequence[str]) -> list[float]:
    try:
        return [float(row[name].replace(",", ".")) for name in columns]
    except (KeyError, ValueError):
        return [np.nan] * len(columns)
