import tracemalloc
import warnings
from functools import cache

import numpy as np
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st
from sleepecg import get_toy_ecg

import beatimg
from beatimg.beats import Stretch
from beatimg.databases.simulator import simulate
from beatimg.detection import beats, lead, network
from beatimg.detection.beats import unreadable_in_all
from beatimg.detection.classical import detect_peaks
from beatimg.detection.series import beat_series
from beatimg.evaluation.matching import match_beats
from beatimg.segments.preparation import Preparation

FS = 360
pytestmark = pytest.mark.filterwarnings("ignore::beatimg.BeatimgWarning")
FINDERS = {
    "classify": lambda signal: beatimg.find_beats(signal, FS),
    "library": lambda signal: detect_peaks(signal, FS),
}


@cache
def clean(finder):
    signal = simulate(11, 70).signal
    return signal, FINDERS[finder](signal)


@pytest.mark.slow
@pytest.mark.parametrize("finder", FINDERS)
@settings(max_examples=40)
@example(kind="burst", place=0.0, length_s=1.0, exponent=1.0, sign=-1)
@example(kind="burst", place=0.39, length_s=6.0, exponent=4.0, sign=1)
@example(kind="burst", place=0.75, length_s=37.0, exponent=2.0, sign=-1)
@given(
    kind=st.sampled_from(["burst", "spike", "step", "first sample"]),
    place=st.floats(0, 1),
    length_s=st.floats(0.2, 45),
    exponent=st.floats(-1, 6),
    sign=st.sampled_from([-1, 1]),
)
def test_no_artefact_costs_a_beat_more_than_five_seconds_away(
    finder, kind, place, length_s, exponent, sign
):
    signal, expected = clean(finder)
    signal, length = signal.astype(np.float64), round(length_s * FS) if kind == "burst" else 1
    start = 0 if kind == "first sample" else round(place * (len(signal) - length))
    # Beyond this, float32 itself could not hold the ECG on top of a step.
    size = sign * 10 ** (min(exponent, 4) if kind == "step" else exponent)
    if kind == "burst":
        signal[start : start + length] += size * np.random.default_rng(start).normal(size=length)
    else:
        signal[start : None if kind == "step" else start + 1] += size
    far = expected[(expected < start - 5 * FS) | (expected > start + length + 5 * FS)]
    assert len(match_beats(far, FINDERS[finder](signal), FS)) == len(far) > 0


def test_blocks_change_no_frame(monkeypatch):
    signal = np.random.default_rng(0).normal(size=6001).astype(np.float32)
    whole = network.read_frames(signal)
    monkeypatch.setattr(network, "_BLOCK_FRAMES", 100)
    np.testing.assert_allclose(network.read_frames(signal), whole, atol=1e-4)


@pytest.fixture
def shrink_blocks(monkeypatch):
    def shrink():
        monkeypatch.setattr(lead, "_AT_A_TIME", 120 * network.FS)
        monkeypatch.setattr(lead, "_MARGIN", 100 * network.FS)
        monkeypatch.setattr(beats, "_BLOCK_FRAMES", 1000)
        monkeypatch.setattr("beatimg.preprocess.signal.BLOCK", 10_000)
        monkeypatch.setattr("beatimg.detection.quality.BLOCK", 10_000)

    return shrink


def test_a_lead_that_is_read_in_parts_has_the_same_beats_and_noise(shrink_blocks):
    signal = simulate(3, 601.3).signal.copy()
    signal[310 * FS : 330 * FS] += np.random.default_rng(0).normal(0, 3, 20 * FS)
    recording = beatimg.Recording(signal, FS)
    whole = lead.read_lead(recording)
    peaks = beats.peaks_of([whole])
    shrink_blocks()
    parts = lead.read_lead(recording)
    np.testing.assert_allclose(parts.frames, whole.frames, atol=1e-4)
    assert parts.unreadable == whole.unreadable != ()
    np.testing.assert_array_equal(beats.peaks_of([parts]), peaks)


@pytest.mark.slow
def test_finding_beats_copies_no_long_lead(shrink_blocks):
    shrink_blocks()
    short = simulate(3, 600, network.FS).signal

    def peak_bytes(copies):
        recording = beatimg.Recording(np.tile(short, copies), network.FS)
        tracemalloc.start()
        beats.peaks_of([lead.read_lead(recording)])
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        return peak

    peak_bytes(1)  # It loads the libraries.
    # The prepared lead counts 1, and the detector's outputs 1/2.
    assert (peak_bytes(14) - peak_bytes(2)) / (12 * short.nbytes) < 1.85


@pytest.mark.parametrize("fs", [100, 360, 1000])
@pytest.mark.parametrize("margin_s", [0.08, 0.45])
def test_every_beat_is_found_up_to_the_edges(fs, margin_s):
    ecg = simulate(5, 60, fs)
    marks, margin = ecg.annotations.samples[2:-2], round(margin_s * fs)
    part = beatimg.Recording(ecg.signal[marks[0] - margin : marks[-1] + margin], fs)
    series = beat_series([part], Preparation())
    peaks, readable = series.samples, series.readable[0]
    assert len(match_beats(marks - marks[0] + margin, peaks, fs)) == len(marks)
    assert len(peaks) <= len(marks) + (margin_s > 0.4) and readable.all()


def without_beats(ecg, filler, least_s=2.6):
    """The recording with some seconds between two normal beats given over to `filler`."""
    signal, marks = ecg.signal.copy(), ecg.annotations.samples[ecg.annotations.symbols == "N"]
    before = marks[20]
    after = marks[marks > before + least_s * FS][0]
    start, stop = before + 160, after - 90
    signal[start:stop] = np.linspace(signal[start], signal[stop], stop - start) + filler(
        stop - start
    )
    return signal, before / FS, after / FS


def test_a_pause_is_reported_where_the_signal_is_quiet(ecg):
    signal, start_s, stop_s = without_beats(
        ecg, lambda n: np.random.default_rng(0).normal(0, 0.02, n)
    )
    (pause,) = beatimg.classify(signal, FS).episodes
    assert (pause.kind, pause.start_s, pause.stop_s) == pytest.approx(
        ("pause", start_s, stop_s), abs=0.03
    )


def test_a_pause_under_a_wandering_baseline_is_reported(ecg):
    signal = without_beats(ecg, np.zeros)[0]
    signal += 0.5 * np.sin(2 * np.pi * 0.25 * np.arange(len(signal)) / FS)
    assert [episode.kind for episode in beatimg.classify(signal, FS).episodes] == ["pause"]


def test_an_amplifiers_recovery_is_no_pause():
    """From 209.4 s to 213.6 s of this part of record 208, only the other lead shows the beats."""
    result = beatimg.classify(*get_toy_ecg())
    assert not result.episodes
    assert any(own.start_s < 210 and own.stop_s > 213 for own in result.unreadable)


def waves(n):
    times_s = np.arange(n) / FS
    return np.sin(2 * np.pi * 5 * times_s + np.sin(2 * times_s))


@pytest.mark.parametrize("least_s", [6, 12, 20])
def test_the_ripple_of_a_long_pause_is_neither_beats_nor_fibrillation(ecg, least_s):
    signal, start_s, stop_s = without_beats(ecg, lambda n: 0.04 * waves(n), least_s)
    (pause,) = beatimg.classify(signal, FS).episodes
    assert (pause.kind, pause.start_s, pause.stop_s) == pytest.approx(
        ("pause", start_s, stop_s), abs=0.03
    )


def test_fibrillation_that_becomes_fine_stays_an_episode(ecg):
    signal, start_s, stop_s = without_beats(
        ecg, lambda n: np.geomspace(0.5, 0.05, n) * waves(n), 20
    )
    (episode,) = beatimg.classify(signal, FS).episodes
    assert (episode.kind, episode.start_s, episode.stop_s) == pytest.approx(
        ("VT", start_s, stop_s), abs=2.5
    )


def test_the_beats_between_two_long_bursts_are_found():
    signal, expected = clean("classify")
    signal, bursts = signal.copy(), np.r_[: 24 * FS, 46 * FS : 70 * FS]
    signal[bursts] += 30 * np.random.default_rng(0).normal(size=len(bursts))
    far = expected[(expected > 29 * FS) & (expected < 41 * FS)]
    assert len(match_beats(far, beatimg.find_beats(signal, FS), FS)) == len(far) > 8


@pytest.mark.parametrize(
    "filler",
    [
        lambda n: np.random.default_rng(0).normal(0, 2, n),
        lambda n: np.sin(np.arange(n) * 2 * np.pi * 50 / FS),
        lambda n: np.full(n, np.nan),
    ],
)
def test_no_pause_is_reported_where_beats_may_hide(ecg, filler):
    signal = without_beats(ecg, filler)[0]
    for peaks in (None, beatimg.find_beats(signal, FS)):
        assert not beatimg.classify(signal, FS, peaks=peaks).episodes


@pytest.mark.parametrize("cut_s", [0.0, 0.02, 0.05, 0.1])
def test_a_beat_that_an_edge_cuts_is_not_ectopic(ecg, cut_s):
    marks, cut = ecg.annotations.samples[ecg.annotations.symbols == "N"], round(cut_s * FS)
    signal = ecg.signal[marks[1] - cut : marks[25] + cut + 1]
    found = beatimg.classify(signal, FS)
    at_edge = np.minimum(found.samples, len(signal) - found.samples) < 0.2 * FS
    assert set(found.labels[at_edge]) <= {"N", "Q"} and len(found) > 20


@pytest.mark.parametrize("width_s", [0.07, 0.12])
def test_a_pulse_wave_is_not_taken_for_an_ecg(width_s):
    since = np.arange(3000) / 100 % 0.83 - 0.3
    wave = np.exp(-0.5 * (since / width_s) ** 2) + 0.3 * np.exp(-0.5 * ((since - 0.3) / 0.08) ** 2)
    for peaks in (None, np.arange(30, 3000, 83)):
        with warnings.catch_warnings(), pytest.raises(Exception, match="pulse wave"):
            warnings.simplefilter("error")
            beatimg.classify(wave, 100, peaks=peaks)
    assert not beatimg.classify(get_toy_ecg()[0][:10800], FS).warnings


def test_a_stretch_is_unreadable_only_in_all_leads():
    first = [Stretch(0, 10, "flat"), Stretch(20, 30, "noisy")]
    second = [Stretch(2, 3, "noisy"), Stretch(8, 22, "missing"), Stretch(30, 40, "flat")]
    expected = [Stretch(2, 3, "flat"), Stretch(8, 10, "flat"), Stretch(20, 22, "noisy")]
    assert unreadable_in_all([first, second]) == expected
    assert unreadable_in_all([first, second, []]) == []
