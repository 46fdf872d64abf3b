"""What a comparison with the published studies rests on."""

import csv
import io
import json
from pathlib import Path

import numpy as np
import pytest
import torch
from PIL import Image
from sklearn import metrics

import beatimg
from beatimg.evaluation.metrics import at_natural_shares
from beatimg.experiments.data import load_beats
from beatimg.recipes.files import built_in
from beatimg.recipes.resolve import resolve
from beatimg.report.run import _curves
from beatimg.sweeps.trials import design_of, trials_of


def test_macro_scores_and_natural_shares_agree_with_scikit_learn():
    true, called = np.random.default_rng(0).integers(3, size=(2, 300))
    called = np.where(np.arange(300) % 3, true, called)
    found = beatimg.score(true, called, ["N", "S", "V"])
    assert found["macro_precision"] == pytest.approx(
        metrics.precision_score(true, called, average="macro")
    )
    assert found["macro_recall"] == pytest.approx(
        metrics.recall_score(true, called, average="macro")
    )
    others = [metrics.recall_score(true != k, called != k) for k in range(3)]
    assert found["macro_specificity"] == pytest.approx(np.mean(others))
    times = np.array([40, 1, 3])
    natural = at_natural_shares(
        found["confusion"], dict(zip("NSV", np.bincount(true) * times, strict=True))
    )
    weighted = {"sample_weight": times[true]}
    assert natural["accuracy"] == pytest.approx(metrics.accuracy_score(true, called, **weighted))
    assert natural["macro_f1"] == pytest.approx(
        metrics.f1_score(true, called, average="macro", **weighted)
    )


def test_a_thinned_run_is_also_scored_at_natural_shares(tiny, tiny_run):
    changes = {"data.keep": {"N": 0.2}, "train.epochs": 1, "train.epoch_beats": 64}
    found = beatimg.run("demo", tiny | changes, out="thin").metrics
    every = sum(part["N"] for part in tiny_run.metrics["counts"].values())
    assert found["natural_shares"]["classes"]["N"]["support"] == pytest.approx(every, abs=2)
    assert tiny_run.metrics["natural_shares"] is None


@pytest.mark.slow
def test_the_history_has_each_classs_recall_and_a_sweep_overlays_its_trials(tiny, tiny_run):
    with open(tiny_run.folder / "history.csv") as file:
        assert 0 <= float(list(csv.DictReader(file))[-1]["validation_recall_N"]) <= 1
    changes = {"train.epoch_beats": 16, "sweep.factors": {"train.lr": [0.001, 0.01]}}
    report = beatimg.run("demo", tiny | changes, out="sweep").report
    assert "validation loss and score by epoch" in report.read_text()
    assert "natural shares" not in report.read_text()


@pytest.mark.slow
def test_a_sweep_on_a_balanced_test_set_shows_the_natural_shares_too(tiny, command):
    changes = {"train": {"epochs": 1, "epoch_beats": 16}, "data.keep": {"N": 0.2}}
    Path("thin.yaml").write_text(json.dumps({"extends": "demo"} | tiny | changes))
    out = command("sweep", "thin.yaml", "--vary", "train.lr=0.001,0.01", "--out", "sweep")[1]
    sweep = beatimg.Run.open("sweep")
    expected = sweep.trials[0].metrics["natural_shares"][sweep.metrics["metric"]]
    assert f"{expected:.3f}" in out.partition("natural shares")[2]
    assert f"<td>{expected:.3f}" in sweep.report.read_text().partition("at natural shares")[2]


@pytest.mark.parametrize("classes", ["NSVFQ", ["SINUS", "STACH", "SBRAD", "SVTA", "AFIB", "AFL"]])
def test_a_legend_of_many_classes_pushes_nothing_off_the_plot(classes):
    scores = {"validation_loss": 0.1, "validation_accuracy": 0.97, "validation_macro_f1": 0.65}
    scores |= {f"validation_recall_{name}": k % 2 for k, name in enumerate(classes)}
    history = [{"fold": 1, "epoch": k, "train_loss": 0.247 / k} | scores for k in (1, 2)]
    pixels = np.array(Image.open(io.BytesIO(_curves(history))).convert("L"))
    assert pixels[:, [0, 1, 2, -3, -2, -1]].min() == 255 > pixels.min()


@pytest.mark.parametrize("peaks", ["detected", "biosppy"])
def test_a_recipe_can_cut_its_beats_at_detected_peaks(real, peaks):
    real("mitdb")
    pytest.importorskip("cv2") if peaks == "biosppy" else None
    data = {"records": ["208"], "first_s": 60, "extra_leads": True}
    marked, found = (
        load_beats(resolve({"data": data | {"peaks": p}})[0]) for p in ("annotated", peaks)
    )
    gaps = np.abs(found.segments.sample[:, None] - marked.segments.sample)
    assert gaps.min(1).any() and gaps.min(1).max() <= 0.15 * 360
    assert list(found.segments.label) == list(marked.segments.label[gaps.argmin(1)])
    assert list(found.extra.sample) == list(found.segments.sample)
    assert f"missed {len(marked.segments) - len(found.segments)} of" in " ".join(found.notes)


STUDIES = ("densenet-e", "taguchi", "acharya", "mansar", "mitbih-ft", "cin-mitbih", "ecgdl")


@pytest.mark.parametrize("name", [name for name in built_in() if name.startswith(STUDIES)])
def test_a_paper_budget_trains_as_its_study_did(name):
    recipe = resolve(name)[0]
    rows = design_of(recipe.sweep)[:4] if recipe.sweep else ()
    for own in [trials_of(recipe, row, 1)[0].recipe for row in rows] or [recipe]:
        assert own.split.max_folds is None
        assert own.train.precision == "fp32" or not own.train.epochs
        assert own.model.name != "acharya" or own.model.options == {"slope": 0.3}


def test_a_stored_acharya_network_keeps_the_slope_that_it_was_trained_with():
    def slopes(**options):
        layers = beatimg.create_model("acharya", **options).modules()
        return {layer.negative_slope for layer in layers if isinstance(layer, torch.nn.LeakyReLU)}

    assert (slopes(), slopes(slope=0.3)) == ({0.01}, {0.3})
