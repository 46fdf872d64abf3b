from datetime import UTC, date, datetime, time, timedelta
from pathlib import Path

import edfio
import numpy as np
import pandas as pd
import pytest
import wfdb

import beatimg
from beatimg import BeatimgError
from beatimg.analysis.inputs import as_leads
from beatimg.io.read import read_leads
from beatimg.recording import as_time

X = np.random.default_rng(0).normal(size=500).round(3)
START = datetime(2024, 3, 4, 23, 59, 59)
STAMPS = [START + timedelta(milliseconds=4 * k) for k in range(len(X))]


@pytest.mark.parametrize(
    ("value", "expected"),
    [
        ("22:30", time(22, 30)),
        (" 7:05:09 ", time(7, 5, 9)),
        ("00:00:00.5", time(0, 0, 0, 500_000)),
        (time(1, 2, tzinfo=UTC), time(1, 2)),
        (START, time(23, 59, 59)),
        (None, None),
    ],
)
def test_a_start_time_keeps_no_date_or_zone(value, expected):
    assert as_time(value) == beatimg.Recording(X, 250, start_time=value).start_time == expected


@pytest.mark.parametrize("value", ["24:30", "22", "22:61", "10:30 PM", "22:30.5", 2230, pd.NaT])
def test_anything_else_is_no_start_time(value):
    with pytest.raises(BeatimgError, match="such as 22:30"):
        as_time(value)


@pytest.mark.parametrize(
    ("pattern", "expected"),
    [
        ("{0:%Y-%m-%dT%H:%M:%S.%f}+02:00,{1}", START.time()),
        ("{0:%d.%m.%Y %H:%M:%S.%f};{1}", START.time()),
        ("{0:%d %b %Y %H:%M:%S.%f},{1}", START.time()),
        ("{0:%b %d, %Y %H:%M:%S.%f};{1}", START.time()),
        ("{0:%I:%M:%S.%f %p},{1}", START.time()),
        ("{0:%H:%M:%S.%f},{2:.3f},{1}", START.time()),
        ("00:00:{2:06.3f},{1}", None),
        ("5:{2:06.3f},{1}", None),
        ("171492060{2:.3f},{1}", None),
    ],
)
@pytest.mark.parametrize("order", [1, -1])
def test_only_a_wall_clock_gives_the_start_of_a_text(pattern, expected, order):
    lines = [pattern.format(STAMPS[k], X[k], k / 250) for k in range(len(X))]
    Path("x.csv").write_text("\n".join(lines[::order]))
    assert beatimg.read("x.csv").start_time == expected


@pytest.mark.parametrize(
    ("line", "expected"),
    [
        ("記録日,2024-05-01 22:30:05 +0900", time(22, 30, 5)),
        ("Start time: 10:30:05 PM", time(22, 30, 5)),
        ('# {"date": "2017-1-17", "time": "22:30:5.0"}', time(22, 30, 5)),
        ("Recording time: 00:10:00", None),
        ("Date of birth: 1961-01-02 03:15:00", None),
        ("Exported: 2024-05-01 22:30:05", None),
    ],
)
def test_a_preamble_gives_the_start_and_no_other_time(line, expected):
    Path("x.csv").write_text(f"{line}\nFs: 250\n" + "\n".join(map(str, X)), "utf-8")
    assert beatimg.read("x.csv").start_time == expected


@pytest.mark.parametrize(
    ("start", "day", "expected"),
    [
        (time(22, 30, 5, 250_000), None, time(22, 30, 5, 250_000)),
        (time(), date(2024, 3, 4), time()),
        (time(), None, None),
    ],
)
def test_edf_and_wfdb_as_their_libraries_write_them(start, day, expected):
    signals = [edfio.EdfSignal(X, 250, label="ECG")]
    about = edfio.Recording(startdate=day)
    edfio.Edf(signals, starttime=start, recording=about, annotations=[]).write("x.edf")
    wfdb.wrsamp("r", 250, ["mV"], ["II"], X[:, None], fmt=["16"], base_time=start, base_date=day)
    for source in ("x.edf", "r.hea", wfdb.rdrecord("r")):
        assert as_leads(source, None, None, 1)[0].start_time == expected


def test_pandas_objects_give_their_first_stamp():
    series = pd.Series(X, pd.DatetimeIndex(STAMPS, tz="Asia/Tokyo"), name="ecg")
    for source in (series, series.to_frame(), series.reset_index()):
        assert as_leads(source, 250, None, 1)[0].start_time == START.time()
    assert as_leads(pd.Series(X), 250, None, 1)[0].start_time is None


def test_a_bedside_monitor_gives_its_chest_lead(real):
    assert [lead.lead for lead in read_leads(real("challenge2015") / "v100s")] == ["II", "V"]
