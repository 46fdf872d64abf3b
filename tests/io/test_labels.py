from contextlib import suppress
from pathlib import Path

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from beatimg import BeatimgError
from beatimg.io.labels import classes_of, read_labels

SAMPLES, LABELS = [90, 720, 1000, 1800, 2520, 1_080_000], "NVNSNF"


def sheet(separator=",", sample="{}", decimal=".", order=1):
    rows = [
        (sample.format(s), f"{s / 360:.4f}".replace(".", decimal), label)
        for s, label in zip(SAMPLES, LABELS, strict=True)
    ]
    return "".join(
        separator.join(r) + "\n" for r in [("sample", "time_s", "label"), *rows[::order]]
    )


def read(text, encoding="utf-8", fs=360, classes=()):
    Path("beats.csv").write_bytes(text.encode(encoding))
    labels = read_labels(Path("beats.csv"), fs)
    return labels.samples.tolist(), classes_of(labels, classes, Path("beats.csv")).tolist()


SAVED = {
    "as written": sheet(),
    "semicolons": sheet(";", decimal=","),
    "grouped by dots": sheet(";", "{:,}", ",")
    .replace(",000;", ".000;")
    .replace("1,", "1.")
    .replace("2,5", "2.5"),
    "grouped by commas": sheet(sample='"{:,}"'),
    "with decimals": sheet(sample="{:.3f}"),
    "sorted backwards": sheet(order=-1),
    "a title and a hint": "sep=;\nChecked on Monday;;\n;;\n" + sheet(";") + ";;\n\n",
    "typed loosely": sheet().replace("label", " Label ").replace(",V", ", v ").replace(",S", ",A"),
    "a column of remarks": sheet().replace("label", "label,remark").replace(",V", ',V,"a,\nb"'),
    "times garbled by the locale": sheet(";", decimal=""),
    "a row with only its time": sheet().replace("720,", ","),
    "a row twice": sheet() + "720,2,V\n",
    "windows": sheet().replace("\n", "\r\n"),
}


@pytest.mark.parametrize("name", SAVED)
def test_a_spreadsheets_file_gives_the_same_labels(name):
    assert read(SAVED[name]) == (SAMPLES, list(LABELS))


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_encodings(encoding):
    assert read("Prüfung\n" + sheet("\t"), encoding) == (SAMPLES, list(LABELS))


def test_own_classes_and_blank_labels():
    text = sheet().replace(",V", ",WIDE").replace(",S", ",").replace(",F", ",f")
    assert read(text, classes=["N", "wide"])[1] == ["N", "wide", "N", "", "N", "F"]


@pytest.mark.parametrize(
    ("text", "fs", "message"),
    [
        (sheet().replace(",V", ",PVC"), 360, "line 3: Unknown label 'PVC'.*--classes"),
        (sheet().replace("1080000", "1.08E+06"), 360, "line 7.*not a whole number"),
        (sheet().replace("720", "720.5"), 360, "line 3.*not a whole number"),
        (sheet().replace("720", "#REF!"), 360, "line 3.*not a whole number"),
        (sheet() + "720,2,N\n", 360, "lines 3 and 8"),
        (sheet().replace(",V", ',"V'), 360, "line 3.*quotes"),
        (sheet().replace("label", "class"), 360, "columns sample and label"),
        (sheet().replace("time_s", "label"), 360, "two columns named label"),
        ("sample,label\n", 360, "no beats"),
        (sheet(), 250, "at 360 Hz.*at 250 Hz"),
    ],
    ids=range(10),
)
def test_a_fault_is_named_with_its_line(text, fs, message):
    with pytest.raises(BeatimgError, match=message):
        read(text, fs=fs)


@settings(max_examples=300)
@given(st.lists(st.sampled_from([*'019,,;."\n\n-NVx# ', "e9", "²"]), max_size=30).map("".join))
def test_any_rows_give_labels_or_our_error(rows):
    with suppress(BeatimgError):
        samples, labels = read("sample,time_s,label\n" + rows)
        assert samples == sorted(set(samples)) and len(labels) == len(samples)
