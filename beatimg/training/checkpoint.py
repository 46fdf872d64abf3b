"""All that a training needs to go on as if it had never stopped."""

import math
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import torch
from torch import nn

from beatimg.devices import device_of
from beatimg.training.state import read_state, write_state


@dataclass
class Progress:
    """`step`, `loss_sum`, `seconds` and `lr` are of the epoch that follows `history`."""

    history: list[dict[str, float]] = field(default_factory=list)
    step: int = 0
    loss_sum: float = 0.0
    seconds: float = 0.0
    lr: float = 0.0
    cpu_seconds: float = 0.0
    best_loss: float = math.inf
    best_epoch: int = 0
    best_weights: dict[str, torch.Tensor] | None = None
    random: list[torch.Tensor] = field(default_factory=list)


def save_checkpoint(
    path: Path, progress: Progress, network: nn.Module, optimizer: Any, schedule: Any
) -> None:
    device = device_of(network)
    random = [torch.get_rng_state()]
    random += (
        [] if device.type == "cpu" else [torch.get_device_module(device).get_rng_state(device)]
    )
    state = {
        "progress": vars(progress) | {"random": random},
        "network": network.state_dict(),
        "optimizer": optimizer.state_dict(),
        "schedule": schedule.state_dict() if schedule else None,
    }
    write_state(path, state)


def load_checkpoint(
    path: Path | None, network: nn.Module, optimizer: Any, schedule: Any
) -> Progress:
    """Put the saved state into the last three, if there is one."""
    if not (state := read_state(path) if path else None):
        return Progress()
    network.load_state_dict(state["network"])
    optimizer.load_state_dict(state["optimizer"])
    # A fused optimiser walks a parameter and its moments in step, so their layouts must agree.
    for parameter, own in optimizer.state.items():
        for name, value in own.items():
            if isinstance(value, torch.Tensor) and value.shape == parameter.shape:
                own[name] = torch.empty_like(parameter).copy_(value)
    if schedule:
        schedule.load_state_dict(state["schedule"])
    return Progress(**state["progress"])


def restore_random(progress: Progress, device: torch.device) -> None:
    if progress.random:
        torch.set_rng_state(progress.random[0])
    # A checkpoint may come from another kind of device, whose state does not fit.
    if progress.random[1:] and device.type != "cpu":
        with suppress(RuntimeError):
            torch.get_device_module(device).set_rng_state(progress.random[1], device)
    progress.random = []
