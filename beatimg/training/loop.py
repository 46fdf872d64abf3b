"""The one training loop."""

import copy
import math
import time
from collections.abc import Callable, Iterable
from dataclasses import dataclass

import numpy as np
import torch
from accelerate import Accelerator
from torch import nn
from torch.optim.lr_scheduler import OneCycleLR, ReduceLROnPlateau
from torch.utils.data import DataLoader, Dataset

from beatimg.console import progress_bar, say
from beatimg.datasets.dataset import BeatDataset
from beatimg.datasets.made_up import MADE_UP
from beatimg.datasets.samplers import Sampler, beat_weights, draw_epoch, mixed_weights
from beatimg.errors import BeatimgError
from beatimg.evaluation.metrics import score
from beatimg.segments.table import Segments
from beatimg.training.memory import reused_memory
from beatimg.training.optimise import Shares, make_loss, make_optimizer, make_schedule, uses_bf16
from beatimg.training.options import Training
from beatimg.training.predict import logits_of, with_channels_last

Batch = tuple[torch.Tensor, torch.Tensor]
HISTORY = (
    *("epoch", "lr", "train_loss"),
    *("validation_loss", "validation_accuracy", "validation_macro_f1", "seconds"),
)
_WARM_UP_STEPS = 2
_TIMED_S = 1.5


@dataclass(frozen=True)
class Fit:
    """What a training did. `kept_epoch` is the one whose weights the network now has."""

    history: list[dict[str, float]]
    kept_epoch: int
    beats_drawn: int
    device: str
    precision: str


class _Epoch(Dataset[Batch]):
    """An epoch's batches. Each has its own seed, so the number of workers changes nothing."""

    def __init__(self, dataset: BeatDataset, batches: list[np.ndarray], seed: list[int]) -> None:
        self.dataset, self.batches, self.seed = dataset, batches, seed

    def __len__(self) -> int:
        return len(self.batches)

    def __getitem__(self, step: int) -> Batch:
        return self.dataset.batch(self.batches[step], np.random.default_rng([*self.seed, step + 1]))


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
) -> Fit:
    """Train `network` in place. With `options.patience` it ends with its best weights.

    `on_estimate` gets the expected seconds of all epochs, as soon as a few steps are timed.
    `shares` gives groups of parameters their own part of the rate. `own` marks the training beats
    that make up `options.own_share` of those drawn.
    """
    accelerator = Accelerator()
    device = accelerator.device
    network = with_channels_last(network.to(device), train.dims)
    bf16 = uses_bf16(options, network, device)
    if not options.epochs:
        return Fit([], 0, 0, device.type, "fp32")
    loss_of = make_loss(options, train.targets, len(train.classes)).to(device)
    beats = max(2, options.epoch_beats or len(train))
    # Batch normalisation cannot take a last batch of one beat.
    starts = range(0, beats - 1, options.batch_size)
    plain_optimizer = make_optimizer(options, shares or [(list(network.parameters()), 1.0)])
    schedule = make_schedule(options, plain_optimizer, len(starts) * options.epochs)
    model, optimizer = accelerator.prepare(network, plain_optimizer)
    weights = _chances(train.segments, options, own)
    # Validation draws its beats at about three times the speed of training.
    clock = _Clock(options.epochs * len(starts) * (1 + len(validation) / beats / 3), on_estimate)

    @reused_memory()
    def run_epoch(batches: Iterable[Batch], advance: Callable[[], None]) -> float:
        model.train()
        _keep_frozen_statistics(network)
        total = 0.0
        for inputs, targets in batches:
            with torch.autocast(device.type, torch.bfloat16, bf16):
                logits = model(inputs.to(device))
            loss = loss_of(logits.float(), targets.to(device))
            total += _finite(loss.item())
            optimizer.zero_grad()
            accelerator.backward(loss)
            optimizer.step()
            if isinstance(schedule, OneCycleLR):
                schedule.step()
            clock.tick()
            advance()
        return total / len(starts)

    history: list[dict[str, float]] = []
    best_loss, best_epoch, best_state = math.inf, 0, None
    with progress_bar() as bar:
        task = bar.add_task("Training", total=options.epochs * len(starts))
        for epoch in range(1, options.epochs + 1):
            began, lr = time.perf_counter(), optimizer.param_groups[-1]["lr"]
            rng = np.random.default_rng([seed, epoch])
            torch.manual_seed(int(rng.integers(2**62)))
            rows = draw_epoch(len(train), beats, weights, rng)
            batches = [rows[start : start + options.batch_size] for start in starts]
            loader = DataLoader(
                _Epoch(train, batches, [seed, epoch]), None, num_workers=options.workers
            )
            row = {"epoch": epoch, "lr": lr}
            row["train_loss"] = run_epoch(loader, lambda: bar.advance(task))
            row |= _validate(network, validation, loss_of, bf16)
            history.append(row | {"seconds": time.perf_counter() - began})
            say(
                f"Epoch {epoch}/{options.epochs}: loss {row['train_loss']:.4f}, validation loss "
                f"{row['validation_loss']:.4f}, macro F1 {row['validation_macro_f1']:.3f}"
            )
            if isinstance(schedule, ReduceLROnPlateau):
                schedule.step(row["validation_loss"])
            if options.patience and row["validation_loss"] < best_loss:
                best_loss, best_epoch = row["validation_loss"], epoch
                best_state = copy.deepcopy(network.state_dict())
            elif options.patience and epoch - best_epoch >= options.patience:
                break
    if best_state is not None:
        network.load_state_dict(best_state)
    network.zero_grad()
    kept = best_epoch or len(history)
    return Fit(history, kept, beats * len(history), device.type, "bf16" if bf16 else "fp32")


def _chances(segments: Segments, options: Training, own: np.ndarray | None) -> np.ndarray | None:
    made_up = segments.of_track("database") == MADE_UP
    own = np.zeros(len(segments), bool) if own is None or (own | made_up).all() else own
    if not made_up.any() and not own.any():
        return beat_weights(segments, options.sampler, options.class_mix)
    rest = 1 - options.own_share * own.any()
    groups: list[tuple[np.ndarray, float, Sampler]] = [
        (own, options.own_share, "sqrt"),
        (made_up, rest * options.made_up_share, options.sampler),
        (~own & ~made_up, rest * (1 - options.made_up_share), options.sampler),
    ]
    return mixed_weights(segments, groups, options.class_mix)


def _keep_frozen_statistics(network: nn.Module) -> None:
    for layer in network.modules():
        tracks = getattr(layer, "track_running_stats", False)
        if tracks and not all(p.requires_grad for p in layer.parameters()):
            layer.eval()


def _validate(
    network: nn.Module, dataset: BeatDataset, loss_of: nn.Module, bf16: bool
) -> dict[str, float]:
    logits = logits_of(network, dataset, bf16=bf16)
    device = next(network.parameters()).device
    loss = loss_of(logits.to(device), torch.from_numpy(dataset.targets).to(device))
    predicted = np.array(dataset.classes)[logits.argmax(1).numpy()]
    found = score(dataset.segments.label, predicted, dataset.classes)
    return {
        "validation_loss": _finite(loss.item()),
        "validation_accuracy": found["accuracy"],
        "validation_macro_f1": found["macro_f1"],
    }


def _finite(loss: float) -> float:
    if not math.isfinite(loss):
        raise BeatimgError(
            f"Training diverged: the loss became {loss}. Lower train.lr, or set "
            "train.precision=fp32."
        )
    return loss


class _Clock:
    """Times the first steps, and reports once how long `steps` of them will take."""

    def __init__(self, steps: float, report: Callable[[float], None] | None) -> None:
        self.steps, self.report = steps, report
        self.done, self.began = -_WARM_UP_STEPS, 0.0

    def tick(self) -> None:
        self.done += 1
        if self.done == 0:
            self.began = time.perf_counter()
        elif self.report and self.done > 0 and (s := time.perf_counter() - self.began) > _TIMED_S:
            self.report(s / self.done * self.steps)
            self.report = None
