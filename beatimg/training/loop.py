"""The one training loop."""

import copy
import math
import time
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import torch
from torch import nn
from torch.optim.lr_scheduler import CosineAnnealingLR, OneCycleLR, ReduceLROnPlateau

from beatimg import devices, distributed
from beatimg.classes import RECALL
from beatimg.classifier.allocator import reused_memory
from beatimg.classifier.predict import logits_of
from beatimg.console import progress_bar, say
from beatimg.datasets.dataset import BeatDataset
from beatimg.errors import BeatimgError
from beatimg.evaluation.metrics import score
from beatimg.models.network import with_findings
from beatimg.training.checkpoint import Progress, load_checkpoint, restore_random, save_checkpoint
from beatimg.training.epochs import (
    Batches,
    epoch_beats,
    epoch_steps,
    partial_targets,
    plan_epoch,
    sampling_weights,
)
from beatimg.training.feeding import feeding
from beatimg.training.losses import Loss
from beatimg.training.optimise import Shares, make_optimizer, make_schedule, uses_bf16
from beatimg.training.options import Training

HISTORY = (
    *("epoch", "lr", "train_loss"),
    *("validation_loss", "validation_accuracy", "validation_macro_f1", "seconds"),
)
_WARM_UP_STEPS = 2
_TIMED_S = 1.5
_LOG_STEPS = 100


@dataclass(frozen=True)
class Fit:
    """What a training did. `kept_epoch` is the one whose weights the network now has."""

    history: list[dict[str, float]]
    kept_epoch: int
    beats_drawn: int
    device: str
    precision: str
    seconds: float = 0.0
    cpu_seconds: float = 0.0


def fit(
    network: nn.Module,
    train: BeatDataset,
    validation: BeatDataset,
    options: Training,
    seed: int,
    on_estimate: Callable[[float], None] | None = None,
    *,
    shares: Shares | None = None,
    own: np.ndarray | None = None,
    checkpoint: Path | None = None,
    teacher: nn.Module | None = None,
    on_epoch: Callable[[dict[str, float]], None] = lambda row: None,
) -> Fit:
    """Train `network` in place. With `options.patience` it ends with its best weights.

    `on_estimate` gets the expected seconds of all epochs, as soon as a few steps are timed.
    `shares` gives groups of parameters their own part of the rate. `own` marks the training beats
    that make up `options.own_share` of those drawn. Training goes on from `checkpoint` if that
    file is there, and keeps it up to date. `teacher` answers for the beats that are for rehearsal.
    `on_epoch` gets each row of the history, those from a checkpoint first.
    """
    device = devices.current()
    network = devices.moved(network, device, train.dims)
    bf16 = uses_bf16(options, network, device)
    if not options.epochs:
        return Fit([], 0, 0, device.type, "fp32")
    if teacher is not None:
        teacher = with_findings(devices.moved(copy.deepcopy(teacher), device, train.dims)).eval()
    loss_of = Loss(options, train.targets, len(train.classes)).to(device)
    beats, steps = epoch_beats(options, train), epoch_steps(options, train)
    optimizer = make_optimizer(options, shares or [(list(network.parameters()), 1.0)])
    schedule = make_schedule(options, optimizer, steps * options.epochs)
    now = load_checkpoint(checkpoint, network, optimizer, schedule)
    model = distributed.in_parallel(with_findings(network), device)
    weights, done = sampling_weights(train, options, own), len(now.history) * steps + now.step
    for earlier in now.history:
        on_epoch(earlier)
    if done:
        say(f"Resuming from the checkpoint, at step {done:,} of {options.epochs * steps:,}.")
    # Validation draws its beats at about three times the speed of training.
    left = (options.epochs * steps - done) * (1 + len(validation) / beats / 3)
    clock = _Clock(left, on_estimate)

    losses: list[torch.Tensor] = []

    def log() -> None:
        """Fetching a loss waits for the GPU to finish, so it is not done at every step."""
        for loss in torch.stack(losses).tolist() if losses else ():
            now.loss_sum += _finite(loss)
        losses.clear()

    def step(packed: torch.Tensor, targets: torch.Tensor) -> None:
        inputs = train.unpacked(packed, device)
        with devices.autocast(device, bf16):
            logits = model(inputs)
            with torch.no_grad():
                taught = teacher(inputs).float() if teacher is not None else None
        loss = loss_of(logits.float(), targets.to(device, non_blocking=targets.is_pinned()), taught)
        losses.append(distributed.mean(loss.detach()))
        optimizer.zero_grad()
        loss.backward()
        optimizer.step()
        if isinstance(schedule, OneCycleLR | CosineAnnealingLR):
            schedule.step()
        now.step += 1
        if device.type == "cpu" or now.step % _LOG_STEPS == 0:
            log()
        clock.tick(now)
        if checkpoint and distributed.is_main() and clock.is_due(options.checkpoint_s):
            log()
            save_checkpoint(checkpoint, now, network, optimizer, schedule)

    with (
        progress_bar() as bar,
        reused_memory(),
        devices.repeatable(device),
        feeding(Batches(train, options, seed), options.workers, device) as feed,
    ):
        task = bar.add_task("Training", total=options.epochs * steps, completed=done)
        for number in range(len(now.history) + 1, options.epochs + 1):
            model.train()
            _keep_statistics(network, every=teacher is not None)
            now.lr = now.lr if now.step else optimizer.param_groups[-1]["lr"]
            torch_seed, orders = plan_epoch(train, options, weights, seed, number)
            torch.manual_seed(torch_seed)
            restore_random(now, device)
            for batch in feed(orders[now.step :]):
                step(*batch)
                bar.advance(task)
            log()
            _share_statistics(network)
            row = {"epoch": number, "lr": now.lr, "train_loss": now.loss_sum / steps}
            row |= _validate(network, validation, loss_of, bf16)
            clock.book(now)
            now.history.append(row | {"seconds": now.seconds})
            on_epoch(now.history[-1])
            now.step, now.loss_sum, now.seconds = 0, 0.0, 0.0
            # It is unknown where every validation beat has a label that allows several classes.
            f1 = "-" if row["validation_macro_f1"] is None else f"{row['validation_macro_f1']:.3f}"
            say(
                f"Epoch {number}/{options.epochs}: loss {row['train_loss']:.4f}, validation loss "
                f"{row['validation_loss']:.4f}, macro F1 {f1}"
            )
            if isinstance(schedule, ReduceLROnPlateau):
                schedule.step(row["validation_loss"])
            if options.patience and row["validation_loss"] < now.best_loss:
                now.best_loss, now.best_epoch = row["validation_loss"], number
                now.best_weights = copy.deepcopy(network.state_dict())
            elif options.patience and number - now.best_epoch >= options.patience:
                break
    if now.best_weights is not None:
        network.load_state_dict(now.best_weights)
    network.zero_grad()
    return Fit(
        history=now.history,
        kept_epoch=now.best_epoch or len(now.history),
        beats_drawn=beats * len(now.history),
        device=device.type,
        precision="bf16" if bf16 else "fp32",
        seconds=sum(row["seconds"] for row in now.history),
        cpu_seconds=now.cpu_seconds,
    )


def _share_statistics(network: nn.Module) -> None:
    """Each process's BN statistics are of its own last batch. All predict with the leader's."""
    for buffer in network.buffers() if distributed.world_size() > 1 else ():
        torch.distributed.broadcast(buffer, 0)


def _keep_statistics(network: nn.Module, every: bool) -> None:
    """Frozen layers keep their statistics. In rehearsal all do, or they would be the new data's."""
    for layer in network.modules():
        tracks = getattr(layer, "track_running_stats", False)
        if tracks and (every or not all(p.requires_grad for p in layer.parameters())):
            layer.eval()


def _validate(
    network: nn.Module, dataset: BeatDataset, loss_of: nn.Module, bf16: bool
) -> dict[str, float]:
    logits = logits_of(network, dataset, len(dataset.classes), bf16=bf16, shared=True)
    device = devices.device_of(network)
    targets = torch.from_numpy(dataset.targets)
    if (targets < 0).any():
        targets = partial_targets(dataset, np.arange(len(dataset)))
    loss = loss_of(logits.to(device), targets.to(device))
    predicted = np.array(dataset.classes)[logits.argmax(1).numpy()]
    found = score(dataset.segments.label, predicted, dataset.classes)
    return {
        "validation_loss": _finite(loss.item()),
        "validation_accuracy": found["accuracy"],
        "validation_macro_f1": found["macro_f1"],
        **{RECALL + name: own["sensitivity"] for name, own in found["classes"].items()},
    }


def _finite(loss: float) -> float:
    if not math.isfinite(loss):
        raise BeatimgError(
            f"Training diverged: the loss became {loss}. Lower train.lr, or set "
            "train.precision=fp32."
        )
    return loss


class _Clock:
    """Books the time spent, and reports once how long `steps` will take."""

    def __init__(self, steps: float, report: Callable[[float], None] | None) -> None:
        self.steps, self.report, self.done = steps, report, -_WARM_UP_STEPS
        self.began = self.booked = self.saved = time.perf_counter()
        self.booked_cpu = time.process_time()

    def book(self, progress: Progress) -> None:
        wall, cpu = time.perf_counter(), time.process_time()
        progress.seconds += wall - self.booked
        progress.cpu_seconds += cpu - self.booked_cpu
        self.booked, self.booked_cpu = wall, cpu

    def tick(self, progress: Progress) -> None:
        self.book(progress)
        self.done += 1
        if self.done == 0:
            self.began = self.booked
        elif self.report and self.done > 0 and self.booked - self.began > _TIMED_S:
            self.report((self.booked - self.began) / self.done * self.steps)
            self.report = None

    def is_due(self, interval_s: float) -> bool:
        if due := self.booked - self.saved >= interval_s:
            self.saved = self.booked
        return due
