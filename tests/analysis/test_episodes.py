import numpy as np
import pytest
import wfdb

import beatimg
from beatimg import Recording
from beatimg.intervals import inside
from beatimg.segments.cut import cut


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


def test_a_sustained_tachycardia_is_an_episode_without_normal_beats(real):
    # At 263 a minute it may count as flutter, which has no beats.
    marks = wfdb.rdann(str(real("vfdb") / "614"), "atr")
    lengths = np.diff(marks.sample, append=525000) * np.char.startswith(marks.aux_note, "(VT")
    start_s = marks.sample[lengths.argmax()] / 250
    result = beatimg.classify(part(real("vfdb"), "614", start_s - 60, start_s + 240))
    assert inside(result.episodes, "VT", np.arange(62, 298)).mean() > 0.9
    assert (result.labels[result.samples > 62 * 250] != "V").sum() < 10
    assert inside(result.episodes, "VT", np.arange(50)).mean() < 0.2


@pytest.mark.slow
def test_a_slow_ventricular_rhythm_is_no_tachycardia(real):
    # Record 207 has ventricular flutter from 1,540 s, and then an idioventricular rhythm.
    episodes = beatimg.classify(real("mitdb") / "207").episodes
    assert inside(episodes, "VT", np.arange(1560, 1630)).mean() > 0.9
    assert inside(episodes, "VT", np.arange(1650, 1745)).mean() < 0.1


@pytest.mark.slow
def test_a_long_svt_is_one_event(real):
    events = beatimg.classify(part(real("mitdb"), "209", 530, 590)).events
    (svt,) = [event for event in events if event.kind == "SVT"]
    assert (svt.stop_s - svt.start_s, svt.rate_bpm) == pytest.approx((28, 156), abs=2)


@pytest.mark.slow
def test_blocked_p_waves_are_no_beats(real):
    result = beatimg.classify(real("mitdb") / "231")
    assert len(result) == pytest.approx(1571, abs=5) and result.counts["V"] == 2


@pytest.mark.slow
def test_waves_of_ventricular_flutter_are_no_beats(real):
    # The reference has 210 ventricular beats, and 472 flutter waves.
    result = beatimg.classify(real("mitdb") / "207")
    assert result.counts["V"] < 260 and "VF" in {event.kind for event in result.events}


@pytest.mark.parametrize(("ripple", "taken"), [(0.01, "a pause"), (0, "unreadable")])
def test_a_silence_up_to_the_end_is_named_with_its_time(ecg, ripple, taken):
    signal, last = ecg.signal.copy(), ecg.annotations.samples[-20]
    signal[last + 150 :] = np.random.default_rng(0).normal(
        signal[last + 150], ripple, len(signal) - last - 150
    )
    with pytest.warns(beatimg.BeatimgWarning, match=f"no beat for .* s from .* counts as {taken}"):
        result = beatimg.classify(signal, 360)
    assert result.samples[-1] == pytest.approx(last, abs=10)
    assert [(e.kind, e.stop_s) for e in result.episodes] == [("pause", 60)] * bool(ripple)
