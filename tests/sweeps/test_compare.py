import json
import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays
from scipy import stats
from sklearn import metrics

import beatimg
from beatimg import BeatimgError
from beatimg.evaluation.bootstrap import main_scores
from beatimg.evaluation.metrics import scores


def predictions(errors, seed, patients=7):
    truth = np.random.default_rng(0).choice(list("NSV"), 40 * patients)
    rng = np.random.default_rng(seed)
    called = np.where(rng.random(len(truth)) < errors, rng.choice(list("NSV"), len(truth)), truth)
    ids = np.arange(len(truth)) // 40
    return pd.DataFrame({"patient": ids, "label": truth, "predicted": called})


def macro_f1(table):
    return metrics.f1_score(table.label, table.predicted, average="macro")


@given(arrays(int, (4, 4), elements=st.integers(0, 3)), st.sampled_from(["NSV", "NFV", "abc"]))
def test_the_stacked_scores_are_the_single_ones(matrix, classes):
    expected = scores(matrix, list(classes))
    for key, value in main_scores(matrix[None], list(classes)).items():
        assert (
            np.isnan(value[0]) if expected[key] is None else value == pytest.approx(expected[key])
        )


def test_a_pairs_p_and_interval_are_scipys():
    a, b = predictions(0.3, 1), predictions(0.22, 2)
    (pair,) = beatimg.compare({"a": a, "b": b})["pairs"]
    assert (pair["baseline"], pair["model"], pair["patients"]) == ("a", "b", 7)
    assert pair["macro_f1_difference"] == pytest.approx(macro_f1(b) - macro_f1(a))
    x, y = ((t.label == t.predicted).groupby(t.patient).mean().to_numpy() for t in (a, b))
    exact = stats.permutation_test([y - x], np.mean, permutation_type="samples")
    assert pair["accuracy_p"] == pytest.approx(exact.pvalue) and 0.01 < exact.pvalue < 0.9
    drawn = stats.bootstrap([y - x], np.mean, method="percentile", random_state=0)
    found = pair["accuracy_low"], pair["accuracy_high"]
    assert found == pytest.approx(tuple(drawn.confidence_interval), abs=0.008)


def test_many_patients_give_a_small_p_for_a_gain_and_1_for_none():
    a, b = predictions(0.5, 1, 20), predictions(0.1, 2, 20)
    gain, none = beatimg.compare({"a": a, "b": b, "same": a}, baseline="a")["pairs"]
    assert 0 < gain["macro_f1_p"] < 0.001 and gain["macro_f1_low"] > 0.15
    assert (none["macro_f1_difference"], none["macro_f1_p"]) == (0, 1)


def test_seeds_give_mean_and_sd_in_every_file_and_names_stay_text():
    seeds = [predictions(0.3, seed).assign(seed=seed) for seed in range(3)]
    name = r"=50%_\input{x}&"
    found = beatimg.compare({name: pd.concat(seeds), "b": predictions(0.1, 5)}, out="out")
    values, group = list(map(macro_f1, seeds)), found["groups"][0]
    assert (group["macro_f1_mean"], group["macro_f1_sd"]) == pytest.approx(
        (np.mean(values), np.std(values, ddof=1))
    )
    difference = macro_f1(predictions(0.1, 5)) - np.mean(values)
    assert found["pairs"][0]["macro_f1_difference"] == pytest.approx(difference)
    latex, sd = Path("out/comparison.tex").read_text(), np.std(values, ddof=1)
    assert latex.isascii() and rf"{np.mean(values):.3f} $\pm$ {sd:.3f}" in latex
    assert r"=50\%\_\textbackslash{}input\{x\}\&" in latex and r"\input" not in latex
    assert f"± {sd:.3f}" in Path("out/comparison.md").read_text("utf-8")
    assert pd.read_csv("out/comparison-pairs.csv").baseline[0] == f"'{name}"
    json.dumps(found, allow_nan=False)


def copy_of(run, name, seed, lr=None):
    folder = Path(shutil.copytree(run.folder, name))
    text = (folder / "recipe.yaml").read_text().replace("\nseed: 0", f"\nseed: {seed}")
    (folder / "recipe.yaml").write_text(text.replace("lr: 0.003", f"lr: {lr or 0.003}"))
    (folder / "metrics.json").write_text(json.dumps(run.metrics | {"seed": seed}))
    return folder


def test_only_runs_that_differ_in_their_seed_alone_are_grouped(tiny_run):
    runs = [copy_of(tiny_run, *x) for x in (("a", 0), ("b", 1, 0.5), ("c", 1), ("copy", 0))]
    found = beatimg.compare(runs)
    assert [group["runs"] for group in found["groups"]] == [["a", "c"], ["b"], ["copy"]]
    assert [row["run"] for row in found["rows"]] == ["a", "b", "c", "copy"]
    assert len(found["pairs"]) == 3


def test_a_run_pairs_with_a_table_of_its_beats_and_with_no_other(tiny_run, tiny, command):
    table = beatimg.load_dataset("demo", tiny).test.table.assign(predicted="N")
    table[::-1].to_csv("mine.csv", index=False)
    code, out, _ = command("compare", tiny_run.folder, "mine.csv", "--json")
    (pair,), expected = json.loads(out)["pairs"], tiny_run.metrics
    assert code == 0 and pair["model"] == "mine"
    gap = expected["majority"]["macro_f1"] - expected["macro_f1"]
    assert pair["macro_f1_difference"] == pytest.approx(gap)
    found = beatimg.compare([tiny_run, table[1:]])
    assert not found["pairs"] and "test beats differ" in found["warnings"][0]


@pytest.mark.parametrize(
    ("runs", "message"),
    [
        ([], "at least one"),
        ([3], "not an int"),
        ([predictions(0, 0).drop(columns="predicted")], "columns label and predicted"),
        ([predictions(0, 0).assign(predicted=1)], "the other integers"),
    ],
)
def test_mistakes_are_named(runs, message):
    with pytest.raises(BeatimgError, match=message):
        beatimg.compare(runs)
