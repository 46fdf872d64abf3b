"""`beatimg.classify` and `beatimg.find_beats`: from a recording to labelled beats."""

import os
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from beatimg.analysis.doubts import doubts_of, no_beats
from beatimg.analysis.episodes import pauses
from beatimg.analysis.inputs import as_leads, as_peaks
from beatimg.analysis.judging import judge
from beatimg.analysis.labelling import label
from beatimg.analysis.result import Classification
from beatimg.arrays import as_rate
from beatimg.classifier.bundled import get_model
from beatimg.classifier.model import Model
from beatimg.classifier.precision import PRECISIONS
from beatimg.detection.beats import peaks_of, restless_gaps, unreadable_in_all
from beatimg.detection.classical import DETECTORS, detect_peaks
from beatimg.detection.lead import Lead, read_lead
from beatimg.detection.quality import find_dead, find_noisy, without_signal
from beatimg.detection.wrong_rate import rate_that_shows_beats
from beatimg.devices import Device, checked, using
from beatimg.errors import BeatimgError, unknown, warn
from beatimg.files import PathLike
from beatimg.intervals import inside, spans, touched
from beatimg.io.leads import Leads
from beatimg.io.results import Source
from beatimg.preprocess.signal import move_samples
from beatimg.recording import Recording

MIN_S = 6.0
_LEAST_BEATS = 3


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
) -> Classification:
    """Find the beats of an ECG, label them, and find its episodes. For research only.

    Args:
        recording: a file's path; a `Recording`, or a list of them that are one recording's leads;
            a `wfdb.Record`; an MNE `Raw`; or a DataFrame, array or tensor of numbers in any unit,
            with NaN in the gaps.
        fs: the sampling rate in Hz. A DataFrame or array needs it. It overrides a file's.
        lead: a lead's or column's name or number, or a list of them. The default is the ECG
            leads, as many as the model takes: up to three for the bundled weights.
        peaks: (n,) sample numbers of all the R peaks, in place of detection. Each gets a label,
            in the order given. A beat is judged against its neighbours, so leave none out.
        model: a loaded model, or a model's or a run's folder. The default is the bundled weights.
        detector: "sleepecg" or "biosppy", the library whose peaks back those of our own detector.
        chunk_beats: how many beats are drawn at a time. It changes memory, and not the labels.
        precision: "auto" spares the network most beats of a long recording, and uses bf16 where
            that is faster. Fewer than one label in a thousand changes. "fp32" does neither.
        device: "cpu", "cuda", "cuda:1" or "mps". "auto" takes a GPU if there is one.

    Returns:
        The beats' `samples` (n,), `labels` (n,) and `probabilities` (n, classes), and `episodes`.
    """
    check_options(detector, precision, device, chunk_beats)
    loaded = get_model(model)
    if not loaded.config.input.by_beat:
        raise BeatimgError(
            f"This model labels {loaded.config.input.units}, and `classify` labels beats. Score it "
            "with `evaluate`, or train one with input.segmentation=beat."
        )
    recordings = as_leads(recording, fs, lead, loaded.config.most_leads)
    first, origin = recordings[0], _origin(recording, fs, lead)
    source = str(recording) if origin else first.name
    given, wrong_rate = None, False
    if peaks is None:
        leads, samples, wrong_rate = _detect(recordings, detector, source)
    else:
        given = as_peaks(peaks, len(first.signal), source)
        leads, samples = [read_lead(one) for one in recordings], np.unique(given)
    if wrong_rate or (given is not None and not loaded.config.findings):
        leads = [_judged_by_its_peaks(one, samples / first.fs) for one in leads]
    stretches = unreadable_in_all([one.unreadable for one in leads])
    readable = np.array([one.readable(samples / first.fs) for one in leads])
    detected = given is None and not wrong_rate
    if detected and readable.any(0).sum() < _LEAST_BEATS:
        raise BeatimgError(no_beats(first, stretches, source))

    with using(device):
        verdict = judge(
            loaded,
            leads,
            samples,
            readable,
            may_drop=detected,
            chunk=chunk_beats,
            precision=precision,
        )
    if detected and verdict.readable.sum() < _LEAST_BEATS:
        raise BeatimgError(no_beats(first, stretches, source))
    labels, probabilities, episodes = label(loaded, verdict, leads, detected)
    samples, times_s = verdict.samples, verdict.samples / first.fs
    gaps = restless_gaps(leads, times_s, stretches)
    if detected:
        stretches = sorted(stretches + gaps)
    rr_s = np.r_[np.nan, np.diff(times_s)]
    rr_s[1:][touched(stretches, times_s[:-1], times_s[1:])] = np.nan
    silent_s = np.where(np.r_[True, touched(gaps, times_s[:-1], times_s[1:])], np.nan, rr_s)
    episodes += pauses(times_s, silent_s, episodes)

    calm = verdict.readable & ~inside(episodes, "VT", times_s)
    # Where next to nothing can be read, all the peaks must tell what is wrong.
    lost = wrong_rate or verdict.readable.sum() < _LEAST_BEATS
    shown_s, intervals_s = (times_s, np.diff(times_s)) if lost else (times_s[calm], rr_s[calm])
    noisy_s = np.diff(spans(s for s in stretches if s.reason == "noisy")).sum()
    noisy = noisy_s / first.duration_s
    doubts = doubts_of(leads, shown_s, intervals_s, verdict.readable, noisy, source)
    for doubt in doubts:
        warn(doubt)
    rows = slice(None) if given is None else np.searchsorted(samples, given)
    return Classification(
        samples=samples[rows],
        labels=labels[rows],
        probabilities=probabilities[rows],
        classes=loaded.classes,
        rr_s=rr_s[rows],
        readable=verdict.readable[rows],
        unreadable=tuple(stretches),
        warnings=tuple(doubt.replace(source, first.name, 1) for doubt in doubts),
        recording=first,
        leads=recordings,
        episodes=tuple(sorted(episodes)),
        _model=loaded,
        _segments=tuple(beats[rows] for beats in verdict.segments),
        _lead_weights=verdict.weights[:, rows],
        _source=origin,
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


def _origin(given: Any, fs: float | None, lead: Leads) -> Source | None:
    if not isinstance(given, str | os.PathLike):
        return None
    named = ",".join(map(str, lead)) if isinstance(lead, list | tuple) else lead
    return Source(
        file=Path(given).expanduser().absolute(),
        fs=None if fs is None else as_rate(fs),
        lead=None if named is None else str(named),
    )


def _detect(
    recordings: tuple[Recording, ...], detector: str, source: str
) -> tuple[list[Lead], np.ndarray, bool]:
    """The leads, their R peaks, and whether those showed only at another sampling rate."""
    signal, fs = recordings[0].signal, recordings[0].fs
    if recordings[0].duration_s < MIN_S:
        raise BeatimgError(
            f"{source} is too short: {len(signal) / fs:.1f} s at {fs:g} Hz. A beat is judged "
            f"against its neighbours, which takes at least {MIN_S:g} seconds."
        )
    leads = [read_lead(one, detector) for one in recordings]
    peaks = peaks_of(leads)
    if leads[0].is_clear(peaks / fs):
        return leads, peaks, False
    if other := rate_that_shows_beats(signal, fs, peaks[0] if len(peaks) else 0):
        skip = without_signal(find_dead(signal, fs)) * fs / other
        return leads, detect_peaks(signal, other, detector, skip), True
    return leads, peaks, False


def _judged_by_its_peaks(lead: Lead, times_s: np.ndarray) -> Lead:
    """The lead with the stretches that `find_noisy` sees around peaks that are not the detector's.

    A model without findings thus labels given peaks the same in every release.
    """
    signal, fs = lead.recording.signal, lead.recording.fs
    noisy = find_noisy(signal, fs, move_samples(times_s, fs, len(signal)))
    return replace(lead, unreadable=tuple(sorted(find_dead(signal, fs) + noisy)))
