"""From WFDB annotation symbols to the beat classes of ANSI/AAMI EC57."""

import re
from typing import Annotated

import numpy as np
from pydantic import AfterValidator, Field

from beatimg.recording import Annotations

SYMBOLS = {"N": "NLRejBn", "S": "AaJS", "V": "VEr", "F": "F", "Q": "/fQ"}
CLASSES = tuple(SYMBOLS)
CLASS_NAMES = {
    "N": "normal or bundle branch block",
    "S": "supraventricular ectopic",
    "V": "ventricular ectopic",
    "F": "fusion",
    "Q": "paced or unclassifiable",
}
# What a model may say of a peak beside its class: that it is no beat, that it lies in atrial
# fibrillation or flutter, or in ventricular tachycardia, flutter or fibrillation, or is paced.
FINDINGS = ("artefact", "AF", "VT", "paced")
ARTEFACT, AF, VT, PACED = range(len(FINDINGS))
UNKNOWN = -1
# Between the classes of a label that allows several, such as "N|V".
OR = "|"
# With a class's name after it, a column of a run's history.
RECALL = "validation_recall_"
CLASS_OF = {symbol: name for name, symbols in SYMBOLS.items() for symbol in symbols}


def usable_classes(names: tuple[str, ...]) -> tuple[str, ...]:
    """A class names a folder, a column and a label in a spreadsheet."""
    for name in names:
        if not re.fullmatch(r"[A-Za-z][A-Za-z0-9_]{0,23}", name):
            raise ValueError(
                f"the class {name!r:.40} must be a letter and up to 23 letters, digits or _"
            )
    if len({name.casefold() for name in names}) < len(names):
        raise ValueError("a class is listed twice")
    return names


Classes = Annotated[tuple[str, ...], Field(min_length=2), AfterValidator(usable_classes)]


def is_beat(annotations: Annotations) -> np.ndarray:
    return np.isin(annotations.symbols, list(CLASS_OF))


def beats_of(annotations: Annotations) -> tuple[np.ndarray, np.ndarray]:
    """The samples (n,) and classes (n,) of the annotations that are beats."""
    beats = annotations[is_beat(annotations)]
    return beats.samples, np.array([CLASS_OF[s] for s in beats.symbols.tolist()], dtype="U1")


def count_classes(labels: np.ndarray, classes: tuple[str, ...] = CLASSES) -> dict[str, int]:
    return {name: int(np.count_nonzero(labels == name)) for name in classes}
