"""Experiment logs, the focal loss, the cosine schedule, and the name of a user's budget."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import torch

import beatimg
from beatimg.recipes.resolve import resolve
from beatimg.training import tracking
from beatimg.training.losses import Loss
from beatimg.training.options import Training

RECIPE = {
    "data": {"databases": "simulated", "records": "sim00,sim01,sim02,sim03", "first_s": 15},
    "model.name": "acharya",
    "train": {"epochs": 4, "epoch_beats": 32, "batch_size": 8, "lr": 0.01},
}


@pytest.mark.parametrize("gamma", [0, 0.5, 2])
def test_the_focal_loss_is_lins(gamma):
    logits = torch.tensor([[0.3, -1, 2], [1, 0, 0], [90, 0, 0]], requires_grad=True)
    targets, weights = np.array([1, 0, 0]), np.array([1, 0.5, 0.5])
    p = logits.detach().double().softmax(1).numpy()[range(3), targets]
    options = Training(loss="focal", focal_gamma=gamma, class_weights=True)
    loss = Loss(options, targets, 3)(logits, torch.tensor(targets))
    assert loss.item() == pytest.approx(np.average(-((1 - p) ** gamma) * np.log(p), 0, weights))
    loss.backward()
    assert logits.grad.isfinite().all()


@pytest.mark.slow
def test_a_users_recipe_logs_its_cosine_schedule_to_tensorboard_and_is_not_called_paper():
    events = pytest.importorskip("tensorboard.backend.event_processing.event_accumulator")
    run = beatimg.run(RECIPE, ["train.log_with=tensorboard", "train.schedule=cosine"])
    history = pd.read_csv(run.folder / "history.csv")
    np.testing.assert_allclose(history.lr, 0.005 * (1 + np.cos(np.pi * np.arange(4) / 4)))
    logged = events.EventAccumulator(str(run.folder / "logs/fold-1")).Reload()
    for key in ("lr", "train_loss", "validation_loss"):
        np.testing.assert_allclose([x.value for x in logged.Scalars(key)], history[key], rtol=1e-6)
    assert logged.Scalars("test_macro_f1")[0].value == pytest.approx(run.metrics["macro_f1"])
    assert run.metrics["budget"] == "custom" and "paper" not in run.report.read_text("utf-8")


def test_paper_still_selects_a_users_recipe_as_it_stands():
    assert resolve(RECIPE, budget="paper") == resolve(RECIPE)
    assert resolve({"extends": "densenet-e1"})[1] == ["smoke", "cpu"]
    assert resolve("densenet-e1")[0].budget == "paper"


def test_a_missing_tracker_stops_the_run_early_and_a_failing_one_does_not(monkeypatch):
    monkeypatch.setattr(tracking, "find_spec", lambda name: None)
    with pytest.raises(beatimg.BeatimgError, match="pip install mlflow"):
        beatimg.run(RECIPE, ["train.log_with=mlflow"])
    assert not Path("runs").exists()

    def refuse(*_):
        raise ConnectionError("the server is down")

    monkeypatch.setattr(tracking, "find_spec", lambda name: True)
    monkeypatch.setattr(tracking, "_started", refuse)
    with pytest.warns(beatimg.BeatimgWarning, match="mlflow failed.*server is down"):
        assert beatimg.run(RECIPE, ["train.log_with=mlflow"]).report.is_file()
