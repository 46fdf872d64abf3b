import ast
import csv
import shutil
from collections import Counter
from pathlib import Path

import numpy as np
import pytest
import wfdb

import beatimg
from beatimg.databases.catalogue import get_card
from beatimg.databases.counts import count_labels
from beatimg.databases.simulator import simulate
from beatimg.databases.task import read_task
from beatimg.datasets.records import record_segments
from beatimg.segments.preparation import Preparation

AFDB = {"(N": "SINUS", "(AFIB": "AFIB", "(AFL": "AFL", "(J": "NODAL"}


def train(data, **more):
    Path("own.yaml").write_text(
        "data.allow_partial: true\ninput: {segmentation: sliding, length_s: 2.5}\n"
        "split: {validation_share: 0.25, test_share: 0.25}\n"
        "model.name: acharya\ntrain: {epochs: 1, epoch_beats: 16}"
    )
    return beatimg.run("own.yaml", {"data": data, **more})


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "task", "records"),
    [
        ("ptbxl", "reduced-rhythm", [f"{k:05}_lr" for k in range(1, 21)]),
        ("ptbxl-500", "form", []),
        ("cpsc2018", "form", []),
        ("chapman", "rhythm", []),
        ("cinc2017", "reduced-rhythm", [f"A{k:05}" for k in range(1, 13)]),
    ],
)
def test_each_database_of_recordings_trains(real, name, task, records):
    real(name.removesuffix("-500"))
    run = train({"databases": name, "task": task, "records": records})
    found = run.metrics
    assert found["units"] == "recordings" and found["beats"] == len(found["records"]["test"]) > 0
    with open(run.folder / "votes.csv") as votes, open(run.folder / "predictions.csv") as voted:
        windows, rows = list(csv.DictReader(votes)), list(csv.DictReader(voted))
    for row in rows:
        count = Counter(w["predicted"] for w in windows if w["record"] == row["record"])
        assert count[row["predicted"]] == max(count.values())
    assert list(found["skipped"]) == ["chapman/JS01052"] * (name == "chapman")
    assert ("JS01052" in run.report.read_text()) == (name == "chapman")


@pytest.mark.slow
def test_ptbxl_has_its_own_folds_patients_and_labels(real):
    with open(real("ptbxl") / "ptbxl_database.csv") as file:
        rows = {Path(row["filename_lr"]).name: row for row in csv.DictReader(file)}
    split = {"protocol": "published-folds", "max_folds": 1, "validation_by": "fold"}
    data = {"databases": "ptbxl", "task": "reduced-rhythm", "records": list(rows)[:90]}
    parts = train(data, split=split).metrics["records"]
    folds = {part: {int(rows[name]["strat_fold"]) for name in own} for part, own in parts.items()}
    assert folds == {"train": set(range(1, 9)), "validation": {9}, "test": {10}}
    card = get_card("ptbxl")
    assert len(set(map(card.patient, rows))) == len({row["patient_id"] for row in rows.values()})
    counted = count_labels(card, read_task("reduced-rhythm")).per_record
    assert {name for name, own in counted.items() if own["AFIB"]} == {
        name for name, row in rows.items() if "AFIB" in ast.literal_eval(row["scp_codes"])
    }


@pytest.mark.parametrize(("name", "record"), [("chapman", "JS00001"), ("cpsc2018", "A0001")])
def test_a_sequence_is_lead_ii_cropped_or_padded(real, name, record):
    real(name)
    card = get_card(name)
    theirs = wfdb.rdrecord(str(card.base(record)), channel_names=["II"]).p_signal[:, 0]
    for length_s in (5, 20):
        how = Preparation(fs=500, segmentation="sequence", length_s=length_s)
        segments = record_segments(card, record, how, "II")
        ours, kept = (
            beatimg.BeatDataset(segments, how, "ab", dims=1)[0][0][0],
            theirs[: 500 * length_s],
        )
        np.testing.assert_allclose(ours[: len(kept)], kept - kept.mean(), atol=1e-5)
        assert (
            len(segments) == 1 and len(ours) == 500 * length_s and not ours[len(kept) + 1 :].any()
        )


@pytest.fixture
def afdb(real, monkeypatch, tmp_path):
    folder = shutil.copytree(
        real("labels-only") / "afdb", tmp_path / "afdb", copy_function=shutil.copyfile
    )
    folder.chmod(0o755)
    monkeypatch.setenv("BEATIMG_DATA", str(tmp_path))
    return folder


def test_afdb_episodes_are_those_that_wfdb_reads(afdb):
    counted = count_labels(get_card("afdb"))
    assert len(counted.per_record) == 25
    for record, ours in counted.per_record.items():
        notes = [note.strip("\0") for note in wfdb.rdann(str(afdb / record), "atr").aux_note]
        changes = [note for k, note in enumerate(notes) if not k or note != notes[k - 1]]
        assert +Counter(ours) == Counter(map(AFDB.get, changes))


def test_afdb_takes_rhythms_and_beats_from_their_own_files(afdb, write_record):
    records, made = ["04015", "04043", "04048", "04126"], simulate(0, 600, 250)
    beats = made.annotations.samples[::2]
    for record in records:
        write_record(afdb, record, beatimg.Recording(made.signal, 250), ("ECG1", "ECG2"))
        wfdb.wrann(record, "qrs", beats, ["N"] * len(beats), write_dir=str(afdb))
    segments, marks = (
        record_segments(get_card("afdb"), "04015", Preparation()),
        wfdb.rdann(str(afdb / "04015"), "atr"),
    )
    expected = [
        AFDB[marks.aux_note[(marks.sample <= beat).sum() - 1].strip("\0")] for beat in beats
    ]
    assert segments.sample.tolist() == beats.tolist() and segments.label.tolist() == expected
    assert set(expected) == {"SINUS", "AFIB"}
    data = {"databases": "afdb", "task": "reduced-rhythm", "records": ["00735", "03665", *records]}
    assert list(train(data).metrics["skipped"]) == ["afdb/00735", "afdb/03665"]


@pytest.mark.slow
@pytest.mark.parametrize("task", ["form", "reduced-rhythm"])
def test_ltafdb_has_beats_and_rhythms_in_one_file(task, write_record, monkeypatch, tmp_path):
    monkeypatch.setenv("BEATIMG_DATA", str(tmp_path))
    for k, record in enumerate(["00", "01", "03", "100"]):
        made = simulate(k, 60, 128)
        write_record("ltafdb", record, beatimg.Recording(made.signal, 128), ("ECG", "second"))
        symbols, notes = made.annotations.symbols.tolist(), [""] * len(made.annotations.samples)
        symbols[0], notes[0], symbols[30], notes[30] = "+", "(N", "+", "(AFIB"
        wfdb.wrann(
            record, "atr", made.annotations.samples, symbols, aux_note=notes, write_dir="ltafdb"
        )
    found = train({"databases": "ltafdb", "task": task}).metrics
    assert all(list(found["counts"]["train"].values())[:2]) and found["units"] == "windows"
