import json
import shutil

import numpy as np
import pytest
import wfdb

import beatimg
from beatimg import BeatimgError
from beatimg.databases.catalogue import get_card, select
from beatimg.databases.gather import gather
from beatimg.databases.load import leads_to_read, load_record
from beatimg.datasets.records import record_segments
from beatimg.recording import Recording
from beatimg.segments.preparation import Preparation


@pytest.mark.parametrize(
    ("name", "record", "lead"), [("incartdb", "I01", "II"), ("edb", "e0121", "MLIII")]
)
def test_a_full_record_loads_with_its_real_leads_and_labels(
    real, write_record, tmp_path, monkeypatch, name, record, lead
):
    original = real("labels-only") / name / record
    header, marks = wfdb.rdheader(original), wfdb.rdann(str(original), "atr")
    made_up = Recording(np.ones(60 * header.fs), header.fs)
    write_record(name, record, made_up, header.sig_name)
    shutil.copyfile(f"{original}.atr", f"{name}/{record}.atr")
    monkeypatch.setenv("BEATIMG_DATA", str(tmp_path))
    card = get_card(name)
    assert gather([(card, record)], False)[1] == []
    assert leads_to_read(card, record, None, False) == (lead, None)
    recording = load_record(card, record, lead)
    assert set(recording.signal) == {header.sig_name.index(lead) + 1}
    np.testing.assert_array_equal(
        recording.annotations.samples, marks.sample[marks.sample < 60 * header.fs]
    )


def test_an_excerpt_stands_in_only_if_partial_data_is_allowed(
    ecg, write_record, tmp_path, monkeypatch
):
    write_record("qtdb", "sele0121", ecg)
    monkeypatch.setenv("BEATIMG_DATA", str(tmp_path))
    chosen = select([get_card("edb")], ["e0121", "e0202"])
    with pytest.raises(BeatimgError, match=r"e0121\.hea"):
        gather(chosen, False)
    present, notes = gather(chosen, True)
    assert present == [(get_card("qtdb"), "sele0121")]
    assert "Missing: e0121, e0202" in notes[0] and "qtdb/sele0121" in notes[1]


@pytest.mark.parametrize(
    ("name", "record"), [("edb", "e0103"), ("qtdb", "sele0121"), ("qtdb", "sele0509")]
)
def test_early_labels_are_always_moved_onto_the_peak(real, name, record):
    real(name)
    card = get_card(name)
    lead = leads_to_read(card, record, None, False)[0]
    found = record_segments(card, record, Preparation(baseline=True), lead, 60)
    around = np.abs(found.signal[found.centre[1:-1, None] + np.arange(-20, 21)])
    assert np.median(np.abs(around.argmax(1) - 20)) <= 2
    assert np.median(found.centre - found.sample) >= 2


def test_cinc_beats_take_their_recordings_label(real, command):
    listed = (real("cinc2017") / "training2017/REFERENCE-v3.csv").read_text().split()
    counts = json.loads(command("data", "counts", "cinc2017", "--json")[1])["counts"]
    assert list(counts.values()) == [sum(x.endswith(code) for x in listed) for code in "NAO~"]
    found = record_segments(get_card("cinc2017"), "A00004", Preparation(), 0)
    assert "A00004,A" in listed and set(found.label) == {"AFIB"} and 20 < len(found) < 60
    with pytest.raises(BeatimgError, match="model has none of them"):
        beatimg.evaluate("cinc2017")


def test_only_neighbouring_missing_records_are_named_as_a_range(ecg, write_record, monkeypatch):
    write_record("mitdb", "100", ecg)
    monkeypatch.setenv("BEATIMG_DATA", ".")
    names = ["100", "102", "104", "106", "108", "111", "112", "113", "114"]
    (note,) = gather(select([get_card("mitdb")], names), True)[1]
    assert note.endswith("Missing: 102, 104, 106, 108, 111 to 114.")
