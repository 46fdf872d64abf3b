"""Sample exports, where they are at hand. Those made from MIT-BIH 119 are compared with it."""

import warnings

import numpy as np
import pytest
import wfdb

import beatimg
from beatimg import BeatimgError
from beatimg.io.read import read_leads

# Each file's rate, and its length in seconds.
STATED = {
    **dict.fromkeys(("biosemi.bdf", "holter_ishne.ecg", "signal.h5", "signal.npz"), (250, 30)),
    **dict.fromkeys(("plain.csv.gz", "plain.parquet", "plain.xlsx"), (250, 30)),
    **dict.fromkeys(("muse.xml", "hl7_aecg.xml"), (500, 10)),
    **{"119m.mat": (360, 30), "export.zip": (512, 30), "kardia.atc": (300, 30)},
    **{"signal.wav": (500, 30), "apple_ko.csv": (512, 30), "shimmer.csv": (128, 30)},
    **{"withings_signal.csv": (300, 30), "biopac_count_row_330s.txt": (125, 330)},
    **{"kaggle/119.csv": (360, 30), "labchart_blocks.txt": (250, 32)},
    **dict.fromkeys(("arduino_monitor.txt", "labchart_two.txt", "newest_first_fs.csv"), (250, 30)),
    **{f"biopac_{n}.txt": (250, 30) for n in ("150hz_silent", "one_no_time", "two_minutes")},
    **{f"edf_{n}.edf": (250, 30) for n in ("count_too_low", "hr_channel_first", "nul_padded")},
    **{f"wfdb_{n}.hea": (250, 30) for n in ("dotmat", "frames_10hz", "length_zero", "year_only")},
    **{"edf_last_record_cut.edf": (250, 29.6), "wfdb_one_sample_short.hea": (250, 29.996)},
}
GIVEN = {"ad8232_leads_off.txt": (250, 30), "fitbit_ecg.csv": (250, 30)}
WARN = ("edf_count_too_low.edf", "edf_last_record_cut.edf", "wfdb_one_sample_short.hea")


def find(inputs, name):
    return next(p for p in (inputs / "formats" / name, inputs / "quirks" / name) if p.exists())


@pytest.mark.slow
@pytest.mark.parametrize("name", STATED | GIVEN)
def test_each_holds_the_start_of_record_119(inputs, real, name):
    fs, seconds = (STATED | GIVEN)[name]
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", beatimg.BeatimgWarning)
        recording = beatimg.read(find(inputs, name), fs if name in GIVEN else None)
    assert [own.category for own in caught] == [beatimg.BeatimgWarning] * (name in WARN)
    assert (recording.fs, recording.duration_s) == pytest.approx((fs, seconds))
    truth = wfdb.rdrecord(str(real("mitdb") / "119"), sampto=3600).p_signal[:, 0]
    expected = np.interp(np.arange(9 * fs) / fs, np.arange(3600) / 360, truth)
    assert np.corrcoef(recording.signal[: 9 * fs], expected)[0, 1] > 0.99
    has_gap = name in ("ad8232_leads_off.txt", "labchart_blocks.txt")
    assert np.isnan(recording.signal).sum() == 2 * fs * has_gap


@pytest.mark.parametrize(
    ("name", "message"),
    [
        ("resting.scp", "SCP-ECG"),
        ("movesense.json", "Movesense"),
        ("mitbih_test.csv", "already cut"),
        ("cpsc_struct.mat", "--fs.*500 Hz"),
    ],
)
def test_the_others_are_refused_by_what_they_are(inputs, name, message):
    with pytest.raises(BeatimgError, match=message):
        beatimg.read(find(inputs, name))


def test_files_of_real_devices_are_read_as_their_formats_libraries_read_them(inputs):
    import bioread
    import pydicom
    import sierraecg

    acq, dicom, philips = (
        str(find(inputs, f"real_{name}")) for name in ("biopac.acq", "dicom.dcm", "philips.xml")
    )
    twelve = np.array([lead.samples for lead in sierraecg.read_file(philips).leads])
    assert (twelve[1, 5370:5440] == 200).all()
    twelve[:, 5300:] = 0  # The calibration pulse.
    expected = {
        acq: (1000, [bioread.read_file(acq).channels[0].data]),
        dicom: (1000, pydicom.dcmread(dicom).waveform_array(0).T[[1, 6, 10]] / 1000),
        philips: (500, twelve[[1, 6, 10]] * 0.005),
    }
    for path, (fs, signals) in expected.items():
        leads = read_leads(path)
        assert {lead.fs for lead in leads} == {fs}
        np.testing.assert_allclose([lead.signal for lead in leads], signals, atol=1e-6)
