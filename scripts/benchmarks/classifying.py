"""`beatimg classify` as a whole process, from the file to the report: a strip, and a day."""

import csv
import tempfile
from functools import partial
from pathlib import Path
from typing import Any

import torch

import beatimg
from beatimg.classifier.allocator import reused_memory
from benchmarks.common import long_record, medians, run_python

BATCH, SAMPLED_BATCHES = 128, 40
# The network and images of version 0.1, whose plain forward passes are the day's baseline.
BASELINE, SHAPE = "densenet-compact", (3, 96, 96)


def command(record: Path, *options: str) -> Path:
    out = record.with_name("out")
    run_python("-m", "beatimg", "classify", record, "--out", out, "--overwrite", *options)
    return out


def labels_in(folder: Path) -> set[tuple[str, str]]:
    with (folder / "beats.csv").open(newline="") as file:
        return {(row["sample"], row["label"]) for row in csv.DictReader(file)}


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
        exact = labels_in(command(one, "--precision", "fp32"))
        ways = {"two": partial(command, two), "one": partial(command, one)}
        found = medians({"forward": forward, **ways}, 5)
        ours = labels_in(one.with_name("out"))
    return {
        "beats": len(exact),
        "baseline_s": found["forward"] / (SAMPLED_BATCHES * BATCH) * len(exact),
        "ours_s": found["one"],
        "two_leads_s": found["two"],
        "same_labels": len(ours & exact) / max(len(ours), len(exact)),
    }
