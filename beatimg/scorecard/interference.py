"""The cases in which a real recording is changed in a way that should not change its labels."""

import zlib
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np

from beatimg.analysis.inputs import as_leads
from beatimg.databases.card import Card
from beatimg.databases.load import load_record
from beatimg.datasets.augmentation import NOISE_FOR_TRAINING
from beatimg.evaluation.matching import match_beats
from beatimg.preprocess.hum import MAINS_HZ
from beatimg.recording import Recording
from beatimg.scorecard.cases import ECTOPIC, Calls, Case, Tallies, Trial

_STARTS_S, _LENGTH_S, _LATER_S, _GAINS = (300, 1200), 120, 17, (4, 0.25, -1)
_NOISE_S = 30
Leads = Sequence[Recording]


def leads_of(path: Path) -> Leads:
    return as_leads(path, None, None, 3)


def _changed(leads: Leads, change: Callable[[Recording], np.ndarray]) -> Leads:
    return [replace(lead, signal=change(lead), annotations=None) for lead in leads]


def excerpt(leads: Leads, start_s: float, stop_s: float) -> Leads:
    return _changed(leads, lambda x: x.signal[round(start_s * x.fs) : round(stop_s * x.fs)].copy())


def with_hum(leads: Leads, amplitude: float) -> Leads:
    """Hum of 50 or 60 Hz that drifts, with a third harmonic. `amplitude` is in the leads' unit."""
    rng = np.random.default_rng(zlib.crc32(leads[0].signal.tobytes()))
    hz, times_s = rng.choice(MAINS_HZ), np.arange(len(leads[0].signal)) / leads[0].fs
    drift = rng.uniform(-0.1, 0.1) + 0.05 * np.sin(times_s / 10 + rng.uniform(0, 7))
    phase = 2 * np.pi * np.cumsum(hz + drift) / leads[0].fs
    hum = amplitude * (1 + 0.1 * np.sin(times_s / 3)) * (np.sin(phase) + 0.1 * np.sin(3 * phase))
    return _changed(leads, lambda lead: lead.signal + hum)


def with_step(leads: Leads, gain: float) -> Leads:
    """The second half multiplied by `gain`."""
    count = len(leads[0].signal)
    return _changed(leads, lambda x: x.signal * np.where(np.arange(count) < count / 2, 1, gain))


def af_under_hum(path: Path) -> Case:
    return Case([Trial(path), Trial(with_hum(leads_of(path), 0.1))], _af_kept, False)


def _af_kept(clean: Calls, changed: Calls) -> Tallies:
    yield "hum_af", clean.has("AF") and changed.has("AF"), clean.has("AF")


def changed_excerpts(leads: Leads) -> Iterator[Case]:
    for start_s in _STARTS_S:
        clean = excerpt(leads, start_s, start_s + _LENGTH_S)
        others = [with_hum(clean, 0.4), excerpt(clean, _LATER_S, _LENGTH_S)]
        others += [with_step(clean, gain) for gain in _GAINS]
        trials = [Trial(source) for source in (clean, *others)]
        yield Case(trials, partial(_ectopic_kept, leads[0].fs), False)


def _ectopic_kept(fs: float, clean: Calls, hum: Calls, later: Calls, *stepped: Calls) -> Tallies:
    """Of the beats that are ectopic on either side, those that have the same label on both."""
    changes = [("hum", hum, 0), ("later", later, round(_LATER_S * fs))]
    for key, calls, first in changes + [("step", calls, 0) for calls in stepped]:
        samples, labels = (
            clean.samples[clean.samples >= first],
            clean.labels[clean.samples >= first],
        )
        these, those = match_beats(samples, calls.samples + first, fs).T
        before, after = labels[these], calls.labels[those]
        both = np.isin(before, ECTOPIC) & np.isin(after, ECTOPIC)
        either = np.isin(labels, ECTOPIC).sum() + np.isin(calls.labels, ECTOPIC).sum() - both.sum()
        yield f"{key}_ectopic", np.sum(both & (before == after)), either


def noise_cases(card: Card, record: str, second_half: bool) -> Iterator[Case]:
    """Pieces of a noise record that training does not use. Each part of the scorecard has half."""
    for channel in (0, 1):
        noise = load_record(card, record, channel)
        starts_s = np.arange(noise.duration_s * NOISE_FOR_TRAINING, noise.duration_s, _NOISE_S)[:-1]
        for start_s in np.array_split(starts_s, 2)[second_half]:
            yield Case([Trial(excerpt([noise], start_s, start_s + _NOISE_S))], _of_noise, False)


def _of_noise(calls: Calls) -> Tallies:
    yield "noise_beats", len(calls.samples) > 0 and not calls.warned, 1
