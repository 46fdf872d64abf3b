"""From a beat series to the evidence: the outputs of both networks, over all the leads."""

from collections.abc import Sequence
from functools import partial

import numpy as np
from scipy import ndimage
from scipy.special import expit, softmax

from beatimg.classes import ARTEFACT
from beatimg.classifier.model import Model
from beatimg.classifier.pooling import pooled
from beatimg.classifier.precision import beat_logits
from beatimg.decoding.evidence import ACTIVITY_S, FRAMES_A_SECOND, Evidence
from beatimg.detection.activity import activity_of
from beatimg.detection.beats import over_leads
from beatimg.detection.network import BEAT, FIBRILLATION, VENTRICULAR
from beatimg.detection.series import BeatSeries
from beatimg.preprocess.signal import blockwise
from beatimg.segments.context import TACHOGRAM_BEATS
from beatimg.segments.table import Segments


def predict(
    model: Model, series: BeatSeries, chunk: int | None = None, precision: str = "fp32"
) -> tuple[Evidence, tuple[Segments, ...]]:
    """The evidence, and each lead's beats as the network saw them.

    A detected peak that the model takes for an artefact is dropped, and the beats around it go
    through the network again with their true intervals.
    """
    count = len(model.classes)
    logits = np.zeros((*series.weights.shape, model.config.outputs), np.float32)

    def forward(wanted: np.ndarray) -> tuple[Segments, ...]:
        segments = tuple(series.segments(k) for k in range(len(series.leads)))
        for k, beats in enumerate(segments):
            # Unreadable beats go apart, so that no readable beat borrows their outputs.
            for among in (series.readable[k], ~series.readable.any(0)):
                if (rows := wanted & among).any():
                    logits[k, rows] = beat_logits(model, beats[rows], chunk, precision)
        return segments

    segments = forward(np.ones(len(series.samples), bool))
    if series.detected and model.config.findings:
        artefact = (expit(logits[..., count + ARTEFACT]) * series.weights).sum(0)
        if (false := (artefact > model.config.decoder.artefact) & series.readable.any(0)).any():
            series, logits = series.select(~false), logits[:, ~false]
            segments = forward(ndimage.maximum_filter1d(false, 2 * TACHOGRAM_BEATS + 3)[~false])
    leads, times_s, first = series.leads, series.times_s, series.leads[0].recording
    frames_s = np.arange(0, first.duration_s, 1 / FRAMES_A_SECOND)
    evidence = Evidence(
        fs=first.fs,
        duration_s=first.duration_s,
        classes=model.classes,
        detected=series.detected,
        samples=series.samples,
        probabilities=_combined(model, series, segments, logits[..., :count]),
        auxiliary=expit(logits[..., count:]),
        lead_weights=series.weights,
        beat=np.max([lead.at(times_s, BEAT, 0.07) for lead in leads], 0),
        ventricular=blockwise(frames_s, partial(over_leads, leads, VENTRICULAR), 0, False),
        fibrillation=blockwise(frames_s, partial(over_leads, leads, FIBRILLATION), 0, False),
        activity=np.array([activity_of(x, times_s, FRAMES_A_SECOND, ACTIVITY_S) for x in leads]),
        unreadable=series.unreadable,
    )
    return evidence, segments


def _combined(
    model: Model, series: BeatSeries, segments: Sequence[Segments], logits: np.ndarray
) -> np.ndarray:
    """Each lead's probabilities are pooled over its like beats, and then the leads are averaged."""
    probabilities = softmax(logits, 2) if logits.size else logits
    for beats, lead, rows in zip(segments, probabilities, series.readable, strict=True):
        if rows.any():
            lead[rows] = pooled(beats[rows], model.config.input, lead[rows])
    return (probabilities * series.weights[..., None].astype(np.float32)).sum(0)
