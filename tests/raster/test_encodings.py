"""Each encoding against pyts, PyWavelets or SciPy, and a user's encoding from loop to command."""

from pathlib import Path

import numba
import numpy as np
import pytest
import pywt
import torch
from hypothesis import given
from hypothesis import strategies as st
from PIL import Image
from scipy.signal import ShortTimeFFT, get_window
from torch.utils.data import DataLoader

import beatimg
from beatimg import BeatDataset, BeatimgError
from beatimg.databases.simulator import simulate
from beatimg.raster import encodings
from beatimg.segments.traces import traces

NAMES = ("scalogram", "spectrogram", "gaf", "mtf", "recurrence")
ECG = simulate(7, 60)
SAMPLES = ECG.annotations.samples[3:-3]


def beats_of(points):
    return ECG.signal[SAMPLES[:5, None] + np.arange(points) - 90].astype(np.float64) + 3


def grey(beats, name, size, fs=360):
    images = beatimg.encode(beats, name, fs=fs, size=size)
    assert images.dtype == np.uint8 and images.shape == (len(beats), size, size, 3)
    assert (images == images[..., :1]).all()
    return images[..., 0].astype(float)


def resized(values, size):
    images = (Image.fromarray(one.astype(np.float32)) for one in values)
    found = np.array([x.resize((size, size), Image.Resampling.BILINEAR) for x in images])
    return 255 * found / found.max((1, 2), keepdims=True)


@pytest.fixture(autouse=True)
def _with_a_registry_of_its_own(monkeypatch):
    monkeypatch.setattr(encodings, "_ENCODINGS", dict(encodings._ENCODINGS))


@pytest.fixture(scope="module")
def image():
    """pyts's images, uncompiled. Its import would spend half a minute in numba."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(numba.config, "DISABLE_JIT", True)
        return pytest.importorskip("pyts.image")


# The last is long enough to go through the FFT.
CASES = [(234, 128, 360), (91, 128, 128), (900, 64, 360)]


@pytest.mark.parametrize(("points", "size", "fs"), CASES)
def test_the_scalogram_is_pywavelets(points, size, fs):
    beats, highest = beats_of(points), min(50, fs / 4)
    scales = 0.25 * fs / np.geomspace(highest, highest / 32, 64)
    coefficients = pywt.cwt(beats - beats.mean(1, keepdims=True), scales, "mexh")[0]
    expected = resized(np.abs(coefficients).swapaxes(0, 1), size)
    np.testing.assert_allclose(grey(beats, "scalogram", size, fs), expected, atol=1.5)


@pytest.mark.parametrize(("points", "size", "fs"), CASES)
def test_the_spectrogram_is_scipys(points, size, fs):
    beats = beats_of(points)
    stft = ShortTimeFFT(get_window("hann", round(0.128 * fs)), 1, fs, mfft=fs // 2)
    power = stft.spectrogram(beats - beats.mean(1, keepdims=True), p0=0, p1=points)[:, 31::-1]
    decibels = 10 * np.log10(power / power.max((1, 2), keepdims=True) + 1e-30)
    expected = resized((decibels + 50).clip(0), size)
    np.testing.assert_allclose(grey(beats, "spectrogram", size, fs), expected, atol=1.5)


@pytest.mark.parametrize(("points", "size"), [(234, 128), (192, 64), (96, 96), (162, 48)])
def test_the_fields_and_the_recurrence_plot_are_pytss(points, size, image):
    from pyts.approximation import PiecewiseAggregateApproximation

    beats = beats_of(points).astype(np.float32).astype(float)
    short = PiecewiseAggregateApproximation(None, size, overlapping=False).transform(beats)
    distances = image.RecurrencePlot().transform(short)
    expected = {
        "gaf": (image.GramianAngularField(size).transform(beats) + 1) / 2,
        "mtf": image.MarkovTransitionField(size).transform(beats),
        "recurrence": distances / distances.max((1, 2), keepdims=True),
    }
    for name, values in expected.items():
        np.testing.assert_allclose(grey(beats, name, size), 255 * values, atol=0.51, err_msg=name)


@given(st.sampled_from(NAMES), st.integers(2, 400), st.integers(8, 41), st.integers(0, 99))
def test_an_image_depends_on_its_beats_shape_alone(name, points, size, seed):
    beats = np.random.default_rng(seed).integers(-500, 500, (3, points))
    beats[1] = 7
    images = grey(beats, name, size)
    assert np.ptp(images[1]) == 0
    np.testing.assert_allclose(grey(beats[2:] * 4 + 1024, name, size)[0], images[2], atol=1)


@pytest.mark.parametrize("name", NAMES)
def test_a_context_image_encodes_each_trace_in_its_channel(name):
    keys = {"style": "context", "size": 32}
    data, lines = (
        BeatDataset.from_recordings(ECG, encoding=x, tachogram=True, **keys) for x in (name, "line")
    )
    images = data.packed(slice(4)).numpy()
    beat, template, rhythm, _ = traces(data.segments[:4], data.preparation)
    np.testing.assert_allclose(images[..., 0], grey(beat, name, 32, 250), atol=1)
    np.testing.assert_allclose(images[..., 1], grey(template, name, 32, 250), atol=1)
    halved = grey(rhythm, name, 32, 512 / 3.6).reshape(4, 16, 2, 32).mean(2)
    np.testing.assert_allclose(images[:, :16, :, 2], halved, atol=1)
    np.testing.assert_array_equal(images[:, 18:, :, 2], lines.packed(slice(4))[:, 18:, :, 2])


def test_rotation_turns_an_encoded_image():
    data = BeatDataset.from_beats(beats_of(234), [0, 1, 0, 1, 0], 360, encoding="scalogram")
    turned = data.packed(slice(2), degrees=np.array([90.0, 0.0]))
    np.testing.assert_array_equal(turned[0], np.rot90(data.packed(slice(1))[0]))
    np.testing.assert_array_equal(turned[1], data.packed(slice(2))[1])


def stripes(lines, fs, size):
    picked = lines[:, np.linspace(0, lines.shape[1] - 1, size).astype(int)]
    return np.repeat((np.tanh(picked)[:, None] + 1) / 2, size, 1)


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::beatimg.BeatimgWarning")
@pytest.mark.parametrize("style", ["plot", "context"])
def test_a_users_encoding_scores_the_same_in_the_loop_and_in_every_command(style, command):
    beatimg.register_encoding("stripes", stripes)
    torch.manual_seed(0)
    keys = {"encoding": "stripes", "style": style, "size": 32}
    other = simulate(7, 40)
    data, test = (BeatDataset.from_recordings(one, **keys) for one in (ECG, other))
    network = beatimg.create_model("small-cnn", 4, input_shape=(3, 32, 32))
    optimizer = torch.optim.AdamW(network.parameters(), 3e-3)
    for inputs, targets in DataLoader(data, 16, sampler=data.sampler(16 * 50, seed=0)):
        optimizer.zero_grad()
        torch.nn.functional.cross_entropy(network(inputs), targets).backward()
        optimizer.step()
    with torch.no_grad():
        probabilities = network.eval()(test.batch(slice(None))[0]).softmax(1)
    in_loop = beatimg.score(test.targets, probabilities.argmax(1), test.classes)
    assert probabilities.std(0).max() > 0.01

    folder = beatimg.save_model(network, data, "mine")
    found = beatimg.evaluate(other, model=folder, predictions=True)
    assert (found["confusion"], found["macro_f1"]) == (in_loop["confusion"], in_loop["macro_f1"])
    np.testing.assert_allclose(found["predictions"].filter(like="p_"), probabilities, atol=1e-4)
    result = beatimg.classify(other, model=folder, peaks=other.annotations.samples)
    np.testing.assert_allclose(result.probabilities, probabilities, atol=1e-4)
    assert "stripes image" in result.save("out").read_text("utf-8")
    tuned = beatimg.finetune(other, model=folder, epochs=1, overrides={"train.epoch_beats": 8})
    assert beatimg.load_model(tuned.model).config.input.encoding == "stripes"
    drawn = ["render", "demo", "data.records=sim00", "--model", folder, "--limit", 1, "--out", "i"]
    assert command(*drawn)[0] == 0
    assert np.ptp(np.array(Image.open(next(Path("i/N").iterdir())))[..., 0], axis=0).max() == 0

    del encodings._ENCODINGS["stripes"]
    with pytest.raises(BeatimgError, match=r"register_encoding\('stripes'.*BEATIMG_PLUGINS"):
        beatimg.load_model(folder)


def with_encoding(function):
    beatimg.register_encoding("mine", function)
    return beatimg.encode(beats_of(50), "mine", fs=360, size=8)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: beatimg.encode(beats_of(50), "scalogram"), "needs the sampling rate"),
        (lambda: beatimg.encode(beats_of(50), "scalogram", fs=-1), "fs takes"),
        (lambda: beatimg.encode(beats_of(50), "scalogramm", fs=360), "Did you mean 'scalogram'"),
        (lambda: beatimg.encode(beats_of(50)[0], "gaf"), r"beat\[None\]"),
        (lambda: beatimg.encode(beats_of(50) * np.nan, "gaf"), "Beat 0 holds NaN"),
        (lambda: beatimg.register_encoding("gaf", stripes), "built-in"),
        (lambda: beatimg.register_encoding("mine", 3), "is a function"),
        (lambda: with_encoding(lambda x, fs, size: x), r"here \(5, 8, 8\)"),
        (lambda: with_encoding(lambda *a: 255 * stripes(*a)), r"values in 0\.\.1"),
        (lambda: with_encoding(lambda *a: np.nan * stripes(*a)), "flat traces"),
        (lambda: BeatDataset.from_recordings(ECG, encoding="gaf", dims=1), "no effect"),
        (lambda: beatimg.run("demo", ["input.encoding=gasf"]), "Did you mean 'gaf'"),
    ],
)
def test_mistakes_are_named(call, message):
    with pytest.raises(BeatimgError, match=message):
        call()


def test_the_benchmarks_baselines_make_the_same_images(repository, monkeypatch, image):
    pytest.importorskip("cv2", reason="the benchmark needs OpenCV", exc_type=ImportError)
    monkeypatch.syspath_prepend(repository / "scripts")
    from benchmarks.encodings import with_pyts, with_pywavelets

    beats = beats_of(162).astype(np.float32)
    for name, theirs in (("gaf", with_pyts(beats)), ("scalogram", with_pywavelets(beats, "fft"))):
        assert np.abs(theirs[..., 0] - grey(beats, name, 128, 250)).mean() < 1
