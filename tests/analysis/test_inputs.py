"""What `classify` takes beside a file, and how it uses several leads."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import torch
import wfdb

import beatimg
from beatimg import BeatimgError, Recording
from beatimg.evaluation.matching import match_beats


@pytest.fixture(scope="module")
def result(ecg):
    return beatimg.classify(ecg)


def assert_same(found, expected):
    np.testing.assert_allclose(found.samples, expected.samples, atol=2)
    np.testing.assert_array_equal(found.labels, expected.labels)


def test_a_table_a_tensor_and_a_rate_in_an_array(ecg, result):
    table = pd.DataFrame({"time": np.arange(len(ecg.signal)) / 360, "ECG": ecg.signal, "note": "x"})
    assert_same(beatimg.classify(table, np.int64(360)), result)
    assert_same(beatimg.classify(table.rename(columns={"ECG": "y"}), [[360]], lead="y"), result)
    assert_same(
        beatimg.classify(torch.tensor(ecg.signal, requires_grad=True), np.array(360)), result
    )
    np.testing.assert_array_equal(beatimg.find_beats(table.ECG, 360), result.samples)


@pytest.mark.parametrize("how", [{}, {"physical": False}, {"smooth_frames": False}])
def test_a_wfdb_record(ecg, result, write_record, how):
    record = wfdb.rdrecord(write_record("own", "a", ecg, ("Resp", "II")), **how)
    found = beatimg.classify(record)
    assert_same(found, result)
    assert [lead.lead for lead in found.leads] == ["II"]


@pytest.mark.parametrize(
    "wrap",
    [
        lambda buffer: buffer,
        lambda buffer: buffer[:, None],
        torch.from_numpy,
        lambda buffer: pd.Series(buffer, copy=False),
        lambda buffer: Recording(buffer, 360),
        lambda buffer: [Recording(buffer, 360)],
    ],
)
def test_reusing_a_buffer_changes_no_result(ecg, wrap):
    buffer = ecg.signal[:2500].copy()
    found = beatimg.classify(wrap(buffer), fs=360)
    buffer[:] = 0
    np.testing.assert_array_equal(found.recording.signal, ecg.signal[:2500])


def test_an_mne_raw(ecg, result):
    mne = pytest.importorskip("mne")
    info = mne.create_info(["Fz", "heart"], 360.0, ["eeg", "ecg"])
    raw = mne.io.RawArray(np.stack([ecg.signal * 0, ecg.signal / 1000]), info, verbose=False)
    assert_same(beatimg.classify(raw), result)


def test_the_dataframe_is_the_csv(result):
    saved = pd.read_csv(result.save("out").with_name("beats.csv"))
    pd.testing.assert_frame_equal(result.to_dataframe(), saved, check_dtype=False, atol=1e-4)


@pytest.mark.parametrize(
    ("given", "options", "message"),
    [
        (np.ones(4000), {"fs": 360, "peaks": np.arange(4000) % 300 == 0}, "mask.*flatnonzero"),
        (np.ones(4000), {"fs": 360, "peaks": 1.0 * (np.arange(4000) % 300 == 0)}, "mask"),
        (np.ones(4000), {"fs": [360, 250]}, "one number"),
        (np.ones(4000), {"fs": 360, "lead": 0.5}, "lead takes"),
        ({"ecg": [1, 2]}, {"fs": 360}, "A recording is .* this is a dict"),
        (None, {}, "this is None"),
        (pd.DataFrame({"a": [1], "b": [2]}), {"fs": 360}, "one of: a, b"),
        (pd.DataFrame({"ecg": [1]}), {}, "no sampling rate"),
        ([Recording(np.ones(4000), 360), Recording(np.ones(9000), 360)], {}, "one by one"),
    ],
)
def test_what_is_not_taken_is_named(given, options, message):
    with pytest.raises(BeatimgError, match=message):
        beatimg.classify(given, **options)


@pytest.mark.parametrize("spoil", ["noise", "off", "missing"])
def test_a_bad_lead_yields_to_the_other_stretch_by_stretch(ecg, result, spoil):
    leads, rng = [ecg.signal.copy(), ecg.signal * -0.6], np.random.default_rng(0)
    for signal, start in zip(leads, (3600, 12600), strict=True):
        bad = {"noise": rng.normal(0, 3, 5400), "off": 2.0, "missing": np.nan}[spoil]
        signal[start : start + 5400] = bad
    found = beatimg.classify(np.stack(leads, 1), 360, lead=[0, 1])
    assert len(match_beats(result.samples, found.samples, 360)) == len(found) == len(result)
    assert (found.labels == result.labels).mean() > 0.95 and not found.unreadable
    assert beatimg.classify(leads[0], 360).unreadable


def test_leads_may_differ_in_rate(ecg, result):
    found = beatimg.classify([ecg, Recording(ecg.signal[::2], 180, lead="V1")])
    np.testing.assert_allclose(found.samples, result.samples, atol=2)
    assert (found.labels == result.labels).mean() > 0.95


@pytest.mark.slow
def test_a_files_leads_are_used_and_can_be_named(ecg, write_record, command, tiny_run):
    base = write_record("own", "a", ecg, ("I", "II", "V1", "V5", "Resp"))

    def used(*arguments):
        summary = json.loads(command("classify", base, "--json", "--overwrite", *arguments)[1])
        return [lead["name"] for lead in summary["leads"]]

    assert used("--lead", "V5") == ["V5"]
    assert used("--lead", "V5,I") == used("--lead", "V5", "--lead", "I") == ["V5", "I"]
    assert used("--model", tiny_run.model) == ["II"]
    assert used() == ["II", "V1", "V5"]
    assert "V1 (33%)" in Path("runs/a/report.html").read_text()
    for lead in (None, "V1", ["I", "V5"]):
        for peaks in ("annotated", "detected"):
            assert beatimg.evaluate("own", lead=lead, peaks=peaks)["classes"]["V"]["f1"] > 0.9
