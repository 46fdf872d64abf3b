"""How far beats are from their recording's median template. It needs the context style."""

import numpy as np

from beatimg.preprocess.signal import blocks
from beatimg.segments.preparation import Preparation
from beatimg.segments.table import Segments
from beatimg.segments.traces import traces

_POINTS, _CHUNK = 48, 20_000
_QRS_S = 0.1


def compare_with_usual(beats: Segments, preparation: Preparation) -> tuple[np.ndarray, np.ndarray]:
    """Each beat's QRS complex's correlation with the usual one's, and its whole RMS distance."""
    coarse = preparation.model_copy(update={"points": _POINTS, "tachogram": False})
    times_s = np.linspace(-preparation.before_s, preparation.after_s, _POINTS, endpoint=False)
    qrs = np.abs(times_s) <= _QRS_S
    correlation, distance = np.zeros((2, len(beats)))
    for _, rows in blocks(len(beats), _CHUNK, 0):
        beat, usual, _ = traces(beats[rows], coarse)
        distance[rows] = np.sqrt(np.square(beat - usual).mean(1))
        a, b = beat[:, qrs], usual[:, qrs]
        sizes = np.linalg.norm(a, axis=1) * np.linalg.norm(b, axis=1)
        correlation[rows] = (a * b).sum(1) / np.maximum(sizes, 1e-9)
    return correlation, distance
