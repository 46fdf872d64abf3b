"""`beatimg classify` as a whole process, from the file to the report: a strip, a day, a cohort."""

import csv
import json
import shutil
import subprocess
import sys
import tempfile
import time
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import torch

import beatimg
from beatimg.classifier.allocator import reused_memory
from benchmarks.common import long_record, medians, run_python, seconds_of

BATCH, SAMPLED_BATCHES = 128, 40
FILES, FILE_S = 300, 30
# The network and images of version 0.1, whose plain forward passes are the day's baseline.
BASELINE, SHAPE = "densenet-compact", (3, 96, 96)


def command(record: Path, *options: str) -> Path:
    out = record.with_suffix("")
    run_python("-m", "beatimg", "classify", record, "--out", out, "--overwrite", *options)
    return out


def labels_in(folder: Path) -> set[tuple[str, str]]:
    with (folder / "beats.csv").open(newline="") as file:
        return {(row["sample"], row["label"]) for row in csv.DictReader(file)}


def events_in(folder: Path) -> set[tuple[str, float, float]]:
    events = json.loads((folder / "summary.json").read_text("utf-8"))["events"]
    return {(event["kind"], event["start_s"], event["stop_s"]) for event in events}


def strip() -> dict[str, Any]:
    with tempfile.TemporaryDirectory() as folder:
        ours = partial(command, long_record(Path(folder), 30 / 3600))
        return medians({"baseline_s": partial(run_python, "-c", "import torch"), "ours_s": ours}, 5)


def day() -> dict[str, Any]:
    network, images = beatimg.create_model(BASELINE, input_shape=SHAPE), torch.rand(BATCH, *SHAPE)

    def forward() -> None:
        # Without it, the baseline would also be timed for the kernel's clearing of memory.
        with torch.no_grad(), reused_memory():
            for _ in range(SAMPLED_BATCHES):
                network.eval()(images)

    with tempfile.TemporaryDirectory() as folder:
        one, two = (long_record(Path(folder), 24, leads) for leads in (1, 2))
        out = command(two, "--precision", "fp32")
        exact, exact_events = labels_in(out), events_in(out)
        ways = {"two": partial(command, two), "one": partial(command, one)}
        found = medians({"forward": forward, **ways}, 3)
        ours, events = labels_in(out), events_in(out)
        review_s = sorted(opening_s(out) for _ in range(3))[1]
    return {
        "beats": len(exact),
        "baseline_s": found["forward"] / (SAMPLED_BATCHES * BATCH) * len(exact),
        "ours_s": found["one"],
        "two_leads_s": found["two"],
        "review_s": review_s,
        "same_labels": len(ours & exact) / max(len(ours), len(exact)),
        "events": [len(exact_events), len(events & exact_events), len(events)],
    }


def opening_s(folder: Path) -> float:
    """From the command to its address, for results that were never reviewed."""
    shutil.rmtree(folder / "review", ignore_errors=True)
    arguments = [sys.executable, "-m", "beatimg", "review", str(folder), "--no-browser"]
    began = time.perf_counter()
    with subprocess.Popen(arguments, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL) as server:
        assert server.stdout and server.stdout.readline().startswith(b"http")
        taken_s = time.perf_counter() - began
        server.terminate()
    return taken_s


def cohort() -> dict[str, Any]:
    with tempfile.TemporaryDirectory() as folder:
        recording = beatimg.read(long_record(Path(folder), FILES * FILE_S / 3600))
        (files := Path(folder, "files")).mkdir()
        for k, signal in enumerate(np.array_split(recording.signal, FILES)):
            np.save(files / f"{k}.npy", signal)
        arguments = "-m", "beatimg", "classify", files, "--fs", recording.fs

        def with_jobs(jobs: int) -> float:
            options = "--out", Path(folder, str(jobs)), "--jobs", jobs
            return seconds_of(partial(run_python, *arguments, *options))

        return {"files": FILES, "baseline_s": with_jobs(1), "ours_s": with_jobs(2)}
