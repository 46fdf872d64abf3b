from contextlib import suppress
from datetime import datetime, timedelta
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import beatimg
from beatimg import BeatimgError, BeatimgWarning
from beatimg.databases.simulator import simulate
from beatimg.io.read import read_leads

X = simulate(1, 12, 250).signal.astype(float).round(3)
N = np.arange(len(X))
T = N / 250
START = datetime(2024, 3, 4, 23, 59, 55)
STAMPS = [START + timedelta(seconds=t) for t in T]


def rows(pattern, *columns):
    return "".join(pattern.format(*cells) + "\n" for cells in zip(*columns, strict=True))


def german(text):
    return text.replace(".", ",")


def read(text, encoding="utf-8", **options):
    Path("ecg.csv").write_bytes(text.encode(encoding))
    return beatimg.read("ecg.csv", **options)


PERSON = 'Name,Erika Muster\nDate of Birth,"Jan 2, 1961"\n'
PLAIN = "time,ecg\n" + rows("{:.3f},{}", T, X)
JSON = '# {"a": {"sensor": ["EDA", "ECG"], "label": ["A1", "A2"], "sampling rate": 250, '
LAYOUTS = {
    "plain": PLAIN,
    "watch": f"{PERSON}Sample Rate,250 hertz\n\nLead,Lead I\nUnit,mV\n\n" + rows("{}", X),
    "watch, decimal commas": "Messrate,250 Hertz\nEinheit,µV\n\n" + german(rows("{:.3f}", X)),
    "watch, quoted commas": "Fréquence,250 hertz\n\n" + german(rows('"{:.3f}"', X)),
    "a last comma": "\ufeffSampling rate,250.000 Hz\n\n" + rows("{}", X) + ",\n",
    "filters in hertz": "# Notch: 50 Hz\n# Low pass 150 Hz\n# Fs = 250\n" + rows("{}", X),
    "an interval": "Sampling interval: 4 ms\n" + rows("{}", X),
    "kilohertz": "sample_rate=0.25 kHz\n" + rows("{}", X),
    "a rate in the name": "ECG (250 Hz)\n" + rows("{}", X),
    "a rate column": "fs,ecg\n" + rows("250,{}", X),
    "a spreadsheet": "Ruhe;\n;\nZeit [s];EKG [µV]\n" + german(rows("{:.3f};{}", T, X)) + ";\n;\n",
    "no header": rows("{:.3f},{}", T, X),
    "no header, spaces": rows("  {:8.3f}  {:8.3f}", T, X),
    "spaces, decimal commas": "t [s] ecg [mV]\n" + german(rows("{:.3f} {:.3f}", T, X)),
    "tabs and a last tab": "ms\tvalue\t\n" + rows("{}\t{}\t", 4 * N, X),
    "bars": "time_us|signal\n" + rows("{}|{}", 4000 * N, X),
    "pandas' index": ",timeMs,ecg\n" + rows("{},{},{}", N, 4 * N, X),
    "epoch ms": "timestamp,ecg,hr\n" + rows("{},{},", 1714920600000 + 4 * N, X),
    "epoch ns": "time,ecg,hr,rr\n" + rows("{},{},,", 1714920600000000000 + 4000000 * N, X),
    "iso dates": "when,ecg\n" + rows("{:%Y-%m-%d %H:%M:%S.%f},{}", STAMPS, X),
    "local dates": "Zeit;EKG\n" + rows("{:%d.%m.%Y %H:%M:%S,%f};{}", STAMPS, X),
    "past midnight": "clock ecg\n" + rows("{:%H:%M:%S.%f} {}", STAMPS, X),
    "units row": "'Elapsed time','MLII'\n'hh:mm:ss.mmm','mV'\n" + rows("'0:{:06.3f}',{}", T, X),
    "interval row": "'sample interval','V5','II'\n'0.004 sec','mV','mV'\n"
    + rows("{},{},{}", N, -X, X),
    "json": JSON + '"column": ["n", "A1", "A2"]}}\n' + rows("{}\t{}\t{}\t", N % 16, -X, X),
    "among other signals": "t,ppg,ecg,note\n" + rows("{:.3f},{},{},ok", T, -X, X),
    "all quoted": '"time","ecg"\n' + rows('"{:.3f}","{}"', T, X),
    "a footer": PLAIN + "\nEnd of export\nTotal,3000\n",
    "exponents": rows("{:.6e},{:.6e}", T, X),
    "typeset minus": PLAIN.replace("-", "\u2212"),
    "full-width signs": PLAIN.replace("-0.", "\uff0d0\uff0e"),
    "windows": PLAIN.replace("\n", "\r\n"),
    "old mac": PLAIN.replace("\n", "\r"),
    "double spaced": "Fs: 250\n" + rows("{}\n", X),
}


@pytest.mark.slow
@pytest.mark.parametrize("name", LAYOUTS)
def test_layouts_give_the_same_signal(name):
    recording = read(LAYOUTS[name])
    assert recording.fs == 250
    np.testing.assert_allclose(recording.signal, X, atol=1e-6)


@pytest.mark.parametrize("encoding", ["cp1252", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be"])
def test_encodings(encoding):
    recording = read(LAYOUTS["a spreadsheet"], encoding)
    assert (recording.lead, recording.units, len(recording.signal)) == ("EKG [µV]", "µV", len(X))


COUNTS = np.rint(X * 800 + 700).astype(int)


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        (rows("{}", COUNTS), COUNTS),
        (rows("{},{}", N, COUNTS), COUNTS),
        (rows("{},{}", COUNTS, N), COUNTS),
        (rows('"{:,}"', COUNTS), COUNTS),
        (german(rows("{:.1f}", X * 123)), (X * 123).round(1)),
        (",".join(map(str, COUNTS)), COUNTS),
        (str(X.tolist()), X),
        ("0\n" + rows("{}", X), np.r_[0, X]),
    ],
    ids=range(8),
)
def test_without_a_rate_it_refuses_until_given_one(text, expected):
    with pytest.raises(BeatimgError, match="--fs"):
        read(text)
    np.testing.assert_allclose(read(text, fs=200).signal, expected, atol=0.11)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("time,ecg\n" + rows("{},{}", N, X), "may count samples.*--fs"),
        ("sample,ecg\n" + rows("{},{}", 2 * N, X), "may count samples.*--fs"),
        ("Rate: 500 Hz\n" + PLAIN, "500 Hz.*250 Hz.*--fs"),
        ("ECG 500 Hz\nPPG 100 Hz\n" + rows("{}", X), "several rates.*--fs"),
        ("Mains 50 Hz\n" + rows("{}", X), "no sampling rate"),
        ("t,a,b\n" + rows("{:.3f},{},{}", T, X, -X), "--lead with one of: t, a, b"),
        ("t,hr\n" + rows("{:.3f},{}", T, X), "no column looks like an ECG"),
        ("time [s],ecg\n" + rows("{},{}", N, X), "1 Hz is outside the limits"),
        (PLAIN + "9999999999,1\n", "past the limit"),
        ("t,ecg\n" + german(rows("{:.3f},{:.3f}", T, X)), "--lead|header names"),
        ("only\nwords\nhere\n", "no column of numbers"),
        ("\n\n", "no column of numbers"),
    ],
    ids=range(12),
)
def test_what_is_ambiguous_is_refused(text, message):
    with pytest.raises(BeatimgError, match=message):
        read(text)


def test_flags_override_the_file():
    text = "t,a,b\n" + rows("{:.3f},{},{}", T, X, -X)
    for lead in ("b", "B", 2, "2"):
        recording = read(text, fs=300, lead=lead)
        assert recording.fs == 300
        np.testing.assert_allclose(recording.signal, -X, atol=1e-6)


@pytest.mark.parametrize("fs", [128, 130.16, 360, 512, 1000, 2000])
def test_the_rate_comes_from_the_whole_span_of_rounded_times(fs):
    n = np.arange(round(30 * fs))
    recording = read("time,ecg\n" + rows("{:.3f},{}", n / fs, np.resize(X, len(n))))
    assert recording.fs == pytest.approx(fs, rel=5e-5)
    assert len(recording.signal) == len(n)


def test_jittered_and_packet_times_make_no_gaps():
    late = T + np.random.default_rng(0).uniform(0, 0.003, len(T))
    for times in (late, N // 50 * 0.2, N // 50 * 0.2 + N % 50 * 1e-5):
        recording = read("time [s],ecg\n" + rows("{:.6f},{}", times, X))
        assert recording.fs == pytest.approx(250, rel=1e-3)
        assert len(recording.signal) == len(X)


@pytest.mark.slow
@given(st.integers(5, 2000), st.integers(1, 900), st.sampled_from(["time", "counter", "empty"]))
def test_gaps_in_time_stay_gaps(start, length, kind):
    gone = (start <= N) & (start + length > N)
    text = {
        "time": "time,ecg\n" + rows("{:.3f},{}", T[~gone], X[~gone]),
        "counter": "Fs 250\nsample,ecg\n" + rows("{},{}", N[~gone], X[~gone]),
        "empty": "time,ecg\n" + rows("{:.3f},{}", T, np.where(gone, "", X.astype(str))),
    }[kind]
    recording = read(text)
    assert recording.fs == 250
    np.testing.assert_allclose(recording.signal, np.where(gone, np.nan, X), atol=1e-6)


@pytest.mark.parametrize("at", [2, 40, 2000])
def test_a_stray_line_is_reported_and_moves_nothing(at):
    cells = X.astype(str)
    cells[at] = "oops"
    with pytest.warns(BeatimgWarning, match=f"line {at + 1:,}"):
        signal = read(rows("{}", cells), fs=250).signal
    np.testing.assert_allclose(signal, np.where(at == N, np.nan, X), atol=1e-6)


@pytest.mark.parametrize(
    "text",
    [
        LAYOUTS["watch"],
        "Erika Muster\n" + rows("{}", X),
        "ECG of Erika Muster, born 1961\n" + rows("{}", X),
        "Name,Erika Muster\n" + rows("{:.3f},{}", T, X),
        "Patient;Erika Muster\nECG (Erika Muster)\n" + rows("{}", X),
    ],
    ids=range(5),
)
def test_no_name_or_birth_date_leaves_the_reader(text):
    recording = read(text, fs=250)
    with pytest.raises(BeatimgError) as error:
        read(text, fs=250, lead="nothing")
    said = f"{recording.lead} {recording.notes} {error.value}"
    assert "Muster" not in said and "1961" not in said


PIECES = [*'0123456789,;\t.:-"\n e', "\n", "\n1,2", "nan", "time", "ecg", "Hz", "fs=", "1e999", "#"]


@settings(max_examples=300)
@given(st.lists(st.sampled_from(PIECES), max_size=40).map("".join), st.integers(0, 3))
@pytest.mark.filterwarnings("ignore::beatimg.BeatimgWarning")
def test_any_text_gives_a_recording_or_our_error(junk, place):
    head = PLAIN[:400]
    with suppress(BeatimgError):
        assert read([junk, junk + head, head + junk, junk * 9][place]).signal.ndim == 1


@pytest.mark.parametrize("at", [0, 40, len(X) - 1])
@pytest.mark.parametrize("cell", ["", "#DIV/0!"])
def test_a_lost_time_moves_neither_a_sample_nor_the_rate(at, cell):
    times = np.where(at == N, cell, T.round(3).astype(str))
    recording = read("time,ecg\n" + rows("{},{}", times, X))
    assert recording.fs == 250
    np.testing.assert_allclose(recording.signal, X, atol=1e-6)


@pytest.mark.parametrize(
    "above",
    [
        "ECG (.05 - 150 Hz)",
        "ECG (150 Hz)",
        "ECG 0.5-250 Hz",
        "Upper limit,150 Hz\nLead,II\nUnit,mV",
        "Grenzfrequenz: 300 Hz",
        "Display refresh 120 Hz",
        "Frequency: 60 Hz",
        "Stimulus rate: 100 Hz",
        "Sampled with an amplifier of 1000 Hz",
    ],
)
def test_hertz_are_no_rate_unless_their_line_says_so(above):
    with pytest.raises(BeatimgError, match="no sampling rate"):
        read(f"{above}\n" + rows("{}", X))
    assert read(f"{above}\n" + PLAIN).fs == 250


WATCH = 'a,X\nb,"Watch6,1"\n{}\n\n\nc,d I\ne,µV\n\n'
CLOCK = [f"10:00:{t:06.3f}" for t in N // 8 * 0.032]
BIOPAC = "a.acq\nRecording on: 2020-01-01 10:00:00.000\n4 msec/sample\n2 channels\nRSP\n\nECG\nmV\n"
LABCHART = "Interval=\t4 ms\nChannelTitle=\tECG\tResp\nRange=\t2.000 mV\t10.000 V\n"
DEVICES = {
    "Korean": WATCH.format("샘플률,250헤르츠") + rows("{}", X),
    "Thai": WATCH.format("อัตราสุ่ม,250 เฮิรตซ์") + rows("{}", X),
    "Arabic": WATCH.format("معدل العينة,\u200f\u0662\u0665\u0660 هرتز") + rows("{}", X),
    "Finnish": WATCH.format('Otanta,"250,0 hertsiä"') + german(rows("{:.3f}", X)),
    "Greek, no device": "Ρυθμός,250 χερτζ\n\nc,d\ne,µV\n\n" + rows("{}", X),
    "samples a second": "Amplifier 150 Hz, 250 samples/sec\n" + rows("{}", X),
    "BIOPAC": BIOPAC
    + "min,CH1,CH2,\n,3000 samples,3000 samples,\n"
    + rows("{:.6g},{},{},", T / 60, -X, X),
    "BIOPAC, no time": BIOPAC + "CH1\tCH2\n3000\t3000\n" + german(rows("{:.4f}\t{:.4f}", -X, X)),
    "BIOPAC, no lengths": BIOPAC + rows("{}\t{}", -X, X),
    "LabChart": german(LABCHART + rows("{:.3f}\t{:.4f}\t{:.4f}", T + 432, X, -X)),
    "LabChart, no time": LABCHART + rows("{}\t{}", X, -X),
    "Shimmer": '"sep=,"\nA_Timestamp_Unix_CAL,A_ECG_EMG_Status1_CAL,A_ECG_LL-RA_24BIT_CAL,\n'
    + "ms,no_units,mV,\n"
    + rows("{:.12E},128.0,{},", 1.6e12 + 4 * N, X),
    "Shimmer, four rows": "S\tS\nTimestamp\tECG LL-RA\nCAL\tCAL\nmSecs\tmVolts\n"
    + rows("{}\t{}", 4 * N, X),
    "Arduino's monitor": "09:59:58.100 -> Ready\n" + rows("{} -> {}", CLOCK, X),
    "Arduino's plotter": rows("{} -> pulse:{},ecg:{}", CLOCK, -X, X),
    "a row that counts": "Fs: 250\n3000\n" + rows("{}", X),
    "a row that counts columns": "time,ecg\n3000,3000\n" + rows("{:.3f},{}", T, X),
    "newest first": "time,ecg\n" + rows("{:.3f},{}", T[::-1], X[::-1]),
    "newest first, past midnight": rows("{:%H:%M:%S.%f},{}", STAMPS[::-1], X[::-1]),
    "a counter that falls": "Fs 250\n" + rows("{},{}", N[::-1], X[::-1]),
    "pages out of order": "time,ecg\n" + rows("{:.3f},{}", np.roll(T, 700), np.roll(X, 700)),
    "sorted by value": "time,ecg\n" + rows("{:.3f},{}", T[X.argsort()], np.sort(X)),
}


@pytest.mark.slow
@pytest.mark.filterwarnings("error::beatimg.BeatimgWarning")
@pytest.mark.parametrize("name", DEVICES)
def test_exports_of_devices_give_the_same_signal(name):
    for fs in (None, 250):
        recording = read(DEVICES[name], fs=fs)
        assert recording.fs == 250
        np.testing.assert_allclose(recording.signal, X, atol=1e-6)


@pytest.mark.filterwarnings("error::beatimg.BeatimgWarning")
@given(st.integers(0, 2000), st.integers(1, 4000))
@settings(max_examples=8)
def test_the_lines_of_a_loose_electrode_are_a_gap(start, length):
    text = rows("{}", COUNTS[:start]) + "!\n" * length + rows("{}", COUNTS[start:])
    expected = np.insert(COUNTS.astype(float), [start] * length, np.nan)
    np.testing.assert_array_equal(read(text, fs=250).signal, expected)


def test_labchart_blocks_that_differ_are_refused():
    block = LABCHART + rows("{}\t{}", X, -X)
    assert np.isnan(read(block * 3).signal).sum() == 2 * 500
    with pytest.raises(BeatimgError, match="blocks differ"):
        read(block + block.replace("4 ms", "2 ms"))


def test_fitbits_signal_in_one_cell_needs_its_rate():
    text = f"reading_id,heart_rate,waveform_samples\n1,70,[{'  '.join(map(str, COUNTS))}]\n"
    with pytest.raises(BeatimgError, match=r"--fs.*250 Hz"):
        read(text)
    np.testing.assert_array_equal(read(text, fs=250).signal, COUNTS)


@pytest.mark.parametrize("row", ['"{}","{}"', '{}, "{}"', "{};{}", "{}\t{}"])
def test_a_signal_in_one_cell_as_a_spreadsheet_saves_it(row):
    lines = row.format("frequency", "signal"), row.format(300, ",".join(map(str, COUNTS)))
    recording = read("\n".join(lines))
    assert recording.fs == 300
    np.testing.assert_array_equal(recording.signal, COUNTS)


def test_cut_beats_are_named_with_the_way_to_train_on_them():
    with pytest.raises(BeatimgError, match=r"already cut.*beatimg run .*ecg\.csv"):
        read(("0.5," * 187 + "2.0\n") * 20, fs=125)


def test_a_bad_cell_of_a_further_lead_leaves_the_first_as_it_is():
    other = np.where(N == 2000, "oops", (-X).astype(str))
    read("t,V1,resp,II\n" + rows("{:.3f},{},{},{}", T, other, X, X))
    first, second = read_leads("ecg.csv")
    np.testing.assert_allclose(first.signal, X, atol=1e-6)
    np.testing.assert_allclose(second.signal, np.where(N == 2000, np.nan, -X), atol=1e-6)
