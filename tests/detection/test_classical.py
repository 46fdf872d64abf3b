import numpy as np
import pytest

from beatimg.databases.simulator import simulate
from beatimg.detection.classical import detect_peaks
from beatimg.detection.quality import Stretch, find_dead, find_noisy
from beatimg.evaluation.matching import match_beats
from beatimg.intervals import touched


def assert_same_beats(found, reference, fs):
    assert len(match_beats(reference, found, fs)) == len(reference) == len(found)


@pytest.mark.parametrize("fs", [100, 360, 1000])
def test_every_simulated_beat_is_found_across_blocks(fs):
    ecg = simulate(5, 620, fs)
    assert_same_beats(detect_peaks(ecg.signal, fs), ecg.annotations.samples, fs)


def test_biosppy_finds_the_beats_too(ecg):
    pytest.importorskip("cv2", reason="biosppy needs OpenCV", exc_type=ImportError)
    assert_same_beats(detect_peaks(ecg.signal, 360, "biosppy"), ecg.annotations.samples, 360)


@pytest.mark.parametrize(("gain", "offset"), [(-1, 0), (1e-3, 0), (1000, 0), (200, 2048)])
def test_peaks_do_not_depend_on_units_or_polarity(ecg, gain, offset):
    expected = detect_peaks(ecg.signal, 360)
    np.testing.assert_allclose(detect_peaks(ecg.signal * gain + offset, 360), expected, atol=2)


@pytest.mark.parametrize("margin_s", [0.08, 0.2, 0.45])
def test_beats_at_the_very_edges_are_found(ecg, margin_s):
    # The beats before and after these lie well outside the widest margin.
    marks, margin = ecg.annotations.samples[5:30], round(margin_s * 360)
    part = ecg.signal[marks[0] - margin : marks[-1] + margin]
    assert_same_beats(detect_peaks(part, 360), marks - marks[0] + margin, 360)


@pytest.mark.parametrize(
    ("reason", "spoil"),
    [
        ("missing", lambda x: x * np.nan),
        ("missing", lambda x: x + np.inf),
        ("flat", lambda x: x * 0 + 3),
        ("flat", lambda x: np.random.default_rng(0).normal(0, 0.002, len(x))),
        ("clipped", lambda x: np.clip(x * 30, -2, 2)),
        ("noisy", lambda x: x + np.random.default_rng(0).normal(0, 1.5, len(x))),
    ],
)
def test_a_spoilt_stretch_is_found_with_its_reason(ecg, reason, spoil):
    signal = ecg.signal.copy()
    signal[7200:14400] = spoil(signal[7200:14400])
    found = find_dead(signal, 360) or find_noisy(signal, 360, detect_peaks(signal, 360))
    assert {stretch.reason for stretch in found} == {reason}
    assert sum(s.stop_s - s.start_s for s in found) > 16
    assert found[0].start_s > 18 and found[-1].stop_s < 42


def test_clean_beats_and_ventricular_tachycardia_are_readable(ecg):
    assert find_dead(ecg.signal, 360) == find_noisy(ecg.signal, 360, ecg.annotations.samples) == []
    waves = np.sin(2 * np.pi * np.arange(7200) / 120).astype(np.float32)
    assert find_noisy(waves, 360, np.arange(30, 7200, 120)) == []


def test_touched():
    stretches = [Stretch(2, 4, "flat"), Stretch(3, 5, "noisy"), Stretch(8, 9, "flat")]
    starts, stops = np.array([[0, 1.9], [1, 6], [4.5, 4.5], [5.5, 7], [8.5, 20], [10, 11]]).T
    assert touched(stretches, starts, stops).tolist() == [False, True, True, False, True, False]
    assert not touched([], starts, stops).any()
