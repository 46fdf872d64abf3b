import json
from dataclasses import replace

import numpy as np
import pytest

import beatimg
from beatimg import BeatimgWarning
from beatimg.databases.simulator import simulate
from beatimg.recording import Annotations


def test_annotated_peaks_repeat_the_runs_own_scores(tiny_run, write_record, recwarn):
    for name in tiny_run.metrics["records"]["test"]:
        write_record("own", name, simulate(int(name[3:]), 60))
    found = beatimg.evaluate("own", model=tiny_run.model)
    np.testing.assert_allclose(found["confusion"], tiny_run.metrics["confusion"], atol=1)
    assert not found["seen_in_training"]
    assert not [w for w in recwarn if w.category is BeatimgWarning]


def test_missed_and_extra_beats_are_counted(ecg, write_record, tiny_run, command):
    samples, symbols = ecg.annotations.samples, ecg.annotations.symbols
    # The reference lacks three true beats, and has one where there is none.
    samples = np.r_[samples[3:20], (samples[19] + samples[20]) // 2, samples[20:]]
    symbols = np.r_[symbols[3:20], ["V"], symbols[20:]]
    write_record("own", "a", replace(ecg, annotations=Annotations(samples, symbols)))
    arguments = ["evaluate", "--model", tiny_run.model, "own", "--peaks", "detected"]
    found = json.loads(command(*arguments, "--json")[1])
    n, detection = len(samples), found["detection"]
    assert (detection["missed"], detection["extra"]) == (1, 3)
    assert (detection["sensitivity"], detection["precision"]) == ((n - 1) / n, (n - 1) / (n + 2))
    assert found["beats"] == n and np.sum(found["confusion"]) == n - 1
    assert found["per_record"]["a"]["detection"] == detection
    assert "missed 1, extra 3" in command(*arguments)[1]


def test_a_training_patient_is_known_even_under_another_name(tiny_run, write_record):
    name = tiny_run.metrics["records"]["train"][0]
    write_record("own", "renamed", simulate(int(name[3:]), 60))
    for database, record in (("simulated", name), ("own", "renamed")):
        with pytest.warns(BeatimgWarning, match=f"TRAINED ON THESE PATIENTS: {record}"):
            found = beatimg.evaluate(database, model=tiny_run.model, records=record)
        assert found["seen_in_training"] == [record]


@pytest.mark.slow
def test_the_bundled_weights_work_on_a_held_out_patient(real):
    real("mitdb")
    found = beatimg.evaluate("mitdb", records=["221"], peaks="detected")
    assert not found["seen_in_training"]
    assert min(found["detection"]["sensitivity"], found["detection"]["precision"]) > 0.99
    assert found["classes"]["V"]["f1"] > 0.9
