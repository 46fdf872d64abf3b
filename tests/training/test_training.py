import json
import shutil
from pathlib import Path

import numpy as np
import pytest
import torch
from sklearn.metrics import log_loss
from sklearn.utils.class_weight import compute_class_weight

import beatimg
from beatimg import BeatimgError
from beatimg.classifier.model import read_model
from beatimg.classifier.predict import logits_of, predict
from beatimg.training import loop
from beatimg.training.losses import Loss
from beatimg.training.options import Training


@pytest.fixture
def data(tiny):
    return beatimg.load_dataset("demo", {**tiny, "model": {"name": "acharya"}, "input.points": 64})


def train(data, seed=0, report=None, **options):
    torch.manual_seed(0)
    network = beatimg.create_model("acharya", 4, input_shape=(4, 64))
    options = Training(**{"epochs": 2, "epoch_beats": 129, **options})
    return network, loop.fit(network, data.train, data.validation, options, seed, report)


def test_the_seed_decides_and_the_workers_do_not(data):
    first, workers, other = (
        predict(train(data, **options)[0], data.test, len(data.test.classes))
        for options in ({}, {"workers": 2}, {"seed": 1})
    )
    np.testing.assert_array_equal(first, workers)
    assert not np.array_equal(first, other)


def test_early_stopping_restores_the_best_weights(data):
    network, done = train(data, epochs=60, patience=2, lr=0.02)
    losses = [row["validation_loss"] for row in done.history]
    assert done.kept_epoch == np.argmin(losses) + 1 == len(losses) - 2 < 58
    probabilities = (
        logits_of(network, data.validation, len(data.validation.classes)).softmax(1).numpy()
    )
    assert log_loss(data.validation.targets, probabilities, labels=range(4)) == pytest.approx(
        min(losses), rel=1e-3
    )


def test_the_plateau_schedule_cuts_the_rate_after_its_patience(data):
    # At this rate no weight moves, so no epoch after the first is better.
    _, done = train(data, epochs=5, schedule="plateau", plateau_patience=2, lr=1e-20)
    assert [row["lr"] / 1e-20 for row in done.history] == pytest.approx([1, 1, 1, 0.1, 0.1])


def test_one_cycle_rises_and_falls(data):
    rates = [row["lr"] for row in train(data, epochs=10, schedule="one-cycle", lr=0.01)[1].history]
    assert np.argmax(rates) == 3 and max(rates[0], rates[-1]) < 0.001


@pytest.mark.slow
@pytest.mark.parametrize("optimizer", ["sgd", "adam", "adamw", "rmsprop"])
@pytest.mark.parametrize("precision", ["fp32", "bf16"])
def test_every_optimizer_lowers_the_loss(data, optimizer, precision):
    _, done = train(data, epochs=6, optimizer=optimizer, precision=precision, lr=0.005)
    assert done.history[-1]["train_loss"] < done.history[0]["train_loss"]
    assert done.precision == precision


def test_a_diverging_run_stops_with_advice(data):
    with pytest.raises(BeatimgError, match=r"diverged.*train\.lr"):
        train(data, optimizer="sgd", lr=1e20)


def test_the_time_is_estimated_once(data, monkeypatch):
    monkeypatch.setattr(loop, "_TIMED_S", 0)
    estimates = []
    train(data, report=estimates.append, epochs=4)
    assert len(estimates) == 1 and estimates[0] > 0


def test_class_weights_equal_scikit_learns():
    targets = np.array([0] * 7 + [1] * 2 + [2])
    expected = compute_class_weight("balanced", classes=np.arange(3), y=targets)
    np.testing.assert_allclose(Loss(Training(class_weights=True), targets, 3).weights, expected)


def test_a_saved_model_knows_its_data(tiny_run):
    config, records = read_model(tiny_run.folder).config, tiny_run.metrics["records"]
    seen = sorted(f"simulated/{record}" for record in records["train"] + records["validation"])
    assert list(config.training_records) == list(config.training_patients) == seen
    assert (config.classes, config.input.style, config.input.size) == (tuple("NSVF"), "context", 32)


def edit(**changes):
    path = Path("m/config.json")
    path.write_text(json.dumps(json.loads(path.read_text()) | changes))


WEIGHTS = Path("m/model.safetensors")


@pytest.mark.parametrize(
    ("damage", "message"),
    [
        (WEIGHTS.unlink, r"model\.safetensors is missing"),
        (lambda: WEIGHTS.write_bytes(WEIGHTS.read_bytes()[:-9]), r"safetensors is corrupt"),
        (lambda: WEIGHTS.write_bytes(WEIGHTS.read_bytes()[:-1] + b"\1"), "weights_sha256"),
        (lambda: torch.save({}, WEIGHTS), r"safetensors is corrupt"),
        (lambda: Path("m/config.json").write_text("{"), r"config\.json is corrupt"),
        (lambda: edit(format_version=99), "Upgrade beatimg"),
        (lambda: edit(model="other"), "Unknown model"),
        (lambda: edit(classes=["N", "V"]), r"layer head\.4\.weight"),
        (lambda: edit(options={"hidden": 10**10}), "layer"),
        (lambda: edit(options={"name": 1}), "not a usable model"),
    ],
)
def test_a_damaged_model_is_refused_with_the_cause(tiny_run, damage, message):
    shutil.copytree(tiny_run.model, "m")
    damage()
    with pytest.raises(BeatimgError, match=message):
        read_model("m")
