import numpy as np
import pytest
import wfdb

import beatimg
from beatimg import Episode, Recording
from beatimg.datasets.partial_labels import in_ventricular_run
from beatimg.decoding.decode import _maybe_no_beat, _not_premature
from beatimg.decoding.episodes import slow_stretches, ventricular_runs
from beatimg.intervals import inside, merged
from beatimg.segments.cut import cut


def test_three_fast_v_beats_are_a_tachycardia():
    labels = np.array(list("NVVVNVVNVVVN"))
    times_s = np.cumsum([1, 0.5, 0.4, 0.4, 1, 0.4, 0.4, 1, 0.8, 0.8, 0.8, 1])
    (found,) = ventricular_runs(labels, times_s, 20)
    assert inside([found], "VT", times_s).tolist() == [False, True, True, True] + [False] * 8
    assert merged([Episode(4, 5, "VT"), Episode(0, 3, "VT")], 1) == [Episode(0, 5, "VT")]


def test_only_the_fast_part_of_a_run_of_v_is_a_tachycardia():
    labels, times_s = np.array(["V"] * 30), np.cumsum([0.3] * 20 + [0.85] * 10)
    assert inside(ventricular_runs(labels, times_s, 20), "VT", times_s).sum() == 21
    assert in_ventricular_run(labels, times_s).tolist() == [True] * 20 + [False] * 10


def test_only_slow_steady_and_clear_beats_rule_out_a_tachycardia():
    times_s = np.cumsum([1, 0.3, 0.3, 1.5, 1.4, 1.5, 1.5, 0.3, 0.9, 2, 0.9, 1.6, 0.9, 0.9])
    clear = np.ones(len(times_s), bool)
    assert slow_stretches(times_s, clear).tolist() == [[times_s[2], times_s[6]]]
    clear[4] = False
    assert not len(slow_stretches(times_s, clear))
    assert not len(slow_stretches(times_s[:0], clear[:0]))


def test_a_run_of_s_must_begin_abruptly():
    labels, readable = np.array(["N"] * 6 + ["S"] * 14), np.ones(20, bool)
    gradual, abrupt = 0.9 * 0.98 ** np.arange(20), np.r_[[0.9] * 6, [0.5] * 14]
    assert _not_premature(labels, np.cumsum(gradual), readable)[6:].all()
    assert not _not_premature(labels, np.cumsum(abrupt), readable).any()


@pytest.mark.parametrize(("next_s", "on_time"), [(0.68, True), (0.95, False)])
def test_a_slightly_early_beat_is_ectopic_only_if_a_longer_interval_follows(next_s, on_time):
    times_s = np.cumsum([0, 0.8, 0.8, 0.8, 0.8, 0.72, next_s])
    assert _not_premature(np.array(list("NNNNNSN")), times_s, np.ones(7, bool))[5] == on_time


def test_a_slight_doubt_counts_only_if_no_beat_of_the_class_is_free_of_it():
    called, artefact = np.array([0, 1, 2, 2, 2]), np.array([0.0, 0.1, 0.0, 0.1, 0.3])
    assert _maybe_no_beat(called, artefact).tolist() == [False, True, False, False, True]


def test_through_a_long_tachycardia_the_usual_beat_stays_the_normal_one():
    peaks = np.r_[np.arange(100, 15000, 200), np.arange(15100, 200_000, 80)]
    normal, signal = peaks < 15000, np.zeros(200_100, np.float32)
    signal[peaks[normal]] = 1
    signal[peaks[~normal, None] + np.arange(-10, 10)] = -2
    preparation = beatimg.load_model().config.input.model_copy(update={"recentre": False})
    beats = cut(Recording(signal, 250), peaks, preparation, typical=normal)
    np.testing.assert_array_equal(beats.usual_beats[beats.usual[-1]], beats.usual_beats[0])
    assert beats.mean_rr[-1] == pytest.approx(200) and beats.local_rr[-1] == 80


def part(folder, record, start_s, stop_s):
    fs = wfdb.rdheader(folder / record).fs
    return wfdb.rdrecord(folder / record, round(start_s * fs), round(stop_s * fs))


def test_fibrillation_is_an_episode_without_s_beats(real):
    result = beatimg.classify(part(real("mitdb"), "210", 0, 180))
    assert result.summary()["rhythms"]["AF"]["burden"] > 0.8 and result.counts["V"] > 5
    assert "S" not in result.labels[inside(result.episodes, "AF", result.samples / result.fs)]


def test_paced_beats_are_q(real):
    result = beatimg.classify(part(real("mitdb"), "107", 0, 120))
    assert result.counts["Q"] > 0.9 * len(result) and result.readable.all()
    assert result.summary()["rhythms"]["paced"]["burden"] > 0.9


def test_a_sustained_tachycardia_is_an_episode_of_v_beats(real):
    marks = wfdb.rdann(str(real("vfdb") / "614"), "atr")
    lengths = np.diff(marks.sample, append=525000) * np.char.startswith(marks.aux_note, "(VT")
    start_s = marks.sample[lengths.argmax()] / 250
    result = beatimg.classify(part(real("vfdb"), "614", start_s - 60, start_s + 240))
    assert inside(result.episodes, "VT", np.arange(62, 298)).mean() > 0.9
    assert (result.labels[result.samples > 62 * 250] == "V").mean() > 0.95
    assert inside(result.episodes, "VT", np.arange(50)).mean() < 0.2


def test_a_slow_ventricular_rhythm_is_no_tachycardia(real):
    # Record 207 has ventricular flutter from 1,540 s, and then an idioventricular rhythm.
    episodes = beatimg.classify(real("mitdb") / "207").episodes
    assert inside(episodes, "VT", np.arange(1560, 1630)).mean() > 0.9
    assert inside(episodes, "VT", np.arange(1650, 1745)).mean() < 0.1
