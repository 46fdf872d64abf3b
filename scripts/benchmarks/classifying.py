"""Classifying half an hour, and a day."""

import subprocess
import sys
import tempfile
from pathlib import Path
from typing import Any

import torch
import wfdb

import beatimg
from beatimg.classifier.allocator import reused_memory
from beatimg.classifier.bundled import get_model
from beatimg.databases.catalogue import get_card
from benchmarks.common import BATCH, long_record, medians, plain_network, seconds_of

RECORD, SAMPLED_BEATS, SAMPLED_BATCHES = "100", 60, 40


def command_s(record: Path) -> float:
    """The whole command in a new process, with Python's start and the report."""
    with tempfile.TemporaryDirectory() as out:
        command = [sys.executable, "-m", "beatimg", "classify", str(record), "--out", out]
        return seconds_of(lambda: subprocess.run(command, check=True, capture_output=True))


def one_record() -> dict[str, Any]:
    from biosppy.signals.ecg import ecg

    base, network, size = (
        get_card("mitdb").base(RECORD),
        plain_network(),
        get_model(None).config.input.size,
    )

    def find_beats() -> Any:
        record = wfdb.rdrecord(str(base), channels=[0])
        return ecg(record.p_signal[:, 0], record.fs, show=False)["templates"]

    def one_by_one() -> None:
        for beat in beats[:SAMPLED_BEATS]:
            image = beatimg.rasterize(beat[None], size, backend="matplotlib")
            with torch.no_grad():
                network(torch.from_numpy(image).permute(0, 3, 1, 2) / 255).argmax()

    beats = find_beats()
    found = medians(
        {"find": find_beats, "label": one_by_one, "ours": lambda: beatimg.classify(base)}, 5
    )
    usual_s = found["find"] + found["label"] / SAMPLED_BEATS * len(beats)
    return {"baseline_s": usual_s, "ours_s": found["ours"], "command_s": command_s(base)}


def one_day() -> dict[str, Any]:
    network, config = plain_network(), get_model(None).config
    images, results = torch.rand(BATCH, *config.input.shape(2)), list[beatimg.Classification]()

    def forward() -> None:
        # Without it, the baseline would also be timed for the kernel's clearing of memory.
        with torch.no_grad(), reused_memory():
            for _ in range(SAMPLED_BATCHES):
                network(images)

    with tempfile.TemporaryDirectory() as folder:
        record = long_record(Path(folder), 24)

        def file_to_report() -> None:
            results[:] = [beatimg.classify(record)]
            results[0].save(Path(folder, "out"), overwrite=True)

        results.append(exact := beatimg.classify(record, precision="fp32"))
        found = medians({"forward": forward, "ours": file_to_report}, 2)
        return {
            "beats": len(exact),
            "baseline_s": found["forward"] / (SAMPLED_BATCHES * BATCH) * len(exact),
            "ours_s": found["ours"],
            "command_s": command_s(record),
            "same_labels": float((results[0].labels == exact.labels).mean()),
        }
