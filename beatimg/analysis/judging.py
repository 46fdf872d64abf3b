"""The network's verdict on each peak, from all the leads that can be read there."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import ndimage
from scipy.special import expit, softmax

from beatimg.classes import ARTEFACT
from beatimg.classifier.model import Model
from beatimg.classifier.pooling import pooled
from beatimg.classifier.precision import beat_logits
from beatimg.detection.beats import ventricular_at
from beatimg.detection.lead import Lead, lead_weights
from beatimg.detection.network import FS
from beatimg.preprocess.signal import move_samples
from beatimg.segments.context import TACHOGRAM_BEATS
from beatimg.segments.cut import Prepared, cut, prepare
from beatimg.segments.table import Segments

_NO_BEAT = 0.5
_LEAST_WEIGHT = 1e-3


@dataclass(frozen=True, eq=False)
class Verdict:
    samples: np.ndarray  # (n,) of the first lead, without the peaks that were dropped
    probabilities: np.ndarray  # (n, classes), all equal where no lead can be read
    findings: np.ndarray  # (leads, n, FINDINGS) probabilities, or (leads, n, 0)
    weights: np.ndarray  # (leads, n) each lead's share in a beat's label, all 0 if unreadable
    segments: tuple[Segments, ...]  # Of each lead.

    @property
    def readable(self) -> np.ndarray:
        return self.weights.sum(0) > 0

    def finding(self, column: int) -> np.ndarray:
        """(n,) the chance of one finding, over the leads."""
        return (self.findings[..., column] * self.weights).sum(0)


def judge(
    model: Model,
    leads: list[Lead],
    samples: np.ndarray,
    readable: np.ndarray,
    *,
    may_drop: bool = False,
    chunk: int | None = None,
    precision: str = "fp32",
) -> Verdict:
    """`readable` (leads, n) says which leads may speak for each of the rising `samples`.

    With `may_drop`, a peak that the model takes for an artefact is dropped, and the beats around
    it are judged again with their true intervals.
    """
    preparation, count = model.config.input, len(model.classes)
    prepared = [_prepared(lead, model) for lead in leads]
    times_s = samples / leads[0].recording.fs
    weights = lead_weights(leads, times_s).clip(_LEAST_WEIGHT) * readable
    weights /= weights.sum(0).clip(1e-9)
    typical = ventricular_at(leads, times_s) < 0.5
    logits = np.zeros((len(leads), len(samples), model.config.outputs), np.float32)

    def look(rows: np.ndarray, changed: np.ndarray) -> list[Segments]:
        each = []
        for k, lead in enumerate(leads):
            own = lead.recording
            at = move_samples(samples[rows], own.fs / leads[0].recording.fs, len(own.signal))
            usual = typical[rows] if model.config.findings else None
            beats = cut(
                own,
                at,
                preparation,
                readable=readable[k, rows],
                typical=usual,
                prepared=prepared[k],
            )
            todo = changed & readable[k, rows]
            logits[k, rows[todo]] = beat_logits(model, beats[todo], chunk, precision)
            each.append(beats)
        return each

    rows = np.arange(len(samples))
    segments = look(rows, np.ones(len(rows), bool))
    if may_drop and model.config.findings:
        false = (expit(logits[..., count + ARTEFACT]) * weights).sum(0) > _NO_BEAT
        if false.any():
            rows = rows[~false]
            segments = look(rows, ndimage.maximum_filter1d(false, 2 * TACHOGRAM_BEATS + 3)[rows])
    logits, weights = logits[:, rows], weights[:, rows]
    probabilities = _combined(model, segments, logits[..., :count], weights)
    return Verdict(
        samples[rows], probabilities, expit(logits[..., count:]), weights, tuple(segments)
    )


def _prepared(lead: Lead, model: Model) -> Prepared:
    preparation = model.config.input
    if preparation.fs == FS and preparation.baseline and preparation.denoise == "none":
        return Prepared(lead.level, lead.ratio)
    return prepare(lead.recording, preparation)


def _combined(
    model: Model, segments: Sequence[Segments], logits: np.ndarray, weights: np.ndarray
) -> np.ndarray:
    """Each lead's probabilities are pooled over its like beats, and then the leads are averaged."""
    total = np.zeros(logits.shape[1:], np.float32)
    for beats, own, weight in zip(segments, logits, weights, strict=True):
        if (rows := weight > 0).any():
            chances = pooled(beats[rows], model.config.input, softmax(own[rows], 1))
            total[rows] += chances * weight[rows, None].astype(np.float32)
    total[~weights.any(0)] = 1 / len(model.classes)
    return total
