import statistics
import subprocess
import sys
import time
from collections.abc import Callable, Mapping
from pathlib import Path

import numpy as np
import wfdb

from beatimg.databases.catalogue import get_card


def seconds_of(work: Callable[[], object]) -> float:
    began = time.perf_counter()
    work()
    return time.perf_counter() - began


def medians(ways: Mapping[str, Callable[[], object]], rounds: int) -> dict[str, float]:
    """Seconds. The ways take turns, so that a slow moment hits all. A first round warms up."""
    found = [{name: seconds_of(work) for name, work in ways.items()} for _ in range(rounds + 1)]
    return {name: statistics.median(row[name] for row in found[1:]) for name in ways}


def long_record(folder: Path, hours: float, leads: int = 1) -> Path:
    """MIT-BIH's records end to end, as one WFDB record. Beyond a day they repeat."""
    card = get_card("mitdb")
    stored = (wfdb.rdrecord(str(card.base(r)), physical=False, return_res=16) for r in card.records)
    day = np.concatenate([record.d_signal[:, :leads] for record in stored])[: 24 * 3600 * 360]
    name, length = f"long-{hours * 3600:.0f}-{leads}", round(hours * 3600 * 360)
    with (folder / f"{name}.dat").open("wb") as file:
        for start in range(0, length, len(day)):
            file.write(day[: length - start].astype("<i2").tobytes())
    lines = [f"{name}.dat 16 200(1024)/mV 16 0 0 0 0 {lead}\n" for lead in ("II", "V1")[:leads]]
    (folder / f"{name}.hea").write_text(f"{name} {leads} 360 {length}\n{''.join(lines)}")
    return folder / f"{name}.hea"


def run_python(*arguments: object, cwd: Path | None = None) -> str:
    """What a new Python process prints."""
    command = [sys.executable, *map(str, arguments)]
    return subprocess.run(command, check=True, capture_output=True, text=True, cwd=cwd).stdout
