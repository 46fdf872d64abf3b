"""A researcher's own arrays, loop and network."""

import subprocess
import sys
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import torch
from sklearn import metrics
from torch.utils.data import DataLoader

import beatimg
from beatimg import BeatDataset, BeatimgError
from beatimg.databases.simulator import simulate

ECG = simulate(7, 120)
SAMPLES, SYMBOLS = ECG.annotations.samples[1:-1], ECG.annotations.symbols[1:-1]
BEATS = ECG.signal[SAMPLES[:, None] + np.arange(-90, 144)]
NAMES = np.where(SYMBOLS == "A", "S", SYMBOLS)


def train(network, data, steps, lr=2e-3):
    optimizer = torch.optim.AdamW(network.parameters(), lr)
    for inputs, targets in DataLoader(data, 32, sampler=data.sampler(32 * steps, seed=0)):
        optimizer.zero_grad()
        torch.nn.functional.cross_entropy(network(inputs), targets).backward()
        optimizer.step()


def called(network, data):
    with torch.no_grad():
        return np.array(data.classes)[network.eval()(data.batch(slice(None))[0]).argmax(1)]


def test_an_item_is_the_picture_that_rasterize_draws():
    data = BeatDataset.from_beats(
        torch.tensor(BEATS), pd.Series(SYMBOLS), fs=np.array([360]), size=48
    )
    image, target = data[3]
    expected = beatimg.rasterize(BEATS[3:4], 48)[0] / 255 - 1
    np.testing.assert_allclose(image.permute(1, 2, 0), expected, atol=1e-6)
    assert data.classes == tuple("NSVF") and data.classes[target] == NAMES[3]


@pytest.mark.parametrize(
    ("labels", "classes", "expected", "targets"),
    [
        (["L", "A", "E"], None, tuple("NSV"), [0, 1, 2]),
        (["wide", "narrow", "wide"], None, ("narrow", "wide"), [1, 0, 1]),
        ([2, 0, 1], None, ("class_0", "class_1", "class_2"), [2, 0, 1]),
        (np.array([1.0, 0.0, 1.0]), ["N", "V"], ("N", "V"), [1, 0, 1]),
        (["L", "N", "R"], ["N", "L"], ("N", "L"), [1, 0, 0]),
    ],
)
def test_labels_are_names_symbols_or_integers(labels, classes, expected, targets):
    data = BeatDataset.from_beats(BEATS[:3], labels, fs=360, classes=classes)
    assert (data.classes, data.targets.tolist()) == (expected, targets)


def test_a_shifted_beat_sees_nothing_of_its_neighbours():
    rows = np.repeat([[0.0], [5.0]], 100, 1)
    data = BeatDataset.from_beats(rows, [0, 1], fs=100, dims=1, shift_s=0.3, stretch=0.5)
    np.testing.assert_array_equal(data.batch(slice(None), np.random.default_rng(0))[0][:, 0], rows)


def test_the_sampler_gives_the_classes_their_shares():
    data = BeatDataset.from_beats(BEATS, SYMBOLS, fs=360)
    for mix, expected in (
        (None, [0.25] * 4),
        ({"N": 5, "S": 2, "V": 2, "F": 1}, [0.5, 0.2, 0.2, 0.1]),
    ):
        rows = list(data.sampler(8000, class_mix=mix, seed=0))
        np.testing.assert_allclose(np.bincount(data.targets[rows]) / 8000, expected, atol=0.02)


@pytest.mark.slow
@pytest.mark.parametrize(("name", "dims"), [("densenet-compact", 2), ("acharya", 1)])
def test_a_network_from_ones_own_loop_gives_its_labels_through_classify(name, dims, command):
    torch.manual_seed(0)
    keys = {"fs": 360, "before_s": 0.25, "size": 48, "dims": dims}
    data = BeatDataset.from_beats(BEATS, SYMBOLS, rotation_deg=6, **keys)
    network = beatimg.create_model(name, len(data.classes), input_shape=data[0][0].shape)
    train(network, data, 40)
    in_loop = called(network, BeatDataset.from_beats(BEATS, SYMBOLS, **keys))
    folder = beatimg.save_model(network, data, "mine")
    assert len(set(in_loop)) > 1
    np.testing.assert_array_equal(
        beatimg.classify(ECG, peaks=SAMPLES, model=folder).labels, in_loop
    )
    with pytest.raises(BeatimgError, match="already holds a model"):
        beatimg.save_model(network, data, "mine")


def test_the_bundled_weights_enter_ones_own_loop_as_a_copy():
    before = beatimg.classify(ECG).probabilities
    model = beatimg.load_model()
    data = BeatDataset.from_recordings([ECG], like=model, gain=0.1)
    assert data.classes == model.classes and len(data) == len(ECG.annotations.samples)
    train(model.network.train(), data, 3)
    tuned = beatimg.classify(ECG, model=model).probabilities
    assert model.network.training and not np.allclose(tuned, before, atol=1e-3)
    np.testing.assert_array_equal(beatimg.classify(ECG).probabilities, before)
    saved = beatimg.load_model(beatimg.save_model(model.network, data, "tuned"))
    np.testing.assert_allclose(beatimg.classify(ECG, model=saved).probabilities, tuned, atol=1e-5)
    assert saved.config.lineage[-1].weights_sha256 == model.config.weights_sha256
    assert "mitdb/208" in saved.config.training_records


@pytest.mark.slow
def test_recordings_are_scored_and_tuned_as_their_files_are(tiny_run, write_record):
    recordings, model = [simulate(k, 30) for k in (80, 81)], beatimg.load_model(tiny_run.folder)
    for one in recordings:
        write_record("own", one.name, one)
    for peaks in ("annotated", "detected"):
        found, expected = (
            beatimg.evaluate(x, model=model, peaks=peaks) for x in (recordings, "own")
        )
        np.testing.assert_allclose(found["confusion"], expected["confusion"], atol=1)
    words = np.where(ECG.annotations.symbols == "V", "wide", "narrow")
    own = replace(ECG, annotations=beatimg.Annotations(ECG.annotations.samples, words))
    run = beatimg.finetune(own, model=model, classes=["narrow", "wide"], epochs=2)
    assert run.metrics["classes"]["wide"]["f1"] > 0.8
    with pytest.warns(beatimg.BeatimgWarning, match="TRAINED ON"):
        assert beatimg.evaluate(own, model=run.model)["accuracy"] > 0.95


def test_a_dict_is_a_recipe(tiny, tiny_run):
    data = beatimg.load_dataset({"extends": "demo", **tiny})
    assert data.test.segments.digest() == tiny_run.metrics["test_digest"]
    run = beatimg.run({"extends": "demo", **tiny}, {"train.epochs": 1, "train.epoch_beats": 16})
    assert run.folder == Path("runs/recipe") and run.metrics["beats"] == len(data.test)


def test_score_agrees_with_scikit_learn():
    true, predicted = np.random.default_rng(0).integers(3, size=(2, 200))
    found = beatimg.score(torch.tensor(true), predicted.tolist())
    assert found["accuracy"] == pytest.approx(metrics.accuracy_score(true, predicted))
    assert found["macro_f1"] == pytest.approx(metrics.f1_score(true, predicted, average="macro"))
    assert found["confusion"] == metrics.confusion_matrix(true, predicted).tolist()
    symbols = beatimg.score(np.array(list("LAV"))[true], predicted, ["N", "S", "V"])
    assert symbols["macro_f1_nsv"] == pytest.approx(found["macro_f1"])


DATA = BeatDataset.from_beats(BEATS, SYMBOLS, fs=360, size=32)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: BeatDataset(BEATS, SYMBOLS, "NSVF"), "from_beats"),
        (lambda: BeatDataset.from_beats(BEATS, SYMBOLS), "no sampling rate"),
        (lambda: BeatDataset.from_beats(BEATS, SYMBOLS[1:], 360), "beats and .* labels"),
        (lambda: BeatDataset.from_beats(BEATS[0], SYMBOLS, 360), r"shape \(n, samples\)"),
        (lambda: BeatDataset.from_beats(BEATS * np.nan, SYMBOLS, 360), "NaN"),
        (lambda: BeatDataset.from_beats(BEATS[:2], np.eye(2), 360), "argmax"),
        (lambda: BeatDataset.from_beats(BEATS[:2], ["N", None], 360), "none missing"),
        (lambda: BeatDataset.from_beats(BEATS[:2], ["N", "+"], 360), "no beats"),
        (lambda: BeatDataset.from_beats(BEATS, SYMBOLS, 360, 90), "before_s is the time"),
        (lambda: BeatDataset.from_beats(BEATS, SYMBOLS, 360, style="context"), "from_recordings"),
        (lambda: BeatDataset.from_beats(BEATS, SYMBOLS, 360, rotation=5), "rotation_deg"),
        (lambda: BeatDataset.from_recordings([ECG.signal]), "takes a Recording"),
        (lambda: BeatDataset.from_recordings(replace(ECG, annotations=None)), "no annotations"),
        (lambda: DATA.sampler(class_mix={"N": 1}), "no share for the class"),
        (lambda: beatimg.save_model(torch.nn.Linear(2, 2), DATA, "m"), "register_model"),
        (lambda: beatimg.save_model(beatimg.create_model("small-cnn"), DATA, "m"), "input_shape"),
        (lambda: beatimg.save_model(beatimg.load_model(), DataLoader(DATA), "m"), "its .dataset"),
        (lambda: beatimg.classify(ECG, model=torch.nn.Linear(2, 2)), "save_model first"),
        (lambda: beatimg.load_model(3), "is an int"),
        (lambda: beatimg.evaluate(BEATS), "takes a Recording"),
        (lambda: beatimg.run(["demo"]), "or a dict"),
        (lambda: beatimg.run("demo", 5), "overrides takes"),
        (lambda: beatimg.score([0, 1], ["N", "V"]), "Pass classes="),
        (lambda: beatimg.score([0, 1], [0]), "one of each"),
    ],
)
def test_an_argument_of_the_wrong_kind_is_told_what_is_taken(call, message):
    with pytest.raises(BeatimgError, match=message):
        call()


@pytest.mark.slow
def test_labelling_loads_nothing_of_the_training_wing():
    np.save("ecg.npy", ECG.signal[:7200])
    program = "import sys, beatimg; beatimg.classify('ecg.npy', 360).save('o'); print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", program], text=True).split()
    packages = {name.split(".")[1] for name in loaded if name.startswith("beatimg.")}
    assert "analysis" in packages and "mne" not in loaded
    assert not packages & {"databases", "datasets", "training", "recipes", "experiments", "sweeps"}
