import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import beatimg
from beatimg import Recording
from beatimg.databases.simulator import simulate
from beatimg.preprocess.hum import without_hum


def hum(count, fs, hz, amplitude):
    """It drifts in frequency and amplitude, and has a third harmonic."""
    times_s = np.arange(count) / fs
    phase = 2 * np.pi * np.cumsum(hz + 0.1 * np.sin(times_s / 7)) / fs + 1
    return amplitude * (1 + 0.1 * np.sin(times_s / 4)) * (np.sin(phase) + 0.1 * np.sin(3 * phase))


@given(
    fs=st.sampled_from([100, 128, 250, 300, 360, 500, 1000]),
    mains=st.sampled_from([50, 60]),
    off=st.floats(-0.3, 0.3),
    amplitude=st.floats(0.05, 5),
    duration_s=st.sampled_from([10, 63, 130]),
)
def test_hum_is_removed_and_named(fs, mains, off, amplitude, duration_s):
    clean = simulate(3, duration_s, fs).signal
    noisy = Recording(clean + hum(len(clean), fs, mains + off, amplitude), fs, units="mV")
    found = without_hum(noisy)
    # A low rate aliases the harmonic into the ECG's band, where a small one cannot be seen.
    hidden = min(0.07 * amplitude, 0.06) * (fs < 250)
    assert np.std(found.signal - clean) < 0.015 + 0.01 * amplitude + hidden
    assert f"hum was removed: {mains} Hz" in found.notes[-1]


@pytest.mark.parametrize("fs", [50, 100, 128, 360])
def test_a_signal_without_hum_is_left_alone(fs):
    steady = np.exp(-0.5 * ((np.arange(60 * fs) % fs - fs / 2) / (0.01 * fs)) ** 2)
    for signal in (steady, np.zeros(10 * fs), np.full(10 * fs, np.nan), np.ones(3)):
        recording = Recording(signal, fs)
        assert without_hum(recording) is recording


def test_gaps_and_flat_stretches_stay(ecg):
    signal = ecg.signal + hum(len(ecg.signal), 360, 50, 0.5)
    signal[3600:4000], signal[7200:9000] = np.nan, 2
    found = without_hum(Recording(signal, 360)).signal
    assert np.isnan(found[3600:4000]).all() and (found[7200:9000] == 2).all()
    assert np.std((found - ecg.signal)[4000:7200]) < 0.02


def test_hum_changes_no_label(ecg):
    clean = beatimg.classify(ecg)
    noisy = beatimg.classify(ecg.signal + hum(len(ecg.signal), 360, 60, 1), 360)
    assert noisy.labels.tolist() == clean.labels.tolist() and clean.counts["V"] > 3
    assert any("hum was removed" in note for note in noisy.summary()["notes"])


def test_a_large_artefact_does_not_spread(ecg):
    signal = ecg.signal + hum(len(ecg.signal), 360, 50, 0.2)
    signal[7200:7560] += np.random.default_rng(0).normal(0, 1000, 360)
    error = without_hum(Recording(signal, 360)).signal - ecg.signal
    assert np.abs(np.r_[error[:6900], error[7900:]]).max() < 0.1
