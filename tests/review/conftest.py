import shutil
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

import beatimg
from beatimg.databases.simulator import simulate


@pytest.fixture(scope="session")
def patient():
    return simulate(3, 120)


@pytest.fixture(scope="session")
def truth(patient):
    return np.array([{"A": "S"}.get(s, s) for s in patient.annotations.symbols.tolist()])


@pytest.fixture(scope="session")
def mistaken(_offline, patient, truth, write_record, tmp_path_factory):
    """A result of a file with two leads, whatever the weights: right, but that each V is an S."""
    record = write_record(tmp_path_factory.mktemp("patient"), "ward", patient, ("II", "V1"))
    Path(f"{record}.atr").unlink()
    result = beatimg.classify(record, lead=["II", "V1"], peaks=patient.annotations.samples)
    labels = np.where(truth == "V", "S", truth)
    chances = np.where(labels[:, None] == np.array(result.classes), 0.97, 0.01).astype(np.float32)
    chances[truth == "V"] = [0.05, 0.6, 0.3, 0.05]
    assert (truth == "V").sum() >= 5
    return replace(
        result,
        labels=labels,
        probabilities=chances,
        rr_s=np.diff(result.samples / result.fs, prepend=np.nan),
        readable=np.ones(len(labels), bool),
        unreadable=(),
        episodes=(beatimg.Episode(20.0, 50.0, "AF"), beatimg.Episode(70.0, 90.0, "paced")),
    )


@pytest.fixture(scope="session")
def _saved(mistaken, tmp_path_factory):
    """Beside each test's own folder, so that its relative path to the recording holds in a copy."""
    return mistaken.save(tmp_path_factory.mktemp("saved") / "results").parent


@pytest.fixture
def results(_saved, tmp_path):
    return Path(shutil.copytree(_saved, tmp_path / "results"))
