"""SMOTE (Chawla et al., 2002): synthetic beats between neighbouring beats of a small class."""

import numpy as np

from beatimg.segments.cut import from_rows
from beatimg.segments.preparation import Preparation
from beatimg.segments.table import Segments, Track, extended
from beatimg.segments.traces import traces

_NEIGHBOURS = 5


def with_smote(training: Segments, preparation: Preparation, seed: int) -> Segments:
    """`training`, and enough synthetic beats to bring every class up to the largest.

    A class of one beat has no neighbour and stays as it is.
    """
    from imblearn.over_sampling import SMOTE

    (beats,) = traces(training, preparation)
    names, counts = np.unique(training.label, return_counts=True)
    parts = []
    for name, count in zip(names.tolist(), counts.tolist(), strict=True):
        if 1 < count < counts.max():
            # One class at a time, because the smallest would limit the neighbours of all.
            smote = SMOTE(
                sampling_strategy={name: int(counts.max())},
                k_neighbors=min(_NEIGHBOURS, count - 1),
                random_state=seed,
            )
            rows, labels = smote.fit_resample(beats, training.label)
            parts.append(from_rows(rows[len(beats) :], labels[len(beats) :], Track("smote")))
    return extended(training, parts)
