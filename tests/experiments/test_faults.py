"""Kills, full disks, damaged files and strangers' files."""

import csv
import errno
import json
import os
import pickle
import shutil
import signal
import subprocess
import sys
from pathlib import Path

import pytest

import beatimg
from beatimg import BeatimgError, BeatimgWarning, files
from beatimg.databases.simulator import simulate
from beatimg.experiments import scores
from beatimg.training import loop

posix = pytest.mark.skipif(os.name != "posix", reason="needs fork and POSIX signals")
RECIPE = """
data: {databases: simulated, records: [sim00, sim01, sim02, sim03], first_s: 15}
split: {protocol: patient-kfold, folds: 4, max_folds: 2, validation_share: 0.25}
input: {style: context, baseline: true, size: 32}
model: {name: densenet-compact, growth: [2, 2, 2]}
train: {epochs: 2, epoch_beats: 16, batch_size: 8, schedule: one-cycle, patience: 3,
        checkpoint_s: 0, augment: {gain: 0.2}}
"""
# Each child is killed as it is about to put its nth file in place, and then run again.
KILLS = """
import itertools, os, signal, beatimg

def killed_at(n):
    if not (child := os.fork()):
        replace, count = os.replace, itertools.count(1)
        os.replace = lambda *a: os.kill(os.getpid(), 9) if next(count) == n else replace(*a)
        beatimg.run("own.yaml", out=f"killed-{n}")
        os._exit(0)
    return os.waitstatus_to_exitcode(os.waitpid(child, 0)[1]) == -signal.SIGKILL

beatimg.run("own.yaml", out="unbroken")
for n in itertools.takewhile(killed_at, itertools.count(1)):
    beatimg.run("own.yaml", out=f"killed-{n}")
"""


@pytest.fixture(autouse=True)
def _recipe(tmp_path, monkeypatch):
    (tmp_path / "own.yaml").write_text(RECIPE)
    monkeypatch.setenv("BEATIMG_CACHE", str(tmp_path / "cache"))


def outcome(folder):
    """All of a run but its times."""
    found = {str(p.relative_to(folder)): p.read_bytes() for p in Path(folder).rglob("*.*")}
    metrics = json.loads(found["metrics.json"]) | {"cost": None, "commit": None}
    epochs = csv.DictReader(found["history.csv"].decode().splitlines())
    history = [row | {"seconds": None} for row in epochs]
    return found | {"metrics.json": metrics, "history.csv": history, "report.html": None}


def stop_at_checkpoint(number, folder="run", recipe="own.yaml", changes=None):
    real, calls = loop.save_checkpoint, []

    def save(*arguments):
        real(*arguments)
        calls.append(1)
        if len(calls) == number:
            raise KeyboardInterrupt

    with pytest.MonkeyPatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr(loop, "save_checkpoint", save)
        beatimg.run(recipe, changes, out=folder)


@pytest.mark.slow
@posix
def test_after_a_kill_at_any_write_the_same_command_ends_as_an_unbroken_run():
    alone = os.environ | {"OMP_NUM_THREADS": "1"}
    done = subprocess.run([sys.executable, "-c", KILLS], capture_output=True, text=True, env=alone)
    assert done.returncode == 0, done.stderr
    assert "Resuming from the checkpoint, at step 3 of 4" in done.stderr
    folders = list(Path().glob("killed-*"))
    assert len(folders) > 20
    for folder in folders:
        assert outcome(folder) == outcome("unbroken"), folder


@pytest.mark.slow
@posix
def test_ctrl_c_says_how_to_go_on():
    arguments = [sys.executable, "-m", "beatimg", "run", "own.yaml", "train.epochs=9999"]
    arguments += ["train.patience=null"]
    with subprocess.Popen(
        arguments,
        stderr=subprocess.PIPE,
        text=True,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    ) as process:
        next(line for line in process.stderr if line.startswith("Epoch 2/"))
        process.send_signal(signal.SIGINT)
        said = process.stderr.read()
    assert process.returncode == 130 and "Traceback" not in said
    assert f"The same command resumes from the last checkpoint in {Path('runs/own')}" in said


@pytest.mark.slow
@pytest.mark.parametrize(
    "train", [{"optimizer": "sgd", "schedule": "plateau"}, {"optimizer": "rmsprop"}]
)
def test_a_stopped_run_is_found_in_its_default_folder(train):
    changes = {"train": train, "split.max_folds": 1}
    stop_at_checkpoint(3, None, changes=changes)
    assert beatimg.run("own.yaml", changes).folder == Path("runs/own")
    assert outcome("runs/own") == outcome(beatimg.run("own.yaml", changes).folder)


def test_a_changed_recipe_or_record_is_not_resumed(write_record):
    for k in range(4):
        write_record("own", f"sim0{k}", simulate(k, 15))
    changes = {"data.databases": "own"}
    stop_at_checkpoint(1, changes=changes)
    before = {path: path.read_bytes() for path in Path("run").rglob("*.*")}
    with pytest.raises(BeatimgError, match="begun with another recipe"):
        beatimg.run("own.yaml", changes | {"train.lr": 0.5}, out="run")
    write_record("own", "sim00", simulate(7, 15))
    with pytest.raises(BeatimgError, match="another set of records or labels"):
        beatimg.run("own.yaml", changes, out="run")
    assert {path: path.read_bytes() for path in Path("run").rglob("*.*")} == before


@pytest.mark.slow
def test_a_damaged_checkpoint_costs_only_its_work():
    stop_at_checkpoint(6)
    for path in Path("run/unfinished").glob("*.safetensors"):
        content = bytearray(path.read_bytes())
        content[-40] ^= 1
        path.write_bytes(content)
    with pytest.warns(BeatimgWarning, match="corrupt, so the work that it held is done again"):
        beatimg.run("own.yaml", out="run")
    assert outcome("run") == outcome(beatimg.run("own.yaml").folder)


def refuse(code):
    def fail(*_, **__):
        raise OSError(code, os.strerror(code))

    return fail


@pytest.mark.slow
def test_a_full_disk_keeps_the_old_file_and_the_training(monkeypatch, capsys):
    def write_on_a_full_disk(*arguments):
        with pytest.MonkeyPatch.context() as patch:
            patch.setattr(os, "fsync", refuse(errno.ENOSPC))
            files.write_csv(*arguments)

    Path("old.csv").write_text("kept")
    with pytest.raises(BeatimgError, match=r"old\.csv: No space left"):
        write_on_a_full_disk(Path("old.csv"), ["new"], [])
    assert Path("old.csv").read_text() == "kept" and not list(Path().glob(".*"))

    with pytest.MonkeyPatch.context() as patch, pytest.raises(BeatimgError, match="Free some"):
        patch.setattr(scores, "write_csv", write_on_a_full_disk)
        beatimg.run("own.yaml", out="run")
    capsys.readouterr()
    assert beatimg.run("own.yaml", out="run").report.is_file()
    assert "Epoch" not in capsys.readouterr().err


def test_a_read_only_folder_is_refused_before_any_training(monkeypatch, command):
    # The superuser may write anywhere, so permissions cannot make this case.
    Path("locked").mkdir()
    monkeypatch.setattr(os, "mkdir", refuse(errno.EROFS))
    code, _, err = command("run", "own.yaml", "--out", "locked/run")
    assert code == 2 and "Cannot write" in err and "Read-only" in err and "Epoch" not in err


TARGET = """
data: {databases: simulated, records: [sim04, sim05, sim06], first_s: 15}
transfer: {source: own.yaml, source_overrides: {split.max_folds: 1}}
train: {epochs: 1, epoch_beats: 8}
"""


@pytest.mark.slow
@pytest.mark.parametrize("name", ["metrics.json", "model/model.safetensors"])
def test_a_corrupt_cache_is_set_aside_and_filled_again(name):
    Path("target.yaml").write_text(TARGET)
    first = beatimg.run("target.yaml")
    (cached,) = Path("cache/runs").iterdir()
    (cached / name).write_bytes((cached / name).read_bytes()[:100])
    with pytest.warns(BeatimgWarning, match="set aside"):
        assert outcome(beatimg.run("target.yaml").folder) == outcome(first.folder)
    assert len(list(Path("cache/runs").iterdir())) == 2


@pytest.mark.slow
def test_two_runs_that_share_a_cache_train_their_source_once():
    Path("target.yaml").write_text(TARGET.replace("split.max_folds: 1", "train.patience: null"))
    arguments = [sys.executable, "-m", "beatimg", "run", "target.yaml", "--out"]
    both = [subprocess.Popen([*arguments, out], stderr=subprocess.PIPE, text=True) for out in "ab"]
    said = "".join(process.communicate()[1] for process in both)
    assert [process.returncode for process in both] == [0, 0], said
    assert said.count("Epoch 2/2") == 2 and outcome("a") == outcome("b")


class Payload:
    def __reduce__(self):
        return Path.touch, (Path("ran"),)


@pytest.mark.parametrize(
    "change",
    [
        {},
        {"model": "payload.py"},
        {"model": "payload:build"},
        {"head": "payload.build"},
        {"model": "timm/hf-hub:someone/model"},
        {"model": "timm/resnet18", "options": {"checkpoint_path": "theirs/model.safetensors"}},
    ],
)
def test_a_strangers_model_runs_no_code(change, tiny_run, monkeypatch):
    shutil.copytree(tiny_run.model, "theirs")
    monkeypatch.syspath_prepend(".")
    Path("payload.py").write_text("open('ran', 'w').close()")
    config = json.loads(Path("theirs/config.json").read_text()) | {"weights_sha256": ""}
    Path("theirs/config.json").write_text(json.dumps(config | change))
    if not change:
        Path("theirs/model.safetensors").write_bytes(pickle.dumps(Payload()))
    with pytest.raises(BeatimgError):
        beatimg.evaluate("simulated", model="theirs", records="sim00")
    assert not Path("ran").exists()


@pytest.mark.parametrize(
    "line",
    [
        "seed: !!python/object/apply:builtins.open [ran, w]",
        "extends: payload.py",
        "plugins: [payload.py]",
        "model.name: payload.py",
        "data.databases: payload.py",
        "data.task: payload.py",
        "transfer.source: payload.py",
    ],
)
def test_a_strangers_recipe_runs_no_code(line):
    Path("payload.py").write_text("open('ran', 'w').close()")
    Path("theirs.yaml").write_text(line)
    with pytest.raises(BeatimgError):
        beatimg.run("theirs.yaml")
    assert not Path("ran").exists()
