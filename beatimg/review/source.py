"""The recording that a folder of results came from, and the proof that it still is that one."""

import os
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

import numpy as np

from beatimg.analysis.inputs import as_leads
from beatimg.beats import UNREADABLE
from beatimg.detection.network import BEAT
from beatimg.detection.series import BeatSeries
from beatimg.errors import BeatimgError
from beatimg.intervals import touched
from beatimg.io.leads import MOST_LEADS, Leads
from beatimg.io.read import exists
from beatimg.io.results import Source, fingerprint, lead_text
from beatimg.recording import Recording, as_time
from beatimg.review.stored import Beats, Summary

_NEAR_BEAT_S = 0.12
# Of the way from the share of any times that lie on a beat, up to all of them.
_LEAST_ABOVE_CHANCE = 0.4


def read_source(
    folder: Path, summary: Summary, file: Path | None, fs: float | None, lead: Leads
) -> tuple[Source, tuple[Recording, ...]]:
    """The recording that the summary names, but for what the user says of it."""
    stored = summary.source
    if file is None:
        file = folder.resolve() / stored.file if stored else None
        if file is None or not exists(file):
            lost = f"{os.path.normpath(file)} is gone" if file else "its summary names no file"
            raise BeatimgError(
                f"The recording of {folder} is unknown: {lost}. Name it with --recording."
            )
    file = Path(os.path.normpath(file.expanduser().absolute()))
    fs = fs or (stored.fs if stored else summary.fs)
    lead = lead_text(lead) if lead is not None else stored.lead if stored else None
    leads = as_leads(file, fs, lead, len(summary.leads) or MOST_LEADS)
    first = leads[0]
    if abs(first.fs / summary.fs - 1) > 1e-6 or abs(first.duration_s - summary.duration_s) > 0.01:
        raise BeatimgError(
            f"{file} is {first.duration_s:,.2f} s at {first.fs:g} Hz, but these results are "
            f"of {summary.duration_s:,.2f} s at {summary.fs:g} Hz. Name the recording that they "
            "came from with --recording, and give the same --fs and --lead."
        )
    if summary.start_time:
        leads = tuple(replace(x, start_time=as_time(summary.start_time)) for x in leads)
    return Source(file=file, fs=fs, lead=lead, fingerprint=fingerprint(leads)), leads


def has_stored_samples(stored: Source, source: Source, leads: tuple[Recording, ...]) -> bool:
    """Whether `source`, which `leads` were read from, has the fingerprint of `stored`."""
    with suppress(BeatimgError):
        same = source.lead == stored.lead
        return stored.matches(
            leads if same else as_leads(source.file, source.fs, stored.lead, MOST_LEADS)
        )
    return False


def replaced(folder: Path, source: Source) -> BeatimgError:
    return BeatimgError(
        f"{source.file} is not the recording that {folder} was made from, or it has changed since. "
        "Name the right one with --recording, or classify this one into another folder."
    )


def check_beats(
    folder: Path, source: Source, summary: Summary, beats: Beats, series: BeatSeries
) -> None:
    """Without a fingerprint that matches, the stored beats must lie on the recording's beats."""
    times_s = beats.samples[beats.labels != UNREADABLE] / summary.fs
    times_s = times_s[~touched((e for e in summary.episodes if e.kind == "VT"), times_s, times_s)]

    def share_on_beats(at_s: np.ndarray) -> float:
        near = np.max([lead.at(at_s, BEAT, _NEAR_BEAT_S) for lead in series.leads], 0)
        return float((near > 0.5).mean())

    if len(times_s):
        chance = share_on_beats(np.random.default_rng(0).uniform(0, summary.duration_s, 2000))
        # A signal in which the detector sees next to no beat proves nothing.
        seen = chance > 0.5 * 2 * _NEAR_BEAT_S * len(times_s) / summary.duration_s
        if seen and share_on_beats(times_s) < chance + _LEAST_ABOVE_CHANCE * (1 - chance):
            raise replaced(folder, source)
