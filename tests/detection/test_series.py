"""The beat series: one input for the network wherever it is built, and its template."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
import torch

import beatimg
from beatimg import Recording
from beatimg.classes import beats_of
from beatimg.classifier.model import read_model
from beatimg.databases.catalogue import get_card
from beatimg.databases.simulator import simulate
from beatimg.databases.user_files import card_of_recordings, classified
from beatimg.datasets.records import record_segments
from beatimg.datasets.weak import marked_segments
from beatimg.detection.series import beat_series
from beatimg.review.folder import Folder
from beatimg.segments.steps import find_steps

FS = 360
pytestmark = pytest.mark.filterwarnings("ignore::beatimg.BeatimgWarning")


@pytest.fixture(scope="module")
def eventful():
    """100 s with a gap, a burst of noise, and a VT that has more beats than the rest."""
    ecg = simulate(3, 100)
    signal, (samples, labels) = ecg.signal.copy(), beats_of(ecg.annotations)
    times_s = np.arange(50 * FS) / FS
    signal[40 * FS : 90 * FS] = -np.cos(2 * np.pi * 3 * times_s) * 1.5 + 0.4 * np.sin(
        2 * np.pi * 6 * times_s
    )
    signal[10 * FS : 13 * FS] = np.nan
    signal[20 * FS : 26 * FS] += np.random.default_rng(0).normal(0, 3, 6 * FS)
    kept, fast = (samples < 39.8 * FS) | (samples > 90.2 * FS), np.arange(40 * FS, 90 * FS, FS // 3)
    marks = beatimg.Annotations(np.r_[samples[kept], fast], np.r_[labels[kept], ["V"] * len(fast)])
    return Recording(signal, FS, "ward", annotations=marks)


def tensors(model, segments):
    inputs = model.config.inputs(segments)
    return inputs.tensor(np.arange(len(segments)))


@pytest.mark.slow
@pytest.mark.parametrize("weights", [None, Path(__file__).parents[1] / "stable/format-1/run"])
def test_training_classify_and_the_review_give_the_network_the_same_tensors(
    eventful, write_record, weights, predictions
):
    model = read_model(weights) if weights else beatimg.load_model()
    path, peaks = write_record("db", "ward", eventful), eventful.annotations.samples
    result = beatimg.classify(path, peaks=peaks, model=model)
    assert result.unreadable and "VT" in {e.kind for e in result.episodes} | {"VT" * bool(weights)}
    result.save("out")
    Path("out/features.npz").unlink(missing_ok=True)
    with Folder(Path("out"), model=model):
        reviewed = predictions[0].segments[0]
    preparation, labelled = (
        model.config.input,
        card_of_recordings([classified(Path("out/beats.csv"))]),
    )
    others = [
        reviewed,
        record_segments(get_card("db"), "ward", preparation),
        marked_segments(get_card("db"), "ward", preparation)[0],
        record_segments(labelled, labelled.records[0], preparation),
    ]
    expected = tensors(model, result._segments[0])
    assert all(torch.equal(tensors(model, segments), expected) for segments in others)


def test_vt_stays_out_of_the_template(eventful):
    preparation = beatimg.load_model().config.input
    beats = beat_series([eventful], preparation, eventful.annotations.samples).segments()
    calm = replace(eventful, signal=simulate(3, 100).signal)
    normal = beat_series([calm], preparation).segments()
    assert np.corrcoef(beats.usual_beats[-1], normal.usual_beats[-1])[0, 1] > 0.98


@pytest.mark.parametrize("gain", [4, 0.25, -1])
def test_a_step_of_gain_or_polarity_changes_no_label(gain):
    ecg = simulate(3, 120)
    peaks = ecg.annotations.samples
    stepped = ecg.signal * np.where(np.arange(len(ecg.signal)) < peaks[110] - 110, 1, gain)
    clean, found = (beatimg.classify(x, FS, peaks=peaks).labels for x in (ecg.signal, stepped))
    assert (clean == "V").sum() > 10 and (clean != found).sum() <= 1


def steps_of(letters, intervals):
    """Each letter is a beat of another shape. A small letter has a third of the size."""
    centres, wave = np.cumsum(np.broadcast_to(intervals, len(letters))), np.arange(-40, 41)
    shapes = {"N": np.exp(-((wave / 4) ** 2)), "V": -wave / 8 * np.exp(-((wave / 14) ** 2))}
    signal = np.zeros(centres[-1] + 100, np.float32)
    for centre, letter in zip(centres, letters, strict=True):
        signal[centre + wave] = shapes[letter.upper()] / (3 if letter.islower() else 1)
    return np.searchsorted(centres, find_steps(signal, 250, centres, centres > 0)).tolist()


def test_only_a_lasting_change_at_the_same_rate_is_a_step():
    assert steps_of("N" * 50 + "n" * 20 + "N" * 50, 200) == [50, 70]
    assert steps_of("N" * 50 + "V" * 150, 200) == [50]
    assert steps_of("N" * 50 + "V" * 12 + "N" * 50, 200) == []
    assert steps_of("N" * 50 + "VN" * 50, [200] * 50 + [130, 270] * 50) == []
    assert steps_of("N" * 50 + "V" * 150, [200] * 50 + [140] * 150) == []
