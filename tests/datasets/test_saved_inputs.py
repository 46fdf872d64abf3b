"""A saved model gets the inputs that its network learnt from, and what the Python API adds."""

import json
from pathlib import Path

import numpy as np
import pytest
import timm
import torch
import wfdb
from scipy.signal import butter, sosfreqz
from torchvision.transforms import v2

import beatimg
from beatimg import BeatDataset, BeatimgError
from beatimg.databases.simulator import simulate
from beatimg.preprocess import signal
from beatimg.segments.traces import traces

ECG = simulate(7, 15)
IMAGENET = v2.Normalize((0.485, 0.456, 0.406), (0.229, 0.224, 0.225))


def dataset(**keys):
    return BeatDataset.from_recordings(ECG, size=32, **keys)


def reloaded_logits(folder):
    model = beatimg.load_model(folder)
    return model.network(BeatDataset.from_recordings(ECG, like=model).tensor(slice(None)))


def test_a_transform_is_refused_unless_it_is_augmentation_and_its_normalisation_is_kept():
    network = beatimg.create_model("small-cnn", input_shape=(3, 32, 32)).eval()
    data = dataset(transform=v2.Compose([v2.RandomErasing(), IMAGENET]))
    with pytest.raises(BeatimgError, match=r"RandomErasing.*augmentation_only.*register_encoding"):
        beatimg.save_model(network, data, "mine")
    assert not Path("mine").exists()
    beatimg.save_model(network, data, "mine", augmentation_only=True)
    data.transform = IMAGENET
    beatimg.save_model(network, data, "plain")
    for folder in ("mine", "plain"):
        torch.testing.assert_close(reloaded_logits(folder), network(data.tensor(slice(None))))


@pytest.mark.parametrize(
    "keys",
    [{}, {"style": "context"}, {"encoding": "gaf"}, {"mean": IMAGENET.mean, "std": IMAGENET.std}],
)
def test_a_pretrained_timm_network_gets_its_normalisation_once(keys, monkeypatch):
    create = timm.create_model
    monkeypatch.setattr(timm, "create_model", lambda name, pretrained, **k: create(name, **k))
    network = beatimg.create_model("timm/test_resnet", pretrained=True).eval()
    published, data, got = timm.get_pretrained_cfg("test_resnet"), dataset(**keys), []
    network.conv1.register_forward_pre_hook(lambda _, inputs: got.append(inputs[0]))
    logits = network(data.tensor(slice(None)))
    normalise = IMAGENET if "mean" in keys else v2.Normalize(published.mean, published.std)
    torch.testing.assert_close(
        got[0], normalise(data.packed(slice(None)).permute(0, 3, 1, 2) / 255)
    )
    torch.testing.assert_close(reloaded_logits(beatimg.save_model(network, data, "m")), logits)


def test_a_model_whose_network_is_not_registered_says_how_to_register_it():
    beatimg.save_model(beatimg.create_model("small-cnn", input_shape=(3, 32, 32)), dataset(), "m")
    config = json.loads(Path("m/config.json").read_text())
    Path("m/config.json").write_text(json.dumps(config | {"model": "theirs"}))
    with pytest.raises(BeatimgError, match=r"register_model\('theirs'.*BEATIMG_PLUGINS"):
        beatimg.load_model("m")


def test_read_gives_the_annotations_and_the_table_each_items_origin(write_record):
    path = write_record("records", "r", ECG)
    recording, marks = beatimg.read(f"{path}.hea", annotations="atr"), wfdb.rdann(str(path), "atr")
    assert recording.annotations.symbols.tolist() == marks.symbol
    assert beatimg.read(path).annotations is None
    with pytest.raises(BeatimgError, match=r"r\.qrs is missing"):
        beatimg.read(path, annotations="qrs")
    data = BeatDataset.from_recordings([recording, recording], patients=[4.0, 9])
    table = data.table
    assert list(table) == ["record", "patient", "sample", "label"]
    assert table["sample"].tolist() == 2 * marks.sample.tolist()
    assert set(zip(table.record, table.patient, strict=True)) == {("r", "4"), ("r-2", "9")}
    assert table.label.tolist() == [data.classes[k] for k in data.targets]
    cut = BeatDataset.from_beats(np.eye(3, 99), list("NVN"), 100, patients=["a", "b", "a"])
    assert cut.table.patient.tolist() == ["a", "b", "a"]
    with pytest.raises(BeatimgError, match="patient of beat 1 is missing"):
        BeatDataset.from_beats(np.eye(3, 99), list("NVN"), 100, patients=["a", None, "a"])


def test_the_band_pass_has_butterworths_gain_and_moves_nothing(monkeypatch):
    frequencies, times = np.array([0.1, 0.5, 10, 40, 80]), np.arange(30_000) / 250
    waves = np.sin(2 * np.pi * frequencies[:, None] * times)
    sos = butter(2, (0.5, 40), "bandpass", fs=250, output="sos")
    expected = np.abs(sosfreqz(sos, frequencies, fs=250)[1]) ** 2 @ waves
    monkeypatch.setattr(signal, "BLOCK", 7000)
    found = signal.bandpass((waves.sum(0) + 100).astype(np.float32), 250, (0.5, 40), in_place=True)
    np.testing.assert_allclose(found[3000:-3000], expected[3000:-3000], atol=1e-3)


@pytest.mark.filterwarnings("ignore::beatimg.BeatimgWarning")
def test_the_band_pass_is_saved_and_classify_applies_it():
    plain, data = dataset(style="context"), dataset(style="context", bandpass_hz=(1, 12))
    roughness = [np.abs(np.diff(traces(x.segments, x.preparation)[0])).max() for x in (data, plain)]
    assert roughness[0] < 0.8 * roughness[1]
    network = beatimg.create_model("small-cnn", input_shape=(3, 32, 32)).eval()
    folder = beatimg.save_model(network, data, "m")
    result = beatimg.classify(ECG, model=folder, peaks=ECG.annotations.samples)
    expected = network(data.tensor(slice(None))).softmax(1).detach()
    np.testing.assert_allclose(result.probabilities, expected, atol=1e-6)
    with pytest.raises(BeatimgError, match="below 125 Hz"):
        dataset(bandpass_hz=(0.5, 150))
