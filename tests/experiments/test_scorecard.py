import json
import subprocess
import sys

import numpy as np
import pytest

import beatimg
from beatimg import Episode
from beatimg.classes import beats_of
from beatimg.databases.catalogue import built_in_cards, get_card
from beatimg.databases.load import load_record
from beatimg.detection.network import Detector
from beatimg.experiments import scorecard as card


def lines(database, records, call):
    return card.scorecard([(get_card(database), name) for name in records], call)["lines"]


def test_the_bundled_weights_saw_no_held_out_patient():
    config = beatimg.load_model().config
    held_out = {
        f"{c.name}/{r}" for c in built_in_cards().values() for r in c.sets.get("held-out", ())
    }
    assert {"mitdb/232", "ltafdb/104", "cinc2017/A03500", "vfdb/611"} <= held_out
    assert not held_out & {*config.training_records, *config.training_patients}
    assert {"cinc2017/A00001", "vfdb/418", "ltafdb/00"} <= set(config.training_patients)


def test_false_missed_and_extra_beats_are_counted(real):
    real("svdb")
    samples, labels = beats_of(load_record(get_card("svdb"), "800", 0).annotations)
    s, called = np.flatnonzero(labels == "S"), labels.copy()
    called[np.flatnonzero(labels == "N")[:3]] = "S"
    samples[s[0]] += 40  # So one S beat is missed, and one is called where there is none.
    found = lines("svdb", ["800"], lambda _: card.Calls(samples, called))
    assert found["svdb_S"] == [2 * (len(s) - 1), 2 * len(s) + 3]
    assert found["missed"] == found["extra"] == [1, len(samples)]
    assert found["svdb_V"][0] == found["svdb_V"][1] > 0 and found["paced_false"] == [0, 1]


def test_whole_recordings_are_counted(real):
    real("cinc2017")
    calls = card.Calls(np.arange(4), np.array(list("NQSN")), [Episode(0, 20, "AF")])
    # Two are normal, and A00004 is in AF.
    found = lines("cinc2017", ["A00001", "A00002", "A00004"], lambda _: calls)
    assert [found[f"hand_held_{key}"] for key in ("v", "ectopic", "q")] == [[0, 2], [2, 2], [2, 8]]
    assert found["af_recordings"] == [2, 4]


def test_calling_everything_vt_shows_in_its_own_line(real):
    real("vfdb")
    calls = card.Calls(np.arange(0, 525000, 100), np.full(5250, "N"), [Episode(0, 2100, "VT")])
    found = lines("vfdb", ["614"], lambda _: calls)
    for key in ("vt_beats", "vt_time", "vt_false_time"):
        assert found[key][0] == found[key][1] > 0
    assert found["vt_time"][1] == pytest.approx(6760, abs=10)


def test_the_command_shows_each_line_beside_the_first_releases(real, command, monkeypatch):
    real("ludb")
    monkeypatch.setattr(card, "records_of", lambda *_: [(get_card("ludb"), name) for name in "18"])
    code, out, _ = command("scorecard")
    assert code == 0 and all(line.title in out for line in card.LINES)
    assert "other records" in out and "trained or validated on 2" in out
    assert json.loads(command("scorecard", "--json")[1])["lines"]["paced_false"] == [0, 1]


def test_the_detector_can_be_trained_again(real, repository):
    from safetensors.torch import load_file

    real("cinc2017")
    script = repository / "maintenance/train_detector.py"
    subprocess.run([sys.executable, script, "d", "--budget", "smoke", "--steps", "3"], check=True)
    assert all(tensor.isfinite().all() for tensor in load_file("d").values())
    Detector().load_state_dict(load_file("d"))
