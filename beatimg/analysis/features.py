"""What makes two beats of a recording alike. The scales were chosen on the development patients."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from beatimg.beats import LabelledBeats
from beatimg.detection.series import beat_series
from beatimg.segments.preparation import Preparation
from beatimg.segments.table import Segments
from beatimg.segments.traces import traces

_CONTEXT = Preparation(style="context", baseline=True, recentre=True, local_rr_beats=8)
_FROM_S, _TO_S, _POINTS = -0.24, 0.2, 55
_SHAPE_SCALE = 1.5
# Of the intervals before and after the beat, the one before those, and the rate around them.
_TIMING_WEIGHTS = (2.5, 1.25, 1.0, 1.0)
_DIMENSIONS, _MOST_FITTED = 24, 10_000


@dataclass(frozen=True, eq=False)
class Features:
    """Three views of n beats. In each, beats of different families lie about 1 apart."""

    shape: np.ndarray  # (n, d) the P wave and the QRS complex in all leads
    timing: np.ndarray  # (n, 4)
    hidden: np.ndarray  # (n, d) the network's last hidden layer, or (n, 0)

    def embeddings(self, rows: np.ndarray | slice = slice(None)) -> np.ndarray:
        """(n, d) shape and timing together, which templates are made of."""
        return np.c_[self.shape[rows], self.timing[rows] / 2]


def features_of(
    result: LabelledBeats,
    leads: Sequence[Segments],
    lead_weights: np.ndarray,
    hidden: np.ndarray,
    preparation: Preparation,
) -> Features:
    """The result's beats are in the order of time, and `leads` are cut as `preparation` says."""
    if preparation.style != "context":
        preparation = _CONTEXT
        series = beat_series(result.leads, preparation, result.samples)
        leads = tuple(series.segments(k) for k in range(len(series.leads)))
    shares = lead_weights.mean(1) + 1e-6
    weights = np.sqrt(shares / shares.sum()).tolist()
    shapes = [_shapes(beats, preparation) * w for beats, w in zip(leads, weights, strict=True)]
    views = (
        _principal(np.hstack(shapes)) / np.float32(_SHAPE_SCALE),
        _timing(result.rr_s, leads[0].local_rr / preparation.fs),
        _hidden(hidden, weights, result.labels),
    )
    # Rounded as a folder keeps them, so that a review is the same when it is opened again.
    return Features(*(view.astype(np.float16).astype(np.float32) for view in views))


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


def _principal(values: np.ndarray, weights: np.ndarray | None = None) -> np.ndarray:
    """The rows along their `_DIMENSIONS` principal axes. `weights` make rare rows count more."""
    values, rows = values - values.mean(0), slice(None, None, 1 + len(values) // _MOST_FITTED)
    some = values[rows] * (np.float64(1) if weights is None else np.sqrt(weights[rows, None]))
    return values @ np.linalg.eigh(some.T @ some)[1][:, -_DIMENSIONS:].astype(np.float32)


def _hidden(layers: np.ndarray, weights: list[float], labels: np.ndarray) -> np.ndarray:
    """`layers` are (leads, n, d)."""
    if not layers.size:
        return np.empty((len(labels), 0), np.float32)
    _, classes, counts = np.unique(labels, return_inverse=True, return_counts=True)
    rarity = counts[classes] ** -0.5
    scaled = [layer.astype(np.float32) * w for layer, w in zip(layers, weights, strict=True)]
    hidden = _principal(np.hstack(scaled), rarity)
    # The scale is the spread among the classes, and not only within the commonest one.
    away = np.square(hidden - (rarity @ hidden / rarity.sum()).astype(np.float32)).sum(1)
    return hidden / np.float32(np.sqrt(2 * np.average(away, weights=rarity) + 1e-9))
