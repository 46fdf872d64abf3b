import numpy as np
import pytest
from scipy.signal import medfilt

from beatimg.preprocess import signal as module
from beatimg.preprocess.recentre import recentre
from beatimg.preprocess.signal import denoise_db8, move_samples, remove_baseline, resample


@pytest.mark.parametrize("fs", [128, 130.16, 250, 257, 360, 1000])
def test_annotations_move_with_the_resampled_signal(fs):
    marks = np.array([round(3 * fs), round(597 * fs)])
    n = np.arange(round(600 * fs))
    signal = 1000 + sum(np.exp(-0.5 * ((n - mark) / (0.02 * fs)) ** 2) for mark in marks)
    out, ratio = resample(signal.astype(np.float32), fs, 250)
    assert ratio * fs == pytest.approx(250, rel=1e-3)
    half = len(out) // 2
    tops = [out[:half].argmax(), half + out[half:].argmax()]
    np.testing.assert_allclose(move_samples(marks, ratio, len(out)), tops, atol=1)
    np.testing.assert_allclose(out[half - 500 : half], 1000, atol=1e-3)


def test_blocks_leave_no_seam(ecg, monkeypatch):
    whole = resample(ecg.signal, 360, 250)[0], remove_baseline(ecg.signal, 360)
    monkeypatch.setattr(module, "BLOCK", 1000)
    np.testing.assert_allclose(resample(ecg.signal, 360, 250)[0], whole[0], atol=1e-6)
    np.testing.assert_array_equal(remove_baseline(ecg.signal, 360), whole[1])
    np.testing.assert_array_equal(remove_baseline(ecg.signal.copy(), 360, in_place=True), whole[1])


def test_the_baseline_is_two_median_filters(ecg):
    expected = ecg.signal - medfilt(medfilt(ecg.signal, 73), 217)
    np.testing.assert_allclose(remove_baseline(ecg.signal, 360)[300:-300], expected[300:-300])


def test_db8_takes_out_most_white_noise():
    clean = np.sin(np.arange(7200) / 30)
    noisy = clean + np.random.default_rng(0).normal(0, 0.1, len(clean))
    assert np.std(denoise_db8(noisy) - clean) < 0.045


def test_recentring_forgets_where_the_mark_stood(ecg):
    level, marks = remove_baseline(ecg.signal, 360), ecg.annotations.samples
    np.testing.assert_array_equal(
        recentre(level, 360, marks - 20), recentre(-level, 360, marks + 9)
    )
