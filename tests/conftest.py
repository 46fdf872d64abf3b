import os
from pathlib import Path

import numpy as np
import pytest
import wfdb
from hypothesis import HealthCheck, settings

import beatimg
from beatimg.analysis.predict import predict
from beatimg.cli.app import main
from beatimg.databases.catalogue import get_card
from beatimg.databases.simulator import simulate

settings.register_profile(
    "seeded",
    derandomize=True,
    database=None,
    deadline=None,
    max_examples=30,
    suppress_health_check=[HealthCheck.function_scoped_fixture, HealthCheck.too_slow],
)
settings.load_profile("seeded")


@pytest.fixture(scope="session", autouse=True)
def _offline(tmp_path_factory):
    """No test reaches the network or the user's cache."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("BEATIMG_OFFLINE", "1")
        patch.setenv("HF_HUB_OFFLINE", "1")
        patch.setenv("BEATIMG_CACHE", str(tmp_path_factory.mktemp("cache")))
        yield


@pytest.fixture(autouse=True)
def _in_a_scratch_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture(scope="session")
def repository():
    return Path(__file__).parents[1]


@pytest.fixture(scope="session")
def real():
    """`real("mitdb")` is that database's folder, or skips the test."""

    def folder(name):
        path = Path(os.environ.get("BEATIMG_DATA", "unset"), name)
        if not path.is_dir():
            pytest.skip(f"needs real data: set BEATIMG_DATA to a folder that holds {name}/")
        return path

    return folder


@pytest.fixture(scope="session")
def inputs():
    if not os.path.isdir(path := os.environ.get("BEATIMG_TEST_INPUTS", "")):
        pytest.skip("needs sample exports of devices: set BEATIMG_TEST_INPUTS")
    return Path(path)


@pytest.fixture(scope="session")
def ecg():
    """One simulated minute at 360 Hz, with annotations."""
    return simulate(3, 60)


@pytest.fixture(scope="session")
def write_record():
    def write(folder, name, recording, leads=("II",), fmt="16"):
        Path(folder).mkdir(parents=True, exist_ok=True)
        signals = np.stack([recording.signal * (k + 1) for k in range(len(leads))], 1)
        n = len(leads)
        wfdb.wrsamp(
            name,
            recording.fs,
            ["mV"] * n,
            list(leads),
            signals.astype(float),
            fmt=[fmt] * n,
            adc_gain=[200] * n,
            baseline=[0] * n,
            write_dir=str(folder),
        )
        if notes := recording.annotations:
            wfdb.wrann(name, "atr", notes.samples, notes.symbols.tolist(), write_dir=str(folder))
        return Path(folder, name)

    return write


@pytest.fixture(scope="session")
def tiny():
    """Overrides that make the demo recipe a run of seconds that still learns."""
    records = list(get_card("simulated").records[:8])
    return {
        "data": {"records": records, "first_s": 60},
        "input.size": 32,
        "model.stem_stride": 2,
        "train": {"epochs": 3, "epoch_beats": 640, "batch_size": 32, "precision": "fp32"},
    }


@pytest.fixture(scope="session")
def tiny_run(_offline, tiny, tmp_path_factory):
    return beatimg.run("demo", tiny, out=tmp_path_factory.mktemp("tiny") / "run")


@pytest.fixture
def command(capsys):
    """Run the command in this process. Returns the exit code, stdout and stderr."""

    def run(*arguments):
        capsys.readouterr()
        with pytest.raises(SystemExit) as stop:
            main(list(map(str, arguments)))
        return (stop.value.code or 0, *capsys.readouterr())

    return run


@pytest.fixture
def cluster():
    """A Dask cluster of one worker on loopback: its address, and a function for its process id."""
    distributed = pytest.importorskip("distributed")
    local = {"host": "127.0.0.1", "dashboard_address": None, "local_directory": "dask"}
    local["scheduler_kwargs"] = {"dashboard": False, "dashboard_address": "127.0.0.1:0"}
    with (
        distributed.LocalCluster(n_workers=1, threads_per_worker=1, **local) as started,
        distributed.Client(started, set_as_default=False) as client,
    ):
        yield started.scheduler_address, lambda: list(client.run(os.getpid).values())


@pytest.fixture
def predictions(monkeypatch):
    """What the network gave each time that a review had to run it."""
    found = []

    def kept(*arguments, **options):
        found.append(predict(*arguments, **options))
        return found[-1]

    monkeypatch.setattr("beatimg.review.opening.predict", kept)
    return found
