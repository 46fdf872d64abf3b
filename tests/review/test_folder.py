import csv
import json
import os
import shutil
from pathlib import Path

import numpy as np
import pytest
import wfdb
from scipy.signal import resample_poly

import beatimg
from beatimg import BeatimgError, BeatimgWarning
from beatimg.databases.simulator import simulate
from beatimg.review import edits
from beatimg.review.folder import Folder
from beatimg.review.locate import results_folder
from beatimg.review.saved import refuse_unexported

STORED = Path(__file__).parent / "format-1"


def rows_of(results):
    with (results / "beats.csv").open(newline="") as file:
        return list(csv.DictReader(file))


def save_rows(results, rows, delimiter=",", encoding="utf-8"):
    with (results / "beats.csv").open("w", newline="", encoding=encoding) as file:
        writer = csv.DictWriter(file, rows[0], delimiter=delimiter)
        writer.writeheader()
        writer.writerows(rows)


def now(folder):
    return folder.editor.reviewed(folder.editor.state)[0]


def snapshot(folder):
    result, state = now(folder), folder.editor.state
    beats = (result.samples, result.labels, result.origins, state.templates[state.present])
    return [own.tolist() for own in beats], result.summary()


def edit_in_every_way(editor, truth):
    samples, normal = editor.start.samples.tolist(), np.flatnonzero(truth == "N")
    editor.answer(samples[np.flatnonzero(truth == "V")[0]], "V")
    editor.apply(edits.relabel_beat(editor, samples[normal[3]], "F"))
    editor.apply(edits.relabel_beat(editor, samples[normal[5]], ""))
    between_s = (samples[normal[8]] + samples[normal[8] + 1]) / 720
    editor.apply(edits.add_beat(editor, between_s - 0.01, between_s + 0.01, "S"))
    editor.apply(edits.split_template(editor, 0, "N"))
    editor.apply(edits.mark_unreadable(editor, 100, 105))
    editor.apply(edits.judge_episode(editor, beatimg.Episode(20.0, 50.0, "AF"), False))
    editor.apply(edits.judge_episode(editor, beatimg.Episode(70.0, 90.0, "paced"), True))
    editor.apply(edits.relabel_template(editor, editor.state.members(0, "N"), "N"))


def test_every_edit_is_undone_redone_and_kept(results, truth, tiny_run):
    with Folder(results) as folder:
        first = snapshot(folder)
        edit_in_every_way(folder.editor, truth)
        last = snapshot(folder)
        while folder.editor.done:
            folder.editor.undo()
        assert snapshot(folder) == first != last
        while folder.editor.undone:
            folder.editor.redo()
        folder.editor.undo()
    # Another model, and no features from before.
    (results / "review/features.npz").write_bytes(b"PK")
    with Folder(results, model=tiny_run.folder) as folder:
        folder.editor.redo()
        assert snapshot(folder) == last and len(folder.editor.ask(2)) == 2


def test_a_review_opens_without_the_networks_and_is_the_same_as_with_them(results, monkeypatch):
    def opened():
        with Folder(results) as folder:
            folder.export()
            start, images = folder.editor.start, (results / "report.html").read_text().count("<img")
            found = snapshot(folder), start.probabilities.tolist(), start.summary(), images
        shutil.rmtree(results / "review")
        return found

    written = {path: path.read_bytes() for path in results.iterdir() if path.is_file()}
    with monkeypatch.context() as patch:
        for name in ("beat_series", "predict", "read_results"):
            patch.delattr(f"beatimg.review.opening.{name}")
        quick = opened()
    for path, content in written.items():
        path.write_bytes(b"PK" if path.name == "features.npz" else content)
    assert opened() == quick and quick[-1] > 0


def test_export_rewrites_all_four_files(results, truth, mistaken):
    before = (results / "beats.csv").read_bytes()
    with Folder(results) as folder:
        edit_in_every_way(folder.editor, truth)
        folder.export()
        result = now(folder)
    rows, summary = rows_of(results), json.loads((results / "summary.json").read_text())
    assert list(rows[0])[-1] == "origin" and [row["label"] for row in rows] == list(result.labels)
    origins = [row["origin"] for row in rows]
    assert summary["review"] == {
        **{"given": origins.count("person"), "spread": origins.count("spread")},
        **{"added": 1, "deleted": 1, "unreadable_marked": 1},
        **{"episodes_accepted": 1, "episodes_rejected": 1},
        **{"readable_marked": 0, "episodes_drawn": 0},
    }
    assert summary["counts"]["Q"] >= 4 and summary["unreadable_s"] == 5
    assert {"paced"} == {e["kind"] for e in summary["episodes"]} & {"AF", "paced"}
    marks = wfdb.rdann(str(results / "ward"), "ann")
    assert [s.replace("/", "Q") for s in marks.symbol if s in "NSVFQ/"] == list(result.labels)
    assert "a person checked" in (results / "report.html").read_text("utf-8")
    assert [path.read_bytes() for path in results.glob("review/replaced-*")] == [before]
    with Folder(results) as folder:
        assert not folder.imported and not folder.unexported
    # The exported files alone say the same.
    shutil.rmtree(results / "review")
    with Folder(results) as folder:
        assert now(folder).summary() | {"source": summary["source"]} == summary


def test_pauses_runs_and_marks_follow_the_beats(results):
    with Folder(results) as folder:
        editor, samples = folder.editor, folder.editor.start.samples.tolist()
        for sample in samples[3:7]:
            editor.apply(edits.relabel_beat(editor, sample, ""))
        pause = beatimg.Episode(samples[2] / 360, samples[7] / 360, "pause")
        assert pause in now(folder).episodes
        editor.apply(edits.mark_unreadable(editor, pause.start_s + 0.5, pause.stop_s + 2))
        assert pause not in now(folder).episodes and not now(folder).readable[3]
        editor.apply(edits.mark_readable(editor, pause.stop_s))
        assert pause in now(folder).episodes and "Q" not in now(folder).labels
        for at_s in pause.start_s + np.array([0.4, 0.8, 1.2]):
            editor.apply(edits.add_beat(editor, at_s, at_s + 0.01, "V"))
        assert now(folder).episodes[0].kind == "VT"
        with pytest.raises(BeatimgError, match="stands there already"):
            editor.apply(edits.add_beat(editor, at_s, at_s + 0.01, "V"))


@pytest.mark.parametrize("form", ["plain", "german", "without probabilities"])
def test_a_spreadsheets_changes_are_a_persons(results, mistaken, form):
    rows = rows_of(results)
    first, second = np.flatnonzero(mistaken.labels == "N")[:2]
    rows[first]["label"], rows[second]["label"] = "v", "Q"
    rows[-1] = dict.fromkeys(rows[0], "") | {"time_s": "60.123", "label": "A"}
    if form == "german":
        rows = [{key: cell.replace(".", ",") for key, cell in row.items()} for row in rows]
    if form == "without probabilities":
        rows = [{key: row[key] for key in ("sample", "time_s", "label")} for row in rows]
    save_rows(results, rows, *((";", "utf-8-sig") if form == "german" else ()))
    with Folder(results) as folder:
        result = now(folder)
    assert (
        result.labels[result.origins == "person"].tolist() == ["V", "Q", "S"] and folder.unexported
    )
    assert [result.summary()["review"][key] for key in ("added", "deleted")] == [1, 1]


def test_the_page_and_a_spreadsheet_keep_each_others_edits(results, mistaken):
    one, two, three = np.flatnonzero(mistaken.labels == "N")[:3]

    def type_in(row, label):
        rows = rows_of(results)
        rows[row]["label"] = label
        save_rows(results, [own | {"note": "mine"} for own in rows])

    with Folder(results) as folder:
        folder.editor.apply(edits.relabel_beat(folder.editor, int(mistaken.samples[one]), "F"))
        type_in(two, "V")
        assert "1 beat" in folder.export().text
    type_in(three, "S")
    with Folder(results) as folder:
        assert now(folder).labels[[one, two, three]].tolist() == ["F", "V", "S"]
        assert now(folder).summary()["review"]["given"] == 3
    assert "mine" in next(results.glob("review/replaced-*")).read_text()


@pytest.mark.slow
def test_a_sheet_from_before_an_export_gives_only_what_was_typed(results, mistaken, truth):
    one, two, three, four = np.flatnonzero(mistaken.labels == "N")[[30, 40, 50, 60]]
    first = rows_of(results)
    with Folder(results) as folder:
        editor = folder.editor
        editor.answer(int(mistaken.samples[truth == "V"][0]), "V")
        folder.export()
        second = rows_of(results)
        editor.apply(edits.relabel_beat(editor, int(mistaken.samples[four]), "F"))
        folder.export()
        labels, origins = now(folder).labels.copy(), now(folder).origins.copy()
        assert (origins == "spread").any() and not folder.sheet_changed
        first[one]["label"] = "F"
        save_rows(results, first)
        assert folder.sheet_changed
        with pytest.raises(BeatimgError, match="older copy"):
            refuse_unexported(results / "beats.csv")
        assert "1 beat from beats.csv, which was opened before" in folder.export().text
        # The same spreadsheet is saved again, with the first change taken back.
        first[one]["label"], first[two]["label"] = "N", "V"
        save_rows(results, first)
        assert "2 beats" in folder.export().text
    second[three]["label"] = "Q"
    save_rows(results, second)
    labels[[two, three]], origins[[one, two, three]] = ["V", "Q"], "person"
    with Folder(results) as folder:
        assert (now(folder).labels == labels).all() and (now(folder).origins == origins).all()


def test_a_failed_export_changes_no_file_and_brings_back_no_edit(results, mistaken, monkeypatch):
    def contents():
        return {path: path.read_bytes() for path in results.rglob("*") if path.is_file()}

    def rename(source, target, rename=os.rename):
        if Path(source).match("new/summary.json"):
            raise OSError(28, "No space left on device")
        rename(source, target)

    with Folder(results) as folder:
        folder.editor.apply(edits.relabel_beat(folder.editor, int(mistaken.samples[1]), "F"))
        before = contents()
        with monkeypatch.context() as patch, pytest.raises(BeatimgError, match="No space"):
            patch.setattr(os, "rename", rename)
            folder.export()
        assert contents() == before and folder.unexported == 1
        folder.editor.undo()
    with Folder(results) as folder:
        assert not folder.imported and (now(folder).labels == mistaken.labels).all()


def test_training_refuses_labels_that_lack_the_reviews_edits(results, mistaken, truth):
    with Folder(results) as folder:
        editor = folder.editor
        editor.apply(edits.relabel_template(editor, editor.state.members(0, "N"), "N"))
        for data in (results, results / "beats.csv", results.parent):
            with pytest.raises(BeatimgError, match=r"edits of \d+ beats.*export first"):
                beatimg.finetune(data)
        editor.undo()
        refuse_unexported(results / "beats.csv")
        editor.redo()
        folder.export()
        editor.apply(edits.judge_episode(editor, mistaken.episodes[0], True))
    # Neither a verdict that changes no label nor a label that was typed is lacking.
    rows = rows_of(results)
    rows[0]["label"] = "V"
    save_rows(results, rows)
    refuse_unexported(results / "beats.csv")


@pytest.mark.parametrize("name", ["release", "reviewed", "../format-2/reviewed"])
def test_a_replaced_recording_is_refused(name):
    shutil.copytree(STORED, "format-1")
    shutil.copytree(STORED.with_name("format-2"), "format-2")
    shutil.copy("format-1/signal.npy", "right.npy")
    path, other = Path("format-1", name), resample_poly(simulate(8, 30).signal, 5, 18)
    for file in Path().glob("*/signal.npy"):
        np.save(file, other)
    for recording in (None, Path("format-1/signal.npy")):
        with pytest.raises(BeatimgError, match="is not the recording"):
            Folder(path, recording)
    if "format-2" in name:
        with pytest.raises(BeatimgError, match="is not the recording"):
            beatimg.finetune(path)
    Folder(path, Path("right.npy")).close()
    # The review now knows the samples, so it refuses those of a recording with the same beats too.
    for file in Path().glob("*/signal.npy"):
        np.save(file, -np.load("right.npy"))
    with pytest.raises(BeatimgError, match="is not the recording"):
        Folder(path)


def test_a_torn_line_is_dropped_and_a_full_disk_changes_nothing(results, mistaken, monkeypatch):
    journal, samples = results / "review/journal.jsonl", mistaken.samples.tolist()
    with Folder(results) as folder:
        folder.editor.answer(samples[1], "F")
    journal.write_bytes(journal.read_bytes() + b'{"edit":{"text":"half')

    def full(descriptor):
        raise OSError(28, "No space left on device")

    with Folder(results) as folder:
        folder.editor.answer(samples[2], "Q")
        kept = snapshot(folder)
        with monkeypatch.context() as patch, pytest.raises(BeatimgError, match="No space"):
            patch.setattr(os, "fsync", full)
            folder.editor.answer(samples[3], "Q")
        assert snapshot(folder) == kept
    with Folder(results) as folder:
        assert snapshot(folder) == kept and folder.revision == 2


@pytest.mark.slow
@pytest.mark.parametrize(
    ("file", "old", "new", "message"),
    [
        ("review/journal.jsonl", '"format_version":2', '"format_version":3', "Upgrade"),
        ("review/journal.jsonl", '{"edit"', "{edit", "line 3 is damaged"),
        ("review/journal.jsonl", '"label":"F"', '"label":"Z"', "line 3 is damaged.*'Z'"),
        ("review/start.npz", "PK", "no", "start.npz is missing or damaged"),
        ("beats.csv", ",N,", ",Z,", r"line \d+: Unknown label 'Z'"),
        ("beats.csv", "\r\n", "\r\n99999999,,N\r\n", "past the end"),
        ("summary.json", '"file": "', '"file": "gone', "is gone. Name it with --recording"),
        ("summary.json", '"duration_s": 120', '"duration_s": 121', "are of 121"),
    ],
)
def test_damage_is_named_and_left_as_it_is(results, mistaken, file, old, new, message):
    with Folder(results) as folder:
        folder.editor.answer(int(mistaken.samples[1]), "F")
    content = (results / file).read_bytes()
    content = content.replace(old.encode(), new.encode(), -1 if old == "PK" else 1)
    (results / file).write_bytes(content)
    with pytest.raises(BeatimgError, match=message):
        Folder(results)
    assert (results / file).read_bytes() == content


def test_a_folder_has_one_review_at_a_time(results, mistaken):
    with Folder(results) as folder:
        with pytest.raises(BeatimgError, match="open in another"):
            Folder(results)
        folder.editor.answer(int(mistaken.samples[1]), "F")
        with pytest.warns(BeatimgWarning, match="review-earlier"):
            mistaken.save(results, overwrite=True)
        for step in (folder.editor.undo, folder.export):
            with pytest.raises(BeatimgError, match="classified anew"):
                step()
    with Folder(results) as folder:
        assert folder.revision == 0 and (results / "review-earlier/journal.jsonl").is_file()


def test_a_file_is_classified_once_and_never_over_anothers_results(ecg):
    model, files = beatimg.load_model(), [Path("a/ecg.npy"), Path("b/ecg.npy")]
    for file in files:
        file.parent.mkdir()
        np.save(file, ecg.signal[:3600])
    found = [results_folder(file, None, 360, None, model) for file in files * 2]
    assert found == [Path("runs/ecg"), Path("runs/ecg-2")] * 2
    assert results_folder(found[0] / "beats.csv", None, None, None, model) == found[0]
    with pytest.raises(BeatimgError, match="another recording"):
        results_folder(files[1], found[0], 360, None, model)
    np.save(files[0], ecg.signal[3600:7200])
    assert results_folder(files[0], None, 360, None, model) == Path("runs/ecg-3")
    with pytest.raises(BeatimgError, match=r"such as runs.ecg"):
        results_folder(Path("runs"), None, None, None, model)


def test_the_results_of_release_0_1_open():
    shutil.copytree(STORED, "stored")
    rows = rows_of(folder_path := Path("stored/release"))
    model = json.loads((folder_path / "summary.json").read_text())["model"]
    with Folder(folder_path) as folder:
        assert now(folder).labels.tolist() == [row["label"] for row in rows]
        assert set(now(folder).origins) == {"model"}
        folder.editor.answer(int(folder.editor.ask(1)[0]), "F")
        folder.export()
    summary = json.loads((folder_path / "summary.json").read_text())
    assert summary["model"] == model and summary["rhythms"]["AF"] is None


def test_a_journal_of_format_1_opens():
    shutil.copytree(STORED, "stored")
    with Folder(Path("stored/reviewed")) as folder:
        result = now(folder)
        assert (folder.unexported, len(folder.editor.undone)) == (2, 1)
    rows = rows_of(Path("stored/reviewed"))
    assert [(int(row["sample"]), row["label"], row["origin"]) for row in rows] == list(
        zip(result.samples, result.labels, result.origins, strict=True)
    )
    stored = json.loads(Path("stored/reviewed/summary.json").read_text())
    assert all(result.summary()[key] == stored[key] for key in ("episodes", "unreadable"))
    kept = Path("stored/reviewed/review/journal-format-1.jsonl").read_bytes()
    assert kept == (STORED / "reviewed/review/journal.jsonl").read_bytes()
    with Folder(Path("stored/reviewed")) as folder:
        assert now(folder).summary() == result.summary() and not folder.imported
        while folder.editor.done:
            folder.editor.undo()
        assert now(folder).counts == {"N": 36, "S": 1, "V": 9, "F": 0, "Q": 0}


def test_a_journal_of_format_2_opens():
    shutil.copytree(STORED.with_name("format-2"), "stored")
    expected = json.loads(Path("stored/expected.json").read_text())
    with Folder(Path("stored/reviewed")) as folder:
        assert (folder.unexported, len(folder.editor.undone)) == (expected["unexported"], 1)
        # From the last step back to the start.
        for labels, origins, episodes, unreadable in expected["steps"][::-1]:
            result = now(folder)
            assert ["".join(x[0] for x in both) for both in (result.labels, result.origins)] == [
                labels,
                origins,
            ]
            assert [list(vars(e).values()) for e in result.episodes] == episodes
            assert [list(vars(s).values()) for s in result.unreadable] == unreadable
            if folder.editor.done:
                folder.editor.undo()
