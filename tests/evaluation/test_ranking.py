import json

import numpy as np
import pandas as pd
import pytest
from scipy.stats import mannwhitneyu
from sklearn.metrics import average_precision_score

import beatimg


def check(found, table):
    for name in set(table.label):
        truth, values = table.label == name, table[f"p_{name}"]
        wins = mannwhitneyu(values[truth], values[~truth]).statistic / truth.sum() / (~truth).sum()
        scores = found["classes"][name]
        assert scores["auroc"] == pytest.approx(wins, abs=1e-3)
        expected = average_precision_score(truth, values)
        assert scores["average_precision"] == pytest.approx(expected, abs=1e-3)


def test_score_ranks_each_class_against_the_rest_and_leaves_an_absent_one_out():
    rng = np.random.default_rng(0)
    true = rng.integers(3, size=300)
    values = rng.random((300, 4)) + 0.3 * np.eye(4)[true]
    table = pd.DataFrame(values, columns=[f"p_{x}" for x in "NSVF"])
    table["label"] = np.array(list("NSV"))[true]
    found = beatimg.score(table.label, table.label, probabilities=values)
    check(found, table)
    assert found["classes"]["F"]["auroc"] is None
    mean = np.mean([found["classes"][name]["auroc"] for name in "NSV"])
    assert beatimg.score(true, true, probabilities=values)["macro_auroc"] == pytest.approx(mean)
    with pytest.raises(beatimg.BeatimgError, match=r"shape \(300, 3\)"):
        beatimg.score(true, true, list("NSV"), probabilities=values)


def test_a_run_has_them_with_their_curves(tiny_run):
    check(tiny_run.metrics, pd.read_csv(tiny_run.folder / "predictions.csv"))
    assert "ROC and precision-recall curves" in tiny_run.report.read_text("utf-8")


@pytest.mark.parametrize("peaks", ["annotated", "detected"])
def test_evaluate_writes_the_predictions_that_it_scored(
    peaks, tiny_run, command, write_record, ecg
):
    write_record("records", "r", ecg)
    arguments = ["evaluate", "records", "--model", tiny_run.folder, "--peaks", peaks]
    found = json.loads(command(*arguments, "--predictions", "p.csv", "--json")[1])
    (row,) = beatimg.compare(["p.csv"])["rows"]
    assert (row["beats"], row["macro_f1"]) == (found["beats"], pytest.approx(found["macro_f1"]))
    if peaks == "annotated":
        check(found, pd.read_csv("p.csv"))
    assert command(*arguments, "--predictions", "p.csv")[0] == 2
