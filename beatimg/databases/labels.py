"""From WFDB annotation symbols to the beat classes of ANSI/AAMI EC57."""

from typing import Literal

import numpy as np

from beatimg.recording import Annotations

BeatClass = Literal["N", "S", "V", "F", "Q"]
SYMBOLS = {"N": "NLRejBn", "S": "AaJS", "V": "VEr", "F": "F", "Q": "/fQ"}
CLASSES = tuple(SYMBOLS)
CLASS_NAMES = {
    "N": "normal or bundle branch block",
    "S": "supraventricular ectopic",
    "V": "ventricular ectopic",
    "F": "fusion",
    "Q": "paced or unclassifiable",
}
_CLASS_OF = {symbol: name for name, symbols in SYMBOLS.items() for symbol in symbols}


def beats_of(annotations: Annotations) -> tuple[np.ndarray, np.ndarray]:
    """The samples (n,) and classes (n,) of the annotations that are beats."""
    classes = np.array([_CLASS_OF.get(s, "") for s in annotations.symbols.tolist()], dtype="U1")
    return annotations.samples[classes != ""], classes[classes != ""]


def count_classes(labels: np.ndarray, classes: tuple[str, ...] = CLASSES) -> dict[str, int]:
    return {name: int(np.count_nonzero(labels == name)) for name in classes}
