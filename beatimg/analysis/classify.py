"""`beatimg.classify` and `beatimg.find_beats`: from a recording to labelled beats."""

import os
from collections.abc import Sequence
from dataclasses import replace
from datetime import time
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from beatimg.analysis.inputs import as_leads, as_peaks
from beatimg.analysis.predict import predict
from beatimg.analysis.result import Classification
from beatimg.analysis.warnings import LEAST_BEATS, no_beats, warnings_of
from beatimg.arrays import as_rate
from beatimg.beats import Options
from beatimg.classifier.bundled import get_model
from beatimg.classifier.model import Model
from beatimg.classifier.precision import PRECISIONS
from beatimg.decoding.decode import decode
from beatimg.detection.classical import DETECTORS
from beatimg.detection.series import beat_series
from beatimg.devices import Device, checked, using
from beatimg.errors import BeatimgError, unknown, warn
from beatimg.files import PathLike
from beatimg.io.leads import Leads
from beatimg.io.results import Source, fingerprint, lead_text
from beatimg.recording import Recording, as_time

MIN_S = 6.0


def classify(
    recording: Recording | Sequence[Recording] | PathLike | ArrayLike,
    fs: float | None = None,
    *,
    lead: Leads = None,
    peaks: ArrayLike | None = None,
    model: PathLike | Model | None = None,
    detector: str = "sleepecg",
    chunk_beats: int | None = None,
    precision: str = "auto",
    device: Device = "auto",
    start_time: time | str | None = None,
    pause_s: float = 2.0,
    bradycardia_bpm: float = 50.0,
    tachycardia_bpm: float = 100.0,
) -> Classification:
    """Find the beats of an ECG, label them, and find its events. For research only.

    Args:
        recording: a file's path; a `Recording`, or a list of them that are one recording's leads;
            a `wfdb.Record`; an MNE `Raw`; or a DataFrame, array or tensor of numbers in any unit,
            with NaN in the gaps.
        fs: the sampling rate in Hz. A DataFrame or array needs it. It overrides a file's.
        lead: a lead's or column's name or number, or a list of them. The default is the ECG
            leads, as many as the model takes: up to three for the bundled weights.
        peaks: (n,) sample numbers of all the R peaks, in place of detection. Each gets a label,
            in the order given. A beat is compared with its neighbours, so leave none out.
        model: a loaded model, or a model's or a run's folder. The default is the bundled weights.
        detector: "sleepecg" or "biosppy", the library that decides on doubtful peaks.
        chunk_beats: how many beats are drawn at a time. It bounds the memory that images take.
        precision: "auto" skips the network for most beats of a long recording, and uses bf16 where
            that is faster. Fewer than one label in a thousand changes. "fp32" does neither.
        device: "cpu", "cuda", "cuda:1" or "mps". "auto" takes a GPU if there is one.
        start_time: the time of day of the first sample, such as "22:30". The default is the file's.
        pause_s: the shortest pause, in seconds.
        bradycardia_bpm, tachycardia_bpm: the heart rates below and above which these begin.

    Returns:
        The beats' `samples` (n,), `labels` (n,) and `probabilities` (n, classes), and `events`.

    Example:
        >>> result = beatimg.classify("holter.edf", start_time="22:30")
        >>> list(result.counts)
        ['N', 'S', 'V', 'F', 'Q']
        >>> af = [event for event in result.events if event.kind == "AF"]
    """
    check_options(detector, precision, device, chunk_beats)
    options = options_of(detector, precision, start_time, pause_s, bradycardia_bpm, tachycardia_bpm)
    loaded = get_model(model)
    if not loaded.config.input.by_beat:
        raise BeatimgError(
            f"This model labels {loaded.config.input.units}, and `classify` labels beats. Score it "
            "with `evaluate`, or train one with input.segmentation=beat."
        )
    recordings = as_leads(recording, fs, lead, loaded.config.most_leads)
    if options.start_time:
        recordings = tuple(replace(x, start_time=as_time(start_time)) for x in recordings)
    first, origin = recordings[0], _origin(recording, fs, lead, recordings)
    source = str(recording) if origin else first.name
    given = None if peaks is None else as_peaks(peaks, len(first.signal), source)
    if given is None and first.duration_s < MIN_S:
        raise BeatimgError(
            f"{source} is too short: {first.duration_s:.1f} s at {first.fs:g} Hz. A beat is "
            f"compared with its neighbours, which takes at least {MIN_S:g} seconds."
        )
    unique = None if given is None else np.unique(given)
    series = beat_series(recordings, loaded.config.input, unique, detector)
    if series.detected and series.readable.any(0).sum() < LEAST_BEATS:
        raise BeatimgError(no_beats(first, series.unreadable, source))
    with using(device):
        evidence, segments, hidden = predict(loaded, series, chunk_beats, precision)
    decoded = decode(
        evidence, loaded.config.decoder.model_copy(update={"pause_s": options.pause_s})
    )
    if series.detected and decoded.readable.sum() < LEAST_BEATS and not decoded.vf:
        raise BeatimgError(no_beats(first, series.unreadable, source))
    warnings = warnings_of(series, decoded, source)
    for warning in warnings:
        warn(warning)
    rows = slice(None) if given is None else np.searchsorted(decoded.samples, given)
    return Classification(
        samples=decoded.samples[rows],
        labels=decoded.labels[rows],
        probabilities=decoded.probabilities[rows],
        classes=loaded.classes,
        rr_s=decoded.rr_s[rows],
        readable=decoded.readable[rows],
        unreadable=decoded.unreadable,
        warnings=tuple(warning.replace(source, first.name, 1) for warning in warnings),
        recording=series.recording,
        leads=series.cleaned,
        episodes=decoded.episodes,
        _vf=decoded.vf,
        _evidence=evidence,
        _model=loaded,
        _segments=tuple(beats[decoded.rows[rows]] for beats in segments),
        _hidden=hidden[:, decoded.rows[rows]],
        _lead_weights=(evidence.lead_weights[:, decoded.rows] * decoded.readable)[:, rows],
        _source=origin,
        _options=options,
    )


def find_beats(
    recording: Recording | Sequence[Recording] | PathLike | ArrayLike,
    fs: float | None = None,
    *,
    lead: Leads = None,
    detector: str = "sleepecg",
    device: Device = "auto",
) -> np.ndarray:
    """Find the R peaks of an ECG.

    Args:
        recording, fs, lead, detector, device: as for `beatimg.classify`.

    Returns:
        (n,) rising sample numbers, the same as `classify` gives with the bundled weights.

    Example:
        >>> recording = beatimg.read("holter.edf")
        >>> rr_s = np.diff(beatimg.find_beats(recording)) / recording.fs
        >>> bool(0.5 < np.median(rr_s) < 1.5)
        True
    """
    return classify(recording, fs, lead=lead, detector=detector, device=device).samples


def check_options(detector: str, precision: str, device: Device, chunk_beats: Any = None) -> None:
    checked(device)
    for kind, name, valid in (
        ("detector", detector, DETECTORS),
        ("precision", precision, PRECISIONS),
    ):
        if not isinstance(name, str) or name not in valid:
            raise unknown(kind, name, valid)
    if chunk_beats is not None and (not isinstance(chunk_beats, int) or chunk_beats < 1):
        raise BeatimgError(f"chunk_beats must be a whole number above 0, not {chunk_beats!r}.")


def options_of(
    detector: str,
    precision: str,
    start_time: time | str | None,
    pause_s: float,
    bradycardia_bpm: float,
    tachycardia_bpm: float,
) -> Options:
    start = as_time(start_time)
    values = {
        "start_time": None if start is None else start.isoformat(),
        "pause_s": pause_s,
        "bradycardia_bpm": bradycardia_bpm,
        "tachycardia_bpm": tachycardia_bpm,
        "detector": detector,
        "precision": precision,
    }
    return Options.parse(values, "classify")


def _origin(given: Any, fs: float | None, lead: Leads, leads: Sequence[Recording]) -> Source | None:
    if not isinstance(given, str | os.PathLike):
        return None
    return Source(
        file=Path(given).expanduser().absolute(),
        fs=None if fs is None else as_rate(fs),
        lead=lead_text(lead),
        fingerprint=fingerprint(leads),
    )
