"""Edits of rhythms and stretches, and what follows from them through the decoder."""

import json
import shutil
from contextlib import suppress
from dataclasses import replace

import numpy as np
import pytest

import beatimg
from beatimg import BeatimgError
from beatimg.review import drawing, edits
from beatimg.review.findings import episode_of
from beatimg.review.folder import Folder

FAST_S = (113.1, 117.8)


class Person:
    def __init__(self, editor):
        self.editor = editor

    def __call__(self, edit, *arguments):
        return self.editor.apply(edit(self.editor, *arguments)).text

    @property
    def result(self):
        return self.editor.reviewed(self.editor.state)[0]

    def events(self, kind, rejected=False):
        verdicts = self.editor.reviewed(self.editor.state)[1].items()
        return [episode_of(e) for e, v in verdicts if e.kind == kind and (v is False) == rejected]

    def edges(self, kind):
        return [(round(e.start_s), round(e.stop_s)) for e in self.result.events if e.kind == kind]

    def labels(self, start_s, stop_s):
        times_s = self.result.samples / 360
        return "".join(self.result.labels[(times_s > start_s) & (times_s < stop_s)])

    def confirm_templates(self):
        for label in set(self.result.labels):
            self(edits.relabel_template, np.flatnonzero(self.editor.state.labels == label), label)

    def snapshot(self):
        result = self.result
        beats = (result.samples, result.labels, result.origins, result.readable)
        return [x.tolist() for x in beats], result.events, result.episodes, result.unreadable


@pytest.fixture(scope="module")
def _review(rhythmic):
    return beatimg.Review(rhythmic)


@pytest.fixture
def person(_review):
    yield Person(_review._editor)
    while _review._editor.done:
        _review.undo()


def test_rejecting_af_brings_its_s_beats_back_and_accepting_hides_them(person):
    before, (_, second) = person.snapshot()[0], person.events("AF")
    assert "S" not in person.labels(50, 74)
    assert "4 labels followed" in person(edits.judge_episode, second, False)
    assert person.labels(50, 74).count("S") == 4 and len(person.edges("AF")) == 1
    result = person.result
    assert set(result.origins) == {"model"} and person.events("AF", rejected=True) == [second]
    assert (result.probabilities[result.labels == "S"].argmax(1) == 1).all()
    person(edits.judge_episode, second, True)
    assert person.snapshot()[0] == before and second in person.result.episodes


def test_a_confirmed_template_does_not_keep_what_a_rejected_rhythm_hid(person):
    person.confirm_templates()
    first, second = person.events("AF")
    assert "4 labels followed" in person(edits.judge_episode, second, False)
    assert "1 label followed" in person(drawing.resize_event, first, first.start_s, 25.0)
    assert (person.result.origins == "model").sum() == 5


def test_an_answer_spreads_among_the_beats_that_came_back(person):
    person(edits.judge_episode, person.events("AF")[1], False)
    result = person.result
    for sample in result.samples[(result.labels == "S") & (result.samples > 50 * 360)][:3]:
        person.editor.answer(int(sample), "N")
    assert "S" not in person.labels(50, 74) and "spread" in person.result.origins


def test_stored_af_that_the_decoder_does_not_find_is_kept_and_can_be_rejected(rhythmic):
    silent = replace(rhythmic._evidence, auxiliary=np.zeros_like(rhythmic._evidence.auxiliary))
    person = Person(beatimg.Review(replace(rhythmic, _evidence=silent))._editor)
    before = person.snapshot()
    person(edits.mark_unreadable, 55.0, 62.0)
    person(edits.mark_readable, 56.0)
    assert person.snapshot() == before and before[2] == rhythmic.episodes
    person(edits.judge_episode, rhythmic.episodes[1], False)
    assert person.labels(50, 74).count("S") == 4 and person.labels(12, 38).count("S") == 0
    assert person.result.episodes == rhythmic.episodes[:1]


def test_af_is_joined_cut_resized_and_added(person):
    person.confirm_templates()
    first, second = person.events("AF")
    assert person.labels(44, 46).count("S") == 1
    assert "1 label followed" in person(drawing.join_event, first)
    assert person.events("AF") == [beatimg.Episode(first.start_s, second.stop_s, "AF")]
    assert "S" not in person.labels(44, 46)
    person(drawing.cut_event, person.events("AF")[0], 43.0, 48.0)
    assert person.edges("AF") == [(12, 43), (48, 74)] and "S" in person.labels(44, 46)
    assert "Shortened" in person(drawing.resize_event, person.events("AF")[0], 20.0, 25.0)
    assert "Extended" in person(drawing.resize_event, person.events("AF")[1], 48.0, 80.0)
    person(drawing.add_event, 2.0, 8.0, "AF")
    assert person.edges("AF") == [(2, 8), (20, 25), (48, 80)]
    assert person.result.summary()["rhythms"]["AF"]["total_s"] == pytest.approx(43, abs=0.5)


@pytest.mark.parametrize("first", ["AF", "VT", "VF", "SVT", "paced"])
def test_each_kind_is_added_and_retyped_to_each_other(person, first):
    person.confirm_templates()
    person(drawing.add_event, *FAST_S, first)
    for kind, label in {"AF": "N", "VT": "V", "VF": "V", "SVT": "S", "paced": "Q"}.items():
        if kind != first:
            person(drawing.retype_event, person.events(first)[-1], kind)
        found = [e.kind for e in person.result.events if e.stop_s > 113.5]
        assert found == [kind] and set(person.labels(*FAST_S)) == {label}
        assert person.edges(kind)[-1][1] == 118
        if kind != first:
            person.editor.undo()
    person(edits.judge_episode, person.events(first)[-1], False)
    assert not [e for e in person.result.events if e.stop_s > 113.5]


def test_a_relabelled_stretch_makes_and_ends_a_run(person):
    assert "Relabelled 15 beats" in person(edits.relabel_stretch, *FAST_S, "S")
    assert person.edges("SVT") == [(113, 118)]
    person(drawing.resize_event, person.events("SVT")[0], 115.0, 117.8)
    assert person.edges("SVT") == [(115, 118)] and "S" not in person.labels(113, 115)
    person(drawing.add_event, *FAST_S, "VT")
    person(edits.relabel_stretch, *FAST_S, "N")
    assert not person.edges("VT") + person.edges("SVT") and set(person.labels(*FAST_S)) == {"N"}
    with pytest.raises(BeatimgError, match="over 100 a minute"):
        person(drawing.add_event, 76.0, 80.0, "SVT")


def test_an_unreadable_stretch_leaves_the_counts_and_events_until_it_is_unmarked(person):
    person(edits.relabel_stretch, *FAST_S, "V")
    person.confirm_templates()
    before, counts = person.snapshot(), person.result.counts
    person(edits.mark_unreadable, 113.0, 118.0)
    person(edits.mark_unreadable, 5.0, 20.0)
    assert set(person.labels(113, 118) + person.labels(5, 20)) == {"Q"} and not person.edges("VT")
    assert person.result.counts["V"] == counts["V"] - 15 - 4 and person.edges("AF")[0] == (20, 38)
    with pytest.raises(BeatimgError, match="marked unreadable"):
        person(edits.relabel_beat, int(person.result.samples[12]), "N")
    person(edits.mark_readable, 115.0)
    person(edits.mark_readable, 0.0, 30.0)
    assert person.snapshot() == before


def test_the_models_unreadable_stretch_is_unmarked(person):
    person.confirm_templates()
    assert person.labels(93, 97.5) == "Q" * 7
    person(edits.mark_readable, 93.0, 95.0)
    assert person.labels(93, 97.5) == "NNNQQQQ"
    person(edits.mark_readable, 96.0)
    result = person.result
    assert person.labels(93, 97.5) == "N" * 7 and not result.unreadable
    assert result.readable.all() and np.isfinite(result.rr_s[1:]).all()


def test_a_verdict_is_not_inherited_by_a_longer_event(person):
    person(edits.relabel_stretch, 76.0, 78.0, "")
    (pause,) = person.events("pause")
    person(edits.judge_episode, pause, False)
    summary = person.result.summary()
    assert summary["longest_rr"]["rr_s"] < 1.5 and not summary["rhythms"]["pause"]["episodes"]
    person(edits.relabel_stretch, 78.0, 80.0, "")
    assert person.edges("pause") == [(76, 80)] and not person.events("pause", rejected=True)

    person(edits.relabel_stretch, 114.0, 115.4, "V")
    person(edits.judge_episode, person.events("VT")[0], False)
    assert not person.edges("VT") and not person.result.summary()["ectopy"]["V"]["runs"]
    person(edits.relabel_stretch, 115.4, 115.6, "V")
    assert person.edges("VT") == [(114, 116)] and not person.events("VT", rejected=True)


@pytest.mark.slow
def test_the_waves_of_vf_are_beats_once_it_is_rejected(rhythmic, tmp_path):
    detected = replace(rhythmic, _evidence=replace(rhythmic._evidence, detected=True))
    with Folder(detected.save(tmp_path / "vf").parent) as folder:
        person = Person(folder.editor)
        person(drawing.add_event, *FAST_S, "VF")
        assert not person.labels(*FAST_S) and not person.edges("pause")
        folder.export()
    shutil.rmtree("vf/review")
    with Folder(tmp_path / "vf") as folder:
        person = Person(folder.editor)
        assert person.edges("VF") == [(113, 118)] and not person.labels(*FAST_S)
        person(edits.judge_episode, person.events("VF")[0], False)
        assert person.labels(*FAST_S) == "N" * 15 and not person.edges("VT")
        assert person.result.summary()["review"]["added"] == 0


def random_edit(person, rng):
    start_s = float(rng.uniform(0, 112))
    edges, label = (start_s, start_s + float(rng.uniform(0.5, 8))), str(rng.choice(list("NSVQ")))
    events = [episode_of(e) for e in person.editor.reviewed(person.editor.state)[1]]
    event = events[rng.integers(len(events))] if events else beatimg.Episode(0, 1, "AF")
    kind, sample = str(rng.choice(list(drawing.EXCLUDES))), int(rng.choice(person.result.samples))
    choices = [
        (type(person.editor).answering, sample, label),
        (edits.relabel_beat, sample, label),
        (edits.relabel_stretch, *edges, label.strip("Q")),
        (edits.mark_unreadable, *edges),
        (edits.mark_readable, *edges),
        (edits.judge_episode, event, bool(rng.integers(2))),
        (drawing.add_event, *edges, kind),
        (drawing.resize_event, event, event.start_s, edges[1]),
        (drawing.cut_event, event, *edges),
        (drawing.join_event, event),
        (drawing.retype_event, event, kind),
    ]
    person(*choices[rng.integers(len(choices))])


@pytest.mark.slow
def test_any_edits_leave_a_sound_result_that_is_kept_and_undone(rhythms):
    rng = np.random.default_rng(0)
    with Folder(rhythms) as folder:
        person = Person(folder.editor)
        seen = [person.snapshot()]
        while len(seen) < 80:
            with suppress(BeatimgError):
                random_edit(person, rng)
                seen.append(person.snapshot())
            result = person.result
            for kind in ("AF", "VT", "paced", "pause"):
                edges = [(e.start_s, e.stop_s) for e in result.episodes if e.kind == kind]
                assert (np.diff(np.ravel(edges)) >= 0).all()
            for noise in (s for s in result.unreadable if s.reason == "marked in review"):
                assert set(person.labels(noise.start_s, noise.stop_s)) <= {"Q"}
                assert not any(
                    edits.overlap(e, noise.start_s, noise.stop_s) for e in result.episodes
                )
        folder.export()
    assert json.loads((rhythms / "summary.json").read_text())["start_time"] == "23:59:00"
    with Folder(rhythms) as folder:
        person = Person(folder.editor)
        while folder.editor.done:
            assert person.snapshot() == seen.pop()
            folder.editor.undo()
        assert [person.snapshot()] == seen


@pytest.mark.slow
def test_the_network_gets_the_tensors_that_classify_gave_it(patient, predictions):
    signal = patient.signal[: 40 * 360].copy()
    signal[3600:5400] = np.nan
    signal[7200:10800] = np.sin(np.arange(3600) / 360 * 2 * np.pi * 4)
    np.save("ecg.npy", signal + 0.1 * np.sin(np.arange(len(signal)) / 360 * 2 * np.pi * 50))
    result = beatimg.classify("ecg.npy", 360)
    assert result.unreadable
    folder = result.save("results").parent
    (folder / "features.npz").unlink()
    with Folder(folder) as opened:
        assert Person(opened.editor).result.summary()["episodes"] == result.summary()["episodes"]
    again = predictions[0].segments[0]
    both = result._segments[0], again[np.isin(again.sample, result.samples)]
    first, second = (result._model.config.inputs(x).tensor(slice(None)) for x in both)
    assert first.equal(second)
