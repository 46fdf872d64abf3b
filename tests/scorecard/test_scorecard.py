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
from beatimg.decoding.fitting import fit_settings
from beatimg.decoding.settings import DecoderSettings
from beatimg.detection.network import Detector
from beatimg.scorecard import interference, scoring
from beatimg.scorecard.cases import Calls
from beatimg.scorecard.lines import LINES


def lines(database, records, call):
    return scoring.scorecard([(get_card(database), name) for name in records], call)["lines"]


def test_the_bundled_weights_saw_no_held_out_patient():
    config = beatimg.load_model().config
    held_out = {
        f"{c.name}/{r}" for c in built_in_cards().values() for r in c.sets.get("held-out", ())
    }
    assert {"mitdb/232", "ltafdb/104", "cinc2017/A03500", "vfdb/611"} <= held_out
    assert {"chapman/JS00015", "challenge2015/a104s"} <= held_out
    assert not held_out & {*config.training_records, *config.training_patients}
    assert {"cinc2017/A00001", "vfdb/418", "ltafdb/00", "chapman/JS00002"} <= set(
        config.training_patients
    )


def test_false_missed_and_extra_beats_are_counted(real):
    real("svdb")
    samples, labels = beats_of(load_record(get_card("svdb"), "800", 0).annotations)
    s, called = np.flatnonzero(labels == "S"), labels.copy()
    called[np.flatnonzero(labels == "N")[:3]] = "S"
    samples[s[0]] += 40  # So one S beat is missed, and one is called where there is none.
    found = lines("svdb", ["800"], lambda _: Calls(samples, called))
    assert found["svdb_S"] == [2 * (len(s) - 1), 2 * len(s) + 3]
    assert found["missed"] == found["extra"] == [1, len(samples)]
    assert found["svdb_V"][0] == found["svdb_V"][1] > 0 and found["paced_false"] == [0, 1]


def test_whole_recordings_are_counted(real):
    real("cinc2017")
    calls = Calls(np.arange(4), np.array(list("NQSN")), [Episode(0, 20, "AF")])
    # Two are normal, and A00004 is in AF.
    found = lines("cinc2017", ["A00001", "A00002", "A00004"], lambda _: calls)
    assert [found[f"hand_held_{key}"] for key in ("v", "ectopic", "q")] == [[0, 2], [2, 2], [2, 8]]
    assert found["af_recordings"] == [2, 4]


def test_calling_everything_vt_shows_in_its_own_line(real):
    real("vfdb")
    calls = Calls(np.arange(0, 525000, 100), np.full(5250, "N"), [Episode(0, 2100, "VT")])
    found = lines("vfdb", ["614"], lambda _: calls)
    for key in ("vt_beats", "vt_time", "vt_false_time"):
        assert found[key][0] == found[key][1] > 0
    assert found["vt_time"][1] == pytest.approx(6760, abs=10)


def test_the_command_shows_each_line_beside_the_last_releases(real, command, monkeypatch):
    real("ludb")
    monkeypatch.setattr(
        scoring, "records_of", lambda *_: [(get_card("ludb"), name) for name in "18"]
    )
    code, out, _ = command("scorecard")
    assert code == 0 and all(line.title in out for line in LINES)
    assert "other records" in out and "trained or validated on 2" in out
    assert json.loads(command("scorecard", "--json")[1])["lines"]["paced_false"] == [0, 1]


@pytest.mark.slow
def test_the_detector_can_be_trained_again(real, repository):
    from safetensors.torch import load_file

    real("cinc2017")
    script = repository / "maintenance/train_detector.py"
    subprocess.run([sys.executable, script, "d", "--budget", "smoke", "--steps", "3"], check=True)
    assert all(tensor.isfinite().all() for tensor in load_file("d").values())
    Detector().load_state_dict(load_file("d"))


def test_an_alarm_counts_only_what_lies_in_its_last_seconds(real):
    real("challenge2015")
    # A false alarm of asystole, and a false one of VT.
    for start_s, counted in ((30, 0), (41.6, 0), (50, 1)):
        episodes = [Episode(start_s, start_s + 4, "pause"), Episode(start_s, start_s + 2, "VT")]
        found = lines("challenge2015", ["a104s", "v100s"], lambda _, e=episodes: Calls(episodes=e))
        assert found["asystole_false"] == found["vt_alarm_false"] == [counted, 1]
        assert found["asystole"] == found["vt_alarm"] == [0, 0]


def test_episodes_runs_and_burdens_are_scored(real):
    real("mitdb")
    samples, labels = beats_of(load_record(get_card("mitdb"), "209", 0).annotations)
    right = lines("mitdb", ["209"], lambda _: Calls(samples, labels))
    blind = lines("mitdb", ["209"], lambda _: Calls(samples, np.full(len(labels), "N")))
    assert right["s_runs"][0] == right["s_runs"][1] == blind["s_runs"][1] > 200
    # The database's notes have ten episodes of SVT in this record.
    assert right["SVT_sensitivity"] == right["SVT_predictivity"] == [10, 10]
    assert blind["SVT_sensitivity"] == [0, 10] and right["burden_S"] == [0, 1]
    assert blind["burden_S"][0] == pytest.approx(383 / 3005, abs=1e-4)


def test_a_changed_lost_or_new_ectopic_label_is_not_kept():
    clean = Calls(np.arange(5) * 100 + 2000, np.array(list("VVSSN")))
    hum = Calls(clean.samples, np.array(list("VSNSV")))
    later = Calls(clean.samples[1:] - 1700, clean.labels[1:])
    found = scoring.added_up([interference._ectopic_kept(100, clean, hum, later, clean)])
    assert [found[f"{key}_ectopic"] for key in ("hum", "later", "step")] == [[2, 5], [3, 4], [4, 4]]


def test_the_fit_finds_the_best_setting_and_leaves_the_others():
    fitted = fit_settings(lambda settings: -abs(settings.af_cost - DecoderSettings().af_cost - 12))
    assert fitted == DecoderSettings(af_cost=DecoderSettings().af_cost + 12)


def test_the_command_fits_a_decoder_that_travels_with_the_weights(real, command, monkeypatch):
    real("ludb")
    monkeypatch.setattr(scoring, "records_of", lambda *_: [(get_card("ludb"), "38")])
    monkeypatch.setattr(
        "beatimg.scorecard.fitting.Development.score",
        lambda self, settings: self.lines(settings)["paced_false"][1] * min(settings.vt_faint, 10),
    )
    assert command("fit-decoder", "--out", "fitted", "--rounds", 1)[0] == 0
    config = beatimg.load_model("fitted").config
    assert config.decoder.vt_faint == 10
    assert config.weights_sha256 == beatimg.load_model().config.weights_sha256
    assert "already holds a model" in command("fit-decoder", "--out", "fitted")[2]
