"""Recordings in several files or several stretches."""

import copy
import gzip
import json
import re
import shutil
import zipfile
from datetime import time
from pathlib import Path

import numpy as np
import psutil
import pytest
import scipy.io
import wfdb

import beatimg
from beatimg import BeatimgError, BeatimgWarning
from beatimg.io.folder import sort_folder
from beatimg.io.read import read_leads
from beatimg.io.readers import wav

from . import samples
from .samples import FS, WRITERS

pytestmark = pytest.mark.filterwarnings("error::beatimg.BeatimgWarning")
X = np.random.default_rng(0).integers(-900, 900, (3, 2 * FS))
TABLE = "".join("\t".join(map(str, row)) + "\n" for row in X.T)


def zipped(*names):
    with zipfile.ZipFile("x.zip", "w") as archive:
        for name in names:
            archive.write(name)
    return "x.zip"


@pytest.mark.parametrize(
    "sidecar", ["sub-1/func/sub-1_task-a_physio.json", "task-a_physio.json", "physio.json"]
)
def test_bids_physio_takes_names_and_rate_from_its_json(sidecar):
    table = Path("sub-1/func/sub-1_task-a_physio.tsv.gz")
    table.parent.mkdir(parents=True)
    table.write_bytes(gzip.compress(TABLE.encode()))
    about = {"SamplingFrequency": FS, "Columns": ["other", "cardiac", "respiratory"]}
    Path(sidecar).write_text(json.dumps(about | {"cardiac": {"Units": "uV"}}))
    Path("task-b_physio.json").write_text(json.dumps(about | {"SamplingFrequency": 99}))
    Path("dataset_description.json").write_text("{}")
    for path in (table, zipped(table, sidecar))[: 1 + ("/" in sidecar)]:
        (found,) = read_leads(path)
        assert (found.lead, found.fs, found.units) == ("cardiac", FS, "µV")
        np.testing.assert_array_equal(found.signal, X[1])
    assert sort_folder(table.parent).skipped == {}
    for text, message in ((json.dumps(about | {"Columns": ["ecg"]}), "names 1"), ("{", "no JSON")):
        Path(sidecar).write_text(text)
        with pytest.raises(BeatimgError, match=message):
            beatimg.read(table)


@pytest.mark.parametrize("in_struct", [True, False])
def test_eeglab_takes_its_samples_from_the_fdt(in_struct):
    labels = np.array([("Fz",), ("EKG",), ("Cz",)], [("labels", object)])
    fields = {"srate": FS, "nbchan": 3, "pnts": 500, "trials": 1, "chanlocs": labels}
    fields |= {"times": 4.0 * np.arange(500), "data": "before_renaming.fdt"}
    scipy.io.savemat("x.set", {"EEG": fields} if in_struct else fields, appendmat=False)
    with pytest.raises(BeatimgError, match=r"x\.fdt is missing"):
        beatimg.read("x.set")
    X.T.astype("<f4").tofile("x.fdt")
    assert sort_folder(Path()).skipped == {}
    for path in ("x.set", zipped("x.set", "x.fdt")):
        (found,) = read_leads(path)
        assert (found.lead, found.fs) == ("EKG", FS)
        np.testing.assert_array_equal(found.signal, X[1])


def test_a_time_axis_never_takes_the_name_of_a_lead():
    np.savez("x.npz", times=4.0 * np.arange(500), labels=["ECG"], fs=FS)
    for lead in (None, "ECG"):
        with pytest.raises(BeatimgError):
            beatimg.read("x.npz", lead=lead)


def test_bard_names_its_leads_in_blocks():
    blocks = "".join(
        f"Channel #: {k}\nLabel: {name}\nRange: 5mv\nHigh: 100Hz\nSample rate: 250Hz\n"
        for k, name in enumerate(("CS 1-2", "II", "V1"), 1)
    )
    above = f"[Header]\nStart time: 10:22:33\nEnd time: 10:22:35\n{blocks}\n[Data]\n"
    Path("x.txt").write_text(above + TABLE.replace("\t", ","))
    leads = read_leads("x.txt")
    assert [(r.lead, r.fs, r.start_time) for r in leads] == [
        (name, FS, time(10, 22, 33)) for name in ("II", "V1")
    ]
    np.testing.assert_array_equal([lead.signal for lead in leads], X[1:])


@pytest.mark.parametrize(("rate", "fs"), [(44100, 1050), (48000, 1000)])
def test_a_wav_at_a_sounds_rate_is_resampled(rate, fs, monkeypatch):
    def wave(times):
        return 9000 * np.sin(2 * np.pi * 17 * times)

    times = np.arange(3 * rate) / rate
    whistle = 9000 * np.sin(2 * np.pi * (fs + 30) * times)
    samples.write_wav("x.wav", (wave(times) + whistle)[None], rate)
    monkeypatch.setattr(wav, "CHUNK_VALUES", 30_000)
    found = beatimg.read("x.wav")
    assert (found.fs, found.duration_s) == (fs, 3)
    expected = wave(np.arange(3 * fs) / fs)
    np.testing.assert_allclose(found.signal[10:-10] * 2**15, expected[10:-10], atol=40)
    assert len(beatimg.read("x.wav", fs=500).signal) == 3 * rate


@pytest.mark.parametrize(
    ("coding", "kind", "offset"),
    [
        ("61", ">i2", 0),
        ("16", "<i2", 0),
        ("160", "<u2", 2**15),
        ("32", "<i4", 0),
        ("80", "u1", 128),
    ],
)
def test_wfdb_formats_give_their_stored_numbers(coding, kind, offset):
    stored = X.T[:, :2] // 10
    stored[7, 1] = -(2 ** (8 * np.dtype(kind).itemsize - 1))
    (stored + offset).astype(kind).tofile("r.dat")
    lines = "".join(f"r.dat {coding} 50(3)/mV 12 0 0 0 0 {name}\n" for name in ("V1", "II"))
    Path("r.hea").write_text(f"r 2 250 500\n{lines}")
    expected = np.where(np.arange(500) == 7, np.nan, (stored[:, 1] - 3) / 50)
    np.testing.assert_allclose(beatimg.read("r").signal, expected, atol=1e-6)


@pytest.mark.parametrize(("start_ms", "missing"), [(2000, 0), (3000, FS), (-2000, 0), (0, None)])
def test_consecutive_dicom_groups_are_joined(start_ms, missing):
    import pydicom

    samples.write_dicom("x.dcm", X[:, ::-1])
    other = copy.deepcopy(pydicom.dcmread("x.dcm").WaveformSequence[1])
    other.MultiplexGroupTimeOffset = start_ms
    samples.write_dicom("x.dcm", X)
    dataset = pydicom.dcmread("x.dcm")
    dataset.WaveformSequence.append(other)
    dataset.save_as("x.dcm")
    if missing is None:
        with pytest.warns(BeatimgWarning, match="overlap"):
            np.testing.assert_allclose(beatimg.read("x.dcm").signal, X[1] / 1000, atol=1e-6)
        return
    parts = [X[1], [np.nan] * missing, X[1, ::-1]][:: np.sign(start_ms)]
    found = beatimg.read("x.dcm")
    np.testing.assert_allclose(found.signal, np.concatenate(parts) / 1000, atol=1e-6)
    assert "2 stretches joined" in found.notes
    assert found.start_time == (time(10) if start_ms > 0 else time(9, 59, 58))


def test_consecutive_sets_of_an_aecg_are_joined():
    samples.write_aecg("x.xml", X)
    above, rhythm, below = re.split("(?<=</derivation>)|(?=</series>)", Path("x.xml").read_text())
    Path("x.xml").write_text(above + rhythm + rhythm.replace("100000", "100002") + below)
    np.testing.assert_allclose(beatimg.read("x.xml").signal, np.tile(X[1], 2) / 1000, atol=1e-6)


@pytest.mark.parametrize("offset", [20, 500])
def test_a_muse_lead_begins_at_its_offset(offset):
    samples.write_muse("x.xml", X)
    tag = f"<LeadID>V1</LeadID><LeadOffsetFirstSample>{offset}</LeadOffsetFirstSample>"
    content = Path("x.xml").read_bytes().replace(b"<LeadID>V1</LeadID>", tag.encode())
    Path("x.xml").write_bytes(content)
    leads = {lead.lead: lead for lead in read_leads("x.xml")}
    if offset == 500:
        assert "V1" not in leads and "without 1 leads" in leads["II"].notes[-1]
    else:
        expected = np.r_[[np.nan] * offset, X[2] / 1000]
        np.testing.assert_allclose(leads["V1"].signal, expected, atol=1e-6)


@pytest.mark.skipif(not psutil.LINUX, reason="lists mapped files as Linux does")
@pytest.mark.parametrize("name", ["x.npy", "x.h5", "x.npz", "x.parquet", "x.xlsx", "x.edf"])
def test_no_member_is_open_or_mapped_when_its_folder_is_removed(name, monkeypatch):
    """Windows could not remove it."""
    WRITERS.get(name, np.save)(name, X)
    remove, held = shutil.rmtree, []

    def checked_remove(folder, **options):
        opened = [file.path for file in psutil.Process().open_files()]
        held.append(folder in Path("/proc/self/maps").read_text() + " ".join(opened))
        remove(folder, **options)

    monkeypatch.setattr(shutil, "rmtree", checked_remove)
    beatimg.read(zipped(name), FS, 1)
    with pytest.raises(BeatimgError):
        beatimg.read("x.zip", FS, 99)
    assert held == [False, False]


@pytest.mark.parametrize(
    ("name", "leads"),
    [
        ("sub-01_task-rest_physio.tsv.gz", ["cardiac"]),
        ("eeglab_fdt.set", ["ECG"]),
        ("bard.txt", ["II", "V1", "I"]),
    ],
)
def test_sample_files_hold_record_119(inputs, real, name, leads):
    found = read_leads(inputs / "sidecars" / name)
    assert [(lead.lead, lead.fs) for lead in found] == [(lead, 360) for lead in leads]
    truth = wfdb.rdrecord(str(real("mitdb") / "119"), sampto=10800).p_signal[:, 0]
    assert np.corrcoef(found[0].signal, truth)[0, 1] > 0.9999


def test_the_sample_lfs_pointer_is_named(inputs):
    with pytest.raises(BeatimgError, match="Git LFS pointer"):
        beatimg.read(inputs / "sidecars" / "lfs_pointer.hdf5")
