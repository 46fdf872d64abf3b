"""The weights that ship by name, and the script that packs them."""

import json
import runpy
from pathlib import Path

import pytest
import safetensors.torch
import torch

import beatimg
from beatimg import BeatimgError
from beatimg.classifier import bundled
from beatimg.databases.catalogue import get_card


@pytest.mark.parametrize("name", beatimg.list_weights())
def test_ready_weights_are_small_saw_only_mit_bih_and_are_those_of_their_card(name, repository):
    folder, config = bundled.READY / name, beatimg.load_model(name).config
    kept = json.loads((repository / f"results/weights-{name}.json").read_text("utf-8"))
    assert (folder / "model.safetensors").stat().st_size <= 6e6
    assert {x.split("/")[0] for x in config.training_records + config.training_patients} == {
        "mitdb"
    }
    assert not config.lineage and config.weights_sha256 == kept["weights_sha256"]
    assert f"S, V {kept['macro_f1_nsv']:.3f}" in (folder / "MODEL_CARD.md").read_text("utf-8")


def test_ds1_reaches_its_score_on_ds2_and_trained_on_ds1_alone(repository):
    kept = json.loads((repository / "results/weights-ds1.json").read_text("utf-8"))
    sets, seen = get_card("mitdb").sets, beatimg.load_model("ds1").config.training_records
    assert set(seen) == {f"mitdb/{record}" for record in sets["DS1"]}
    assert kept["records"]["test"].split() == sorted(sets["DS2"]) and kept["macro_f1_nsv"] >= 0.91


def test_a_folder_of_the_same_name_wins_and_absent_weights_name_their_recipe(tiny_run, monkeypatch):
    Path("ds1").symlink_to(tiny_run.folder)
    assert beatimg.load_model("ds1").config.recipe == "demo"
    monkeypatch.setattr(bundled, "READY", Path("nowhere"))
    assert beatimg.list_weights() == []
    with pytest.raises(BeatimgError, match="beatimg run densenet-mitdb"):
        beatimg.load_model("densenet-mitdb")


@pytest.mark.slow
def test_weights_are_packed_in_half_precision(real, repository, monkeypatch):
    real("mitdb")
    monkeypatch.syspath_prepend(repository / "maintenance")
    monkeypatch.setattr(bundled, "READY", Path("ready").absolute())
    pack = runpy.run_path(str(repository / "maintenance/pack_weights.py"))["pack"]
    run = beatimg.run("densenet-mitdb", ["input.size=32"], budget="smoke")
    pack("densenet-mitdb", run, Path("ready/densenet-mitdb"))
    stored = safetensors.torch.load_file("ready/densenet-mitdb/model.safetensors")
    assert stored["head.1.weight"].dtype == torch.float16
    assert beatimg.list_weights() == ["densenet-mitdb"]
    weights = (beatimg.load_model(x).network.state_dict() for x in ("densenet-mitdb", run.model))
    torch.testing.assert_close(*weights, atol=1e-4, rtol=1e-3)


@pytest.mark.slow
def test_one_command_transfers_the_shipped_densenet_to_svdb(real, repository, monkeypatch, command):
    real("svdb")
    monkeypatch.syspath_prepend(repository / "maintenance")
    pack = runpy.run_path(str(repository / "maintenance/pack_weights.py"))["pack"]
    kept = json.loads((repository / "results/weights-densenet-mitdb.json").read_text("utf-8"))
    arguments = ["densenet-e5", "transfer.source=densenet-mitdb", "--budget", "smoke", "--json"]
    _, out, err = command("run", *arguments)
    assert json.loads(out)["transfer"]["source"]["weights_sha256"] == kept["weights_sha256"]
    assert "Training the source" not in err
    with pytest.raises(SystemExit, match="these saw svdb"):
        pack("densenet-mitdb", beatimg.Run.open(json.loads(out)["folder"]), Path("other"))
