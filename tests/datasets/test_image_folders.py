"""Folders of class folders: from `render`, and as public sets come."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import torch
from PIL import Image

import beatimg
from beatimg import BeatDataset, BeatimgError, BeatimgWarning

SMALL = {"model.name": "small-cnn", "input.size": 16, "train.epochs": 6, "train.batch_size": 8}


def public_set(root, classes=("0", "Wide beat"), count=12):
    rng = np.random.default_rng(0)
    for k, name in enumerate(classes):
        Path(root, name).mkdir(parents=True)
        for n in range(count):
            pixels = rng.integers(200, 256, (30, 40), np.uint8)
            pixels[:, 20 * k : 20 * k + 20] //= 4
            Image.fromarray(pixels).save(Path(root, name, f"p{n % 6}_{n}.{('png', 'JPG')[n % 2]}"))
        Path(root, name, "Thumbs.db").write_text("x")
    return root


def test_render_writes_the_splits_apart_and_they_load_as_the_recipes_datasets(command):
    changes = ["data.first_s=8", "input.size=32", "input.encoding=gaf"]
    assert command("render", "demo", *changes, "--out", "images")[0] == 0
    manifest, folds = pd.read_csv("images/manifest.csv"), beatimg.load_dataset("demo", changes)
    assert sorted(manifest.file) == sorted(
        path.relative_to("images").as_posix() for path in Path("images").glob("*/*/*.png")
    )
    assert manifest.groupby("patient").split.nunique().max() == 1
    for split, data in vars(folds).items():
        files = BeatDataset.from_images(f"images/{split}", size=32, mean=0)
        assert files.classes == BeatDataset.from_images("images").classes
        order, expected = (x.table.sort_values(["record", "sample"]) for x in (files, data))
        assert order.drop(columns="file").to_numpy().tolist() == expected.to_numpy().tolist()
        torch.testing.assert_close(
            files.tensor(order.index.to_numpy()), data.tensor(expected.index.to_numpy())
        )
    again = beatimg.load_dataset({"data.databases": "images"})
    assert set(again.test.table.patient) == set(folds.test.table.patient)
    assert command("render", "demo", *changes, "--fold", 2)[0] == 2


def test_images_without_patients_warn_and_patients_can_be_named():
    public_set("set")
    with pytest.warns(BeatimgWarning, match="name no patients"):
        data = BeatDataset.from_images("set", size=20, grey=True, rotation_deg=5)
    assert data.classes == ("Wide_beat", "class_0") and len(data) == 24
    image, target = data[0]
    assert image.shape == (1, 20, 20) and data.classes[target] == "class_0"
    assert image[..., :8].mean() < -0.5 < image[..., 12:].mean()
    named = BeatDataset.from_images("set", patients=lambda path: path.name[:2])
    assert [Path(f).name[:2] for f in named.table.file] == named.table.patient.tolist()


@pytest.mark.filterwarnings("ignore::beatimg.BeatimgWarning")
def test_transparent_and_sixteen_bit_images_keep_their_greys():
    for name, image in (
        ("N", Image.new("RGBA", (9, 9), (0, 0, 0, 0))),
        ("V", Image.fromarray(np.full((9, 9), 0x8000, np.uint16))),
    ):
        Path("set", name).mkdir(parents=True)
        image.save(f"set/{name}/1.png")
    assert BeatDataset.from_images("set", size=8).packed(slice(2))[:, 0, 0, 0].tolist() == [
        255,
        128,
    ]


@pytest.mark.slow
def test_a_recipe_trains_on_a_folder_and_its_model_is_scored_on_one(ecg):
    public_set("set/Train", count=24), public_set("set/test")
    with pytest.warns(BeatimgWarning, match="name no patients"):
        run = beatimg.run({"data.databases": "set", **SMALL})
    metrics = run.metrics
    assert (metrics["protocol"], metrics["units"], metrics["beats"]) == (
        "intra-fixed",
        "images",
        24,
    )
    assert metrics["accuracy"] == 1 and "name no patients" in run.report.read_text("utf-8")
    found = beatimg.evaluate("set/test", model=run.model)
    assert found["confusion"] == metrics["confusion"] and not found["seen_in_training"]
    with pytest.raises(BeatimgError, match="labels images"):
        beatimg.classify(ecg, model=run.model)
    with pytest.raises(BeatimgError, match="folder of images"):
        beatimg.evaluate(ecg, model=run.model)


@pytest.mark.filterwarnings("ignore::beatimg.BeatimgWarning")
def test_mistakes_are_named():
    public_set("set", ("N", "V"), 3)
    recipe = {"data.databases": "set"}
    for call, message in (
        (lambda: BeatDataset.from_images("set/N"), "no folder of class folders"),
        (lambda: BeatDataset.from_images("set", gain=0.2), "gain acts on a signal"),
        (lambda: BeatDataset.from_images("set", encoding="gaf"), "drawn already"),
        (lambda: BeatDataset.from_images("set", patients=[1]), "6 in all"),
        (lambda: beatimg.run(recipe, ["split.protocol=patient-kfold"]), "names no patients"),
        (lambda: beatimg.run(recipe, ["model.name=acharya"]), "takes signals"),
    ):
        with pytest.raises(BeatimgError, match=message):
            call()
    Path("set/N/a.png").write_text("no image")
    with pytest.raises(BeatimgError, match=r"Cannot read the image .*a\.png"):
        BeatDataset.from_images("set")[0]
    Path("set/manifest.csv").write_text("file,patient\nN/a.png,1\n")
    with pytest.raises(BeatimgError, match="has no row for"):
        BeatDataset.from_images("set")


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::beatimg.BeatimgWarning")
def test_a_model_of_recordings_is_scored_and_tuned_on_its_rendered_images(tiny_run, command):
    assert command("render", tiny_run.folder, "--limit", 12, "--out", "images")[0] == 0
    assert beatimg.evaluate("images/test", model=tiny_run.model)["accuracy"] > 0.6
    run = beatimg.finetune("images", model=tiny_run.model, overrides={"train.epoch_beats": 16})
    assert run.metrics["units"] == "images" and run.metrics["transfer"]["before"]["accuracy"] > 0.6
