import json
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
import wfdb

import beatimg
from beatimg import Episode, Recording

EPISODES = (
    Episode(5, 25, "AF"),
    Episode(10, 12, "VT"),
    Episode(30, 32.5, "pause"),
    Episode(40, 45, "AF"),
)


def test_episodes_reach_the_summary_the_annotations_and_the_report(ecg, command):
    found = beatimg.classify(ecg)
    result = replace(found, episodes=EPISODES, labels=np.full(len(found), "N"))
    page = result.save("out").read_text()
    summary = json.loads(Path("out/summary.json").read_text())
    expected = {"episodes": 2, "total_s": 25, "burden": 25 / 60, "longest_s": 20, "longest_at_s": 5}
    assert summary["rhythms"]["AF"] == pytest.approx(expected)
    assert [Episode(**episode) for episode in summary["episodes"]] == list(EPISODES)
    marks = wfdb.rdann(f"out/{ecg.name}", "ann")
    notes = [
        (at / 360, note) for at, note in zip(marks.sample, marks.aux_note, strict=True) if note
    ]
    assert notes == [
        *((5, "(AFIB"), (10, "(VT"), (12, "(AFIB"), (25, "(N")),
        *((31.25, "PSE"), (40, "(AFIB"), (45, "(N")),
    ]
    assert "41.7%" in page and "Atrial fibrillation or flutter" in page and "Hour by" not in page


def test_a_long_recording_gets_a_row_for_each_hour(ecg):
    short = beatimg.classify(ecg)
    long = replace(
        short,
        samples=short.samples * 150,
        recording=Recording(np.tile(ecg.signal, 150), 360),
        leads=(),
        episodes=(Episode(3000, 4000, "AF"),),
    )
    hours = long.summary()["hourly"]
    assert [(row["start_s"], row["af_s"]) for row in hours] == [(0, 600), (3600, 400), (7200, 0)]
    assert [row["beats"] for row in hours] == np.bincount(long.samples // (360 * 3600)).tolist()
    assert "Hour by hour" in long.save("out").read_text()


def test_a_model_without_findings_does_not_say_that_there_is_no_af(ecg, tiny_run):
    rhythms = beatimg.classify(ecg, model=tiny_run.model).summary()["rhythms"]
    assert rhythms["AF"] is None and rhythms["pause"]["episodes"] == 0
