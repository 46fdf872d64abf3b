"""A folder belongs to one recording, and its results are replaced together or not at all."""

import errno
import json
import os
import shutil
import unicodedata
from dataclasses import replace
from itertools import count
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import beatimg
from beatimg import BeatimgError, BeatimgWarning
from beatimg.io.results import Source, annotation_file, fingerprint, safe_name
from beatimg.replacing import recover, replacing


def contents(folder):
    paths = Path(folder).rglob("*")
    return {p.relative_to(folder).as_posix(): p.is_file() and p.read_bytes() for p in paths}


def correct(folder):
    path = Path(folder, "beats.csv")
    path.write_text(text := path.read_text().replace(",N,", ",F,", 1))
    return text


@pytest.fixture(scope="module")
def result(ecg):
    return beatimg.classify(ecg.signal[:3600], 360)


@pytest.mark.parametrize(
    ("name", "expected"),
    [
        *[(name, name) for name in ("утро", "心電図", "सुबह", "Müller-2", "100")],
        (unicodedata.normalize("NFD", "Müller"), "Müller"),
        ("../a b:c", "a_b_c"),
        ("..", "recording"),
        ("NUL", "NUL_"),
    ],
)
def test_a_name_keeps_its_letters(name, expected):
    assert safe_name(name) == expected


@given(st.text(st.characters(), max_size=300) | st.just("𠀀" * 300))
def test_any_name_gives_one_file_name(name):
    found = safe_name(name)
    assert 0 < len(found.encode()) <= 200 and not set(found) & set('/\\:.*?"<>| \0\n')


def test_the_annotation_file_of_an_earlier_release_is_found():
    assert annotation_file(Path(), "утро").name == "утро.ann"
    Path("recording.ann").touch()
    assert annotation_file(Path(), "утро").name == "recording.ann"


def test_the_fingerprint_sees_one_changed_sample(ecg):
    other = replace(ecg, signal=np.r_[ecg.signal[:-1], 7])
    source = Source(file="a", fingerprint=fingerprint([ecg, other]))
    assert source.matches([ecg]) and source.matches([ecg, other, ecg])
    assert not source.matches([other]) and not source.matches([ecg, ecg])
    assert Source(file="a").matches([other])


def test_overwriting_leaves_the_folder_of_another_recording_alone(command, ecg):
    np.save("утро.npy", ecg.signal[:3600])
    np.save("вечер.npy", ecg.signal[3600:7200])
    Path("b").mkdir()
    np.save("b/утро.npy", ecg.signal[7200:10800])
    assert command("classify", "утро.npy", "--fs", 360)[0] == 0
    corrected = correct("runs/утро")
    for file in ("вечер.npy", "b/утро.npy"):
        assert command("classify", file, "--fs", 360, "--overwrite")[0] == 0
    assert sorted(os.listdir("runs")) == ["вечер", "утро", "утро-2"]
    assert Path("runs/утро/beats.csv").read_text() == corrected


def test_corrections_are_put_aside_and_no_earlier_file_stays(result):
    result.save("out")
    result.save("out", overwrite=True)
    assert not Path("out/review-earlier").exists()
    corrected = correct("out")
    os.utime("out/beats.csv", (0, 0))
    other = replace(result, recording=replace(result.recording, name="other"), _evidence=None)
    with pytest.warns(BeatimgWarning, match="review-earlier"):
        other.save("out", overwrite=True)
    assert set(contents("out")) == {
        *("beats.csv", "other.ann", "summary.json", "report.html", "review-earlier"),
        *("review-earlier/corrected.csv", "review-earlier/corrected.json"),
    }
    assert Path("out/review-earlier/corrected.csv").read_text() == corrected


@pytest.mark.parametrize("name", ["beats.csv", "summary.json", "report.html", "evidence.npz"])
def test_a_full_disk_leaves_the_earlier_results_and_their_review(result, monkeypatch, name):
    Path("out/review").mkdir(parents=True)
    for file in ("beats.csv", "summary.json", "evidence.npz", "review/journal.jsonl"):
        Path("out", file).write_text("earlier")
    before, rename = contents("out"), os.replace

    def full(source, target):
        if Path(target).name == name:
            raise OSError(errno.ENOSPC, "No space left on device")
        rename(source, target)

    monkeypatch.setattr(os, "replace", full)
    with pytest.raises(BeatimgError, match=rf"Cannot write out.{name}: No space"):
        result.save("out", overwrite=True)
    assert contents("out") == before


def test_a_failure_or_a_kill_at_any_rename_is_undone(monkeypatch):
    Path("out/review").mkdir(parents=True)
    for name in ("beats.csv", "summary.json", "stale.ann", "notes.txt", "review/journal"):
        Path("out", name).write_text(f"earlier {name}")
    before, rename = contents("out"), os.rename
    moved = [(Path("beats.csv"), Path("review/kept")), (Path("review"), Path("aside"))]

    def failing(source, target):
        if next(renames) == step:
            shutil.copytree("out", f"killed-{step}")
            raise PermissionError(errno.EACCES, "Permission denied")
        rename(source, target)

    monkeypatch.setattr(os, "rename", failing)
    for step in count():
        renames = count()
        try:
            with replacing(Path("out"), moved=moved, removed=[Path("stale.ann")]) as staged:
                for name in ("beats.csv", "summary.json", "z.ann"):
                    (staged / name).write_text("new")
            break
        except BeatimgError:
            assert contents("out") == before
        # No reader takes a half-replaced folder for a whole one.
        assert Path(f"killed-{step}/summary.json").exists() == (step == 0)
        recover(Path(f"killed-{step}"))
        assert contents(f"killed-{step}") == before
    assert step == 7 and contents("out") == {
        **dict.fromkeys(("beats.csv", "summary.json", "z.ann"), b"new"),
        **{"aside": False, "aside/kept": b"earlier beats.csv", "notes.txt": b"earlier notes.txt"},
        "aside/journal": b"earlier review/journal",
    }


def test_a_stored_rename_cannot_lead_out_of_its_folder():
    Path("out/.replacing").mkdir(parents=True)
    Path("mine").touch()
    Path("out/.replacing/renames.json").write_text(json.dumps([["taken", "../mine"]]))
    with pytest.raises(BeatimgError, match="damaged"):
        recover(Path("out"))
    assert Path("mine").exists()
