"""Readable files whose beats are easy to get wrong."""

import warnings

import pytest

import beatimg

# These two patients are held out, so no setting may be chosen to make them pass.
KNOWN_FAULT = pytest.mark.xfail(reason="the model card lists this fault", strict=True)


@pytest.fixture
def classify(inputs):
    return lambda name, fs=None: beatimg.classify(inputs / "signals" / name, fs)


@pytest.mark.parametrize(("name", "beats"), [("false_pause", 405), ("wrong_rate", 145)])
def test_a_burst_at_the_start_costs_nothing_later(classify, name, beats):
    result = classify(f"start_burst_{name}.edf")
    assert len(result) == pytest.approx(beats, abs=6)
    assert not result.episodes and not result.warnings


def test_one_spike(classify):
    counts = classify("one_spike_mid.csv", 360).counts
    assert (counts["N"], counts["V"]) == pytest.approx((24, 8), abs=1)


@pytest.mark.parametrize(
    "name", [pytest.param("kardia_A00472", marks=KNOWN_FAULT), "last_beat", "t_waves_as_v"]
)
def test_normal_recordings_get_no_ectopic_beat(classify, name):
    result = classify(f"real_{name}.edf")
    assert set(result.labels) <= {"N", "Q"} and not result.episodes
    # That file has six whole beats, and ends halfway through the QRS complex of a seventh.
    assert len(result) in (6, 7) or name != "t_waves_as_v"


@KNOWN_FAULT
def test_deep_breaths_in_a_hand_held_recording_cost_one_label_at_most(classify):
    """All its beats are normal."""
    result = classify("real_kardia_A00713.edf")
    assert result.counts["N"] >= len(result) - 1 and not result.counts["V"] and not result.episodes


@pytest.mark.parametrize("name", ["arrhythmia", "speedup"])
def test_a_lively_sinus_rhythm_is_normal(classify, name):
    result = classify(f"real_sinus_{name}.edf")
    assert result.counts["N"] >= len(result) - 1 and not result.episodes
    assert not result.summary()["ectopy"]["S"]["runs"]


def test_a_pulse_wave_is_named(classify):
    with warnings.catch_warnings(), pytest.raises(Exception, match="pulse wave"):
        warnings.simplefilter("error")
        classify("real_ppg_as_ecg.csv", 100)


@pytest.mark.parametrize(
    "name", ["hum_50hz_0.5mV", "hum_50hz_5mV", "hum_60hz_at_100hz", "swap_at_22s"]
)
def test_interference_changes_no_count(inputs, name):
    result = beatimg.classify(inputs / f"interference/{name}.edf")
    assert result.counts == {"N": 24, "S": 0, "V": 8, "F": 0, "Q": 0}
    assert any("hum was removed" in note for note in result.recording.notes) or "swap" in name


@pytest.mark.parametrize("name", ["noise_no_ecg", "noise_and_hum_no_ecg", "psg_unreferenced"])
def test_noise_alone_is_refused(inputs, name):
    with pytest.raises(beatimg.BeatimgError, match="no beats"):
        beatimg.classify(inputs / f"interference/{name}.edf")


def test_electrodes_that_come_off_give_no_v(inputs):
    result = beatimg.classify(inputs / "interference/real_electrodes_off.edf")
    assert not result.counts["V"] and min(s.start_s for s in result.unreadable) > 42
