import numpy as np
import pytest
from sleepecg import SleepRecord, extract_features

from beatimg import Episode
from beatimg.beats import Stretch
from beatimg.measures.hrv import hrv


def modulated(seconds):
    """Intervals of 800 ms, with waves of 40 ms at 0.1 Hz and of 20 ms at 0.25 Hz."""
    times_s = [0.0]
    while times_s[-1] < seconds:
        at_s = times_s[-1]
        waves = 0.04 * np.sin(0.2 * np.pi * at_s) + 0.02 * np.sin(0.5 * np.pi * at_s)
        times_s.append(at_s + 0.8 + waves)
    return np.diff(times_s)


@pytest.fixture(scope="module")
def varied(labelled):
    rr_s = modulated(1200)
    rr_s += np.linspace(-0.1, 0.1, len(rr_s)) + np.random.default_rng(0).normal(0, 0.02, len(rr_s))
    return labelled("N" * len(rr_s), rr_s)


def test_the_time_domain_equals_sleepecgs(varied):
    record = SleepRecord(np.zeros(1, int), 30, heartbeat_times=varied.samples / varied.fs)
    features, _, names = extract_features([record], 0, 2000, feature_selection=["hrv-time"])
    theirs, ours = dict(zip(names, features[0][0], strict=True)), varied.hrv()
    assert ours["nn_intervals"] == len(varied) - 1
    for key, name in (("mean_nn_ms", "meanNN"), ("sdnn_ms", "SDNN"), ("rmssd_ms", "RMSSD")):
        assert ours[key] == pytest.approx(1000 * theirs[name], rel=1e-9)


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore")
def test_both_domains_equal_neurokits_across_gaps():
    neurokit = pytest.importorskip("neurokit2")
    rr_s = modulated(1500)
    rr_s += np.linspace(-0.05, 0.05, len(rr_s)) + np.random.default_rng(0).normal(
        0, 0.02, len(rr_s)
    )
    times_s, kept = np.cumsum(rr_s), np.arange(len(rr_s)) % 200 != 99
    ours = hrv(times_s, np.where(kept, rr_s, np.nan), times_s[-1])
    intervals = {"RRI": 1000 * rr_s[kept], "RRI_Time": times_s[kept]}
    theirs = neurokit.hrv_time(intervals).iloc[0]
    for key, name, tolerance in (
        *(("mean_nn_ms", "MeanNN", 1e-9), ("sdnn_ms", "SDNN", 1e-9), ("rmssd_ms", "RMSSD", 1e-9)),
        *(
            ("pnn50", "pNN50", 1e-3),
            ("sdann_ms", "SDANN5", 0.01),
            ("sdnn_index_ms", "SDNNI5", 0.01),
        ),
    ):
        assert ours[key] == pytest.approx(theirs[f"HRV_{name}"], rel=tolerance), key
    theirs = neurokit.hrv_frequency(intervals, interpolation_rate=4, normalize=False).iloc[0]
    assert [ours["lf_ms2"], ours["hf_ms2"]] == pytest.approx(
        [*theirs[["HRV_LF", "HRV_HF"]]], rel=0.05
    )


def test_the_bands_hold_the_power_of_known_waves(labelled):
    rr_s = modulated(900)
    labels = np.where(np.arange(len(rr_s)) % 150 == 75, "V", "N")
    found = labelled(labels, rr_s).hrv()
    # The power of a sine is half its amplitude squared.
    assert [found["lf_ms2"], found["hf_ms2"]] == pytest.approx([800, 200], rel=0.05)
    assert found["vlf_ms2"] < 5 and found["lf_hf"] == pytest.approx(4, rel=0.07)


def test_only_sinus_intervals_between_normal_beats_count(labelled):
    rr_s, labels = np.full(100, 1.0), np.full(100, "N")
    labels[10], rr_s[80] = "S", 1.9
    gap, af = [Stretch(30.2, 30.8, "noisy")], (Episode(49.9, 60.1, "AF"),)
    result = labelled(labels, rr_s, unreadable=gap, episodes=af)
    left_out = [0, 10, 11, 30, *range(49, 61), 80]
    table, intervals = result.to_dataframe(), result.nn_intervals()
    assert np.flatnonzero(~table["nn"]).tolist() == left_out
    assert intervals["time_s"].tolist() == table["time_s"][table["nn"]].tolist()
    np.testing.assert_allclose(intervals["nn_ms"], 1000)
    assert result.hrv()["usable_share"] == pytest.approx(83 / 101.9)
    assert result.summary()["hrv"] == result.hrv()


def test_no_difference_is_taken_across_a_missing_interval(labelled):
    rr_s = np.r_[[0.8] * 60, 0.5, 1.1, [0.9] * 60]
    found = labelled("N" * 60 + "V" + "N" * 61, rr_s).hrv()
    assert found["rmssd_ms"] == pytest.approx(0, abs=1e-6) and found["sdnn_ms"] > 50


def test_too_little_gives_no_figure(labelled):
    in_af = labelled("N" * 1000, episodes=(Episode(100, 800, "AF"),))
    for result in (labelled("N" * 30), labelled("NV" * 200), in_af):
        assert {k for k, x in result.hrv().items() if x is not None} == {
            "nn_intervals",
            "usable_share",
        }
    minute = labelled("N" * 75).hrv()
    assert minute["sdnn_ms"] is not None and minute["lf_ms2"] is minute["sdann_ms"] is None
