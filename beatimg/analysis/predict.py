"""From a beat series to the evidence: the outputs of both networks, over all the leads."""

from collections.abc import Sequence
from functools import partial
from typing import NamedTuple

import numpy as np
from scipy import ndimage
from scipy.special import expit, softmax

from beatimg.classes import ARTEFACT
from beatimg.classifier.model import Model
from beatimg.classifier.pooling import pooled
from beatimg.classifier.precision import Predictor
from beatimg.decoding.evidence import ACTIVITY_S, FRAMES_A_SECOND, Evidence
from beatimg.detection.activity import activity_of
from beatimg.detection.beats import over_leads
from beatimg.detection.network import BEAT, FIBRILLATION, VENTRICULAR
from beatimg.detection.series import BeatSeries
from beatimg.preprocess.signal import blockwise
from beatimg.segments.context import TACHOGRAM_BEATS
from beatimg.segments.table import Segments
from beatimg.threads import in_threads


class Prediction(NamedTuple):
    evidence: Evidence
    segments: tuple[Segments, ...]  # Each lead's beats, as the network saw them.
    hidden: np.ndarray  # (leads, n, d) a projection of the network's last hidden layer.


def predict(
    model: Model, series: BeatSeries, chunk: int | None = None, precision: str = "fp32"
) -> Prediction:
    """A detected peak that the model takes for an artefact is dropped, and the beats around it go
    through the network again with their true intervals."""
    predictor = Predictor(model, len(series.samples), chunk, precision)
    outputs = [predictor.zeros(len(series.samples)) for _ in series.leads]
    skipped = np.zeros(series.weights.shape, bool)

    def forward(wanted: np.ndarray) -> tuple[Segments, ...]:
        segments = tuple(in_threads(series.segments, range(len(outputs))))
        for k, beats in enumerate(segments):
            # Unreadable beats go apart, so that no readable beat borrows their outputs.
            for among in (series.readable[k], ~series.readable.any(0)):
                if (rows := wanted & among).any():
                    found, skipped[k, rows] = predictor(beats[rows])
                    outputs[k].put(rows, found)
        return segments

    segments = forward(np.ones(len(series.samples), bool))
    if series.detected and model.config.findings:
        artefact = (expit([x.auxiliary[:, ARTEFACT] for x in outputs]) * series.weights).sum(0)
        if (false := (artefact > model.config.decoder.artefact) & series.readable.any(0)).any():
            series, skipped = series.select(~false), skipped[:, ~false]
            outputs = [x.at(~false) for x in outputs]
            segments = forward(ndimage.maximum_filter1d(false, 2 * TACHOGRAM_BEATS + 3)[~false])
    logits, auxiliary, hidden = map(np.array, zip(*outputs, strict=True))
    leads, times_s, first = series.leads, series.times_s, series.leads[0].recording
    frames_s = np.arange(0, first.duration_s, 1 / FRAMES_A_SECOND)
    activity = partial(activity_of, times_s=times_s, rate=FRAMES_A_SECOND, window_s=ACTIVITY_S)
    evidence = Evidence(
        fs=first.fs,
        duration_s=first.duration_s,
        classes=model.classes,
        detected=series.detected,
        samples=series.samples,
        probabilities=_combined(model, series, segments, logits, skipped),
        auxiliary=expit(auxiliary),
        lead_weights=series.weights,
        beat=np.max([lead.at(times_s, BEAT, 0.07) for lead in leads], 0),
        ventricular=blockwise(frames_s, partial(over_leads, leads, VENTRICULAR), 0, False),
        fibrillation=blockwise(frames_s, partial(over_leads, leads, FIBRILLATION), 0, False),
        activity=np.array([*in_threads(activity, leads)]),
        unreadable=series.unreadable,
    )
    return Prediction(evidence, segments, hidden)


def _combined(
    model: Model,
    series: BeatSeries,
    segments: Sequence[Segments],
    logits: np.ndarray,
    skipped: np.ndarray,
) -> np.ndarray:
    """Each lead's probabilities are pooled over its like beats, and then the leads are averaged."""
    probabilities = softmax(logits, 2) if logits.size else logits
    for k, rows in enumerate(series.readable):
        if rows.any():
            beats, lead = segments[k][rows], probabilities[k, rows]
            probabilities[k, rows] = pooled(beats, model.config.input, lead, skipped[k, rows])
    return (probabilities * series.weights[..., None].astype(np.float32)).sum(0)
