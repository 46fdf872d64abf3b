"""Faults in the published labels, which the cards describe."""

import numpy as np
import pytest
import wfdb

import beatimg
from beatimg import BeatimgError
from beatimg.databases.catalogue import get_card
from beatimg.databases.dictionary import common_names
from beatimg.databases.labelling import episodes_of, recording_class
from beatimg.databases.task import read_task
from beatimg.experiments.data import load_beats
from beatimg.io.readers.wfdb import read_annotations
from beatimg.recipes.resolve import resolve


@pytest.fixture
def chapman(tmp_path, monkeypatch, ecg):
    """One recording that is coded as flutter in each part."""
    monkeypatch.setenv("BEATIMG_DATA", str(tmp_path))
    (folder := tmp_path / "chapman").mkdir()
    for name in ("JS00001", "JS20000"):
        signal, comments = ecg.signal[:5000, None].astype(float), ["Dx: 164890007,427172004"]
        wfdb.wrsamp(
            name, 500, ["mV"], ["II"], signal, fmt=["16"], comments=comments, write_dir=folder
        )
        (folder / f"{name}.dat").rename(folder / f"{name}.mat")
        header = folder / f"{name}.hea"
        header.write_text(header.read_text().replace(".dat", ".mat"))
    return get_card("chapman")


@pytest.mark.parametrize(
    ("task", "classes"),
    [("rhythm", ["AFL", ""]), ("reduced-rhythm", ["OTHER", ""]), ("form", ["VEB", "VEB"])],
)
def test_ningbo_stays_out_of_tasks_that_tell_af_from_flutter(chapman, task, classes):
    found = [recording_class(chapman, name, read_task(task)) for name in ("JS00001", "JS20000")]
    assert found == classes


@pytest.mark.slow
def test_a_run_says_that_it_left_ningbo_out(chapman):
    data = {"databases": ["chapman"], "task": "rhythm", "allow_partial": True}
    recipe = {"data": data, "input": {"segmentation": "sequence"}}
    beats = load_beats(resolve(recipe)[0])
    assert list(beats.segments.record) == ["JS00001"] and "Ningbo" in " ".join(beats.notes)
    with pytest.raises(BeatimgError, match="do not tell AFIB from AFL"):
        load_beats(resolve(recipe, {"data.records": ["JS20000"]})[0])


def test_the_dictionary_knows_the_codes_that_chapmans_own_list_lacks():
    names = [common_names([code], ["snomed"]) for code in ("251166008", "17366009", "426183003")]
    assert names == [{"SVTA"}, {"OTHER"}, {"AVB2"}]


def test_a_rhythm_ends_with_the_marked_beats_but_not_where_none_are_marked():
    task, times = read_task("reduced-rhythm"), np.array([500, 5000])
    marks = beatimg.Annotations([0, 100, 300, 500], list("+NNN"), ["(AFIB", "", "", ""])
    assert list(episodes_of(marks, task).at(times)) == ["AFIB", ""]
    assert list(episodes_of(marks, task).longest(times - 400, times + 300)) == ["AFIB", ""]
    assert list(episodes_of(marks[np.arange(1)], task).at(times)) == ["AFIB", "AFIB"]


def test_ltafdb_has_no_rhythm_in_the_hours_after_its_annotations(real):
    base = real("labels-only") / "ltafdb" / "06"
    marks, length = read_annotations(base), wfdb.rdheader(base).sig_len
    assert length - marks.samples[-1] > 3 * 3600 * 128
    ends = episodes_of(marks, read_task("reduced-rhythm")).at(np.array([marks.samples[-1], length]))
    assert ends[0] and not ends[1]


def test_two_leads_of_one_name_are_both_read(tmp_path, monkeypatch, write_record, ecg):
    monkeypatch.setenv("BEATIMG_DATA", str(tmp_path))
    header = write_record(tmp_path / "ltafdb", "00", ecg, ("one", "two")).with_suffix(".hea")
    header.write_text(header.read_text().replace("one", "ECG").replace("two", "ECG"))
    data = {"databases": ["ltafdb"], "records": ["00"], "extra_leads": True}
    beats = load_beats(resolve({"data": data})[0])
    assert len(beats.extra) == len(beats.segments) > 0
    assert np.ptp(beats.extra.signal_of(1)) == pytest.approx(
        2 * np.ptp(beats.extra.signal_of(0)), 0.02
    )
