import csv
import json
import re
import shutil
from pathlib import Path

import numpy as np
import pandas
import pytest
import wfdb

import beatimg
from beatimg import BeatimgError, BeatimgWarning
from beatimg.classifier.model import read_model
from beatimg.databases.simulator import simulate

pytestmark = pytest.mark.filterwarnings("ignore:No beat is labelled")
QUICK = {"epochs": 1, "overrides": ["train.epoch_beats=16"]}


@pytest.fixture
def relabel(tiny_run, command):
    """Classifies two minutes of a new patient. Returns a function that edits their beats.csv."""
    ecg = simulate(40, 120)
    np.savetxt("ecg.txt", np.c_[-ecg.signal, ecg.signal])
    command(
        "classify", "ecg.txt", "--fs", 360, "--lead", 1, "--model", tiny_run.model, "--out", "c"
    )
    with open("c/beats.csv") as file:
        rows = list(csv.DictReader(file))

    def save(names=None, path="c/beats.csv", step=1):
        """Saves, as a spreadsheet does, each beat's true class or its entry in `names`."""
        with open(path, "w", newline="", encoding="utf-8-sig") as file:
            writer = csv.DictWriter(file, rows[0], delimiter=";")
            writer.writeheader()
            for row in rows[::step]:
                true = ecg.annotations.symbols[
                    np.abs(ecg.annotations.samples - int(row["sample"])).argmin()
                ]
                cells = {key: cell.replace(".", ",") for key, cell in row.items()}
                writer.writerow(cells | {"label": (names or {}).get(true, true).lower()})
        return len(rows[::step])

    return save


@pytest.mark.slow
def test_corrected_labels_teach_the_model_and_are_scored_on_held_back_beats(
    relabel, tiny_run, command
):
    # This user calls S what the model has learnt to call V.
    beats = relabel({"V": "S"})
    code, out, err = command("finetune", "c/beats.csv", "--model", tiny_run.model, "--out", "t")
    assert code == 0 and "before" in out and "after" in out and "No beat is labelled V" in err
    found = beatimg.Run.open("t").metrics
    assert found["beats"] == round(beats / 4) == found["transfer"]["before"]["beats"]
    assert found["classes"]["S"]["f1"] > found["transfer"]["before"]["classes"]["S"]["f1"] + 0.2
    old, new = read_model(tiny_run.model).config, read_model("t").config
    assert new.input == old.input and new.lineage[0].weights_sha256 == old.weights_sha256
    assert set(new.training_patients) == {*old.training_patients, "own/ecg"}
    assert "<td>before" in Path("t/report.html").read_text()


@pytest.mark.slow
def test_the_count_of_training_beats_includes_those_that_no_person_checked(
    relabel, tiny_run, command
):
    beats = pandas.read_csv("c/beats.csv")
    beats["origin"] = np.where(np.arange(len(beats)) % 9 == 0, "person", "model")
    beats.to_csv("c/beats.csv", index=False)
    code, out, err = command("finetune", "c", "--model", tiny_run.model, "--epochs", 1)
    said = re.search(r"(\d+) train \((\d+) of them .*?, (\d+) validation, (\d+) test", out + err)
    train, weak, validation, test = map(int, said.groups())
    labelled = beats[beats.label != "Q"]
    assert code == 0 and train + validation + test == len(labelled)
    assert weak == (labelled.origin == "model").sum()


@pytest.mark.slow
def test_every_way_to_name_the_data_gives_one_model(relabel, tiny_run):
    relabel()
    relabel(path="checked.csv")
    relabel(path="ecg.beats.csv")
    ways = [
        ("c", {}),
        (["ecg.txt"], {"labels": "c/beats.csv"}),
        (Path("ecg.txt"), {"labels": ["checked.csv"], "fs": 360, "lead": 1}),
        ("ecg.txt", {"fs": 360, "lead": 1}),
        (".", {"fs": 360, "lead": 1}),
    ]
    runs = [beatimg.finetune(data, model=tiny_run.folder, **QUICK, **more) for data, more in ways]
    runs.append(beatimg.run(runs[0].folder / "recipe.yaml"))
    assert len({(run.model / "model.safetensors").read_bytes() for run in runs}) == 1


def test_deleted_rows_change_no_picture(relabel):
    def pictures(step):
        relabel(step=step)
        data = beatimg.load_dataset(
            "inter-patient",
            {
                "data.databases": "c",
                "train.made_up_share": 0,
                "split": {"protocol": "intra-holdout", "train": [], "test": []},
            },
        )
        return {
            int(sample): image
            for part in vars(data).values()
            for sample, image in zip(part.segments.sample, part.batch(slice(None))[0], strict=True)
        }

    every, some = pictures(1), pictures(3)
    assert len(some) == -(-len(every) // 3)
    assert all(image.equal(every[sample]) for sample, image in some.items())


@pytest.mark.slow
def test_classes_of_ones_own_reach_every_output(relabel, tiny_run, command):
    relabel({"N": "narrow", "S": "narrow", "V": "wide", "F": ""})
    run = beatimg.finetune("c", model=tiny_run.model, classes=["narrow", "wide"], epochs=2)
    assert run.metrics["transfer"]["head"] == "new" and run.metrics["transfer"]["before"] is None
    result = beatimg.classify("ecg.txt", 360, lead=1, model=run.model)
    assert set(result.labels) == {"narrow", "wide"} and "wide" in result.save("o").read_text()
    assert wfdb.rdann("o/ecg", "ann").aux_note == result.labels.tolist()
    for peaks in ("annotated", "detected"):
        code, out, _ = command("evaluate", "c", "--model", run.model, "--peaks", peaks, "--json")
        assert code == 0 and json.loads(out)["classes"]["wide"]["f1"] > 0.8


@pytest.mark.slow
def test_labels_of_another_or_a_lost_recording_are_refused(relabel, tiny_run):
    relabel()
    np.save("other.npy", simulate(41, 120).signal)
    np.save("short.npy", simulate(40, 120).signal[:9000])
    Path("ecg.txt").unlink()
    cases = [
        ("c", {}, r"ecg\.txt is gone.*--labels"),
        ("other.npy", {"labels": "c", "fs": 360}, "lie on a beat"),
        ("short.npy", {"labels": "c", "fs": 360}, "past the end"),
        ("other.npy", {"fs": 360}, "has no labels"),
        (["other.npy", "short.npy"], {"labels": "c"}, "2 recordings and 1 label files"),
        ("svbd", {}, "Did you mean 'svdb'"),
        (np.zeros(9), {}, "takes paths"),
        ("simulated", {"overrides": ["input.size=64"]}, "input.size is 64.*trained with 32"),
    ]
    for data, more, message in cases:
        with pytest.raises(BeatimgError, match=message):
            beatimg.finetune(data, model=tiny_run.model, out="t", **more)
    assert not Path("t").exists()


@pytest.mark.slow
def test_many_patients_are_held_back_whole(tiny_run, write_record):
    for k in range(10):
        write_record("clinic", f"r{k}", simulate(50 + k, 20))
    Path("clinic/patients.csv").write_text("Record;Patient\nr0;a\nr1.hea;A\nr2;b\nr3;b\n")
    found = beatimg.finetune("clinic", model=tiny_run.model, **QUICK).metrics
    assert found["protocol"] == "patient-holdout"
    patients = read_model("runs/finetune").config.training_patients
    assert sum(name.startswith("clinic/") for name in patients) == 6
    assert not {"clinic/r1", "clinic/r3"} & set(patients)


def own_recipes(tiny):
    Path("base.yaml").write_text(
        json.dumps({"extends": "demo", **tiny, "train.epochs": 1, "data": {"databases": "first"}})
    )
    Path("next.yaml").write_text(
        "data.databases: second\nsplit.protocol: test-only\n"
        "train.epochs: 0\ntransfer.source: base.yaml"
    )


@pytest.mark.slow
def test_a_source_is_trained_once_and_again_when_its_data_changes(tiny, write_record, capsys):
    for k in range(4):
        write_record("first", f"r{k}", simulate(60 + k, 20))
    write_record("second", "r0", simulate(70, 20))
    own_recipes(tiny)

    def trains():
        run = beatimg.run("next.yaml")
        return "Training the source" in capsys.readouterr().err, run

    (first, run), (second, _) = trains(), trains()
    assert (first, second) == (True, False)
    expected = beatimg.evaluate("second", model=run.model)["confusion"]
    assert run.metrics["confusion"] == expected and run.metrics["cost"]["beats_drawn"] == 0

    write_record("first", "r9", simulate(69, 20))
    own = beatimg.run("base.yaml")
    trained, run = trains()
    assert not trained
    assert (
        read_model(run.model).config.weights_sha256 == read_model(own.model).config.weights_sha256
    )
    shutil.rmtree(own.folder)
    assert trains()[0]


def test_a_patient_wise_score_refuses_the_sources_patients(tiny_run):
    changes = {
        "transfer": {"source": str(tiny_run.model)},
        "data": {
            "databases": "simulated",
            "records": tiny_run.metrics["records"]["train"][0],
            "first_s": 10,
        },
    }
    with pytest.raises(BeatimgError, match="source was trained on the patients"):
        beatimg.run("densenet-e3", changes)
    with pytest.warns(BeatimgWarning, match="overstate"):
        run = beatimg.run("densenet-e3", changes | {"transfer.allow_seen_patients": True})
    assert "overstate" in run.report.read_text()


def test_a_source_that_needs_itself_is_refused():
    Path("a.yaml").write_text("data.databases: simulated\ntransfer.source: a.yaml")
    with pytest.raises(BeatimgError, match="circle"):
        beatimg.run("a.yaml")


def test_the_base_of_mitbih_ft_saw_none_of_its_test_beats(real):
    real("mitdb")
    base, head = (
        beatimg.load_dataset(name, budget="smoke") for name in ("mansar-mitbih", "mitbih-ft")
    )
    assert base.test.segments.digest() == head.test.segments.digest()
