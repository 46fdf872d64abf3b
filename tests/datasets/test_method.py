"""The parts that docs/method.md describes."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import beatimg
from beatimg.classes import beats_of
from beatimg.classifier.pooling import pooled
from beatimg.databases.simulator import simulate
from beatimg.datasets.rhythms import ATRIAL, FIBRILLATING, NORMAL, sample_rhythm
from beatimg.segments.cut import cut
from beatimg.segments.preparation import Preparation
from beatimg.segments.table import SYNTHETIC
from beatimg.segments.traces import traces
from beatimg.training.epochs import sampling_weights
from beatimg.training.options import Training

HOW = Preparation(style="context", baseline=True, tachogram=True, pool=48, before_s=0.32)
MAKING = {"train": {"made_up_share": 0.6, "made_up_records": 30}}


@given(st.floats(0.4, 1.6), st.integers(0, 2**32 - 1))
def test_a_made_up_rhythm_is_one_that_a_heart_could_have(rr_s, seed):
    times, kinds = sample_rhythm(rr_s, 60, np.random.default_rng(seed))
    assert len(times) == len(kinds) and times[-2] < 60 <= times[-1]
    assert np.diff(times).min() > 0.299 and np.diff(times).max() < 2.601


def test_atrial_beats_are_early_and_fibrillation_is_irregular():
    rng, early, spreads = np.random.default_rng(0), [], {NORMAL: [], FIBRILLATING: []}
    for _ in range(100):
        times, kinds = sample_rhythm(0.9, 60, rng)
        rr, before, now = np.diff(times), kinds[1:-1], kinds[2:]
        early += list((rr[1:] / rr[:-1])[(before == NORMAL) & (now == ATRIAL)])
        for kind, found in spreads.items():
            found += list(np.abs(np.diff(np.log(rr)))[(before == kind) & (now == kind)])
    assert np.mean(np.array(early) < 0.95) > 0.97
    assert np.median(spreads[FIBRILLATING]) > 3 * np.median(spreads[NORMAL])


def test_made_up_beats_are_for_training_alone_and_take_their_share(tiny):
    data, plain = (beatimg.load_dataset("demo", tiny | more) for more in (MAKING, {}))
    for part in ("validation", "test"):
        assert getattr(data, part).segments.digest() == getattr(plain, part).segments.digest()
    beats = data.train.segments
    made_up = beats.of_track("role") == SYNTHETIC
    assert beats[~made_up].digest() == plain.train.segments.digest()
    assert set(beats.label[made_up]) == set("NSVF")
    weights = sampling_weights(data.train, Training(sampler="record", made_up_share=0.6), None)
    assert weights[made_up].sum() / weights.sum() == pytest.approx(0.6)
    normal = beats[made_up & (beats.label == "N")]
    peaks = np.abs(traces(normal, data.train.preparation)[0][:, 50:110]).argmax(1)
    assert np.mean(np.abs(peaks - 30) <= 8) > 0.9


@pytest.mark.parametrize(
    "more", [MAKING, {"train.smote": True, "input": {"style": "plot", "tachogram": False}}]
)
def test_adding_beats_does_not_copy_the_real_signals(tiny, more):
    data = beatimg.load_dataset("demo", tiny | more)
    assert len(data.train.segments.tracks) > len(data.test.segments.tracks)
    assert np.shares_memory(data.train.segments.signal, data.test.segments.signal)


def test_no_test_patient_lends_a_beat_to_a_made_up_recording(tiny, write_record):
    split = {"protocol": "patient-fixed", "test": "r3", "validation": "r2"}
    made = []
    for others in ((2, 3), (8, 9)):
        for k, seed in enumerate((0, 1, *others)):
            write_record("own", f"r{k}", simulate(seed, 60))
        changes = tiny | MAKING | {"data": {"databases": "own"}, "split": split}
        made.append(beatimg.load_dataset("demo", changes).train.batch(slice(-200, None))[0])
    assert made[0].equal(made[1])


def test_the_tachogram_dips_at_an_early_beat_and_rises_at_its_pause(ecg):
    samples = np.arange(1, 60) * 360
    samples[30] -= 120
    steps = traces(cut(ecg, samples, HOW)[np.array([10, 30])], HOW)[3]
    assert np.abs(steps[0]).max() < 0.01
    assert steps[1, 80] == pytest.approx(np.tanh(1.5 * np.log(2 / 3)), abs=0.01)
    assert steps[1, 93] == pytest.approx(np.tanh(1.5 * np.log(4 / 3)), abs=0.01)


def test_pooling_mends_stray_calls_and_spares_a_lone_ectopic_beat():
    recording = simulate(1, 300)
    samples, labels = beats_of(recording.annotations)
    beats = cut(recording, samples, HOW, labels=labels)
    beats = beats[(labels == "N") | (np.arange(len(labels)) == np.argmax(labels == "V"))]
    truth = (beats.label == "V").astype(int)
    called = truth | (np.arange(len(beats)) % 25 == 7)
    found = pooled(beats, HOW, np.eye(2)[called])
    assert (called != truth).sum() >= 10 and (found.argmax(1) != truth).sum() <= 2
    assert found[truth == 1, 1] > 0.9
    np.testing.assert_allclose(found.sum(1), 1, atol=1e-5)
    unlabelled = replace(beats, label=np.full(len(beats), ""))
    assert np.array_equal(pooled(unlabelled, HOW, np.eye(2)[called]), found)
