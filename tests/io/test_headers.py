"""WFDB and EDF headers that are odd or disagree with their files, and WFDB's annotations."""

from pathlib import Path

import numpy as np
import pytest
import wfdb

import beatimg
from beatimg import BeatimgError, BeatimgWarning
from beatimg.databases.card import Card, Labelled
from beatimg.databases.catalogue import get_card
from beatimg.databases.counts import count_labels
from beatimg.databases.load import load_record, other_leads
from beatimg.databases.user_files import card_of_recordings
from beatimg.io.read import read_leads

from . import samples

X = np.random.default_rng(0).integers(-100, 100, (3, 1000))
SIGNAL = "r.dat 16 1000/mV 16 0 0 0 0 II\n"
BEATS = np.array([100, 400, 900])

pytestmark = pytest.mark.filterwarnings("error::beatimg.BeatimgWarning")


def write(header, values=X[0], folder="."):
    Path(folder).mkdir(exist_ok=True)
    Path(folder, "r.hea").write_bytes(header.encode())
    Path(folder, "r.dat").write_bytes(values.astype("<i2").tobytes())
    return Path(folder, "r.hea")


@pytest.mark.parametrize(
    "header",
    [
        "r 1 250 1000 10:00:00 2006\n" + SIGNAL,
        "r 1 250 1000 25:61:00 31/02/0000\n" + SIGNAL,
        "r.mat 1 250.0 1000 05-May-2020 09:49:17\n" + SIGNAL,
        "r 1 250/1000(0) 0\n" + SIGNAL,
        "r 1 250\n" + SIGNAL,
        "\ufeff# first\r\n\r\nr 1 250 1000\r\n" + SIGNAL + "\0" * 99,
        "r 1 250 1000\n" + SIGNAL + "Age: 61 Sex: F\n",
        "r 1 250 1000\n" + SIGNAL * 2,
        "my record 1 250 1000\nr.dat 16x1:0+0 1.0e3(0)/µV 16 0 0 0 0 II\n",
    ],
    ids=range(9),
)
@pytest.mark.parametrize("folder", [".", "a::b [1]"])
def test_a_harmless_oddity_of_a_wfdb_header(header, folder):
    recording = beatimg.read(write(header, folder=folder))
    assert (recording.fs, recording.lead) == (250, "II")
    np.testing.assert_allclose(recording.signal, X[0] / 1000, atol=1e-7)


@pytest.mark.parametrize("fmt", ["80", "212", "24", "32", "516"])
def test_each_wfdb_coding_is_read_as_wfdb_reads_it(fmt):
    signal = np.where(X.T == 7, np.nan, X.T / 100)
    options = {"fmt": [fmt] * 3, "adc_gain": [100] * 3, "baseline": [3] * 3}
    wfdb.wrsamp("r", 250, ["mV"] * 3, ["II", "V1", "V5"], signal, **options)
    found = [lead.signal for lead in read_leads("r")]
    np.testing.assert_allclose(found, wfdb.rdrecord("r").p_signal.T, atol=1e-6)


@pytest.mark.parametrize("claimed", [400, 999, 1001, 5000])
def test_a_wfdb_length_that_disagrees_with_the_file_warns(claimed):
    with pytest.warns(BeatimgWarning, match=rf"r\.dat.*holds 1,000 samples.*{claimed:,}"):
        assert len(beatimg.read(write(f"r 1 250 {claimed}\n" + SIGNAL)).signal) == 1000


def test_a_database_still_refuses_a_short_file():
    write("r 1 250 1001\n" + SIGNAL)
    wfdb.wrann("r", "atr", BEATS, ["N"] * 3)
    with pytest.raises(BeatimgError, match=r"r\.dat is truncated"):
        load_record(Card(name="db", title="db", records=("r",), path=Path()), "r")
    with pytest.warns(BeatimgWarning):
        assert len(load_record(get_card("."), "r").signal) == 1000
    write("r 1 250 1000\n" + SIGNAL, X[0, :500])
    with pytest.warns(BeatimgWarning), pytest.raises(BeatimgError, match="its labels at 900"):
        load_record(get_card("."), "r")


def own_record(fs=None, lead=None):
    card = card_of_recordings([Labelled(file=Path("r.hea"), fs=fs, lead=lead)])
    return load_record(card, "r")


def test_a_lead_with_several_samples_a_frame_has_its_own_rate_and_its_labels_move():
    frames = np.c_[X[0].reshape(250, 4), X[1, :500].reshape(250, 2), X[2, :250]]
    lines = [SIGNAL.replace("16 1000", f"16x{n} 1000") for n in (4, 2, 1)]
    write(
        "r 3 62.5 250\n" + lines[0] + lines[1].replace("II", "V1") + lines[2][:-3] + "ABP", frames
    )
    two, chest = read_leads("r")
    assert (two.fs, chest.fs) == (250, 125)
    np.testing.assert_allclose(np.r_[two.signal, chest.signal] * 1000, X.flat[:1500], atol=1e-4)
    assert [lead.fs for lead in read_leads("r", fs=500)] == [500, 250]
    wfdb.wrann("r", "atr", BEATS // 4, ["N"] * 3)
    for fs, lead, expected in ((None, None, BEATS), (300, None, BEATS), (None, "V1", BEATS // 2)):
        np.testing.assert_array_equal(own_record(fs, lead).annotations.samples, expected)


@pytest.mark.parametrize(
    ("header_fs", "clock", "ticks", "given"),
    [
        (500, None, 1, 360),
        (500, 500, 1, 360),
        (500, 360, 1, 360),
        ("", None, 1, 360),
        (250, 1000, 4, None),
        (250, 1000, 4, 360),
        (250, 500, 2, 500),
    ],
)
def test_a_given_rate_moves_no_label(header_fs, clock, ticks, given):
    write(f"r 1 {header_fs} {'1000' * bool(header_fs)}\n" + SIGNAL)
    wfdb.wrann("r", "atr", BEATS * ticks, ["N"] * 3, fs=clock)
    recording = own_record(given)
    assert recording.fs == (given or header_fs)
    np.testing.assert_array_equal(recording.annotations.samples, BEATS)


def test_kaggles_csv_is_a_record_with_the_labels_and_rate_of_its_annotations():
    rows = "".join(f"{k},{a},{b}\n" for k, (a, b) in enumerate(X[:2].T))
    Path("100.csv").write_text("'sample #','MLII','V5'\n" + rows)
    marks = [(18, "+", "\t(AFIB"), *((s, c, "") for s, c in zip(BEATS, "NVA", strict=True))]
    Path("100annotations.txt").write_text(
        "      Time   Sample #  Type  Sub Chan  Num\tAux\n"
        + "".join(f"    0:{s / 360:06.3f} {s:8} {c:>5}    0    0    0{n}\n" for s, c, n in marks)
    )
    card = get_card(".")
    recording = load_record(card, "100")
    assert (card.records, recording.fs, beatimg.read("100.csv").fs) == (("100",), 360, 360)
    np.testing.assert_array_equal(recording.signal, X[0])
    assert recording.annotations.samples.tolist() == [18, *BEATS]
    assert recording.annotations.notes[0] == "(AFIB"
    assert count_labels(card).per_record["100"] == {"N": 1, "S": 1, "V": 1, "F": 0, "Q": 0}
    assert other_leads(card, "100", "MLII") == []


@pytest.mark.parametrize(("claimed", "cut", "length"), [(2, 0, 1000), (9, 0, 1000), (4, 600, 950)])
def test_an_edf_length_that_disagrees_with_the_file_warns(claimed, cut, length):
    samples.write_edf("x.edf", X, records=claimed)
    Path("x.edf").write_bytes(Path("x.edf").read_bytes()[: -cut or None])
    with pytest.warns(BeatimgWarning, match=rf"x\.edf.*claims {claimed}"):
        np.testing.assert_array_equal(beatimg.read("x.edf").signal, X[1, :length])


@pytest.mark.parametrize(
    "change",
    [
        lambda head: head.replace(b" ", b"\0"),
        lambda head: head.replace(b"01.01.2010.00.00", b"99.99.99\n\xff:00:00"),
        lambda head: head.replace(b"1024    ", b"0       "),
        lambda head: head[:236] + b"-1      1,0     " + head[252:],
        lambda head: head.replace(b"32767   ", b"-32768  "),
    ],
    ids=["NUL padding", "bad date", "wrong header size", "count unknown", "no range"],
)
def test_a_harmless_oddity_of_an_edf_header(change):
    samples.write_edf("x.edf", X)
    content = Path("x.edf").read_bytes()
    assert change(content[:1024]) != content[:1024]
    Path("x.edf").write_bytes(change(content[:1024]) + content[1024:])
    recording = beatimg.read("x.edf")
    assert (recording.fs, recording.lead) == (250, "II")
    np.testing.assert_array_equal(recording.signal, X[1])
