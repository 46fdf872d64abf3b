"""Pairing detected beats with reference beats, in the manner of ANSI/AAMI EC57."""

import numpy as np

from beatimg.recording import Annotations

WINDOW_S = 0.15


def match_beats(reference: np.ndarray, found: np.ndarray, fs: float) -> np.ndarray:
    """(pairs, 2) indices into the two rising arrays of samples.

    A pair lies within 150 ms, a beat is in one pair at most, and the closest pairs form first.
    """
    # bxb rounds its window to whole samples: 37.5 at 250 Hz become 38.
    reach = int(WINDOW_S * fs + 0.5)
    first = np.searchsorted(found, reference - reach, "left")
    last = np.searchsorted(found, reference + reach, "right")
    candidates = [
        (abs(int(reference[i]) - int(found[j])), i, j)
        for i, span in enumerate(zip(first.tolist(), last.tolist(), strict=True))
        for j in range(*span)
    ]
    pairs: dict[int, int] = {}
    taken = set()
    for _, i, j in sorted(candidates):
        if i not in pairs and j not in taken:
            pairs[i] = j
            taken.add(j)
    return np.array(sorted(pairs.items()), np.int64).reshape(-1, 2)


def in_flutter(samples: np.ndarray, annotations: Annotations) -> np.ndarray:
    """Which samples lie in ventricular flutter or fibrillation, where EC57 counts no beats."""
    marks = np.isin(annotations.symbols, ["[", "]"])
    opened = np.r_[False, annotations.symbols[marks] == "["]
    return opened[np.searchsorted(annotations.samples[marks], samples, "right")]
