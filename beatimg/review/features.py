"""What makes two beats of a recording alike. The scales were chosen on the development patients."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import torch
from sklearn.metrics import pairwise_distances_argmin
from torch import nn

from beatimg.analysis.result import Classification
from beatimg.classifier.precision import folded
from beatimg.classifier.predict import logits_of
from beatimg.detection.series import beat_series
from beatimg.models.network import Network
from beatimg.preprocess.signal import blocks
from beatimg.segments.preparation import Preparation
from beatimg.segments.table import Segments
from beatimg.segments.traces import traces

# Raise it with any change here, so that the features that folders keep are made again.
FEATURES_VERSION = 2
_CONTEXT = Preparation(style="context", baseline=True, recentre=True, local_rr_beats=8)
_FROM_S, _TO_S, _POINTS = -0.24, 0.2, 55
_SHAPE_SCALE = 1.5
# Of the intervals before and after the beat, the one before those, and the rate around them.
_TIMING_WEIGHTS = (2.5, 1.25, 1.0, 1.0)
_DIMENSIONS, _MOST_FITTED, _BLOCK = 24, 20_000, 8192
_MOST_HIDDEN, _MOST_THROUGH_NETWORK = 1024, 12_000


@dataclass(frozen=True, eq=False)
class Features:
    """Three views of n beats. In each, beats of different families lie about 1 apart."""

    shape: np.ndarray  # (n, d) the P wave and the QRS complex in all leads
    timing: np.ndarray  # (n, 4)
    hidden: np.ndarray  # (n, d) the network's last hidden layer, or (n, 0)

    def embeddings(self, rows: np.ndarray | slice = slice(None)) -> np.ndarray:
        """(n, d) shape and timing together, which templates are made of."""
        return np.c_[self.shape[rows], self.timing[rows] / 2]


class _Hidden(nn.Module):
    def __init__(self, network: nn.Module) -> None:
        super().__init__()
        self.network = network

    def forward(self, x: torch.Tensor) -> torch.Tensor:
        assert isinstance(self.network, Network)
        return self.network.forward_hidden(x)


def features_of(result: Classification) -> Features:
    """The result's beats are in the order of time."""
    leads, preparation = result._segments, result._model.config.input
    if preparation.style != "context":
        preparation = _CONTEXT
        series = beat_series(result.leads, preparation, result.samples)
        leads = tuple(series.segments(k) for k in range(len(series.leads)))
    shares = result._lead_weights.mean(1) + 1e-6
    weights = np.sqrt(shares / shares.sum()).tolist()
    shapes = [_shapes(beats, preparation) * w for beats, w in zip(leads, weights, strict=True)]
    features = Features(
        shape=_principal(np.hstack(shapes)) / np.float32(_SHAPE_SCALE),
        timing=_timing(result.rr_s, leads[0].local_rr / preparation.fs),
        hidden=np.empty((len(result), 0), np.float32),
    )
    network = result._model.network
    last = network.head[-1] if isinstance(network, Network) else None
    small = isinstance(last, nn.Linear) and last.in_features <= _MOST_HIDDEN
    if not small or leads is not result._segments:
        return features
    assert isinstance(last, nn.Linear)
    hidden = _hidden(result, weights, last.in_features, features.embeddings())
    return replace(features, hidden=hidden)


def _shapes(beats: Segments, preparation: Preparation) -> np.ndarray:
    plain = preparation.model_copy(update={"style": "plot", "points": _POINTS})
    start, stop = (beats.centre + at_s * preparation.fs for at_s in (_FROM_S, _TO_S))
    (lines,) = traces(replace(beats, start=start, stop=stop), plain)
    # Steep near 0, so that a P wave counts beside a QRS complex ten times as high.
    lines = np.tanh(4 * lines) / 4 + 0.3 * np.tanh(lines)
    return lines - lines.mean(1, keepdims=True)


def _timing(rr_s: np.ndarray, local_s: np.ndarray) -> np.ndarray:
    around = np.c_[rr_s, np.r_[rr_s[1:], np.nan], np.r_[np.nan, rr_s[:-1]]]
    ratios = np.nan_to_num(np.log(around / local_s[:, None].clip(0.01))).clip(-1, 1)
    return (np.c_[ratios, np.log(local_s.clip(0.01))] * _TIMING_WEIGHTS).astype(np.float32)


def _principal(values: np.ndarray) -> np.ndarray:
    """The rows along their `_DIMENSIONS` principal axes."""
    values = values - values.mean(0)
    some = values[:: 1 + len(values) // _MOST_FITTED].astype(np.float64)
    return values @ np.linalg.eigh(some.T @ some)[1][:, -_DIMENSIONS:].astype(np.float32)


def _hidden(
    result: Classification, weights: Sequence[float], size: int, embeddings: np.ndarray
) -> np.ndarray:
    """Of a long recording only a sample goes through the network, with most of its rare and
    doubtful beats. Each other beat borrows from the sample's nearest in shape and timing."""
    _, classes, counts = np.unique(result.labels, return_inverse=True, return_counts=True)
    rarity = counts[classes] ** -0.5
    interest = rarity * (1.05 - result.probabilities.max(1))
    turns = np.random.default_rng(0).exponential(size=len(result)) / interest
    rows = np.sort(np.argsort(turns)[:_MOST_THROUGH_NETWORK])
    network, config = _Hidden(folded(result._model.network)), result._model.config
    layers = [
        logits_of(network, config.inputs(beats[rows]), size).numpy() * weight
        for beats, weight in zip(result._segments, weights, strict=True)
    ]
    hidden = _principal(np.hstack(layers))
    if len(rows) < len(result):
        parts = (embeddings[block] for _, block in blocks(len(embeddings), _BLOCK, 0))
        hidden = hidden[
            np.concatenate([pairwise_distances_argmin(p, embeddings[rows]) for p in parts])
        ]
    # The scale is the spread among the classes, and not only within the commonest one.
    away = np.square(hidden - np.average(hidden, 0, rarity)).sum(1)
    return (hidden / np.sqrt(2 * np.average(away, weights=rarity) + 1e-9)).astype(np.float32)
