"""Time and memory at one size and at ten times that. Each is measured in a new process."""

import contextlib
import io
import multiprocessing
import tempfile
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from typing import Any

import beatimg
from beatimg.databases.catalogue import get_card
from benchmarks.common import long_record, seconds_of

RECORD_S, DRAWN_A_COPY = 650_000 / 360, 6400


def figures(seconds: float, signal_bytes: float) -> dict[str, float]:
    # Linux's figure for this program alone. That of getrusage includes the process that began it.
    status = Path("/proc/self/status").read_text()
    peak_mb = int(status.split("VmHWM:")[1].split()[0]) / 1024
    return {"seconds": seconds, "signal_mb": signal_bytes / 2**20, "peak_mb": peak_mb}


def classifying(folder: Path, hours: float) -> dict[str, float]:
    """The signal is held as read, at 360 Hz, and as prepared, at 250 Hz."""
    beatimg.classify(get_card("mitdb").base("100")).save(folder / "warm")
    seconds = seconds_of(lambda: beatimg.classify(next(folder.glob("*.hea"))).save(folder / "out"))
    return figures(seconds, hours * 3600 * (360 + 250) * 4)


def running(folder: Path, copies: int) -> dict[str, float]:
    """A run that reads every record, and trains and scores on a share of them."""
    names = [folder / f"copy{k}" for k in range(copies)]
    for name in names:
        name.mkdir()
        for path in get_card("mitdb").folder().absolute().iterdir():
            (name / path.name).symlink_to(path)
    changes = {
        "data": {"databases": list(map(str, names)), "extra_leads": False},
        "split": {"test_share": 0.1, "validation_share": 0.02},
        "train": {
            "epochs": 1,
            "epoch_beats": DRAWN_A_COPY * copies,
        },
    }
    with contextlib.redirect_stderr(io.StringIO()):
        beatimg.run("demo", budget="smoke", out=folder / "warm")
        seconds = seconds_of(lambda: beatimg.run("demo", changes, out=folder / "out"))
    return figures(seconds, copies * 48 * RECORD_S * 250 * 4)


def apart(work: Callable[..., dict[str, float]], *sizes: Any) -> dict[str, float]:
    with (
        tempfile.TemporaryDirectory() as folder,
        ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool,
    ):
        if work is classifying:
            long_record(Path(folder), *sizes)
        return pool.submit(work, Path(folder), *sizes).result()


def measure() -> dict[str, Any]:
    # A machine's speed drifts, so the day is the median of three around the ten days.
    first, ten_days, *later = (apart(classifying, hours) for hours in (24, 240, 24, 24))
    return {
        "classify a day": sorted([first, *later], key=lambda found: found["seconds"])[1],
        "classify ten days": ten_days,
        "run on MIT-BIH": apart(running, 1),
        "run on ten copies of it": apart(running, 10),
    }
