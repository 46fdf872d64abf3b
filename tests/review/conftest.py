import shutil
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

import beatimg
from beatimg.beats import Stretch
from beatimg.classes import AF
from beatimg.databases.simulator import simulate
from beatimg.decoding.decode import decode
from beatimg.review.folder import Folder


@pytest.fixture(scope="session")
def patient():
    return simulate(3, 120)


@pytest.fixture(scope="session")
def truth(patient):
    return np.array([{"A": "S"}.get(s, s) for s in patient.annotations.symbols.tolist()])


@pytest.fixture(scope="session")
def _record(_offline, patient, write_record, tmp_path_factory):
    record = write_record(tmp_path_factory.mktemp("patient"), "ward", patient, ("II", "V1"))
    Path(f"{record}.atr").unlink()
    return record


def sure_of(labels):
    return np.where(labels[:, None] == np.array(list("NSVF")), 0.997, 0.001).astype(np.float32)


def evidence_of(result, probabilities, af_s=(), unreadable=()):
    """Evidence that does not depend on the weights, with AF in the stretches `af_s`."""
    evidence = result._evidence
    auxiliary = np.zeros_like(evidence.auxiliary)
    for start_s, stop_s in af_s:
        inside = (evidence.times_s > start_s) & (evidence.times_s < stop_s)
        auxiliary[:, inside, AF] = 1
        # S beats that the network is sure of would speak against AF.
        probabilities[inside & (probabilities[:, 1] > 0.5)] = [0.248, 0.75, 0.001, 0.001]
    return replace(
        evidence,
        probabilities=probabilities,
        auxiliary=auxiliary,
        ventricular=np.zeros_like(evidence.ventricular),
        activity=np.ones_like(evidence.activity),
        unreadable=unreadable,
    )


@pytest.fixture(scope="session")
def mistaken(_record, patient, truth):
    """A result of a file with two leads: right, but that each V is an S.

    Its episodes are not those that the decoder finds, as with results of another release.
    """
    result = beatimg.classify(_record, lead=["II", "V1"], peaks=patient.annotations.samples)
    labels = np.where(truth == "V", "S", truth)
    probabilities = np.where(sure_of(labels) > 0.5, 0.97, 0.01).astype(np.float32)
    probabilities[truth == "V"] = [0.05, 0.6, 0.3, 0.05]
    assert (truth == "V").sum() >= 5
    return replace(
        result,
        labels=labels,
        probabilities=probabilities,
        rr_s=np.diff(result.samples / result.fs, prepend=np.nan),
        readable=np.ones(len(labels), bool),
        unreadable=(),
        episodes=(beatimg.Episode(20.0, 50.0, "AF"), beatimg.Episode(70.0, 90.0, "paced")),
        _vf=(),
        _evidence=evidence_of(result, probabilities),
    )


@pytest.fixture(scope="session")
def rhythmic(_record, patient, truth):
    """A result as the decoder gives it, which begins at 23:59:00.

    It has false AF from 12 to 38 s and from 50 to 74 s, which hides S beats, noise from 93 to
    97.5 s, and N beats at twice the rate from 113 to 118 s.
    """
    samples = patient.annotations.samples
    fast = samples[(samples > 113 * 360) & (samples < 118 * 360)]
    peaks = np.union1d(samples, (fast[1:] + fast[:-1]) // 2)
    labels = np.full(len(peaks), "N")
    labels[np.searchsorted(peaks, samples)] = truth
    result = beatimg.classify(_record, lead="II", peaks=peaks, start_time="23:59")
    noise = (Stretch(93.0, 97.5, "noisy"),)
    evidence = evidence_of(result, sure_of(labels), ((12, 38), (50, 74)), noise)
    decoded = decode(evidence, result._model.config.decoder)
    names = ("labels", "probabilities", "rr_s", "readable", "unreadable", "episodes")
    assert [episode.kind for episode in decoded.episodes] == ["AF", "AF"], decoded.episodes
    return replace(result, **{x: getattr(decoded, x) for x in names}, _vf=(), _evidence=evidence)


@pytest.fixture(scope="session")
def _saved(mistaken, rhythmic, tmp_path_factory):
    """Beside each test's folder, so that the relative path to the recording holds in a copy."""
    parent = tmp_path_factory.mktemp("saved")
    mistaken.save(parent / "results")
    Folder(rhythmic.save(parent / "rhythms").parent).close()
    return parent


@pytest.fixture
def results(_saved, tmp_path):
    """The folder of `mistaken`."""
    return Path(shutil.copytree(_saved / "results", tmp_path / "results"))


@pytest.fixture
def rhythms(_saved, tmp_path):
    """The folder of `rhythmic`, with a review that has no edits."""
    return Path(shutil.copytree(_saved / "rhythms", tmp_path / "rhythms"))
