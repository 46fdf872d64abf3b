"""Time columns that step back, come once a packet, or were sorted by mistake."""

from datetime import datetime, timedelta
from pathlib import Path

import numpy as np
import pytest

import beatimg
from beatimg import BeatimgError, BeatimgWarning

from .test_text import N, T, X, read, rows

pytestmark = pytest.mark.filterwarnings("error::beatimg.BeatimgWarning")
JITTER = np.random.default_rng(0).uniform(-1, 1, len(X))[N // 73]


def table(times, values=X):
    return "time,ecg\n" + rows("{:.4f},{}", times, values)


def assert_is(recording, expected=X):
    assert recording.fs == pytest.approx(250, rel=1e-3)
    np.testing.assert_allclose(recording.signal, expected, atol=1e-6)


@pytest.mark.parametrize(
    ("row", "back_s", "fs"),
    [(1, 2.25, None), (31, 2.25, 250), (1500, 0.01, None), (1500, 6, None), (2990, 5000, None)],
)
def test_rows_stay_in_file_order_when_the_clock_steps_back(row, back_s, fs):
    recording = read(table(6000 + T - back_s * (row <= N)), fs=fs)
    assert_is(recording)
    assert "rows in file order, across jumps of the clock: 1" in recording.notes


@pytest.mark.parametrize(
    "times",
    [T % 4.096, T + 0.25 * JITTER, T + 0.01 * JITTER, np.where(N == 900, 0, T + 5000)],
    ids=["wraps", "packets overlap", "packets overlap a little", "one stamp is zero"],
)
def test_other_faults_of_a_clock_make_no_gap(times):
    assert_is(read(table(times)))


@pytest.mark.parametrize("hours", [-1, 1])
def test_daylight_saving_time_is_no_gap(hours):
    start = datetime(2024, 10, 27, 2, 59, 55)
    stamps = [start + timedelta(hours=hours * (t >= 5), seconds=t) for t in T.tolist()]
    recording = read("time,ecg\n" + rows("{:%Y-%m-%dT%H:%M:%S.%f},{}", stamps, X))
    assert_is(recording)
    assert recording.start_time == start.time()


def test_a_true_gap_stays_beside_a_clock_that_steps_back():
    kept = (N < 1000) | (N >= 1200)
    times = T - 10 * (N >= 1500)
    assert_is(read(table(times[kept], X[kept])), np.where(kept, X, np.nan))


@pytest.mark.parametrize(
    "times",
    [T - 3 * (N >= 1500), T - 3.002 * (N >= 1500), T % 6, T % 4, T + 0.25 * JITTER],
    ids=["back", "back, between the steps", "restart", "wraps", "packets overlap"],
)
def test_sorting_such_rows_is_noticed(times):
    order = np.argsort(times.round(4), kind="stable")
    with pytest.raises(BeatimgError, match="interleaved"):
        read(table(times[order], X[order]))
    with pytest.warns(BeatimgWarning, match="interleaved"):
        read(table(times[order], X[order]), fs=250)


@pytest.mark.parametrize("size", [2, 3, 4])
def test_rows_that_only_share_their_stamps_are_not_interleaved(size):
    recording = read(table(T[N // size * size]))
    np.testing.assert_allclose(recording.signal, X, atol=1e-6)


@pytest.mark.parametrize("stamped", [0, 49])
@pytest.mark.parametrize("lost", [None, 20])
def test_a_stamp_once_a_packet_gives_the_rate_and_lost_packets(stamped, lost):
    stamps, kept = np.where(stamped == N % 50, (77000 + 4 * N).astype(str), ""), lost != N // 50
    recording = read("timestamp,ecg\n" + rows("{},{}", stamps[kept], X[kept]))
    assert_is(recording, np.where(kept, X, np.nan))


@pytest.mark.parametrize(
    "text",
    [
        "time,ecg\n0.000,Ready\n" + rows("{:.3f},{}", T[1:], X[1:]),
        "0.000,Ready\n" + rows("{:.3f},{}", T[1:], X[1:]),
        "Fs: 250\nECG\noverflow\n" + rows("{}", X[1:]),
    ],
    ids=range(3),
)
def test_a_first_row_that_holds_a_word_is_reported(text):
    with pytest.warns(BeatimgWarning, match="holds no number"):
        signal = read(text).signal
    np.testing.assert_allclose(signal[np.isfinite(signal)], X[1:], atol=1e-6)


def test_a_lone_word_above_the_samples_is_noted():
    assert "line 1 taken for a header" in read("overflow\n" + rows("{}", X), fs=250).notes[-1]
    assert "taken" not in read("ECG\n" + rows("{}", X), fs=250).notes[-1]


@pytest.mark.parametrize(
    ("name", "fs", "note"),
    [
        ("clock_back_10s", 360, "file order"),
        ("clock_dst_autumn", 130, "file order"),
        ("polar_packets_overlap", 130, "file order"),
        ("polar_stamp_once_a_packet", 130, "the times in column 0"),
    ],
)
def test_sample_files_give_their_rows_in_file_order(inputs, name, fs, note):
    path = inputs / "clocks" / f"{name}.csv"
    recording = beatimg.read(path)
    assert recording.fs == pytest.approx(fs, rel=1e-5) and note in recording.notes[-1]
    expected = [float(line.split(",")[1]) for line in Path(path).read_text().splitlines()[1:]]
    np.testing.assert_allclose(recording.signal, expected, atol=1e-6)


def test_the_sorted_sample_file_is_refused(inputs):
    with pytest.raises(BeatimgError, match="interleaved"):
        beatimg.read(inputs / "clocks" / "clock_back_10s_sorted.csv")
