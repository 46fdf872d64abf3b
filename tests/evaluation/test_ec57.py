import json
from dataclasses import replace

import numpy as np
import pytest

import beatimg
from beatimg import BeatimgError
from beatimg.databases.simulator import simulate
from beatimg.evaluation.ec57 import ec57_matrix, ec57_scores
from beatimg.evaluation.matching import match_beats


def matrix_of(text, time_s=400.0):
    """Pairs in bxb's notation: the reference in capitals, the call in lower case, O for none."""
    reference, called = (np.array([p[k].upper().strip("O") for p in text.split()]) for k in (0, 1))
    return ec57_matrix(np.full(len(called), time_s), reference, called)


def test_the_counts_follow_bxb():
    found = ec57_scores({"a": matrix_of("Vv Vv Vn Vo Vf Nv Ov Fv Qv Ss Sn Sv Fs Qs Vs No Nn")})
    counts = {
        kind: [own[key] for key in ("true_positives", "false_negatives", "false_positives")]
        for kind, own in found["gross"].items()
    }
    assert counts == {"QRS": [14, 2, 1], "V": [2, 4, 3], "S": [1, 2, 2]}


def test_averages_weigh_records_alike_and_the_first_five_minutes_do_not_count():
    records = {"a": matrix_of("Vv Vv Vv"), "b": matrix_of("Vn"), "c": matrix_of("Vn Vn", 299.9)}
    found = ec57_scores(records)
    assert found["gross"]["V"]["sensitivity"] == 0.75
    assert found["average"]["V"] == {"sensitivity": 0.5, "positive_predictivity": 1.0}


@pytest.mark.slow
def test_escape_beats_count_as_s(real, command):
    import wfdb

    marks = wfdb.rdann(str(real("mitdb") / "222"), "atr", sampfrom=300 * 360)
    arguments = "evaluate", "mitdb", "--records", "222", "--lead", "MLII", "--ec57"
    found = json.loads(command(*arguments, "--peaks", "detected", "--json")[1])["ec57"]["gross"][
        "S"
    ]
    assert "j" in marks.symbol
    assert found["true_positives"] + found["false_negatives"] == sum(
        map(marks.symbol.count, "AaJSejn")
    )
    assert {"gross", "average"} <= set(command(*arguments)[1].split())


def test_a_record_of_under_five_minutes_is_refused():
    with pytest.raises(BeatimgError, match="first five minutes"):
        beatimg.evaluate(simulate(1, 20), ec57=True)


@pytest.mark.parametrize(("fs", "window"), [(128, 19), (250, 38), (257, 39), (360, 54)])
def test_the_window_is_rounded_to_whole_samples_as_in_bxb(fs, window):
    reference = np.array([1000, 2000, 3000])
    found = reference + np.array([window, -window, window + 1])
    assert match_beats(reference, found, fs).tolist() == [[0, 0], [1, 1]]


def test_a_note_names_the_paced_records():
    recording = simulate(1, 310)
    marks = recording.annotations
    paced = replace(marks, symbols=np.r_[marks.symbols[:-1], ["/"]])
    notes = beatimg.evaluate(replace(recording, annotations=paced), ec57=True)["notes"]
    assert sum("paced beats" in note and recording.name in note for note in notes) == 1
