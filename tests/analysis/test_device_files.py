"""The bundled weights on files in the layouts of real devices and tools."""

import json
from pathlib import Path

import numpy as np
import pytest

import beatimg

RATES = {
    "apple_english.csv": 512,
    "apple_german.csv": 512,
    "samsung.csv": 500,
    "polar_sensor_logger.txt": 130.16,
    "rdsamp.csv": 360,
    "spreadsheet.csv": 250,
    "sample_numbers_360hz.csv": 360,
    "arduino_200hz.txt": 200,
}


@pytest.mark.slow
@pytest.mark.parametrize("name", RATES)
def test_each_layout_of_record_119_has_32_beats_and_8_v(inputs, command, name):
    arguments = ["classify", inputs / "layouts" / name, "--json", "--out", "out"]
    if "hz." in name:
        code, out, err = command(*arguments)
        assert (code, out) == (2, "") and "--fs" in err
        arguments += ["--fs", RATES[name]]
    code, out, err = command(*arguments)
    found = json.loads(out)
    assert found["fs"] == pytest.approx(RATES[name], abs=0.005)
    assert (found["beats"], found["counts"]["V"]) == pytest.approx((32, 8), abs=1)
    everything = out + err + "".join(p.read_text("latin-1") for p in Path("out").iterdir())
    assert not any(secret in everything for secret in ("Test Subject", ", 1961", "01.1961"))


def test_polar_h10(inputs):
    recording = beatimg.read(inputs / "real/polar_h10_ecglogger.csv")
    assert (recording.lead, len(recording.signal)) == ("ecg", 23400)
    assert recording.fs == pytest.approx(130.16, abs=0.01)
    assert beatimg.classify(recording).readable.all()


def test_bitalino(inputs):
    found = beatimg.classify(inputs / "real/bitalino_opensignals.txt")
    assert (found.fs, found.recording.lead, found.recording.duration_s) == (1000, "A2", 22.35)
    assert len(found) == 29


def test_a_padded_edf_has_the_beats_of_its_wfdb_original(inputs, real):
    edf = beatimg.classify(inputs / "real/A00001.edf")
    original = beatimg.classify(real("cinc2017") / "training2017/A00001")
    np.testing.assert_allclose(edf.samples, original.samples, atol=1)
    np.testing.assert_array_equal(edf.labels, original.labels)
