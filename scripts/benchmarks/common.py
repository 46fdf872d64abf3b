import statistics
import time
from collections.abc import Callable, Mapping
from pathlib import Path

import numpy as np
import torch
import wfdb

from beatimg.classifier.bundled import get_model
from beatimg.databases.catalogue import get_card

BATCH = 128


def seconds_of(work: Callable[[], object]) -> float:
    began = time.perf_counter()
    work()
    return time.perf_counter() - began


def medians(ways: Mapping[str, Callable[[], object]], rounds: int) -> dict[str, float]:
    """Seconds. The ways take turns, so that a slow moment hits all. A first round warms up."""
    found = [{name: seconds_of(work) for name, work in ways.items()} for _ in range(rounds + 1)]
    return {name: statistics.median(row[name] for row in found[1:]) for name in ways}


def plain_network() -> torch.nn.Module:
    """The bundled network as PyTorch builds it."""
    model = get_model(None)
    network = model.config.build()
    network.load_state_dict(model.network.state_dict())
    return network.eval()


def long_record(folder: Path, hours: float) -> Path:
    """MIT-BIH's records end to end, as one WFDB record."""
    card = get_card("mitdb")
    parts = [
        wfdb.rdrecord(str(card.base(record)), channels=[0], physical=False, return_res=16).d_signal
        for record in card.records
    ]
    signal = np.concatenate(parts)[: round(hours * 3600 * 360)]
    scale = {"fmt": ["16"], "adc_gain": [200], "baseline": [1024]}
    wfdb.wrsamp("long", 360, ["mV"], ["II"], d_signal=signal, write_dir=str(folder), **scale)
    return folder / "long.hea"
