"""The docs' examples, run as they stand, but for the smoke budget and simulated recordings."""

import doctest
import inspect
import os
import re
import shlex
import shutil
import subprocess
import sys
import zipfile
from pathlib import Path
from unittest.mock import patch

import edfio
import numpy as np
import pandas as pd
import pytest
import torch

import beatimg
from beatimg.databases.catalogue import REGISTERED
from beatimg.databases.simulator import simulate
from beatimg.models.registry import _MODELS
from beatimg.raster.encodings import _ENCODINGS
from beatimg.recipes.files import built_in

ROOT = Path(__file__).parents[1]
BLOCK = re.compile(r"(?:`([\w.]+)`:\n\n)?^ *```(\w+)\n(.*?)^ *```", re.S | re.M)
# Started by test_scale.py, served by test_download.py, or run by a test of their own.
ELSEWHERE = re.compile(
    r"(python )?scripts/|dask |torchrun |accelerate |beatimg (scorecard|fit-decoder|review)"
    r"|.*( download |--scheduler|--jobs)"
    rf"|beatimg run ({'|'.join(built_in())})( --budget \w+)? *(#|$)"
)
PAGES = [
    page
    for page in (*sorted(ROOT.glob("*.md")), *sorted(ROOT.glob("docs/*.md")))
    if page.name not in ("CONTRIBUTING.md", "api.md", "extending.md", "scaling.md")
    and "```" in page.read_text("utf-8")
]


def commands_in(block):
    lines = map(str.strip, block.splitlines())
    return [shlex.split(line, comments=True) for line in lines if not ELSEWHERE.match(line)]


@pytest.fixture
def users_files(tiny_run, write_record):
    for seed, name in enumerate(["holter.edf", "next-day.edf"]):
        signal = edfio.EdfSignal(simulate(seed, 60).signal.astype(float), 360, label="ECG")
        edfio.Edf([signal]).write(name)
    np.savetxt("export.csv", beatimg.read("holter.edf").signal[::2], header="ecg", comments="")
    values = list(map(str, np.rint(simulate(0, 15).signal * 1000)))
    with zipfile.ZipFile("export.zip", "w") as archive:
        text = "\n".join(["Sample Rate,360 hertz", "", *values])
        archive.writestr("electrocardiograms/ecg_2024-05-01.csv", text)
    row = f'2024-05-01,ECG,360,15,1,"{",".join(values)}"\n'
    Path("signal.csv").write_text("date,type,frequency,duration,wearposition,signal\n" + row * 2)
    for k in range(2):
        write_record("my-folder", f"r{k}", simulate(k, 40))
    shutil.copytree("my-folder", "recordings")
    for name in "abc":
        shutil.copytree(tiny_run.folder, Path("runs", name))


@pytest.mark.slow
@pytest.mark.usefixtures("users_files")
@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_a_pages_examples_run(page, real, command, tiny_run):
    text = page.read_text("utf-8")
    if page.name not in ("python.md", "cohort.md"):
        real("mitdb"), real("svdb")
    if "--model runs/inter-patient" in text:
        shutil.copytree(tiny_run.folder, "runs/inter-patient")
    if page.name == "transfer.md":
        for name, seed in zip("abc", (2, 3, 4), strict=True):
            np.save(f"{name}.npy", simulate(seed, 30).signal)
            beatimg.classify(f"{name}.npy", 360).save(name)
        Path("watch").mkdir()
        for k in range(4):
            np.save(f"watch/{k}.npy", simulate(k, 15).signal)
        Path("watch/labels.csv").write_text(
            "file,label,fs\n" + "".join(f"{k}.npy,normal,360\n" for k in range(4))
        )
        shutil.copy(
            beatimg.classify("holter.edf").save("first").with_name("beats.csv"), "checked.csv"
        )
    names = {}
    for _, language, block in BLOCK.findall(text):
        if language == "python":
            exec(block, names)
        for program, *arguments in commands_in(block) if language == "sh" else ():
            assert program == "beatimg"
            if arguments[0] in ("run", "sweep", "render"):
                arguments += ["--budget", "smoke"]
            if arguments[0] in ("run", "sweep"):
                arguments += [
                    "train.epochs=1",
                    "train.epoch_beats=16",
                    "data.records=[100,208,209,223]",
                ]
            if arguments[0] == "finetune":
                arguments += ["--set", "train.epoch_beats=16", "--set", "data.first_s=60"]
            arguments = [{"DS2": "100"}.get(word, word) for word in arguments]
            code, _, errors = command(*arguments)
            assert code == 0, (arguments, errors)


FUNCTIONS = [name for name in beatimg.__all__ if inspect.isroutine(getattr(beatimg, name))]


@pytest.mark.usefixtures("users_files")
@pytest.mark.parametrize("name", [*FUNCTIONS, "BeatDataset", "Review"])
def test_a_docstrings_example_runs(name):
    names = {"beatimg": beatimg, "np": np, "pd": pd, "torch": torch}
    text = inspect.getdoc(getattr(beatimg, name))
    example = doctest.DocTestParser().get_doctest(text, names, name, None, 0)
    # What an example registers must not stay for the other tests.
    with patch.dict(_MODELS), patch.dict(_ENCODINGS), patch.dict(REGISTERED):
        results = doctest.DocTestRunner().run(example)
    assert results.attempted and not results.failed


@pytest.mark.slow
def test_the_extensions_run_in_a_users_own_process():
    environment = os.environ | {"PYTHONPATH": "."}
    for name, language, block in BLOCK.findall((ROOT / "docs/extending.md").read_text("utf-8")):
        if name:
            Path(name).write_text(block)
        elif language == "python":
            done = subprocess.run([sys.executable, "-c", block], env=environment, stdout=-1)
            assert done.returncode == 0 and b"'wide'" in done.stdout
        else:
            subprocess.run(
                block.replace(" beatimg ", f" {shlex.quote(sys.executable)} -m beatimg "),
                shell=True,
                check=True,
            )
    for name in ("ward", "ward-2"):
        metrics = beatimg.Run.open(f"runs/{name}").metrics
        assert metrics["model"] == "slim" and metrics["macro_f1"] > 0.9


def test_every_flag_in_the_docs_is_one_of_its_command():
    known = set((ROOT / "tests/stable/interface.txt").read_text().splitlines())
    text = "".join(
        page.read_text("utf-8") for page in (*ROOT.glob("*.md"), *ROOT.glob("docs/*.md"))
    )
    found = re.findall(r"(beatimg (?:data )?[a-z]+)( [^`#\n]*)", text)
    used = {f"{name} {flag}" for name, rest in found for flag in re.findall(r"--[a-z0-9-]+", rest)}
    assert len(used) > 15 and used - known == set()
