"""What release 0.2 stored, made from simulated patient 3. Every later release opens it whole."""

import json
import shutil
from pathlib import Path

import numpy as np
import pytest

import beatimg
from beatimg.recipes.resolve import resolve
from beatimg.review.folder import Folder

FILES = Path(__file__).parent / "release-0.2/format-1"
EXPECTED = json.loads((FILES / "expected.json").read_text())


@pytest.fixture
def stored():
    return Path(shutil.copytree(FILES, "stored"))


def test_a_model_with_auxiliary_outputs_gives_the_same_probabilities():
    expected = EXPECTED["model"]
    model = beatimg.load_model(FILES / "model")
    result = beatimg.classify(FILES / "clean.npy", 360, model=model, peaks=expected["samples"])
    assert model.config.findings and len(set(expected["labels"])) > 1
    # The decoder may move a probability between N and S, and leave a beat unclassified.
    both = (result.labels != "Q") & (np.array(list(expected["labels"])) != "Q")
    assert both.mean() > 0.8
    np.testing.assert_allclose(
        result.probabilities[both, 2:], np.array(expected["probabilities"])[both, 2:], atol=2e-3
    )


def test_a_recipe_keeps_its_synthetic_recordings():
    train = resolve(FILES / "recipe.yaml")[0].model_dump()["train"]
    assert (train["made_up_share"], train["made_up_records"]) == (0.3, 20)


@pytest.mark.parametrize("name", ["classified", "reviewed"])
def test_a_folder_opens_with_its_beats_and_episodes_and_exports_them(stored, name):
    expected = EXPECTED[name]
    for _ in range(2):
        with Folder(stored / name) as folder:
            result = folder.editor.reviewed(folder.editor.state)[0]
            folder.export()
        assert result.samples.tolist() == expected["samples"]
        assert "".join(result.labels) == expected["labels"]
        found = [[e.kind, round(e.start_s, 3), round(e.stop_s, 3)] for e in result.episodes]
        assert found == expected["episodes"]


def test_a_review_keeps_its_edits_and_its_redo(stored):
    expected = EXPECTED["reviewed"]
    with Folder(stored / "reviewed") as folder:
        result = folder.editor.reviewed(folder.editor.state)[0]
        assert (len(folder.editor.undone), folder.unexported) == (1, expected["unexported"])
    assert result.origins.tolist() == expected["origins"]
    assert result.summary()["review"].items() >= expected["review"].items()
