"""Files of each format version, made from simulated data. Every later release opens them."""

import csv
import json
import shutil
from pathlib import Path

import numpy as np
import pytest
import yaml

import beatimg
from beatimg.classifier import model
from beatimg.experiments import folder
from beatimg.recipes import files
from beatimg.recipes.resolve import completed, resolve

HERE = Path(__file__).parent


@pytest.fixture(params=sorted(HERE.glob("format-*")), ids=lambda path: path.name)
def stored(request):
    return shutil.copytree(request.param, Path("stored"))


def test_each_version_has_its_files():
    newest = max(module.FORMAT_VERSION for module in (folder, files, model))
    assert all((HERE / f"format-{k + 1}").is_dir() for k in range(newest))


def test_a_model_gives_the_probabilities_that_its_run_stored(stored):
    with open(stored / "run/predictions.csv") as file:
        rows = list(csv.DictReader(file))
    peaks = [int(row["sample"]) for row in rows]
    result = beatimg.classify(stored / "signal.npy", 360, peaks=peaks, model=stored / "run/model")
    expected = [[float(row[f"p_{name}"]) for name in result.classes] for row in rows]
    assert len({row["predicted"] for row in rows}) > 1
    np.testing.assert_allclose(result.probabilities, expected, atol=2e-3)


@pytest.mark.slow
def test_a_run_opens_whole_and_can_be_compared_repeated_and_tuned(stored, command):
    run = beatimg.Run.open(stored / "run")
    assert run.metrics.items() >= json.loads((run.folder / "metrics.json").read_text()).items()
    again = beatimg.run(run.folder, out="again")
    assert again.metrics["test_digest"] == run.metrics["test_digest"]
    assert command("compare", run.folder, again.folder)[0] == 0
    tuned = beatimg.finetune("simulated", records=["sim09"], model=run.folder, epochs=1)
    assert len(model.read_model(tuned.model).config.lineage) == 1


def test_a_recipe_means_what_it_meant(stored):
    def within(then, now):
        if isinstance(then, dict):
            return all(key in now and within(value, now[key]) for key, value in then.items())
        return then == now

    then = yaml.safe_load((stored / "run/recipe.yaml").read_text())
    now = completed(resolve(stored / "recipe.yaml")[0]).model_dump(mode="json")
    assert within({key: then[key] for key in ("data", "split", "input", "train", "seed")}, now)
