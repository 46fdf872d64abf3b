import csv
import json
import shutil
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from sklearn import metrics
from torchvision.datasets import ImageFolder

import beatimg
from beatimg import BeatimgError
from beatimg.databases.simulator import simulate
from beatimg.experiments.runner import announce
from beatimg.recipes.resolve import resolve
from beatimg.recording import Annotations


def table(path):
    with open(path, newline="") as file:
        return list(csv.DictReader(file))


def test_the_run_folder_agrees_with_its_own_predictions(tiny_run):
    files = {str(p.relative_to(tiny_run.folder)) for p in tiny_run.folder.rglob("*.*")}
    assert files == {
        *("recipe.yaml", "metrics.json", "predictions.csv", "history.csv", "report.html"),
        *("model/model.safetensors", "model/config.json"),
    }
    rows, found = (
        table(tiny_run.folder / "predictions.csv"),
        beatimg.Run.open(tiny_run.folder).metrics,
    )
    assert list(rows[0]) == ["record", "sample", "label", "predicted", "p_N", "p_S", "p_V", "p_F"]
    true, called = ([row[key] for row in rows] for key in ("label", "predicted"))
    assert found["accuracy"] == pytest.approx(metrics.accuracy_score(true, called))
    assert found["macro_f1"] == pytest.approx(metrics.f1_score(true, called, average="macro"))
    assert found["kappa"] == pytest.approx(metrics.cohen_kappa_score(true, called))
    assert found["kappa"] > 0.4
    assert (
        sorted({row["record"] for row in rows})
        == found["records"]["test"]
        == list(found["per_record"])
    )
    assert len(table(tiny_run.folder / "history.csv")) == 3
    assert {"protocol", "budget", "seed", "commit", "hardware", "format_version"} <= set(found)


def test_the_report_is_self_contained_and_says_what_it_is(tiny_run):
    page = tiny_run.report.read_text()
    for words in ("never saw", "simulated", "not a medical device", "data:image/png", "Confusion"):
        assert words in page
    assert "http://" not in page and "https://" not in page


@pytest.mark.slow
def test_the_saved_recipe_repeats_the_run_exactly(tiny_run):
    again = beatimg.run(tiny_run.folder / "recipe.yaml", out="again")
    for name in ("predictions.csv", "model/model.safetensors"):
        assert (again.folder / name).read_bytes() == (tiny_run.folder / name).read_bytes()


def test_a_finished_run_is_never_overwritten(tiny_run, tiny):
    before = tiny_run.report.read_bytes()
    with pytest.raises(BeatimgError, match="already exists"):
        beatimg.run("demo", tiny, out=tiny_run.folder)
    assert tiny_run.report.read_bytes() == before


@pytest.mark.slow
def test_k_folds_score_each_beat_once_and_default_folders_are_numbered(tiny):
    Path("runs/demo").mkdir(parents=True)
    changes = {"split": {"protocol": "patient-kfold", "folds": 3}, "train.epochs": 1}
    run = beatimg.run("demo", tiny | changes)
    assert run.folder == Path("runs/demo-2") and (run.folder / "model-fold-3").is_dir()
    beats = [(row["record"], row["sample"]) for row in table(run.folder / "predictions.csv")]
    assert (
        len(set(beats))
        == len(beats)
        == sum(len(simulate(k, 60).annotations.samples) for k in range(8))
    )
    pooled = sum(np.array(fold["confusion"]) for fold in run.metrics["folds"])
    assert pooled.tolist() == run.metrics["confusion"]


@pytest.mark.slow
def test_test_labels_and_signals_steer_nothing(tiny, write_record):
    changes = {
        "data": {"databases": "own"},
        "split": {"protocol": "patient-fixed", "test": "r3"},
        "train": {"epochs": 2, "epoch_beats": 64, "patience": 1, "class_weights": True},
    }
    for k in range(4):
        write_record("own", f"r{k}", simulate(k, 40))
    first = beatimg.run("demo", tiny | changes, out="a")
    other = simulate(9, 40)
    samples = other.annotations.samples
    write_record(
        "own", "r3", replace(other, annotations=Annotations(samples, np.full(len(samples), "V")))
    )
    second = beatimg.run("demo", tiny | changes, out="b")
    assert len({(run.model / "model.safetensors").read_bytes() for run in (first, second)}) == 1
    assert second.metrics["classes"]["N"]["f1"] is None
    assert "absent from the test beats" in second.report.read_text()


def test_a_long_run_names_the_smaller_budgets(capsys):
    announce(5 * 86400, *resolve("densenet-e1"))
    assert (
        "up to 5 days. For less, stop and pass --budget cpu or --budget smoke"
        in capsys.readouterr().err
    )


def test_render_writes_what_imagefolder_opens(command):
    changes = ["data.records=sim00", "data.classes=N,V,Q"]
    assert command("render", "demo", *changes, "--limit", 4, "--out", "images")[0] == 0
    images = ImageFolder("images")
    assert (images.classes, len(images), images[0][0].size) == (["N", "V"], 8, (64, 64))
    assert Path("images/contact-sheet.png").is_file()
    assert command("render", "demo", *changes, "--out", "images")[0] == 2


QUICK = ["data.first_s=30", "model.name=acharya", "train.epochs=1", "train.epoch_beats=64"]


@pytest.mark.slow
def test_a_sweep_resumes_and_chooses_on_validation(command):
    vary = ["train.lr=1e-6,1e-2", "input.points=40,60", "train.batch_size=4,8"]
    arguments = ["sweep", "demo", *QUICK, *(f"--vary={v}" for v in vary), "--array", "L4"]
    arguments += ["--repeats", 2, "--out", "s", "--json"]
    first = json.loads(command(*arguments)[1])
    trials = beatimg.Run.open("s").trials
    assert [trial.metrics["seed"] for trial in trials[:4]] == [0, 1, 0, 1]
    slow = [trial.metrics["validation"]["macro_f1"] for trial in trials[:4]]
    assert first["analysis"]["factors"]["train.lr"]["mean"][0] == pytest.approx(np.mean(slow))
    best = {name: e["levels"][e["best"]] for name, e in first["analysis"]["factors"].items()}
    confirming = [t for t in first["trials"] if t["name"] in first["analysis"]["confirmation"]]
    assert [t["levels"] for t in confirming] == [best, best]

    Path("s/trial-02-1/metrics.json").unlink()
    shutil.rmtree("s/trial-04-2")
    _, out, err = command(*arguments)
    assert "6 of 8 trials are done" in err and json.loads(out)["trials"] == first["trials"]
    code, _, err = command(*arguments, "--seed", 5)
    assert code == 2 and "other than this sweep" in err


def test_a_sweep_checks_every_trial_before_the_first_runs(command):
    code, _, err = command(
        "sweep", "taguchi-raw", "--vary", "model.conv2_kernel=5,99", "--out", "s"
    )
    assert code == 2 and "layer conv2" in err and not Path("s").exists()


@pytest.mark.slow
def test_compare_writes_three_files_and_warns_of_unlike_runs(tiny_run, command):
    shutil.copytree(tiny_run.folder, "=<b>|$x^$")
    code, out, err = command("compare", tiny_run.folder, "=<b>|$x^$", "--out", "same")
    assert code == 0 and f"{tiny_run.metrics['macro_f1']:.3f} (" in out and "Warning" not in err
    rows = table("same/comparison.csv")
    assert rows[1]["run"] == "'=<b>|$x^$"
    assert (
        float(rows[0]["accuracy_low"])
        <= tiny_run.metrics["accuracy"]
        <= float(rows[0]["accuracy_high"])
    )
    assert r"=&lt;b&gt;\|" in Path("same/comparison.md").read_text()
    assert Path("same/comparison.png").read_bytes().startswith(b"\x89PNG")

    other = beatimg.run("demo", QUICK, budget="smoke", out="other")
    err = command("compare", tiny_run.folder, other.folder)[2]
    assert "test beats differ" in err and "budgets differ" in err
