"""Archives, files with many ECGs, and folders."""

import bz2
import gzip
import json
import lzma
import tempfile
import zipfile
import zlib
from pathlib import Path

import numpy as np
import pytest

import beatimg
from beatimg import BeatimgError, BeatimgWarning
from beatimg.io.listing import list_recordings
from beatimg.io.read import exists, read_leads

from . import samples

X = np.random.default_rng(0).integers(-900, 900, (3, 500))


def watch(values):
    above = f"Name,{samples.NAME}\nSample Rate,250 hertz\n\nLead,Lead I\nUnit,µV\n\n"
    return above + "".join(f"{value}\n" for value in values)


def pack(name, members):
    with zipfile.ZipFile(name, "w", zipfile.ZIP_DEFLATED) as archive:
        for member, content in members.items():
            archive.writestr(member, content)
    return Path(name)


def health_export(signals):
    members = {f"health/electrocardiograms/ecg_{k}.csv": watch(x) for k, x in enumerate(signals)}
    others = {"health/export.xml": "<HealthData/>", "health/steps.csv": "1,2\n" * 999}
    return pack("export.zip", members | others)


def test_each_ecg_of_an_export_has_a_path():
    told = []
    paths = list_recordings([health_export(X)], told.append)
    assert paths == [Path(f"export.zip/health/electrocardiograms/ecg_{k}.csv") for k in range(3)]
    assert told == ["Skipped the files in export.zip that are no recordings: 2."]
    np.testing.assert_array_equal([beatimg.read(path).signal for path in paths], X)
    assert all(map(exists, paths))
    assert beatimg.read("export.zip/electrocardiograms/ecg_1.csv").name == "ecg_1"
    with pytest.raises(BeatimgError, match=r"holds 3 recordings.*ecg_0\.csv"):
        beatimg.read("export.zip")
    with pytest.raises(BeatimgError, match=r"holds no file ecg_9\.csv"):
        beatimg.read("export.zip/ecg_9.csv")


def test_classify_takes_every_ecg_of_an_export_and_can_read_it_again(ecg, command):
    signal = np.rint(ecg.signal[: 15 * 360] * 1000)
    health_export([signal, -signal])
    assert command("classify", "export.zip", "--fs", 360, "--out", "out")[0] == 0
    for name, expected in (("ecg_0", signal), ("ecg_1", -signal)):
        source = json.loads(Path("out", name, "summary.json").read_text())["source"]
        again = beatimg.read(Path("out", name, source["file"]).resolve(), source["fs"])
        np.testing.assert_array_equal(again.signal, expected)


def test_each_row_of_withings_is_an_ecg():
    rows = [f'2020-01-0{k + 1},ECG,300,30,1,"{",".join(map(str, x))}",,' for k, x in enumerate(X)]
    rows.insert(1, rows[0].replace("ECG", "PCG"))
    text = "date,type,frequency,duration,wearposition,signal,doctor_name,x\n" + "\n".join(rows)
    Path("signal.csv").write_text(text)
    with pytest.raises(BeatimgError, match=r"holds 3 ECGs.*signal\.csv.3"):
        beatimg.read("signal.csv")
    archive = pack("data.zip", {"signal.csv": text, "weight.csv": "70.5,1\n" * 200})
    for path in (Path("signal.csv"), archive):
        found = [beatimg.read(own) for own in list_recordings([path], print)]
        assert [(own.name, own.fs) for own in found] == [(f"signal-{k}", 300) for k in (1, 2, 3)]
        np.testing.assert_array_equal([own.signal for own in found], X)


def test_a_wfdb_record_in_a_zip_and_its_messages():
    samples.write_wfdb("r.hea", X)
    pack(
        "x.zip", {"db/r.hea": Path("r.hea").read_text(), "db/r.dat": Path("r.dat").read_bytes()[6:]}
    )
    for path in ("x.zip", "x.zip/db/r", "x.zip/db/r.dat"):
        with pytest.warns(BeatimgWarning, match=r"^x\.zip.db.r\.dat is truncated"):
            np.testing.assert_allclose(read_leads(path)[0].signal, X[1, 1:] / 1000, atol=1e-6)
    with pytest.raises(BeatimgError, match=r"^x\.zip.db.r\.hea has no lead"):
        beatimg.read("x.zip", lead="V6")


@pytest.mark.parametrize("module", [gzip, bz2, lzma])
def test_streams_whole_and_cut(module):
    content = module.compress(watch(X[0]).encode())
    Path("x.csv.gz").write_bytes(content)
    recording = beatimg.read("x.csv.gz")
    assert recording.name == "x"
    np.testing.assert_array_equal(recording.signal, X[0])
    Path("x.csv.gz").write_bytes(content[:-30])
    with pytest.raises(BeatimgError, match=r"^x\.csv\.gz is corrupt or truncated"):
        beatimg.read("x.csv.gz")


def test_nothing_is_unpacked_outside_its_folder_or_left_behind(monkeypatch):
    Path("a/scratch").mkdir(parents=True)
    monkeypatch.setattr(tempfile, "tempdir", str(Path("a/scratch").absolute()))
    assert len(beatimg.read(pack("x.zip", {"../../ecg.csv": watch(X[0])})).signal) == 500
    assert sorted(map(str, Path().rglob("*"))) == ["a", str(Path("a/scratch")), "x.zip"]


def test_what_unpacks_past_the_limit_is_refused():
    Path("x.csv.gz").write_bytes(gzip.compress(b"0\n" * 2**21) * 1000)
    with zipfile.ZipFile("x.zip", "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("x.csv", b"0\n" * 20 * 2**20)
    np.savez_compressed("x.npz", ecg=np.zeros(5 * 2**20))
    packed = zlib.compress(bytes(40 * 2**20))
    header = b"MATLAB 5.0".ljust(124) + b"\0\1IM\x0f\0\0\0" + len(packed).to_bytes(4, "little")
    Path("x.mat").write_bytes(header + packed)
    for name in ("x.csv.gz", "x.zip", "x.npz", "x.mat"):
        with pytest.raises(BeatimgError, match="past the limit"):
            beatimg.read(name, fs=250)


def test_archives_in_archives_have_an_end():
    content = watch(X[0]).encode()
    for _ in range(5):
        content = gzip.compress(content)
    Path("x.gz").write_bytes(content)
    with pytest.raises(BeatimgError, match="Unpack it"):
        beatimg.read("x.gz")


def test_in_a_folder_every_skipped_file_is_named(command):
    Path("in/more").mkdir(parents=True)
    samples.write_wfdb("in/r.hea", X)
    samples.write_ishne("in/holter.xyz", X)
    Path("in/serial.log").write_text(watch(X[0]))
    skipped = {
        "README.txt": b"About",
        "RECORDS": b"100\n" * 300,
        ".hidden.csv": b"1\n",
        "scan.pdf": b"%PDF-1.7",
        "lone.dat": bytes(500),
        "r.qrs": bytes(20),
        "patients.csv": b"record,patient\nr,1\n",
    }
    for name, content in skipped.items():
        Path("in", name).write_bytes(content)
    code, out, err = command("info", "in", "--json")
    taken = [Path(own["file"]).name for own in json.loads(out)["files"]]
    assert (code, taken) == (0, ["holter.xyz", "r.hea", "serial.log"])
    assert [name for name in [*skipped, "more"] if name not in err] == []
    assert "r.dat" not in err
