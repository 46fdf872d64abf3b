"""beatimg's training loop, with its drawing, against loops on ready tensors."""

import contextlib
import copy
import io
from functools import partial
from typing import Any

import torch

import beatimg
from beatimg.experiments.runner import model_config
from beatimg.recipes.resolve import completed, resolve
from beatimg.training.loop import fit
from beatimg.training.options import Training
from benchmarks.common import medians

FEW_RECORDS = {
    "data.records": [208, 209, 223],
    "split": {"protocol": "intra-holdout", "train": [], "test": []},
    "train": {"epochs": 1, "validation_beats": 1, "synthetic_records": 20, "patience": None},
    "train.precision": "auto",
}


def plain_loop(network: torch.nn.Module, batch: Any, options: Training, steps: int) -> None:
    kind = (
        partial(torch.optim.SGD, momentum=0.9) if options.optimizer == "sgd" else torch.optim.Adam
    )
    optimizer, inputs = kind(network.parameters(), options.lr), batch[0].contiguous()
    for _ in range(steps):
        optimizer.zero_grad()
        torch.nn.functional.cross_entropy(network(inputs), batch[1]).backward()
        optimizer.step()


def rates(name: str, steps: int, rounds: int, against_plain: bool) -> dict[str, float]:
    """Beats a second, with the network, batch size and optimiser of the recipe `name`."""
    recipe, data = completed(resolve(name, FEW_RECORDS)[0]), beatimg.load_dataset(name, FEW_RECORDS)
    size = recipe.train.batch_size
    options = recipe.train.model_copy(update={"epoch_beats": steps * size})
    batch, ready = data.train.batch(slice(size)), copy.copy(data.train)
    packed = data.train.packed(slice(size))
    ready.augmented = lambda *_: packed  # type: ignore[method-assign, assignment]
    ours, other = (model_config(recipe).build() for _ in range(2))
    ways: dict[str, Any] = {
        "baseline": partial(plain_loop, other, batch, options, steps)
        if against_plain
        else partial(fit, other, ready, data.validation, options, 0),
        "ours": partial(fit, ours, data.train, data.validation, options, 0),
    }
    with contextlib.redirect_stderr(io.StringIO()):
        return {way: steps * size / seconds for way, seconds in medians(ways, rounds).items()}


def measure() -> dict[str, Any]:
    return {
        "densenet": rates("densenet-e1", 3, 2, True),
        "taguchi": rates("taguchi-raw", 8, 3, True),
        "densenet-compact": rates("inter-patient", 60, 7, False),
    }
