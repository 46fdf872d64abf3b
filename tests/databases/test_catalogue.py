import json
import shutil

import numpy as np
import pytest
import wfdb

from beatimg import BeatimgError
from beatimg.classes import beats_of, count_classes
from beatimg.databases.catalogue import catalogue, get_card, select
from beatimg.databases.counts import count_labels
from beatimg.databases.gather import gather
from beatimg.databases.load import leads_to_read, load_record
from beatimg.databases.simulator import simulate
from beatimg.recording import Annotations


def test_mitdb_has_the_published_counts(real, command):
    real("mitdb")
    code, out, _ = command("data", "counts", "mitdb", "--json")
    found = json.loads(out)
    assert code == 0 and found["patients"] == 47
    assert found["counts"] == {"N": 90631, "S": 2781, "V": 7236, "F": 803, "Q": 8043}
    assert found["sets"]["DS1"] == {"N": 45866, "S": 944, "V": 3788, "F": 415, "Q": 8}
    assert found["sets"]["DS2"] == {"N": 44259, "S": 1837, "V": 3221, "F": 388, "Q": 7}


@pytest.mark.slow
def test_incart_has_the_published_counts_and_the_patients_of_its_headers(real, monkeypatch):
    monkeypatch.setenv("BEATIMG_DATA", str(real("labels-only")))
    card = get_card("incartdb")
    counts = count_labels(card).per_record.values()
    assert [sum(own[name] for own in counts) for name in "NSVFQ"] == [153709, 1960, 20013, 219, 6]
    said = {
        record: next(c for c in wfdb.rdheader(card.folder() / record).comments if "patient" in c)
        for record in card.records
    }
    pairs = {(card.patient(record), patient) for record, patient in said.items()}
    assert len(pairs) == len(set(said.values())) == len({ours for ours, _ in pairs}) == 32


def test_leads_are_chosen_by_name(real):
    folder, card = real("mitdb"), get_card("mitdb")
    recording = load_record(card, "114", leads_to_read(card, "114", None, False)[0], 10)
    expected = wfdb.rdrecord(folder / "114", sampto=3600).p_signal[:, 1]
    np.testing.assert_allclose(recording.signal, expected, atol=1e-6)
    assert leads_to_read(card, "102", None, False) == ("V5", None)
    with pytest.raises(BeatimgError, match=r"102\.hea has no lead 'MLII'"):
        load_record(card, "102", "MLII")


@pytest.mark.parametrize("file", ["100.dat", "100.atr"])
def test_a_changed_byte_of_a_database_is_an_error(real, tmp_path, monkeypatch, file):
    (tmp_path / "mitdb").mkdir()
    for name in ("100.hea", "100.dat", "100.atr", "SHA256SUMS.txt"):
        shutil.copyfile(real("mitdb") / name, tmp_path / "mitdb" / name)
    monkeypatch.setenv("BEATIMG_DATA", str(tmp_path))
    content = bytearray((tmp_path / "mitdb" / file).read_bytes())
    content[1000] ^= 1
    (tmp_path / "mitdb" / file).write_bytes(content)
    with pytest.raises(BeatimgError, match=file):
        load_record(get_card("mitdb"), "100")


def test_a_partial_database_is_used_only_if_allowed(ecg, write_record, tmp_path, monkeypatch):
    write_record("incartdb", "I01", ecg, ["V1"])
    monkeypatch.setenv("BEATIMG_DATA", str(tmp_path))
    card = get_card("incartdb")
    chosen = select([card], ["I01", "I02"])
    with pytest.raises(BeatimgError, match=r"I02\.hea"):
        gather(chosen, False)
    present, notes = gather(chosen, True)
    assert present == chosen[:1] and "I02" in notes[0]
    assert leads_to_read(card, "I01", None, False) == ("II", None)
    assert "V1 stood in" in leads_to_read(card, "I01", None, True)[1]


def test_cards_name_only_their_own_records():
    for card in catalogue().values():
        groups = [*card.sets.values(), *card.same_patient, card.lead_of]
        assert {record for group in groups for record in group} <= set(card.records)
        assert len(set(card.records)) == len(card.records) and card.credit


def test_one_person_is_one_patient():
    assert get_card("mitdb").patient("202") == get_card("mitdb").patient("201")
    assert get_card("qtdb").patient("sele0121") == get_card("edb").patient("e0118")
    assert len({get_card("edb").patient(record) for record in get_card("edb").records}) == 79


def test_unknown_names_get_the_nearest():
    with pytest.raises(BeatimgError, match="Did you mean 'mitdb'"):
        get_card("mitbd")
    with pytest.raises(BeatimgError, match="'DS1'"):
        select([get_card("mitdb")], ["ds1"])


def test_only_beats_get_a_class():
    symbols = np.array(list('NLRejBnAaJSVErF/fQ+~|x[!]"sT'))
    samples, classes = beats_of(Annotations(np.arange(len(symbols)), symbols))
    assert "".join(classes) == "NNNNNNNSSSSVVVFQQQ"
    assert samples.tolist() == list(range(18))


def test_the_simulator_is_seeded_and_its_patients_differ():
    np.testing.assert_array_equal(simulate(0, 20).signal, simulate(0, 20).signal)
    counts = [count_classes(beats_of(simulate(seed).annotations)[1]) for seed in range(4)]
    assert all(own[name] for own in counts for name in "NSVF")
    assert len({own["N"] for own in counts}) == 4
