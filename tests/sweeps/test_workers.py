"""Teams of processes, local workers and a Dask cluster. All of it stays on loopback."""

import csv
import json
import os
import signal
import socket
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import beatimg
from beatimg import BeatimgError
from beatimg.training.epochs import part_of, plan_epoch, sampling_weights
from beatimg.training.options import Training

linux = pytest.mark.skipif(sys.platform != "linux", reason="names Linux's loopback interface")
RECIPE = """
data: {databases: simulated, records: [sim00, sim01]}
split: {protocol: patient-kfold, folds: 2, validation_by: beat}
model.name: acharya
input.scaling: zscore
train: {epochs: 3, epoch_beats: 1200, batch_size: 30, sampler: class, lr: 0.003, checkpoint_s: 0.5}
"""
# A launcher starts this in place of `-m beatimg`, to note which process puts files in place, how
# long it would wait for the others, and which threads are left at the end.
SPY = """
import atexit, glob, os, sys
from beatimg.cli.app import main

replace = os.replace
def noted(source, target):
    if "run" in str(target).split(os.sep):
        import torch
        print(os.environ["RANK"], file=open("writers", "a"))
        backend = torch.distributed.group.WORLD._get_backend(torch.device("cpu"))
        print(backend.options._timeout.total_seconds(), file=open("patience", "w"))
    replace(source, target)
os.replace = noted

@atexit.register
def threads_left():
    for path in glob.glob("/proc/self/task/*/comm"):
        print(open(path).read(), file=open("threads", "a"))

main(sys.argv[1:])
"""
SWEEP = {"sweep": {"factors": {"train.lr": [0.003, 0.001]}, "analyse": False}}


@pytest.fixture(autouse=True)
def _recipe(tmp_path, monkeypatch):
    (tmp_path / "own.yaml").write_text(RECIPE)
    monkeypatch.setenv("OMP_NUM_THREADS", "1")
    monkeypatch.setenv("GLOO_SOCKET_IFNAME", "lo")


def beats_of(run):
    with open(run.folder / "predictions.csv") as file:
        return list(csv.DictReader(file))


@given(st.integers(2, 70), st.integers(1, 8))
def test_the_parts_of_a_batch_are_equal_and_cover_it(beats, size):
    parts = [part_of(np.arange(beats), rank, size) for rank in range(size)]
    assert len({len(part) for part in parts}) == 1 and len(parts[0]) >= 2
    assert set(np.concatenate(parts)) == set(range(beats))
    assert len(parts[0]) * size < max(beats + size, 2 * size + 1)


def test_two_processes_draw_between_them_what_one_would(monkeypatch):
    train, options = (
        beatimg.load_dataset("own.yaml").train,
        Training(sampler="class", epoch_beats=640),
    )
    weights = sampling_weights(train, options, None)

    def batches():
        return [rows for _, _, rows in plan_epoch(train, options, weights, 0, 1)[1]]

    alone, parts = batches(), []
    monkeypatch.setenv("WORLD_SIZE", "2")
    for rank in "01":
        monkeypatch.setenv("RANK", rank)
        parts.append(batches())
    assert np.array_equal(np.sort(np.concatenate(parts, 1)), np.sort(alone))
    for part in parts:
        assert np.bincount(train.targets[np.ravel(part)]).min() > 50


@pytest.mark.slow
@linux
@pytest.mark.parametrize("launcher", ["torchrun", "accelerate"])
def test_a_team_scores_each_beat_once_and_only_its_leader_writes(launcher):
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        port = str(probe.getsockname()[1])
    start = ["torch.distributed.run", "--nproc-per-node=2", "--master-addr=127.0.0.1"]
    start += [f"--master-port={port}"]
    changes = []
    if launcher == "accelerate":
        # accelerate starts several processes only in this mode, which serves CPUs as well.
        start = ["accelerate.commands.launch", "--multi_gpu", "--num_processes=2"]
        start += ["--main_process_ip=127.0.0.1", f"--main_process_port={port}"]
        start += ["--mixed_precision=bf16"]  # The recipe's precision must hold all the same.
        changes = ["model.name=resnet20", "train.epoch_beats=300", "input.points=64"]
    Path("spy.py").write_text(SPY)
    arguments = [sys.executable, "-m", *start, "spy.py", "run", "own.yaml", *changes]
    done = subprocess.run([*arguments, "--out", "run", "--json"], capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    assert json.loads(done.stdout)["hardware"]["processes"] == 2
    assert set(Path("writers").read_text().split()) == {"0"}
    # The others wait for the leader's first download, which can take hours.
    assert float(Path("patience").read_text()) >= 24 * 3600
    # One that outlives the interpreter aborts its process now and then.
    assert "gloo" not in Path("threads").read_text()

    team, alone = beatimg.Run.open("run"), beatimg.run("own.yaml", changes)
    rows = beats_of(team)
    assert (
        len({(row["record"], row["sample"]) for row in rows}) == len(rows) == len(beats_of(alone))
    )
    assert team.metrics["test_digest"] == alone.metrics["test_digest"]
    np.testing.assert_allclose(
        [sum(float(r[f"p_{c}"]) for c in "NSVF") for r in rows], 1, atol=1e-4
    )
    saved = beatimg.evaluate("simulated", model="run", records=list(fold_records(team)))
    assert saved["confusion"] == team.metrics["folds"][0]["confusion"]
    if not changes:
        # Without batch normalisation, half a batch each is the same training but for rounding.
        assert team.metrics["accuracy"] == pytest.approx(alone.metrics["accuracy"], abs=0.03)


def fold_records(run):
    seen = json.loads((run.model / "config.json").read_text())["training_records"]
    return set(run.metrics["records"]["test"]) - {name.partition("/")[2] for name in seen}


def one_by_one(changes):
    import torch

    threads = torch.get_num_threads()
    torch.set_num_threads(1)
    try:
        return [beats_of(trial) for trial in beatimg.run("own.yaml", changes).trials]
    finally:
        torch.set_num_threads(threads)


@pytest.mark.slow
def test_local_processes_give_what_one_gives(command):
    arguments = ["own.yaml", "sweep.analyse=false", "--vary", "train.lr=0.003,0.001"]
    assert command("sweep", *arguments, "--jobs", 2, "--out", "s")[0] == 0
    assert [beats_of(trial) for trial in beatimg.Run.open("s").trials] == one_by_one(SWEEP)
    with pytest.raises(BeatimgError, match="only one of"):
        beatimg.run("own.yaml", jobs=2, scheduler="tcp://127.0.0.1:1")


@pytest.mark.slow
@linux
def test_a_cluster_outlives_a_worker_that_is_killed_in_a_trial(cluster):
    address, workers = cluster
    changes = SWEEP | {"train": {"checkpoint_s": 0, "epochs": 2}}
    with ThreadPoolExecutor() as pool:
        (worker,) = workers()
        sweep = pool.submit(beatimg.run, "own.yaml", changes, out="s", scheduler=address)
        while not sweep.done() and not list(Path("s").glob("*/unfinished/fold*checkpoint*")):
            time.sleep(0.005)
        assert not sweep.done(), sweep.result()
        os.kill(worker, signal.SIGKILL)
        trials = sweep.result(300).trials
        assert workers() != [worker]
    assert [beats_of(trial) for trial in trials] == one_by_one(changes)
