import gzip
from pathlib import Path

import edfio
import numpy as np
import pytest
import scipy.io
import wfdb

import beatimg
from beatimg import BeatimgError, BeatimgWarning
from beatimg.io.read import recordings_in
from beatimg.io.readers.beat_table import read_beat_table


def replace_in(path, old, new):
    content = Path(path).read_bytes()
    assert old in content
    Path(path).write_bytes(content.replace(old, new, 1))


@pytest.mark.parametrize("name", ["r", "r.hea", "r.dat", "r.atr"])
@pytest.mark.parametrize("fmt", ["16", "212"])
def test_any_name_opens_a_wfdb_record_as_wfdb_does(ecg, write_record, name, fmt):
    write_record(".", "r", ecg, ("V5", "MLII"), fmt)
    recording = beatimg.read(name)
    assert (recording.fs, recording.lead, recording.units) == (360, "MLII", "mV")
    np.testing.assert_allclose(recording.signal, wfdb.rdrecord("r").p_signal[:, 1], atol=1e-6)


def test_a_multi_segment_record_keeps_its_gap_and_counts_once(ecg, write_record):
    n = len(ecg.signal)
    write_record(".", "a", ecg)
    write_record(".", "b", ecg)
    Path("m_layout.hea").write_text("m_layout 1 360 0\n~ 0 200/mV 16 0 0 0 0 II\n")
    Path("m.hea").write_text(f"m/4 1 360 {2 * n + 500}\nm_layout 0\na {n}\n~ 500\nb {n}\n")
    expected = np.r_[ecg.signal, np.full(500, np.nan), ecg.signal]
    np.testing.assert_allclose(beatimg.read("m").signal, expected, atol=0.003)
    assert recordings_in(Path()) == [Path("m.hea")]


def test_a_mat_signal():
    values = np.arange(-500, 500, dtype=np.int16)
    scipy.io.savemat("A1.mat", {"val": values[None]}, format="4")
    Path("A1.hea").write_text("A1 1 300 1000\nA1.mat 16+24 1000/mV 16 0 0 0 0 ECG\n")
    np.testing.assert_allclose(beatimg.read("A1.mat").signal, values / 1000, atol=1e-6)


@pytest.mark.parametrize(
    ("damage", "message"),
    [
        (lambda: Path("r.dat").unlink(), r"r\.dat is missing"),
        (lambda: Path("r.hea").unlink(), r"r\.hea is missing"),
        (lambda: Path("r.dat").write_bytes(b"\0"), r"r\.dat is truncated"),
        (lambda: Path("r.hea").write_bytes(b"\xff\x00junk"), r"r\.hea is corrupt"),
        (lambda: replace_in("r.hea", b"21600", b"99999999999999"), r"r\.hea.*past the limit"),
        (lambda: replace_in("r.hea", b" 360 21600", b""), r"r\.hea states no sampling rate"),
        (lambda: replace_in("r.hea", b" 360 ", b" 1000000 "), r"r\.hea.*outside the limits"),
    ],
)
def test_a_damaged_record_is_named(ecg, write_record, damage, message):
    write_record(".", "r", ecg)
    damage()
    with pytest.raises(BeatimgError, match=message):
        beatimg.read("r.dat")


def test_a_wrong_checksum_warns_and_an_absent_lead_lists_the_others(ecg, write_record):
    write_record(".", "r", ecg)
    with pytest.raises(BeatimgError, match=r"r\.hea has no lead 'V1'. It has: II"):
        beatimg.read("r", lead="V1")
    Path("r.dat").write_bytes(b"\1\1" + Path("r.dat").read_bytes()[2:])
    with pytest.warns(BeatimgWarning, match="checksum"):
        beatimg.read("r")


def write_edf(ecg, labels, **options):
    signals = [
        edfio.EdfSignal(ecg.signal[:: 1 if "ECG" in label else 4].astype(float), rate, label=label)
        for label in labels
        for rate in [360 if "ECG" in label else 90]
    ]
    edfio.Edf(signals, annotations=[edfio.EdfAnnotation(1, None, "x")], **options).write("x.edf")


def test_edf_gives_the_ecg_channel_at_its_own_rate(ecg):
    write_edf(ecg, ["EEG Fpz", "ECG II", "Resp"], patient=edfio.Patient(name="Muster"))
    recording = beatimg.read("x.edf")
    assert (recording.fs, recording.lead) == (360, "ECG II")
    assert "Muster" not in repr(recording)
    np.testing.assert_allclose(recording.signal, ecg.signal, atol=1e-4)
    assert beatimg.read("x.edf", lead="resp").fs == 90


@pytest.mark.parametrize(
    ("labels", "message"),
    [(["EEG", "Resp"], "--lead with one of: EEG, Resp"), ([], "EDF Annotations"), (["EEG"], "EEG")],
)
def test_edf_without_an_ecg_lists_its_channels(ecg, labels, message):
    write_edf(ecg, labels)
    with pytest.raises(BeatimgError, match=message):
        beatimg.read("x.edf")


def test_discontinuous_edf_keeps_its_gap(ecg):
    write_edf(ecg, ["ECG"])
    replace_in("x.edf", b"EDF+C", b"EDF+D")
    replace_in("x.edf", b"+59\x14", b"+69\x14")
    signal = beatimg.read("x.edf").signal
    assert len(signal) == 70 * 360
    assert np.flatnonzero(np.isnan(signal))[[0, -1]].tolist() == [59 * 360, 69 * 360 - 1]


def test_edf_that_claims_an_absurd_length(ecg):
    write_edf(ecg, ["ECG"])
    replace_in("x.edf", b"60      ", b"99999999")
    with pytest.raises(BeatimgError, match=r"x\.edf is truncated.*99,999,999"):
        beatimg.read("x.edf")


def test_npy(ecg):
    for array in (ecg.signal, ecg.signal[:, None], ecg.signal[None]):
        np.save("x.npy", array)
        np.testing.assert_array_equal(beatimg.read("x.npy", fs=360).signal, ecg.signal)
    with pytest.raises(BeatimgError, match="--fs"):
        beatimg.read("x.npy")
    np.save("x.npy", np.c_[ecg.signal, -ecg.signal])
    with pytest.raises(BeatimgError, match=r"2 leads.*--lead"):
        beatimg.read("x.npy", fs=360)
    np.testing.assert_array_equal(beatimg.read("x.npy", 360, 1).signal, -ecg.signal)
    replace_in("x.npy", b"(21600, 2), }       ", b"(216000000000, 2), }")
    with pytest.raises(BeatimgError, match="truncated"):
        beatimg.read("x.npy", 360, 0)
    np.save("x.npy", np.array([{}], object))
    with pytest.raises(BeatimgError, match="plain numbers"):
        beatimg.read("x.npy", fs=360)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"%PDF-1.7\n1\n2\n", "PDF"),
        (b"PK\x03\x04", "ZIP"),
        (gzip.compress(b"1\n2\n" * 99, mtime=0)[:-12], "gzip"),
        (np.random.default_rng(0).bytes(5000), "binary"),
        (b"", "empty"),
    ],
    ids=range(5),
)
def test_a_file_of_another_kind_is_refused(content, message):
    Path("x.csv").write_bytes(content)
    with pytest.raises(BeatimgError, match=rf"x\.csv.*{message}"):
        beatimg.read("x.csv", fs=250)


def test_a_14_day_holter_is_within_the_limits_and_40_days_are_not():
    days = np.broadcast_to(np.float32(0), 14 * 86400 * 2000)
    assert beatimg.Recording(days, 2000).duration_s == 14 * 86400
    with pytest.raises(BeatimgError, match="past the limit of 31 days"):
        beatimg.Recording(days, 700)


@pytest.mark.parametrize(
    ("header", "separator", "decimal"),
    [("", ",", "."), (",".join(map(str, range(188))) + "\n", ",", "."), ("", ";", ",")],
    ids=["plain", "pandas header", "spreadsheet"],
)
def test_beat_table(header, separator, decimal):
    table = np.c_[np.random.default_rng(0).random((5, 187)), range(5)]
    lines = [separator.join(f"{value:.9e}".replace(".", decimal) for value in row) for row in table]
    Path("t.csv").write_text(header + "\n".join(lines))
    beats, labels = read_beat_table(Path("t.csv"))
    np.testing.assert_allclose(beats, table[:, :-1], atol=1e-6)
    assert "".join(labels) == "NSVFQ"


@pytest.mark.parametrize("last", ["0.5,7", "0.5", "x,1", "nan,1", "9,1"])
def test_a_bad_row_of_a_beat_table_is_named(last):
    Path("t.csv").write_text("0.5," * 187 + "0\n" + "0.5," * 186 + last)
    with pytest.raises(BeatimgError, match=r"t\.csv, line 2"):
        read_beat_table(Path("t.csv"))


@pytest.mark.parametrize(("coding", "signals"), [("16", 2), ("212", 1), ("212", 2), ("212", 3)])
def test_the_common_wfdb_formats_are_decoded_as_the_library_does(coding, signals, monkeypatch):
    monkeypatch.setattr("beatimg.io.readers.wfdb.CHUNK_VALUES", 333)
    stored = np.random.default_rng(0).integers(-2047, 2048, (3001, signals))
    each = {"units": "mV", "fmt": coding, "adc_gain": 200.0, "baseline": -7}
    names = [f"V{k + 1}" for k in range(signals)]
    wfdb.wrsamp(
        "r", 250, sig_name=names, d_signal=stored, **{k: [x] * signals for k, x in each.items()}
    )
    for name, expected in zip(names, wfdb.rdrecord("r").p_signal.T, strict=True):
        np.testing.assert_array_equal(beatimg.read("r", lead=name).signal, np.float32(expected))
