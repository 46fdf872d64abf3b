"""Pooling the evidence of a recording's beats that are alike in shape and timing.

One beat can be spoilt by noise, but forty like it seldom are. No label is used.
"""

from dataclasses import replace

import numpy as np
import torch

from beatimg.devices import in_torch_threads
from beatimg.segments.preparation import Preparation
from beatimg.segments.table import Segments
from beatimg.segments.traces import traces

BLOCK, _DISTANCES_AT_A_TIME = 2400, 400_000
_SAMPLED = 16  # Every 16th beat is enough to measure the usual distance.
_FROM_S, _TO_S, _POINTS_A_S = -0.24, 0.2, 125
_RR_WEIGHTS = (7.0, 3.5)  # Of the intervals before and after the beat, against one point's 1.
_SCALE_NEIGHBOUR, _REACH = 16, 1.4


def pooled(
    segments: Segments,
    preparation: Preparation,
    probabilities: np.ndarray,
    skipped: np.ndarray | None = None,
) -> np.ndarray:
    """Each beat's probabilities (n, classes), averaged over its `preparation.pool` nearest beats.

    Their weights fall off with the distance, on the scale at which the recording's beats usually
    differ. So a lone ectopic beat, which is near to none, keeps its probabilities. So do the
    `skipped` beats, which have the mean of like beats already.
    """
    if not preparation.pool:
        return probabilities
    out = probabilities.copy()

    def pool(rows: np.ndarray) -> None:
        embeddings = embeddings_of(segments[rows], preparation)
        wanted = typical = np.ones(len(rows), bool)
        if skipped is not None and skipped[rows].any():
            typical = np.arange(len(rows)) % _SAMPLED == 0
            wanted = typical | ~skipped[rows]
        count = min(len(rows), max(preparation.pool, _SCALE_NEIGHBOUR))
        far, near = nearest(embeddings[wanted], embeddings, count)
        scale = _REACH * np.median(far[typical[wanted], _SCALE_NEIGHBOUR - 1]) + 1e-3
        weights = np.exp(-np.square((far - far[:, :1]) / scale))[:, : preparation.pool]
        others = probabilities[rows][near[:, : preparation.pool]]
        out[rows[wanted]] = ((weights / weights.sum(1, keepdims=True))[:, None] @ others)[:, 0]

    for track in segments.by_track().values():
        parts = np.array_split(track, -(-len(track) // BLOCK))
        # Among fewer beats, the usual distance would be that between the classes.
        in_torch_threads(pool, (rows for rows in parts if len(rows) >= 4 * _SCALE_NEIGHBOUR))
    return out


def nearest(embeddings: np.ndarray, among: np.ndarray, count: int) -> tuple[np.ndarray, np.ndarray]:
    """The distances (n, count) of the nearest `among` to each row, rising, and their rows."""
    those = torch.from_numpy(among)
    lengths, least, rows = those.square().sum(1), [], []
    # A part's distances stay in the processor's cache.
    for part in np.array_split(
        embeddings, 1 + len(embeddings) * len(among) // _DISTANCES_AT_A_TIME
    ):
        # The order depends neither on the root nor on a row's length, so both come last.
        squares = torch.addmm(lengths, torch.from_numpy(part), those.T, alpha=-2).numpy()
        near = squares.argpartition(count - 1)[:, :count]
        rows.append(np.take_along_axis(near, np.take_along_axis(squares, near, 1).argsort(), 1))
        least.append(np.take_along_axis(squares, rows[-1], 1))
    squares = np.concatenate(least) + np.square(embeddings).sum(1, keepdims=True)
    return np.sqrt(squares.clip(0)), np.concatenate(rows)


def embeddings_of(beats: Segments, preparation: Preparation) -> np.ndarray:
    """(n, d) points that lie close for beats with like P waves, QRS complexes and intervals."""
    around = {"start": beats.centre + _FROM_S * preparation.fs}
    around["stop"] = beats.centre + _TO_S * preparation.fs
    plain = {"style": "plot", "points": round((_TO_S - _FROM_S) * _POINTS_A_S)}
    (shapes,) = traces(replace(beats, **around), preparation.model_copy(update=plain))
    ratios = beats.intervals[beats.interval[:, None] + np.arange(2)] / beats.local_rr[:, None]
    timing = np.log(np.where(ratios > 0, ratios, 1)).clip(-1, 1) * _RR_WEIGHTS
    embeddings = np.c_[np.tanh(shapes), timing]
    return (embeddings - embeddings.mean(0)).astype(np.float32)
