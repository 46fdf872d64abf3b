import re
from contextlib import suppress
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import beatimg
from beatimg import BeatimgError
from beatimg.classes import count_classes
from beatimg.experiments.data import load_beats
from beatimg.experiments.folds import split_beats
from beatimg.experiments.runner import check_model, recipe_text
from beatimg.recipes.files import built_in
from beatimg.recipes.resolve import completed, resolve
from beatimg.sweeps.trials import design_of, trials_of


@pytest.mark.slow
@pytest.mark.parametrize("name", built_in())
def test_every_recipe_runs_at_smoke(real, name):
    recipe = resolve(name, budget="smoke")[0]
    for database in {*recipe.data.databases, *recipe.data.weak} - {"simulated"}:
        real(database)
    run = beatimg.run(name, budget="smoke", out="run")
    assert run.report.is_file() and run.metrics["budget"] == "smoke"
    assert all(one.metrics["beats"] > 0 for one in run.trials or [run])


@pytest.mark.slow
@pytest.mark.parametrize("budget", ["paper", "cpu", "smoke"])
@pytest.mark.parametrize("name", built_in())
def test_every_budget_resolves_and_survives_being_saved(name, budget):
    recipe = resolve(name, budget=budget)[0]
    last = trials_of(recipe, design_of(recipe.sweep)[-1], 1)[0].recipe if recipe.sweep else recipe
    check_model(completed(last))
    Path("saved.yaml").write_text(recipe_text(recipe))
    assert resolve("saved.yaml")[0] == recipe


def test_factors_that_set_the_same_section_keep_each_others_keys():
    factors = {
        "a": {"x": {"input": {"size": 32}, "train": {"lr": 0.5, "augment": {"gain": 0.1}}}},
        "b": {"y": {"input": {"grey": True}, "train": {"lr": 0.25, "augment": {"stretch": 0.2}}}},
        "c": {"z": {"model": {"dropout": 0.4}}},
        "d": {"w": {"model": {"name": "densenet"}}},
    }
    recipe = resolve("inter-patient-plot", {"sweep.factors": factors})[0]
    trial = trials_of(recipe, design_of(recipe.sweep)[0], 1)[0].recipe
    assert (trial.input.size, trial.input.grey, trial.train.lr) == (32, True, 0.25)
    assert (trial.train.augment.gain, trial.train.augment.stretch) == (0.1, 0.2)
    assert (trial.model.name, trial.model.options) == ("densenet", {"dropout": 0.4})


@pytest.mark.parametrize("budget", ["paper", "cpu"])
def test_every_network_of_the_rhythm_grid_gets_windows(budget):
    recipe = resolve("ecgdl-rhythm", budget=budget)[0]
    trials = [trials_of(recipe, row, 1)[0].recipe for row in design_of(recipe.sweep)]
    assert {trial.input.segmentation for trial in trials} == {"sliding"}


@pytest.mark.slow
def test_the_taguchi_set_has_the_studys_counts(real):
    real("mitdb")
    labels = load_beats(resolve("taguchi-raw")[0]).segments.label
    assert count_classes(labels) == {"N": 9063, "S": 2781, "V": 7236, "F": 803, "Q": 8043}


@pytest.mark.slow
def test_the_acharya_split_has_the_studys_sizes(real):
    real("mitdb")
    data = beatimg.load_dataset("acharya-2")
    assert [len(part) for part in vars(data).values()] == [60439, 20147, 20147]
    assert data.test[0][0].shape == (1, 260)


@pytest.mark.slow
def test_only_the_published_protocol_may_part_201_from_202(real):
    real("mitdb")
    recipe = resolve("inter-patient", budget="smoke")[0]
    beats = load_beats(recipe)
    (fold,), notes = split_beats(beats, recipe)
    assert "201 and 202" in notes[0]
    assert set(beats.segments.record[fold.validation]) < set(beats.cards[0].sets["DS1"])
    with pytest.raises(BeatimgError, match="201 and 202 are one patient"):
        beatimg.load_dataset("inter-patient", ["split.test=202,100"], budget="smoke")


def test_overrides_apply_after_the_budget():
    changes = ["train.lr=1e-4", "data.records=100,04015", "model.stem_stride=4"]
    recipe, smaller = resolve("densenet-e1", changes, "cpu", 7)
    assert (recipe.train.lr, recipe.train.epochs, recipe.seed) == (1e-4, 8, 7)
    assert recipe.data.records == ("100", "04015")
    assert resolve("taguchi-l36", ["data.keep={}"], "cpu")[0].data.keep == {}
    assert recipe.model.options == {"stem_stride": 4} and smaller == ["smoke"]


def test_another_model_drops_the_old_options_and_brings_its_normalisation():
    changes = ["model.pretrained=false", "model.name=timm/resnet18"]
    recipe = completed(resolve("densenet-e1", changes, "cpu")[0])
    assert recipe.model.options == {"pretrained": False}
    assert (recipe.input.mean, recipe.input.std) == ((0.485, 0.456, 0.406), (0.229, 0.224, 0.225))


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["inter-patent"], "Did you mean 'inter-patient'"),
        (["demo", ["train.epoch=3"]], "Did you mean 'train.epochs'"),
        (["demo", ["epochs=3"]], "Did you mean 'train.epochs'"),
        (["demo", ["input.style=plott"]], "Did you mean 'plot'"),
        (["demo", ["train.epochs=0"]], "train.epochs"),
        (["demo", ["train.epochs"]], "key.path=value"),
        (["demo", ["train.lr=[1"]], "train.lr.*YAML"),
        (["demo", ["train.smote=true"]], "no context"),
        (["demo", [], "smok"], "Did you mean 'smoke'"),
        (["nowhere.yaml"], "does not exist"),
    ],
)
def test_mistakes_get_the_nearest_valid_names(arguments, message):
    with pytest.raises(BeatimgError, match=message):
        resolve(*arguments)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("seed: 1\nseed: 2", "line 2.*twice"),
        ("train:\n\tepochs: 2", "line 2"),
        ("- a", "not a recipe"),
        ("extends: own.yaml", "circle"),
        ("a: &a [*a]", "too many"),
        ("seed: !!python/object/apply:os.getpid []", "not valid YAML"),
        ("format_version: 2", "Upgrade"),
    ],
)
def test_a_bad_file_is_named(text, message):
    Path("own.yaml").write_text(text)
    with pytest.raises(BeatimgError, match=rf"own\.yaml.*{message}"):
        resolve("own.yaml")


KEYS = [
    "train",
    "model",
    "name",
    "data",
    "budgets",
    "sweep",
    "factors",
    "extends",
    "a.b",
    "cpu",
    "1",
]
PIECES = [*KEYS, *KEYS, ": ", ": ", "\n", "\n  ", "{", "}", "[", "]", ",", "1", "null", "demo", "~"]


@settings(max_examples=300)
@given(st.lists(st.sampled_from(PIECES), max_size=14).map("".join), st.sampled_from([None, "cpu"]))
def test_any_text_gives_a_recipe_or_our_error(text, budget):
    Path("own.yaml").write_text(text)
    with suppress(BeatimgError):
        assert completed(resolve("own.yaml", budget=budget)[0]).train.epochs > 0


@pytest.mark.slow
def test_a_beat_table_trains_but_not_patient_wise():
    rng = np.random.default_rng(0)
    for name in ("mitbih_train", "mitbih_test"):
        np.savetxt(f"{name}.csv", np.c_[rng.random((50, 187)), np.arange(50) % 5], delimiter=",")
    Path("own.yaml").write_text(
        "data: {databases: [mitbih_train.csv, mitbih_test.csv], classes: [N, S, V, F, Q]}\n"
        "split: {protocol: intra-fixed, test: mitbih_test}\n"
        "input: {fs: 125, segmentation: kachuee}\nmodel.name: mansar\ntrain.epochs: 1"
    )
    test = beatimg.load_dataset("own.yaml").test
    expected = np.loadtxt("mitbih_test.csv", delimiter=",")[:, None, :-1]
    np.testing.assert_allclose(test.batch(slice(None))[0], expected, atol=1e-6)
    assert beatimg.run("own.yaml").metrics["beats"] == 50
    with pytest.raises(BeatimgError, match="names no patients"):
        beatimg.run("own.yaml", ["split.protocol=patient-fixed"])


@pytest.mark.parametrize("name", built_in())
def test_a_budget_note_counts_the_beats_that_are_drawn(name):
    recipe = resolve(name, budget="cpu")[0]
    rows = design_of(recipe.sweep) if recipe.sweep else []
    runs = [trials_of(recipe, row, 1)[0].recipe for row in rows] or [recipe]
    drawn = {f"{run.train.epochs * (run.train.epoch_beats or 0):,}" for run in runs}
    assert set(re.findall(r"([\d,]+) drawn", recipe.budget_note or "")) <= drawn
