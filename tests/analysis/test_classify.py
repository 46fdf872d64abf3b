import csv
import json
import re
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
import torch
import wfdb
from sleepecg import get_toy_ecg
from torch import nn

import beatimg
from beatimg import BeatimgError, BeatimgWarning
from beatimg.classifier.bundled import BUNDLED, get_model
from beatimg.classifier.gradcam import grad_cam
from beatimg.databases.simulator import simulate
from beatimg.models.network import Network

FS = 360
SIGNAL = get_toy_ecg()[0][: 40 * FS]


@pytest.fixture(scope="module")
def result():
    return beatimg.classify(SIGNAL, fs=FS)


def test_the_result_indexes_the_callers_signal(ecg):
    found = beatimg.classify(ecg)
    np.testing.assert_allclose(found.samples, ecg.annotations.samples, atol=0.03 * FS)
    np.testing.assert_allclose(found.probabilities.sum(1), 1, atol=1e-5)
    np.testing.assert_array_equal(
        np.array(found.classes)[found.probabilities.argmax(1)], found.labels
    )
    assert sum(found.counts.values()) == len(found)


def test_the_bundled_weights_are_small_and_saw_the_demos_record():
    assert (BUNDLED / "model.safetensors").stat().st_size < 5e6
    assert "mitdb/208" in get_model(None).config.training_records


@pytest.mark.parametrize(("gain", "offset"), [(1000, 0), (1e-3, 0), (200, 1024), (-1, 0)])
def test_units_and_swapped_electrodes_change_no_label(result, gain, offset):
    other = beatimg.classify(SIGNAL * gain + offset, fs=FS)
    np.testing.assert_allclose(other.samples, result.samples, atol=2)
    np.testing.assert_array_equal(other.labels, result.labels)


@pytest.mark.parametrize("chunk", [1, 7, 10_000])
def test_the_chunk_size_changes_no_label(result, chunk):
    other = beatimg.classify(SIGNAL, fs=FS, chunk_beats=chunk)
    np.testing.assert_array_equal(other.labels, result.labels)
    np.testing.assert_allclose(other.probabilities, result.probabilities, atol=1e-5)


def test_each_of_the_callers_peaks_gets_a_label_in_the_order_given(result):
    order = np.r_[np.random.default_rng(0).permutation(len(result)), 3]
    other = beatimg.classify(SIGNAL, fs=FS, peaks=result.samples[order].tolist())
    np.testing.assert_array_equal(other.samples, result.samples[order])
    np.testing.assert_array_equal(other.labels, result.labels[order])
    edges = beatimg.classify(SIGNAL, fs=FS, peaks=[0, *result.samples, len(SIGNAL) - 1])
    assert len(edges.labels) == len(result) + 2


@pytest.mark.slow
def test_prediction_prepares_beats_as_training_did(tiny_run):
    name = tiny_run.metrics["records"]["test"][0]
    with open(tiny_run.folder / "predictions.csv") as file:
        rows = [row for row in csv.DictReader(file) if row["record"] == name]
    peaks = [int(row["sample"]) for row in rows]
    found = beatimg.classify(simulate(int(name[3:]), 60), peaks=peaks, model=tiny_run.model)
    np.testing.assert_allclose(
        found.probabilities[:, 0], [float(r["p_N"]) for r in rows], atol=1e-4
    )


def test_one_nan_loses_no_beat(result):
    signal = SIGNAL.copy()
    signal[result.samples[9]] = np.nan
    np.testing.assert_array_equal(beatimg.classify(signal, fs=FS).labels, result.labels)


@pytest.mark.parametrize(("filler", "reason"), [(np.nan, "missing"), (0, "flat"), (40, "flat")])
def test_no_beat_or_rr_interval_lies_in_a_gap(result, filler, reason):
    signal = SIGNAL.copy()
    signal[5000:8600] = filler
    found = beatimg.classify(signal, fs=FS)
    outside = (result.samples < 5000) | (result.samples >= 8600)
    np.testing.assert_allclose(found.samples, result.samples[outside], atol=4)
    assert [stretch.reason for stretch in found.unreadable] == [reason]
    assert np.nanmax(found.rr_s) < 1.5 and np.isnan(found.rr_s).sum() == 2
    given = beatimg.classify(signal, fs=FS, peaks=result.samples)
    assert set(given.labels[~outside]) == {"Q"} and given.probabilities[~outside].max() == 0.25


@pytest.mark.parametrize(
    ("signal", "options", "message"),
    [
        (SIGNAL, {"fs": None}, "no sampling rate"),
        (SIGNAL, {"fs": 5}, "outside the limits"),
        (SIGNAL, {"fs": "360"}, "outside the limits"),
        (SIGNAL[:1000], {}, "too short: 2.8 s"),
        (SIGNAL[:0], {}, "too short"),
        (SIGNAL * 0, {}, "no beats.*flat"),
        (SIGNAL * np.nan, {}, "no beats.*missing"),
        (np.random.default_rng(0).normal(size=7200), {}, "no beats.*noisy"),
        (np.linspace(0, 1, 7200), {}, "no beats"),
        (np.sin(np.arange(7200) * 2 * np.pi * 50 / FS), {}, "no beats"),
        (np.sin(np.arange(7200) * 2 * np.pi * 0.3 / FS), {}, "no beats"),
        (np.sin(np.arange(7200) * 2 * np.pi * 10 / FS), {}, "no beats"),
        (np.c_[SIGNAL, SIGNAL], {}, "2 leads"),
        (SIGNAL, {"peaks": [0.5, 1.3]}, "whole sample numbers"),
        (SIGNAL, {"peaks": [10**9]}, "outside"),
        (SIGNAL, {"detector": "sleep"}, "Did you mean 'sleepecg'"),
    ],
)
def test_what_cannot_be_classified_says_why(signal, options, message):
    with pytest.raises(BeatimgError, match=message):
        beatimg.classify(signal, **{"fs": FS, **options})


@pytest.mark.parametrize("fs", [50, 60, 720, 1000, 1500, 2000])
@pytest.mark.filterwarnings("ignore:.*most beats are unreadable")
def test_an_inhuman_heart_rate_warns_about_the_sampling_rate(fs):
    # At four times their rate the beats pass for a tachycardia that can hardly be read.
    cause = "unreadable" if fs == 1500 else "implausible"
    with pytest.warns(BeatimgWarning, match=f"{cause}.*sampling rate of {fs} Hz"):
        beatimg.classify(SIGNAL, fs=fs)


def test_beats_that_a_wrong_rate_makes_too_wide_are_refused():
    with pytest.raises(BeatimgError, match="sampling rate of 80 Hz"):
        beatimg.classify(SIGNAL, fs=80)


@pytest.mark.filterwarnings("ignore:.*most beats are unreadable")
def test_the_summary_counts_couplets_runs_and_rate(ecg):
    labels = np.array(list("NVNVVNVVVVNSSNVVNNNN"))
    found = beatimg.classify(ecg, peaks=np.arange(20) * 270 + 100)
    rr_s = np.r_[np.nan, np.full(19, 0.75)]
    rr_s[15] = np.nan
    summary = replace(found, labels=labels, rr_s=rr_s, readable=np.ones(20, bool)).summary()
    assert summary["ectopy"]["V"] == {
        **{"burden": 9 / 20, "singles": 3, "couplets": 1, "runs": 1},
        **{"longest": 4, "longest_at_s": round((6 * 270 + 100) / FS, 3)},
    }
    assert summary["ectopy"]["S"]["couplets"] == 1 and summary["heart_rate_bpm"]["mean"] == 80


def test_the_saved_files_hold_the_result_and_are_not_overwritten(result):
    page = result.save("out").read_text()
    with open("out/beats.csv") as file:
        rows = list(csv.DictReader(file))
    assert ",".join(rows[0]) == "sample,time_s,label,p_N,p_S,p_V,p_F,rr_s,rhythm,nn"
    assert rows[0]["rr_s"] == "" and float(rows[5]["time_s"]) == round(result.samples[5] / FS, 4)
    marks = wfdb.rdann("out/signal", "ann")
    assert (
        [pair for pair in zip(marks.sample.tolist(), marks.symbol, strict=True) if pair[1] != "+"]
        == [(int(row["sample"]), row["label"]) for row in rows]
        == list(zip(result.samples.tolist(), result.labels.tolist(), strict=True))
    )
    assert json.loads(Path("out/summary.json").read_text())["counts"] == result.counts
    assert re.findall(r">([NSVFQ])</text>", page) == result.labels.tolist()
    assert "Grad-CAM" in page and "not a medical device" in page and "http:" not in page
    with pytest.raises(BeatimgError, match=r"beats\.csv already exists"):
        result.save("out")
    assert result.save("out", overwrite=True).is_file()


def test_text_from_a_file_stays_text():
    evil = "=<script>alert(1)</script>\x1b[2J"
    recording = beatimg.Recording(SIGNAL, FS, f"../{evil}", evil, evil, (evil,))
    page = beatimg.classify(recording).save("out").read_text()
    assert "<script" not in page and "\x1b" not in page and "&lt;script&gt;" in page
    assert len(list(Path("out").iterdir())) == 6 and len(list(Path().iterdir())) == 1
    assert "script" not in Path("out/beats.csv").read_text()


def test_grad_cam_points_at_the_evidence():
    head = nn.Sequential(nn.AdaptiveAvgPool2d(1), nn.Flatten(), nn.Linear(2, 2, bias=False))
    nn.init.eye_(head[-1].weight)
    x = torch.zeros(2, 2, 16, 16)
    x[:, 0, 3, 4] = x[:, 1, 12, 9] = 1
    heat = grad_cam(Network(nn.Sequential(nn.Identity()), head), x, torch.tensor([0, 1]))
    assert [np.argwhere(one).tolist() for one in heat] == [[[3, 4]], [[12, 9]]]


def test_no_search_converts_all_the_beats_again_and_again(monkeypatch):
    """That would make the time grow with the square of the length."""
    converted, search = [], np.searchsorted

    def counting(among, values, *rest, **more):
        among = np.asarray(among)
        converted.append(len(among) * (np.result_type(among, np.asarray(values)) != among.dtype))
        return search(among, values, *rest, **more)

    monkeypatch.setattr(np, "searchsorted", counting)
    result = beatimg.classify(simulate(0, 600))
    assert 0 < sum(converted) <= 4 * len(result)
