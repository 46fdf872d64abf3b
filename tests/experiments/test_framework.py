"""Segmentations, protocols and networks in combination."""

import numpy as np
import pytest
import torch
from hypothesis import given
from hypothesis import strategies as st

import beatimg
from beatimg import Annotations, BeatimgError, Recording
from beatimg.databases.simulator import simulate
from beatimg.experiments.data import load_beats
from beatimg.experiments.folds import split_beats
from beatimg.recipes.resolve import completed, resolve
from beatimg.training.losses import en_loss

RECORDS = [f"r{k}" for k in range(6)]
BEATS, WIDE_BEATS = {"before_s": 0.36, "after_s": 0.36}, {"before_s": 1.2, "after_s": 1.2}
SHORT, LONG = ({"segmentation": "sliding", "length_s": seconds} for seconds in (2.5, 10))
EPISODES, SEQUENCES = {"segmentation": "episode", "length_s": 4}, {"segmentation": "sequence"}
FIXED = {"test": "r0", "validation_share": 0.2}


def with_rhythms(name):
    made = simulate(int(name[1:]), 60)
    beats, changes = made.annotations, np.arange(6) * 3600
    marks = Annotations(
        np.r_[changes, beats.samples],
        np.r_[["+"] * 6, beats.symbols],
        np.r_[["(N", "(AFIB", "(B"] * 2, [""] * len(beats.samples)],
    )
    return Recording(made.signal, made.fs, annotations=marks)


@pytest.fixture(autouse=True)
def _databases(monkeypatch, tmp_path):
    monkeypatch.setattr("beatimg.databases.register.REGISTERED", registered := {})
    monkeypatch.setattr("beatimg.databases.catalogue.REGISTERED", registered)
    beatimg.register_database("long", RECORDS, with_rhythms)
    labels = dict(zip(RECORDS, ["SINUS", "AFIB"] * 3, strict=True))
    beatimg.register_database(
        "short", RECORDS, lambda name: simulate(int(name[1:]), 12), labels=labels
    )
    (tmp_path / "own.yaml").write_text("model.name: acharya\ntrain: {epochs: 1, epoch_beats: 4}")


def changes(database, task, cut, protocol, **split):
    data = {"databases": database, "task": task}
    return {"data": data, "input": cut, "split": {"protocol": protocol, **split}}


@pytest.mark.slow
@pytest.mark.parametrize(
    ("model", "setting", "fs"),
    [
        ("acharya", changes("long", "form", BEATS, "leave-one-patient-out"), 360),
        ("resnet1d", changes("long", "form", WIDE_BEATS, "patient-fixed", **FIXED), 250),
        ("gruattnet", changes("long", "reduced-rhythm", SHORT, "intra-holdout"), 500),
        ("rtacnn", changes("long", "form", LONG, "patient-holdout"), 300),
        ("small-cnn", changes("long", "reduced-rhythm", EPISODES, "intra-kfold", folds=2), 250),
        ("resnet1d", changes("short", "rhythm", SEQUENCES, "patient-kfold", folds=3), 250),
        (
            "acharya",
            changes("short", "rhythm", {"segmentation": "midpoint"}, "patient-holdout"),
            360,
        ),
        (
            "mansar",
            changes("long", "form", {"segmentation": "kachuee"}, "intra-fixed", **FIXED),
            250,
        ),
        ("acharya", changes("long", "form", SHORT, "patient-specific", adapt_s=21, **FIXED), 360),
    ],
)
def test_a_covering_set_trains_and_scores(model, setting, fs):
    loss = "en" if model == "rtacnn" else "cross-entropy"
    run = beatimg.run("own.yaml", setting | {"model.name": model, "train.loss": loss})
    found, folds = run.metrics, run.metrics["folds"]
    assert resolve(run.folder)[0].input.fs == fs
    assert found["beats"] == sum(fold["beats"] for fold in folds) == found["majority"]["beats"] > 0
    if len(folds) > 1:
        mean = np.mean([fold["macro_f1"] for fold in folds])
        assert found["fold_mean"]["macro_f1"]["mean"] == pytest.approx(mean)
    if found["protocol"] == "leave-one-patient-out":
        assert [f["beats"] for f in folds] == [own["beats"] for own in found["per_record"].values()]
        assert found["majority"]["accuracy"] == found["classes"]["N"]["support"] / found["beats"]
    assert (
        beatimg.evaluate(setting["data"]["databases"], model=run.folder, records="r0")["beats"] > 0
    )


@pytest.mark.slow
@given(
    st.sampled_from(["patient-holdout", "patient-kfold", "intra-kfold", "patient-specific"]),
    st.sampled_from([None, "beat"]),
    st.floats(1, 8),
    st.integers(0, 99),
)
def test_windows_on_two_sides_of_a_split_never_overlap(protocol, validation_by, length_s, seed):
    split = {"seed": seed, "validation_by": validation_by, "folds": 3, "max_folds": 1}
    split |= {"adapt_s": 25, **FIXED} if protocol == "patient-specific" else {}
    setting = changes("long", "reduced-rhythm", SHORT | {"length_s": length_s}, protocol, **split)
    recipe = completed(resolve("own.yaml", setting)[0])
    beats = load_beats(recipe)
    (fold,), _ = split_beats(beats, recipe)
    times_used = []
    for rows in vars(fold).values():
        part, used = beats.segments[rows], np.zeros((6, 60 * 360), int)
        for track, start, stop in zip(part.track, part.start, part.stop, strict=True):
            used[track, int(start) : int(stop)] += 1
        times_used.append(used)
    assert sum(used > 0 for used in times_used).max() == 1
    assert (times_used[0].max() > 1) == (recipe.split.by_patient and not validation_by)


@pytest.mark.parametrize(
    ("setting", "reason"),
    [
        (changes("long", "form", SEQUENCES, "patient-holdout"), "change within a record"),
        (changes("long", "form", EPISODES, "patient-holdout"), "task is of beats"),
        (changes("short", "rhythm", EPISODES, "patient-holdout"), "only whole recordings"),
        (changes("short", "rhythm", SHORT, "intra-holdout"), "cannot be split within itself"),
        (changes("long", "form", BEATS, "published-folds"), "publishes no folds"),
        (changes("afdb", "form", BEATS, "patient-holdout"), "task needs form labels"),
        (changes("long", "form", SHORT | {"style": "context"}, "patient-holdout"), "one beat"),
        (changes("long", "rythm", SHORT, "patient-holdout"), "Did you mean 'rhythm'"),
    ],
)
def test_a_senseless_combination_is_refused_with_the_reason(setting, reason):
    with pytest.raises(BeatimgError, match=reason):
        beatimg.run("own.yaml", setting)


@pytest.mark.parametrize("name", ["resnet1d", "gruattnet", "rtacnn", "acharya"])
@pytest.mark.parametrize("points", [180, 361, 5000])
def test_the_studys_networks_take_any_length(name, points):
    network = beatimg.create_model(name, 3, input_shape=(1, points))
    assert network(torch.randn(2, 1, points)).shape == (2, 3)


def test_the_en_loss_is_the_published_formula():
    chances = np.array([[0.7, 0.2, 0.1], [0.5, 0.25, 0.25]])
    right = np.eye(3)[[0, 2]]
    expected = right * (-np.log(chances)) ** 0.3 + (1 - right) * (-np.log(1 - chances)) ** 0.3
    found = en_loss(torch.tensor(np.log(chances)), torch.tensor([0, 2])).mean()
    assert found.item() == pytest.approx(expected.mean(), rel=1e-5)
    sure = torch.tensor([[200.0, 0, 0]], requires_grad=True)
    en_loss(sure, torch.tensor([0])).backward()
    assert sure.grad.isfinite().all()
