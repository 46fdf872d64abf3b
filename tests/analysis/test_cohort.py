"""Several recordings: their folders and tables, resuming, and workers. All stays on loopback."""

import csv
import json
import os
import shutil
import signal
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pytest

from beatimg.analysis import batch
from beatimg.review.edits import relabel_beat
from beatimg.review.folder import Folder

linux = pytest.mark.skipif(sys.platform != "linux", reason="sends signals to processes")
ARGUMENTS = ("classify", "in", "--fs", "360", "--out", "out")


@pytest.fixture
def write(ecg):
    def write(name, number):
        Path(name).parent.mkdir(exist_ok=True)
        np.save(name, ecg.signal[900 * number :][: 3600 + 360 * number])

    return write


@pytest.fixture
def labelled(monkeypatch):
    """The names of the files that were classified. A None in it interrupts the next but one."""
    names, classify = [], batch.classify

    def noting(file, *rest, **more):
        if None in names[:-1]:
            names.clear()
            raise KeyboardInterrupt
        names.append(file.stem)
        return classify(file, *rest, **more)

    monkeypatch.setattr(batch, "classify", noting)
    return names


def table(name="out/recordings.csv"):
    with open(name, encoding="utf-8") as file:
        return list(csv.DictReader(file))


def durations():
    return {row["id"]: float(row["duration_s"]) for row in table()}


def test_files_of_one_name_keep_their_folders_in_any_order(command, write):
    write("a/ecg.npy", 0)
    write("b/ecg.npy", 1)
    for files in (("a/ecg.npy", "b/ecg.npy"), ("b/ecg.npy", "a/ecg.npy")):
        assert command("classify", *files, *ARGUMENTS[2:], "--overwrite")[0] == 0
        assert durations() == {"ecg": 10, "ecg-2": 11}
    assert json.loads(Path("out/ecg/summary.json").read_text())["source"]["file"].count("a") == 1


@pytest.mark.parametrize("overwrite", [(), ("--overwrite",)])
def test_the_same_command_goes_on_after_an_interruption(command, write, labelled, overwrite):
    write("in/a.npy", 0)
    write("in/b.npy", 1)
    labelled.append(None)
    assert command(*ARGUMENTS, *overwrite)[0] == 130
    code, _, err = command(*ARGUMENTS, *overwrite)
    assert (code, labelled, durations()) == (0, ["b"], {"a": 10, "b": 11}) and "1 of 2" in err
    command(*ARGUMENTS, *overwrite)
    assert labelled == (["b", "a", "b"] if overwrite else ["b"])
    assert sorted(os.listdir("out")) == ["a", "b", "events.csv", "recordings.csv"]


def test_added_changed_moved_and_broken_files_are_noticed(command, write, labelled):
    write("in/a.npy", 0)
    write("in/b.npy", 1)
    command(*ARGUMENTS)
    first = table()[0]
    write("in/b.npy", 2)
    write("in/c.npy", 3)
    code, _, err = command(*ARGUMENTS)
    assert code == 0 and "b.npy has changed" in err and labelled == list("abbc")
    assert durations() == {"a": 10, "b-2": 12, "c": 13} and table()[0] == first
    assert json.loads(Path("out/b/summary.json").read_text())["duration_s"] == 11

    shutil.move("in", "moved")
    assert command("classify", "moved", *ARGUMENTS[2:])[0] == 0 and len(labelled) == 4
    assert "moved" in json.loads(Path("out/a/summary.json").read_text())["source"]["file"]

    code, _, err = command("classify", "moved", *ARGUMENTS[2:], "--precision", "fp32")
    assert code == 2 and "--overwrite" in err and len(labelled) == 4
    Path("moved/c.npy").write_bytes(b"")
    assert "c.npy is empty" in command("classify", *Path("moved").iterdir(), *ARGUMENTS[2:])[2]


def test_tables_beside_the_recordings_are_not_taken_for_any_and_replace_none(command, write):
    write("in/a.npy", 0)
    write("in/b.npy", 1)
    Path("in/events.csv").write_text("no table of ours")
    for more in ((), ("--overwrite",)):
        err = command("classify", "in", "--fs", 360, "--out", "in", *more)[2]
        assert "1 of 3 files failed" in err
    assert Path("in/events.csv").read_text() == "no table of ours"
    assert len(table("in/recordings-2.csv")) == 3 and len(list(Path("in").glob("*.csv"))) == 3


def wait_for_a_result(running):
    while running() and not list(Path("out").glob("*/summary.json")):
        time.sleep(0.005)
    assert running()


@linux
@pytest.mark.slow
def test_ctrl_c_ends_the_workers_quietly(command, write):
    for number in range(12):
        write(f"in/{number}.npy", number)
    arguments = [sys.executable, "-m", "beatimg", *ARGUMENTS, "--jobs", "2"]
    with subprocess.Popen(
        arguments,
        stdout=subprocess.DEVNULL,
        stderr=subprocess.PIPE,
        text=True,
        start_new_session=True,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    ) as process:
        try:
            wait_for_a_result(lambda: process.poll() is None)
            os.killpg(process.pid, signal.SIGINT)
            # The pipe closes only when the workers are gone too.
            err = process.communicate(timeout=120)[1]
        except subprocess.TimeoutExpired:
            os.killpg(process.pid, signal.SIGKILL)
            raise
    assert process.returncode == 130 and "Stopped" in err and "Traceback" not in err
    assert command(*ARGUMENTS)[0] == 0
    assert durations() == {str(number): 10 + number for number in range(12)}


@linux
@pytest.mark.slow
def test_a_cluster_outlives_a_worker_that_is_killed(command, write, cluster):
    address, workers = cluster
    for number in range(5):
        write(f"in/{number}.npy", number)
    with ThreadPoolExecutor() as pool:
        (worker,) = workers()
        cohort = pool.submit(command, *ARGUMENTS, "--scheduler", address)
        wait_for_a_result(lambda: not cohort.done())
        os.kill(worker, signal.SIGKILL)
        assert cohort.result(300)[0] == 0
        assert workers() != [worker]
    assert durations() == {str(number): 10 + number for number in range(5)}


def test_an_exported_review_reaches_the_tables_when_the_command_is_repeated(command, write):
    for number in range(2):
        write(f"in/{number}.npy", number)
    command(*ARGUMENTS)
    with Folder(Path("out/1")) as folder:
        editor = folder.editor
        editor.apply(relabel_beat(editor, int(editor.start.samples[3]), "F"))
        folder.export()
    assert command(*ARGUMENTS)[0] == 0
    assert [row["counts.F"] for row in table()] == ["0", "1"]
