from dataclasses import replace

import numpy as np
import pytest

import beatimg
from beatimg import BeatimgError
from beatimg.classifier.model import Model, ModelConfig
from beatimg.review import spreading
from beatimg.segments.preparation import Preparation


def answered(result, truth, count):
    review = beatimg.Review(result)
    for _ in range(count):
        (beat,) = review.ask()
        review.answer(beat, truth[beat])
    return review


def test_a_few_answers_mend_a_family_and_leave_the_others(mistaken, truth):
    result = answered(mistaken, truth, 4).result
    assert (result.labels[truth == "V"] == "V").all()
    assert (result.labels[truth == "N"] == "N").all()
    assert (result.origins == "person").sum() == 4
    assert (result.labels != mistaken.labels)[result.origins == "spread"].all()
    assert (result.labels == mistaken.labels)[result.origins == "model"].all()
    assert result.summary()["review"]["spread"] == (result.origins == "spread").sum() > 0
    assert list(result.to_dataframe())[-1] == "origin" not in mistaken.to_dataframe()
    assert "V" not in mistaken.labels and "review" not in mistaken.summary()


def test_no_answer_changes_a_persons_label(mistaken, truth):
    review, (alone, other, *rest) = beatimg.Review(mistaken), np.flatnonzero(truth == "V")
    assert review.answer(alone, "F", spread=False) == 1
    review.answer(other, "N")
    for beat in rest[:-1]:
        review.answer(beat, "V")
    review.relabel_template(review.templates[rest[-1]], "Q")
    labels = review.result.labels
    assert (labels[alone], labels[other], labels[rest[0]], labels[rest[-1]]) == tuple("FNVQ")
    again = beatimg.Review(review.result)
    again.answer(rest[0], "S")
    assert again.result.labels[other] == "N"
    assert not {alone, other, *rest} & set(again.ask(10_000))


def test_one_slip_does_not_relabel_the_commonest_class(mistaken, truth):
    normal = np.flatnonzero(truth == "N")
    assert beatimg.Review(mistaken).answer(normal[20], "V") < len(normal) / 4


@pytest.mark.parametrize("remembered", [400, 2])
def test_undo_leaves_no_trace(mistaken, truth, monkeypatch, remembered):
    monkeypatch.setattr(spreading, "_MOST_REMEMBERED", remembered)
    review = answered(mistaken, truth, 1)
    labels, questions = review.result.labels, review.ask(5)
    for beat in questions[:3]:
        review.answer(beat, "F")
    after = review.result.labels
    for _ in range(3):
        review.undo()
    assert (review.result.labels == labels).all() and review.ask(5) == questions
    for _ in range(3):
        review.redo()
    assert (review.result.labels == after).all() and (after != labels).any()


def test_a_second_answer_replaces_the_first(mistaken, truth):
    beat, (once, twice) = np.flatnonzero(truth == "V")[0], map(beatimg.Review, [mistaken] * 2)
    twice.answer(beat, "N")
    twice.answer(beat, "V")
    changed = once.answer(beat, "V")
    assert changed == (once.result.labels != mistaken.labels).sum() > 1
    assert (once.result.labels == twice.result.labels).all()


@pytest.mark.parametrize("how", ["alone", "unsure"])
def test_correcting_an_answer_takes_back_what_it_spread(mistaken, truth, how):
    review, beat = beatimg.Review(mistaken), np.flatnonzero(truth == "V")[0]
    spread = review.answer(beat, "V") - 1
    changed = review.answer(beat, "F", spread=False) if how == "alone" else review.answer(beat, "Q")
    assert changed == spread + 1 > 3
    assert np.flatnonzero(review.result.labels != mistaken.labels).tolist() == [beat]
    assert "spread" not in review.result.origins


def test_templates_hold_one_label_and_part_shapes(mistaken, truth):
    templates = beatimg.Review(replace(mistaken, labels=np.full(len(truth), "N"))).templates
    assert not set(templates[truth == "V"]) & set(templates[truth == "N"])
    templates = beatimg.Review(mistaken).templates
    assert all(len(set(mistaken.labels[templates == k])) == 1 for k in set(templates))


def test_questions_run_out_and_pass_over_unreadable_beats(mistaken):
    readable = np.arange(len(mistaken)) % 2 == 0
    labels = np.where(readable, mistaken.labels, "Q")
    review = beatimg.Review(replace(mistaken, readable=readable, labels=labels))
    assert sorted(review.ask(10_000)) == np.flatnonzero(readable).tolist() and review.ask(0) == []
    review.answer(review.ask()[0], "V")
    assert (review.result.labels[~readable] == "Q").all()


@pytest.mark.filterwarnings("ignore::beatimg.BeatimgWarning")
def test_indices_are_those_of_the_callers_peaks(patient):
    peaks = patient.annotations.samples[[*range(30, -1, -1), 4]]
    review = beatimg.Review(beatimg.classify(patient, peaks=peaks))
    review.answer(31, "F", spread=False)
    assert (review.result.samples == peaks).all()
    assert np.flatnonzero(review.result.origins == "person").tolist() == [26, 31]
    lone = beatimg.Review(beatimg.classify(patient, peaks=peaks[:1]))
    lone.answer(0, "V")
    assert lone.result.labels.tolist() == ["V"] and lone.ask(3) == []


def test_any_other_model_is_reviewed_on_shape_and_timing(patient, truth):
    config = ModelConfig(
        model="timm/resnet10t",
        options={"pretrained": False},
        classes=("usual", "odd"),
        input=Preparation(size=32),
    )
    model = Model(config.build(), config)
    result = beatimg.classify(patient, peaks=patient.annotations.samples, model=model)
    chances = np.tile(np.float32([0.6, 0.4]), (len(truth), 1))
    result = replace(result, labels=np.full(len(truth), "usual"), probabilities=chances)
    own = np.where(truth == "N", "usual", "odd")
    labels = answered(result, own, 8).result.labels
    assert (labels[truth == "V"] == "odd").all() and (labels == own).mean() > 0.95


@pytest.mark.slow
@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda review: beatimg.Review("runs/x"), "beatimg.classify returns"),
        (lambda review: review.answer(-1, "N"), "from 0 to"),
        (lambda review: review.answer(1.0, "N"), "whole number"),
        (lambda review: review.answer(0, "n"), "Did you mean 'N'"),
        (lambda review: review.answer(0, "", spread=False), "Unknown label"),
        (lambda review: review.relabel_template(999, "N"), "from 0 to"),
        (lambda review: review.ask(-1), "whole number"),
        (lambda review: review.undo(), "nothing to undo"),
    ],
)
def test_mistakes_are_named(mistaken, call, message):
    with pytest.raises(BeatimgError, match=message):
        call(beatimg.Review(mistaken))


def test_the_recipe_plays_each_way_from_the_same_start(command):
    code, out, _ = command("run", "review", "--budget", "smoke", "--out", "run")
    run = beatimg.Run.open("run")
    curves = {way: own["macro_f1_nsv"] for way, own in run.metrics["review"]["curves"].items()}
    assert code == 0 and "Random questions" in out and "Random questions" in run.report.read_text()
    assert len(curves) == 4 and len({own[0] for own in curves.values()}) == 1
    assert curves["mending"] == sorted(curves["mending"])
    assert curves["wrong"][-1] < curves["questions"][-1] == run.metrics["macro_f1_nsv"]
    assert "finished run" in command("run", "review", "--budget", "smoke", "--out", "run")[2]
    assert "one process" in command("run", "review", "--jobs", 2)[2]
