import json
import runpy
import subprocess
import sys
from pathlib import Path

import numpy as np
import onnx
import onnxruntime
import pytest
import torch

import beatimg
from beatimg.recipes.resolve import resolve


@pytest.mark.slow
@pytest.mark.parametrize("arguments", [["--help"], ["classify", "--help"], ["recipes"]])
def test_help_imports_no_torch(arguments):
    done = subprocess.run(
        [sys.executable, "-X", "importtime", "-m", "beatimg", *arguments],
        capture_output=True,
        text=True,
        check=True,
    )
    assert done.stdout and " typer" in done.stderr and " torch" not in done.stderr


def test_a_mistake_is_one_message_and_exit_code_2(command):
    assert command("classify", "nothing.csv", "--json") == (
        2,
        "",
        "Error: nothing.csv does not exist, as a file or as a WFDB record.\n",
    )


def test_a_printed_recipe_is_the_recipe(command):
    assert "inter-patient-plot" in command("recipes")[1]
    Path("2d-vs-1d.yaml").write_text(command("recipes", "2d-vs-1d")[1])
    assert resolve("2d-vs-1d.yaml", budget="cpu") == resolve("2d-vs-1d", budget="cpu")


@pytest.mark.slow
def test_data_list(command):
    assert "24 of 24" in command("data", "list")[1]
    assert json.loads(command("data", "list", "--json")[1])["databases"]["mitdb"]["records"] == 48


def test_one_bad_file_does_not_stop_the_rest(command, ecg, write_record):
    write_record("in", "a", ecg)
    write_record("more", "a", ecg)
    Path("in/0-bad.csv").write_text("no numbers")
    code, out, err = command("classify", "in", "in/a.dat", "more/a", "--out", "out", "--json")
    found = json.loads(out)
    assert code == 2 and "0-bad.csv" in err and "1 of 3 files failed" in err
    assert [Path(file["report"]).parent.name for file in found["files"]] == ["a", "a-2"]
    assert (found["fs"], found["beats"]) == (360, 2 * len(ecg.annotations.samples))


def test_classify_says_what_it_took_and_keeps_earlier_results(command, ecg):
    np.savetxt("x.txt", np.c_[np.arange(len(ecg.signal)) / 360, ecg.signal], header="time II")
    code, out, _ = command("classify", "x.txt")
    assert code == 0 and "column II" in out and "360 Hz from the times" in out
    assert "runs/x-2" in command("classify", "x.txt")[1]
    assert command("classify", "x.txt", "--out", "runs/x")[0] == 2
    assert command("classify", "x.txt", "--out", "runs/x", "--overwrite")[0] == 0


@pytest.mark.slow
def test_export(command):
    assert command("export", "--out", "m.onnx")[0] == 0
    metadata = {entry.key: entry.value for entry in onnx.load("m.onnx").metadata_props}
    assert json.loads(metadata["preprocessing"])["style"] == "context"
    assert json.loads(metadata["auxiliary_outputs"])[:2] == ["artefact", "AF"]
    assert_onnx_has_every_output(torch.rand(5, 3, 96, 96))
    assert command("export", "--out", "m.onnx")[0] == 2


def test_export_where_torchs_newer_exporter_fails_as_in_torch_2_6(command, monkeypatch):
    def fail(*_):
        raise torch.onnx.OnnxExporterError("'tuple' object has no attribute 'dtype'")

    monkeypatch.setattr("beatimg.classifier.export._exported", fail)
    assert command("export", "--out", "m.onnx")[0] == 0
    images = torch.rand(5, 3, 96, 96)
    assert_onnx_has_every_output(images)


def assert_onnx_has_every_output(images):
    session, network = onnxruntime.InferenceSession("m.onnx"), beatimg.load_model().network
    found = session.run(["logits", "auxiliary_logits"], {"input": images.numpy()})
    expected = network(images), network.findings(network.forward_hidden(images))
    torch.testing.assert_close(tuple(map(torch.from_numpy, found)), expected, atol=1e-3, rtol=1e-3)


@pytest.mark.slow
def test_the_demo(command):
    code, out, _ = command("demo")
    assert code == 0 and "simulated" in out and "208" in out and "trained on" in out
    reports = [line.removeprefix("Report: ") for line in out.splitlines() if "Report: " in line]
    assert len(reports) == 2 and all(Path(report).is_file() for report in reports)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("script", "arguments", "expected"),
    [
        ("train.py", ["--budget", "smoke", "--steps", "3"], "macro avg"),
        ("finetune.py", ["simulated", "--records", "sim00", "--epochs", "1"], "V: F1"),
    ],
)
def test_scripts(repository, monkeypatch, capsys, script, arguments, expected):
    monkeypatch.setattr(sys, "argv", [script, *arguments])
    runpy.run_path(str(repository / "scripts" / script), run_name="__main__")
    assert expected in capsys.readouterr().out


def test_the_benchmarks_baselines_do_the_same_work(repository, monkeypatch):
    pytest.importorskip("cv2", reason="the benchmark needs OpenCV", exc_type=ImportError)
    monkeypatch.syspath_prepend(repository / "scripts")
    from benchmarks import classifying, drawing

    assert "day" in runpy.run_path(str(repository / "scripts/benchmark.py"))["PARTS"]
    waves = np.sin(np.linspace(0, 5, 162) * [[1], [2]])
    theirs, ours = drawing.with_polylines(waves), beatimg.rasterize(waves, drawing.SIZE)
    assert np.corrcoef(theirs.ravel(), ours.ravel())[0, 1] > 0.85
    # The day's baseline is the network that version 0.1 bundled.
    config = resolve("context-images")[0]
    assert (config.model.name, config.input.shape(2)) == (classifying.BASELINE, classifying.SHAPE)
