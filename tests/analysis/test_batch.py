import csv
import json
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
import wfdb
from hypothesis import given
from hypothesis import strategies as st

import beatimg
from beatimg.io.write_ann import write_annotations


@pytest.mark.slow
def test_files_side_by_side_give_the_same_results_and_one_table(command, ecg):
    Path("in").mkdir()
    np.save("in/=a.npy", ecg.signal[:7200])
    np.save("in/b.npy", ecg.signal[7200:])
    np.save("in/flat.npy", np.zeros(7200))
    tables = []
    for jobs in (1, 2):
        code, out, err = command(
            "classify", "in", "--fs", 360, "--out", jobs, "--jobs", jobs, "--json"
        )
        assert code == 2 and "1 of 3 files failed" in err
        with open(json.loads(out)["table"]) as file:
            tables.append(
                [row | {"report": Path(row["report"]).name} for row in csv.DictReader(file)]
            )
    assert tables[0] == tables[1]
    assert Path("1/b/beats.csv").read_text() == Path("2/b/beats.csv").read_text()
    first, second, flat = tables[0]
    assert int(second["beats"]) == len(Path("1/b/beats.csv").read_text().splitlines()) - 1
    assert not first["error"] and "no beats" in flat["error"] and not flat["beats"]


def test_an_earlier_table_is_kept(command, ecg):
    for name in "abcd":
        np.save(name, ecg.signal[:3600])
    for names in ("ab", "cd"):
        assert command("classify", *(f"{n}.npy" for n in names), "--fs", 360, "--out", "o")[0] == 0
    assert "a.npy" in Path("o/recordings.csv").read_text()
    assert "c.npy" in Path("o/recordings-2.csv").read_text()


@pytest.mark.slow
def test_a_short_recording_loads_no_library_that_it_does_not_need(ecg):
    np.save("a.npy", ecg.signal[:3600])
    code = "import beatimg, sys; beatimg.classify('a.npy', 360).save('o'); print(*sys.modules)"
    loaded = set(subprocess.check_output([sys.executable, "-c", code], text=True).split())
    assert "torch" in loaded
    assert not loaded & {"matplotlib", "pandas", "wfdb", "sklearn", "torch._dynamo", "sympy"}


def test_a_long_recording_shows_its_progress_on_a_terminal(ecg, monkeypatch, capsys):
    monkeypatch.setenv("FORCE_COLOR", "1")
    monkeypatch.setenv("TERM", "xterm")
    beatimg.classify(ecg)
    assert not capsys.readouterr().err
    monkeypatch.setattr("beatimg.detection.lead._WORTH_A_BAR", 100)
    beatimg.classify(ecg)
    assert "Finding beats" in capsys.readouterr().err


MARKS = st.tuples(
    st.integers(0, 1100) | st.integers(0, 2**32),
    st.sampled_from(
        [*((symbol, "") for symbol in "NSVFQ/~[]"), ("+", "(AFIB"), ('"', "PSE"), ("Q", "AB")]
    ),
)


@pytest.mark.parametrize("fs", [360.0, 511.73])
@given(st.lists(MARKS, min_size=1, max_size=30))
def test_annotation_files_are_those_that_wfdb_writes(fs, marks):
    steps, kinds = zip(*marks, strict=True)
    samples, (symbols, notes) = np.cumsum(steps), map(list, zip(*kinds, strict=True))
    write_annotations(Path("ours.ann"), beatimg.Annotations(samples, symbols, notes), fs)
    wfdb.wrann("theirs", "ann", samples, symbols, aux_note=notes, fs=fs)
    assert Path("ours.ann").read_bytes() == Path("theirs.ann").read_bytes()
