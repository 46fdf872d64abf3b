"""`beatimg.classify`: from a recording to labelled beats."""

import os
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike

from beatimg.analysis.result import Classification
from beatimg.beats import UNREADABLE, Stretch
from beatimg.classifier.bundled import get_model
from beatimg.classifier.model import Model
from beatimg.classifier.precision import PRECISIONS, predict_beats
from beatimg.errors import BeatimgError, unknown, warn
from beatimg.files import PathLike
from beatimg.io.npy import from_array
from beatimg.io.read import read
from beatimg.io.results import Source
from beatimg.preprocess.peaks import detect_peaks
from beatimg.preprocess.quality import find_dead, find_noisy, touched, without_signal
from beatimg.preprocess.wrong_rate import is_human, rate_that_shows_beats
from beatimg.recording import Recording, check_rate
from beatimg.segments.cut import cut

MIN_S = 6.0
_LEAST_BEATS, _FEW_BEATS = 3, 5


def classify(
    recording: Recording | PathLike | ArrayLike,
    fs: float | None = None,
    *,
    lead: str | int | None = None,
    peaks: ArrayLike | None = None,
    model: PathLike | Model | None = None,
    detector: str = "sleepecg",
    chunk_beats: int | None = None,
    precision: str = "auto",
) -> Classification:
    """Find the beats of one ECG lead and label them. For research only.

    Args:
        recording: a `Recording`, a file's path, or (samples,) numbers in any unit with NaN in
            the gaps.
        fs: the sampling rate in Hz. An array needs it, and for a file it overrides the file's.
        lead: a file's lead, or a 2-D array's, as for `beatimg.read`.
        peaks: (n,) sample numbers of all the R peaks, in place of detection. Each gets a label,
            in the order given. A beat is judged against its neighbours, so leave none out.
        model: a model's or a run's folder. The default is the bundled weights.
        detector: "sleepecg" or "biosppy".
        chunk_beats: how many beats are drawn at a time. It changes memory, and not the labels.
        precision: "auto" labels a long recording in bf16 or int8 where that is faster, which
            changes fewer than one label in a thousand. "fp32" never does.

    Returns:
        The beats' `samples` (n,), `labels` (n,) and `probabilities` (n, classes).
    """
    if precision not in PRECISIONS:
        raise unknown("precision", precision, PRECISIONS)
    if chunk_beats is not None and (not isinstance(chunk_beats, int) or chunk_beats < 1):
        raise BeatimgError(f"chunk_beats must be a whole number above 0, not {chunk_beats!r}.")
    loaded = get_model(model)
    if not loaded.config.input.by_beat:
        raise BeatimgError(
            f"This model labels {loaded.config.input.units}, and `classify` labels beats. Score it "
            "with `evaluate`, or train one with input.segmentation=beat."
        )
    source = str(recording) if isinstance(recording, str | os.PathLike) else None
    recording = _as_recording(recording, fs, lead)
    origin = None
    if source:
        file, named = Path(source).expanduser().absolute(), None if lead is None else str(lead)
        origin = Source(file=file, fs=fs, lead=named)
    source, signal, rate = source or recording.name, recording.signal, recording.fs
    stretches = find_dead(signal, rate)
    wrong_rate = False
    if peaks is None:
        given, wrong_rate = _detect(recording, detector, stretches, source)
    else:
        given = _checked(peaks, len(signal), source)
    samples, rows = np.unique(given, return_inverse=True)
    stretches = sorted(stretches + find_noisy(signal, rate, samples))
    readable = ~touched(stretches, samples / rate, samples / rate)
    if peaks is None and not wrong_rate and readable.sum() < _LEAST_BEATS:
        raise BeatimgError(_no_beats(recording, stretches, source))

    classes = loaded.config.classes
    segments = cut(recording, samples, loaded.config.input, readable=readable)
    probabilities = np.full((len(samples), len(classes)), 1 / len(classes), np.float32)
    probabilities[readable] = predict_beats(loaded, segments[readable], chunk_beats, precision)
    labels = np.where(readable, np.array(classes)[probabilities.argmax(1)], UNREADABLE)
    rr_s = np.r_[np.nan, np.diff(samples) / rate]
    rr_s[1:][touched(stretches, samples[:-1] / rate, samples[1:] / rate)] = np.nan
    doubts = _doubts(recording, np.diff(samples) / rate if wrong_rate else rr_s, readable, source)
    for doubt in doubts:
        warn(doubt)
    return Classification(
        samples=given,
        labels=labels[rows],
        probabilities=probabilities[rows],
        classes=classes,
        rr_s=rr_s[rows],
        readable=readable[rows],
        unreadable=tuple(stretches),
        warnings=tuple(doubt.replace(source, recording.name, 1) for doubt in doubts),
        recording=recording,
        _model=loaded,
        _segments=segments[rows],
        _source=origin,
    )


def _as_recording(
    given: Recording | PathLike | ArrayLike, fs: float | None, lead: str | int | None
) -> Recording:
    if isinstance(given, str | os.PathLike):
        return read(given, fs, lead)
    if isinstance(given, Recording):
        if fs not in (None, given.fs) or lead not in (None, given.lead):
            raise BeatimgError("A Recording has its own rate and lead. Pass them to beatimg.read.")
        return given
    if fs is None:
        raise BeatimgError("An array has no sampling rate. Pass it as fs=, in Hz.")
    check_rate("The array", fs)
    try:
        array = np.asanyarray(given)
    except ValueError as error:
        raise BeatimgError("The signal is not an array of numbers.") from error
    return from_array(array, fs, lead, "signal", "The array")


def _detect(
    recording: Recording, detector: str, dead: list[Stretch], source: str
) -> tuple[np.ndarray, bool]:
    """The R peaks, and whether they were found only by taking the rate for another."""
    if recording.duration_s < MIN_S:
        raise BeatimgError(
            f"{source} is too short: {recording.duration_s:.1f} s at {recording.fs:g} Hz. A beat "
            f"is judged against its neighbours, which takes at least {MIN_S:g} seconds."
        )
    skip = without_signal(dead)
    signal, fs = recording.signal, recording.fs
    peaks = detect_peaks(signal, fs, detector, skip)
    if other := rate_that_shows_beats(signal, fs, peaks):
        return detect_peaks(signal, other, detector, skip * fs / other), True
    return peaks, False


def _checked(peaks: ArrayLike, length: int, source: str) -> np.ndarray:
    try:
        values = np.asarray(peaks)
    except ValueError as error:
        raise BeatimgError("peaks is not an array of numbers.") from error
    if values.ndim != 1 or values.dtype.kind not in "iuf" or (values != np.rint(values)).any():
        raise BeatimgError("peaks must be a 1-D array of whole sample numbers, not of seconds.")
    if not len(values):
        raise BeatimgError("peaks is empty, so there are no beats to classify.")
    if outside := values[(values < 0) | (values >= length)].tolist():
        raise BeatimgError(
            f"The peak at {outside[0]} lies outside {source}, whose samples are 0 to {length - 1}."
        )
    return values.astype(np.int64)


def _no_beats(recording: Recording, stretches: list[Stretch], source: str) -> str:
    reasons = " or ".join(sorted({stretch.reason for stretch in stretches}))
    cause = f": the signal is {reasons}" if reasons else ""
    return (
        f"{source} has no beats that can be read{cause}. Check the lead (--lead) and the sampling "
        f"rate of {recording.fs:g} Hz (--fs)."
    )


def _doubts(recording: Recording, rr_s: np.ndarray, readable: np.ndarray, source: str) -> list[str]:
    doubts = []
    advice = f"Check that the sampling rate of {recording.fs:g} Hz is right (--fs)"
    if np.isfinite(rr_s).any():
        bpm = 60 / np.nanmedian(rr_s)
        if not is_human(bpm):
            doubts.append(f"{source}: a heart rate of {bpm:.0f} a minute is implausible. {advice}.")
    if readable.mean() < 0.5:
        doubts.append(f"{source}: most beats are unreadable. {advice}, and the lead (--lead).")
    elif readable.sum() < _FEW_BEATS:
        doubts.append(f"{source}: so few beats hardly show what is usual. Doubt their labels.")
    return doubts
