"""What holds for all formats alike."""

import gzip
import json
import subprocess
import sys
import tracemalloc
import zipfile
from contextlib import suppress
from datetime import time
from pathlib import Path

import edfio
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import beatimg
from beatimg import BeatimgError, BeatimgWarning
from beatimg.io.leads import TWELVE, choose_leads
from beatimg.io.read import read_leads

from . import samples
from .samples import FS, SECRETS, WRITERS

X = np.random.default_rng(0).integers(-900, 900, (3, 2 * FS))
ONE_FILE = [name for name in WRITERS if name != "r.hea"]


@pytest.fixture(scope="module")
def written(tmp_path_factory):
    folder = tmp_path_factory.mktemp("formats")
    for name, write in WRITERS.items():
        write(folder / name, X)
    return folder


def microvolts(recording):
    return recording.signal * (1 if recording.units == "uV" else 1000)


def assert_is_x(leads):
    assert [lead.fs for lead in leads] == [FS] * 3
    np.testing.assert_allclose([microvolts(lead) for lead in leads], X[[1, 2, 0]], atol=1e-3)


@pytest.mark.filterwarnings("error::beatimg.BeatimgWarning")
@pytest.mark.parametrize("name", WRITERS)
def test_each_format_gives_its_leads_with_ii_first(written, name):
    leads = read_leads(written / name)
    assert_is_x(leads)
    has_clock = not name.endswith((".mat", ".h5", ".npz", ".xlsx", ".acq"))
    assert [lead.start_time for lead in leads] == [time(10) if has_clock else None] * 3
    np.testing.assert_array_equal(beatimg.read(written / name).signal, leads[0].signal)
    chosen = read_leads(written / name, fs=300, lead="V1,I")
    assert [lead.fs for lead in chosen] == [300, 300]
    np.testing.assert_allclose([microvolts(lead) for lead in chosen], X[[2, 0]], atol=1e-3)


@pytest.mark.slow
@pytest.mark.parametrize("name", ONE_FILE)
def test_the_content_tells_the_format_also_inside_an_archive(written, name):
    content = (written / name).read_bytes()
    Path("wrong.csv").write_bytes(content)
    Path("packed.gz").write_bytes(gzip.compress(content))
    with zipfile.ZipFile("packed.zip", "w") as archive:
        archive.writestr(f"a/{name}", content)
    for path in ("wrong.csv", "packed.gz", "packed.zip", f"packed.zip/a/{name}"):
        assert_is_x(read_leads(path))


@pytest.mark.slow
@pytest.mark.parametrize("name", WRITERS)
def test_no_name_birth_date_or_number_reaches_an_output(written, command, name):
    said = [repr(lead) for lead in read_leads(written / name)]
    for flags in ((), ("--json",), ("--lead", "nothing")):
        said += map(str, command("info", written / name, *flags))
    content = (written / name).read_bytes()
    for share in (0.1, 0.6):
        Path(name).write_bytes(content[: int(share * len(content))])
        said += map(str, command("info", name))
    assert [secret for secret in SECRETS if secret in " ".join(said)] == []


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::beatimg.BeatimgWarning")
@pytest.mark.parametrize("name", [n for n in WRITERS if n not in ("x.h5", "v73.mat", "x.xlsx")])
@settings(max_examples=12)
@given(st.lists(st.tuples(st.integers(0, 900), st.integers(0, 255)), max_size=4), st.floats(0, 2))
def test_a_damaged_file_gives_a_recording_or_our_error(written, name, changes, share):
    content = bytearray((written / name).read_bytes())
    for place, value in changes:
        content[place % len(content)] = value
    Path(name).write_bytes(content[: int(share * len(content))])
    Path("r.dat").write_bytes((written / "r.dat").read_bytes())
    with suppress(BeatimgError):
        assert all(lead.signal.dtype == np.float32 for lead in read_leads(name))


@pytest.mark.parametrize(
    ("names", "lead", "expected"),
    [
        (TWELVE, None, [1, 6, 10]),
        (TWELVE[:6], None, [1, 0, 2]),
        (["V5", "MLII"], None, [1, 0]),
        (["ECG", "RESP", "ECG", "ABP"], None, [0, 2]),
        (["ECG HR", "ECG_Quality", "ecg_time", "ECG_Raw", "ECG_Clean"], None, [3]),
        (["ECG I", "ECG I filtered"], None, [0]),
        (["II", "V", "PLETH"], None, [0, 1]),
        (["I", "III", "II", "MCL", "ABP"], None, [2, 3, 0]),
        (["RESP", "MCL1", "V"], None, [1, 2]),
        (["ii", "v"], None, [0, 1]),
        (["v", "ecg"], None, [1]),
        (TWELVE, "I,II", [0, 1]),
        (TWELVE, ["v2", 0, "3"], [7, 0, 3]),
        (["a,b", "a", "b"], "a,b", [0]),
        (["ECG", "ECG"], ("ECG", "ECG"), [0, 1]),
    ],
)
def test_which_leads_are_taken(names, lead, expected):
    assert choose_leads(names, lead, "x") == expected


@pytest.mark.parametrize("lead", [[], ",", 1.5, True, "V7", -1])
def test_a_bad_lead_is_refused(lead):
    with pytest.raises(BeatimgError, match="lead"):
        choose_leads(TWELVE, lead, "x")


def test_bdf_is_read_as_edfio_reads_it():
    signals = [
        edfio.BdfSignal(X[0] * 123.456, FS, label="EXG1"),
        edfio.BdfSignal(np.arange(2.0), 1, label="Status"),
    ]
    edfio.Bdf(signals, annotations=[edfio.EdfAnnotation(1, None, "x")]).write("x.bdf")
    expected = edfio.read_bdf("x.bdf").signals[0].data
    np.testing.assert_allclose(beatimg.read("x.bdf").signal, expected, rtol=1e-6)


def test_philips_limb_leads_are_rebuilt_as_sierraecg_rebuilds_them():
    import sierraecg

    samples.write_philips("x.xml", np.tile(X, (4, 1)), TWELVE)
    expected = [lead.samples / 2000 for lead in sierraecg.read_file("x.xml").leads]
    found = [lead.signal for lead in read_leads("x.xml", lead=TWELVE)]
    np.testing.assert_allclose(found, expected, atol=1e-6)
    samples.write_philips("x.xml", X, compressed=False)
    assert_is_x(read_leads("x.xml"))


def test_the_calibration_pulse_of_philips_is_no_beat():
    pulse = np.repeat([0, 1000, 0], 50)
    samples.write_philips("x.xml", np.c_[X, [pulse] * 3])
    np.testing.assert_allclose(microvolts(beatimg.read("x.xml")), np.r_[X[1], 0 * pulse], atol=1e-3)


def test_muse_gives_the_limb_leads_that_it_does_not_store(written):
    three, avr = read_leads(written / "muse.xml", lead="III,aVR")
    np.testing.assert_allclose(microvolts(three), X[1] - X[0], atol=1e-3)
    np.testing.assert_allclose(microvolts(avr), -(X[0] + X[1]) / 2, atol=1e-3)


@pytest.mark.parametrize("syntax", ["1.2.840.10008.1.2", "1.2.840.10008.1.2.1.99"])
def test_implicit_and_deflated_dicom(syntax):
    samples.write_dicom("x.dcm", X, syntax)
    assert_is_x(read_leads("x.dcm"))


def test_wav():
    samples.write_wav("x.wav", X[:1])
    np.testing.assert_array_equal(beatimg.read("x.wav").signal * 2**15, X[0])
    samples.write_wav("x.wav", X)
    with pytest.raises(BeatimgError, match=r"3 channels.*--lead"):
        beatimg.read("x.wav")
    Path("x.wav").write_bytes(Path("x.wav").read_bytes()[:-600])
    with pytest.warns(BeatimgWarning, match="truncated"):
        np.testing.assert_array_equal(beatimg.read("x.wav", lead=2).signal * 2**15, X[2, :-100])
    samples.write_wav("x.wav", X[:1], fs=44100)
    with pytest.raises(BeatimgError, match=r"44100 Hz.*--fs"):
        beatimg.read("x.wav")


def test_ishne_leads_without_names_a_lead_fault_and_a_cut_file():
    stored = X.T.astype("<i2")
    stored[10:20, 0] = -32768
    header = samples.ishne_header(X.size, kinds=(1, 1, 0), nanovolts=2500)
    Path("x.ecg").write_bytes(header + stored.tobytes())
    leads = [lead.signal for lead in read_leads("x.ecg")]
    np.testing.assert_allclose(leads, np.where(stored.T < -999, np.nan, X * 0.0025), atol=1e-6)
    Path("x.ecg").write_bytes(header + stored[:-50].tobytes())
    with pytest.warns(BeatimgWarning, match="truncated"):
        assert len(beatimg.read("x.ecg").signal) == X.shape[1] - 50


def test_atc_with_a_wrong_checksum_warns(written):
    content = bytearray((written / "x.atc").read_bytes())
    content[-100] ^= 1
    Path("x.atc").write_bytes(content)
    with pytest.warns(BeatimgWarning, match="checksum"):
        beatimg.read("x.atc")


@pytest.mark.parametrize("name", ["x.ecg", "x.bdf"])
def test_a_long_holter_takes_the_memory_of_its_chosen_lead(name):
    seconds = 8000
    if name == "x.ecg":
        Path(name).write_bytes(samples.ishne_header(seconds * FS, kinds=range(5, 17)))
    else:
        samples.write_edf(name, np.zeros((12, 0), int), 24, records=seconds, labels=TWELVE)
    with Path(name).open("ab") as file:
        file.truncate(file.tell() + seconds * FS * 12 * (2 if name == "x.ecg" else 3))
    tracemalloc.start()
    signal = beatimg.read(name).signal
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert len(signal) == seconds * FS
    assert peak < signal.nbytes + Path(name).stat().st_size / 3


@pytest.mark.parametrize(
    ("name", "content", "message"),
    [
        ("x.bin", bytes(16) + b"SCPECG" + bytes(99), "SCP-ECG.*EDF"),
        ("x.txt", b'{"data": [{"ecg": {"Timestamp": 1, "Samples": [1, 2]}}]}', "Movesense JSON"),
        ("x.npy", b"\x80\x04\x95" + bytes(99), "pickle"),
        ("x.hdf5", b"version https://git-lfs.github.com/spec/v1\noid sha256:0\n", "Git LFS"),
        ("x.adicht", bytes(99), "LabChart.*text"),
        ("x.xml", b"<?xml version='1.0'?><HealthData/>", "Apple Health.*electrocardiograms"),
        ("x.csv", b"<!DOCTYPE html><html><body>404</body></html>", "web page"),
        ("x.xml", b"<RestingECG><Waveform>", "corrupt or truncated"),
        ("x.xml", b"<RestingECG/>", "without a rhythm strip"),
    ],
    ids=range(9),
)
def test_what_is_not_read_is_refused_by_its_name(name, content, message):
    Path(name).write_bytes(content)
    with pytest.raises(BeatimgError, match=message):
        beatimg.read(name, fs=250)


@pytest.mark.parametrize("root", ["RestingECG", "AnnotatedECG", "restingecgdata"])
@pytest.mark.parametrize("padding", [0, 70_000])
def test_xml_expands_no_entity(root, padding):
    Path("other").write_text("anything")
    for entity in ('"aaaa"', f'SYSTEM "{Path("other").absolute().as_uri()}"'):
        doctype = f"<!DOCTYPE {root} [{' ' * padding}<!ENTITY a {entity}>]>"
        Path("x.xml").write_text(f'<?xml version="1.0"?>{doctype}<{root}>&a;</{root}>')
        with pytest.raises(BeatimgError, match="entities"):
            beatimg.read("x.xml")


def test_a_missing_library_names_the_extra(written, monkeypatch):
    monkeypatch.setitem(sys.modules, "h5py", None)
    with pytest.raises(BeatimgError, match=r"h5py.*beatimg\[formats\]"):
        beatimg.read(written / "x.h5")


def test_info_shows_leads_rate_length_and_gaps(command):
    text = samples.labchart_block(X) + samples.labchart_block(X, start_s=5)
    Path("x.txt").write_text(text)
    code, out, _ = command("info", "x.txt")
    assert code == 0
    assert all(part in out for part in ("LabChart", "II, V1, I", "250 Hz", "7 s", "2.00 to 5.00 s"))
    found = json.loads(command("info", "x.txt", "--json", "--lead", "I")[1])
    assert (found["leads"], found["fs"], found["duration_s"]) == (["I"], 250, 7)
    assert found["gaps"] == {"count": 1, "total_s": 3, "first_s": [[2, 5]]}


def test_info_describes_a_file_that_lacks_its_rate(command):
    np.save("x.npy", X[0])
    code, out, _ = command("info", "x.npy")
    assert code == 0 and "500" in out and "--fs" in out
    assert "would take" in command("info", "x.npy", "--fs", 100)[1]
    assert command("info", "nothing.edf")[0] == 2


def test_info_loads_no_torch_and_no_other_formats_library(written):
    script = (
        "import sys\nfrom beatimg.cli.app import main\ntry:\n"
        f"    main(['info', {str(written / 'x.edf')!r}])\nfinally:\n"
        "    heavy = {'torch', 'wfdb', 'h5py', 'pydicom', 'pyarrow', 'openpyxl', 'pandas'}\n"
        "    print(sorted(heavy & set(sys.modules)))"
    )
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    assert "EDF" in done.stdout and done.stdout.endswith("[]\n")
