"""The one rule for named arrays, and what MATLAB, HDF5, Parquet and Excel add to it."""

import datetime
from pathlib import Path

import h5py
import numpy as np
import openpyxl
import pandas as pd
import pytest
import scipy.io
import scipy.sparse

import beatimg
from beatimg import BeatimgError
from beatimg.io.read import read_leads

X, Y = np.random.default_rng(0).normal(size=(2, 500)).round(3)
N = np.arange(len(X))
T = N / 250


def write_hdf5(path, variables):
    with h5py.File(path, "w") as file:
        for name, values in variables.items():
            is_text = np.asarray(values).dtype.kind == "U"
            file[name] = np.array(values, "S") if is_text else values


WRITERS = {
    "x.npz": lambda path, variables: np.savez(path, **variables),
    "x.mat": scipy.io.savemat,
    "x.h5": write_hdf5,
}
READABLE = {
    "named": {"ecg": X, "resp": Y, "fs": 250},
    "the only one": {"chest": X, "Fs": 250.0},
    "beside its beats": {"x": X, "r_peaks": 20 * np.arange(20), "sampling_rate": 250},
    "a generic name": {"signal": X, "other": Y, "sfreq": 250},
    "a time": {"t": T, "ecg": X},
    "a time in ms": {"time_ms": 4 * N, "EKG": X},
    "a time backwards": {"time": T[::-1], "ecg": X[::-1]},
    "a time in the matrix": {"data": np.c_[T, X]},
    "a step": {"ecg": X, "dt": 0.004},
    "BIOPAC's": {"data": np.c_[Y, X], "labels": ["RSP100C", "ECG100C"], "isi": 4},
    "a rate each": {"ppg": Y[:100], "ppg_fs": 50, "ecg": X, "ecg_fs": 250},
    "other hertz": {"ecg": X, "cutoff_freq": 150, "heart_rate": 70, "rate": 250},
    "a row": {"ecg": X[None], "fs": [[250]]},
}


@pytest.mark.parametrize("name", WRITERS)
@pytest.mark.parametrize("layout", READABLE)
def test_the_signal_and_its_rate_are_found(name, layout):
    WRITERS[name](name, READABLE[layout])
    [recording] = read_leads(name)
    assert recording.fs == 250
    np.testing.assert_allclose(recording.signal, X, atol=1e-6)


@pytest.mark.parametrize(
    ("variables", "message"),
    [
        ({"ecg": X, "lowpass_hz": 150, "ppg_fs": 100}, "no sampling rate.*--fs"),
        ({"ecg": X, "sample": N}, "no sampling rate.*--fs"),
        ({"ecg": X, "t": T, "fs": 500}, "500 Hz.*250 Hz"),
        ({"ecg": X, "fs": 250, "sfreq": 500}, "several rates"),
        ({"a": X, "b": Y, "fs": 250}, "--lead with one of: a, b"),
        ({"data": np.c_[X, Y], "fs": 250}, "--lead with one of: 0, 1"),
        ({"tracings": np.zeros((20, 400, 12)), "fs": 250}, "one recording a file"),
        ({"fs": 250}, "no array of numbers"),
    ],
    ids=range(8),
)
def test_what_is_ambiguous_is_refused(variables, message):
    np.savez("x.npz", **variables)
    with pytest.raises(BeatimgError, match=message):
        beatimg.read("x.npz")


def test_of_twelve_rows_without_names_three_that_differ_are_taken():
    twelve = np.arange(1, 13)[:, None] * X
    scipy.io.savemat("x.mat", {"ECG": {"sex": "F", "age": 60, "data": twelve}})
    with pytest.raises(BeatimgError, match="--fs"):
        beatimg.read("x.mat")
    found = [lead.signal for lead in read_leads("x.mat", fs=500)]
    np.testing.assert_allclose(found, twelve[[1, 6, 10]], atol=1e-5)


def test_two_peoples_ecgs_are_not_two_leads():
    write_hdf5("x.h5", {"Muster/ecg": X, "Muster/fs": 250, "Doe/ecg": Y, "Doe/fs": 500})
    with pytest.raises(BeatimgError, match=r"several ECGs.*0, 1") as error:
        beatimg.read("x.h5")
    assert "Muster" not in str(error.value)
    assert [beatimg.read("x.h5", lead=lead).fs for lead in (0, 1, "Muster/ecg")] == [500, 250, 250]


def test_leads_may_differ_in_their_rates():
    write_hdf5("x.h5", {"II/data": X, "II/fs": 250, "V1/data": Y[::2], "V1/fs": 125})
    assert [lead.fs for lead in read_leads("x.h5", lead="II,V1")] == [250, 125]
    assert [lead.fs for lead in read_leads("x.h5", 300, "II,V1")] == [300, 150]


def test_hdf5_records_and_links_to_other_files():
    write_hdf5("other.h5", {"ecg": Y})
    with h5py.File("x.h5", "w") as file:
        file["ecg"] = h5py.ExternalLink("other.h5", "ecg")
        file["table"] = np.rec.fromarrays([T, X], names="time,value")
    np.testing.assert_allclose(beatimg.read("x.h5").signal, X, atol=1e-6)


def test_an_array_that_is_claimed_and_not_stored_is_refused():
    with h5py.File("x.h5", "w") as file:
        file.create_dataset("ecg", (10**9,), "f4", chunks=(10**6,))
    with pytest.raises(BeatimgError, match="past the limit"):
        beatimg.read("x.h5", fs=1000)


def test_a_heap_that_the_hdf5_library_would_never_leave_is_refused():
    with h5py.File("x.h5", "w") as file:
        file.create_dataset("ecg", data=X).attrs["units"] = "mV"
    content = bytearray(Path("x.h5").read_bytes())
    first_object = content.index(b"GCOL") + 16
    content[first_object : first_object + 16] = bytes(16)
    Path("x.h5").write_bytes(content)
    with pytest.raises(BeatimgError, match="corrupt"):
        beatimg.read("x.h5", fs=250)


class Trap:
    def __reduce__(self):
        return Path.touch, (Path("unpickled"),)


def test_no_pickle_is_loaded():
    np.savez("x.npz", meta=np.array(Trap()))
    with pytest.raises(BeatimgError, match="pickle"):
        beatimg.read("x.npz", fs=250)
    np.savez("x.npz", meta=np.array(Trap()), ecg=X)
    assert len(beatimg.read("x.npz", fs=250).signal) == len(X)
    assert not Path("unpickled").exists()


def test_matlab_structs_cells_and_what_holds_no_signal():
    inner = {"trial": np.array([X[None], None], object)[:1], "mask": scipy.sparse.eye(400).tocsc()}
    variables = {"data": inner | {"hdr": {"Fs": 250}}, "empty": [], "z": 1j, "none": {}, "s": ""}
    for compressed in (False, True):
        scipy.io.savemat("x.mat", variables, do_compression=compressed)
        recording = beatimg.read("x.mat")
        assert recording.fs == 250
        np.testing.assert_allclose(recording.signal, X, atol=1e-6)


def test_a_matlab_element_of_a_wrong_type_is_refused_before_scipy_meets_it():
    scipy.io.savemat("x.mat", {"ecg": X})
    content = bytearray(Path("x.mat").read_bytes())
    content[content.index(b"ecg") + 4] = 200
    Path("x.mat").write_bytes(content)
    with pytest.raises(BeatimgError, match="corrupt"):
        beatimg.read("x.mat", fs=250)


def test_physionets_mat_with_its_info():
    stored = np.rint(np.array([Y, X]) * 200 + 1024).astype(np.int16)
    stored[1, 7] = -32768
    scipy.io.savemat("100m.mat", {"val": stored}, format="4")
    Path("100m.info").write_text(
        "Source: record mitdb/100\nval has 2 rows (signals) and 500 columns (samples/signal)\n"
        "Duration:     0:01\nSampling frequency: 360 Hz  Sampling interval: 0.002777777778 sec\n"
        "Row\tSignal\tGain\tBase\tUnits\n1\tV5\t200\t1024\tmV\n2\tMLII\t200\t1024\tmV\n\nTo convert"
    )
    first, second = read_leads("100m.mat")
    assert (first.lead, second.lead, first.fs, first.units) == ("MLII", "V5", 360, "mV")
    np.testing.assert_allclose(first.signal, np.where(N == 7, np.nan, X), atol=0.003)


def test_labcharts_mat_is_cut_into_its_channels_and_blocks():
    variables = {
        "data": np.r_[Y[:100], X, Y[:100], -X],
        "datastart": [[1, 601], [101, 701]],
        "dataend": [[100, 700], [600, 1200]],
        "samplerate": [[50, 50], [250, 250]],
        "titles": ["Resp", "ECG "],
    }
    scipy.io.savemat("x.mat", variables)
    recording = beatimg.read("x.mat")
    assert recording.fs == 250
    np.testing.assert_allclose(recording.signal, np.r_[X, [np.nan] * 500, -X], atol=1e-6)


def test_parquet_with_a_gap_a_rate_in_its_attributes_or_times_as_text():
    kept = (N < 100) | (N >= 150)
    pd.DataFrame({"ecg": X}, pd.Index(T, name="time"))[kept].to_parquet("x.parquet")
    expected = np.where(kept, X, np.nan)
    np.testing.assert_allclose(beatimg.read("x.parquet").signal, expected, atol=1e-6)
    with_rate = pd.DataFrame({"ecg": X})
    with_rate.attrs["fs"] = 250
    stamps = [f"2020-01-01T10:00:{t:06.3f}" for t in T]
    one_row = pd.DataFrame({"ecg": [X], "fs": [250]})
    for table in (with_rate, pd.DataFrame({"when": stamps, "ecg": X}), one_row):
        table.to_parquet("x.parquet")
        recording = beatimg.read("x.parquet")
        assert recording.fs == 250
        np.testing.assert_allclose(recording.signal, X, atol=1e-6)


def test_excel_with_dates_as_its_time():
    book, start = openpyxl.Workbook(), datetime.datetime(2020, 1, 1, 10)
    book.active.append(["when", "EKG"])
    for t, x in zip(T, X + 5, strict=True):
        book.active.append([start + datetime.timedelta(seconds=t), x])
    book.save("x.xlsx")
    recording = beatimg.read("x.xlsx")
    assert recording.fs == 250
    np.testing.assert_allclose(recording.signal, X + 5, atol=1e-6)
