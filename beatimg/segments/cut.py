"""From a recording and its beats' positions to `Segments`. Training and prediction both use it."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from beatimg.classes import FINDINGS, UNKNOWN
from beatimg.preprocess.recentre import recentre
from beatimg.preprocess.signal import bandpass, denoise_db8, move_samples, remove_baseline, resample
from beatimg.recording import Recording
from beatimg.segments.context import MAX_RR_S, find_context
from beatimg.segments.preparation import Preparation
from beatimg.segments.table import NO_SIGNAL, Segments, Track

_KACHUEE_WINDOW_S = 10.0
_KACHUEE_RR = 1.2


class Prepared(NamedTuple):
    """A lead as a preparation wants it. Sample `i` of the recording stands at `i * ratio`."""

    signal: np.ndarray
    ratio: float


def cut(
    recording: Recording,
    samples: np.ndarray,
    preparation: Preparation,
    *,
    labels: np.ndarray | None = None,
    readable: np.ndarray | None = None,
    typical: np.ndarray | None = None,
    track: Track | None = None,
    prepared: Prepared | None = None,
) -> Segments:
    """One segment for each of `samples` (n,), which are all the recording's beats, in order.

    `labels` are carried along and shape nothing. Beats that are not `readable` are cut too, but
    stay out of the median template and the mean RR. Those that are not `typical`, such as the
    beats of VT, stay out too. Beats at an edge are padded, not dropped.
    """
    fs, n = preparation.fs, len(samples)
    signal, ratio = prepared or prepare(recording, preparation)
    centres = move_samples(samples, ratio, len(signal))
    if preparation.recentre:
        level = signal if preparation.baseline else remove_baseline(signal, fs)
        centres = np.maximum.accumulate(recentre(level, fs, centres))

    before, after = preparation.window
    segments = _plain(signal, track or Track(recording.name), centres, before, after)
    segments = replace(segments, sample=samples, label=segments.label if labels is None else labels)
    if preparation.segmentation == "midpoint":
        return _between_midpoints(segments, fs)
    if preparation.segmentation == "kachuee":
        return _after_kachuee(segments, fs)
    if preparation.style == "context":
        readable = np.ones(n, bool) if readable is None else readable
        context = find_context(signal, centres, readable, preparation, typical)
        return replace(segments, **vars(context))
    return segments


def cut_spans(
    recording: Recording,
    starts: np.ndarray,
    stops: np.ndarray,
    labels: np.ndarray,
    preparation: Preparation,
    track: Track,
) -> Segments:
    """Windows, episodes or a whole sequence, from the samples `starts` (n,) up to `stops` (n,).

    Each is levelled at its mean, so that the zeros that pad a short one make no step.
    """
    signal, ratio = prepare(recording, preparation)
    first = move_samples(starts, ratio, len(signal))
    last = np.maximum(first + 1, move_samples(stops, ratio, len(signal) + 1))
    means = np.array([signal[a:b].mean() for a, b in zip(first, last, strict=True)], np.float64)
    segments = _plain(signal, track, first, 0, 1)
    return replace(segments, sample=starts, label=labels, stop=last.astype(float), offset=means)


def prepare(recording: Recording, preparation: Preparation) -> Prepared:
    signal, ratio = resample(recording.signal, recording.fs, preparation.fs)
    if preparation.bandpass_hz:
        signal = bandpass(signal, preparation.fs, preparation.bandpass_hz, in_place=True)
    if preparation.denoise == "db8":
        signal = denoise_db8(signal, in_place=True)
    if preparation.baseline:
        signal = remove_baseline(signal, preparation.fs, in_place=True)
    return Prepared(signal, ratio)


def from_rows(rows: np.ndarray, labels: np.ndarray, track: Track) -> Segments:
    """Segments from beats that are already cut: `rows` (n, points). A sample is a row number."""
    n, points = rows.shape
    signal = np.asarray(rows, np.float32).ravel()
    segments = _plain(signal, track, np.arange(n) * points, 0, points)
    return replace(segments, sample=np.arange(n), label=labels)


def _plain(
    signal: np.ndarray, track: Track, centres: np.ndarray, before: int, after: int
) -> Segments:
    n = len(centres)
    return Segments(
        tracks=(track,),
        signal=signal,
        added=NO_SIGNAL,
        bounds=np.array([0, len(signal)]),
        usual_beats=np.empty((0, before + after), np.float32),
        intervals=np.empty(0, np.float32),
        track=np.zeros(n, np.int64),
        sample=centres,
        label=np.full(n, ""),
        trust=np.ones(n, np.float32),
        findings=np.full((n, len(FINDINGS)), UNKNOWN, np.int8),
        centre=centres,
        start=centres - float(before),
        stop=centres + float(after),
        offset=np.zeros(n),
        gain=np.ones(n),
        mean_rr=np.zeros(n),
        local_rr=np.zeros(n),
        usual=np.zeros(n, np.int64),
        interval=np.zeros(n, np.int64),
    )


def _between_midpoints(segments: Segments, fs: float) -> Segments:
    """The first and last beats mirror their one interval, and no beat reaches across a gap."""
    centres = segments.centre
    rr = np.clip(np.diff(centres), 2, 2 * MAX_RR_S * fs)
    rr = np.pad(rr, 1, mode="edge") if len(rr) else np.full(len(centres) + 1, fs)
    return replace(segments, start=centres - rr[:-1] / 2, stop=centres + rr[1:] / 2)


def _after_kachuee(segments: Segments, fs: float) -> Segments:
    """From each R peak on for 1.2 median RR intervals, scaled to 0..1, both by 10 s windows.

    This is the segmentation of Kachuee et al. (2018).
    """
    centres, size = segments.centre, round(_KACHUEE_WINDOW_S * fs)
    length, offset, gain = (np.zeros(len(centres)) for _ in range(3))
    for window in np.unique(centres // size):
        rows = slice(*np.searchsorted(centres, [window * size, (window + 1) * size]))
        part = segments.signal[window * size : (window + 1) * size]
        rr = np.diff(centres[rows])
        length[rows] = max(1, round(_KACHUEE_RR * (np.median(rr) if len(rr) else fs)))
        offset[rows] = part.min()
        gain[rows] = 1 / np.ptp(part) if np.ptp(part) > 0 else 0.0
    start = centres.astype(np.float64)
    return replace(segments, start=start, stop=start + length, offset=offset, gain=gain)
