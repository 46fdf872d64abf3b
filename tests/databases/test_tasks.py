import json
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from beatimg import Annotations, BeatimgError
from beatimg.databases.dictionary import common_names
from beatimg.databases.labelling import episodes_of, window_classes
from beatimg.databases.task import read_task


def task_of(content):
    Path("task.csv").write_bytes(content)
    return read_task("task.csv").members


def test_the_built_in_tasks_are_the_studys():
    assert read_task("form").classes == ("N", "SVEB", "VEB")
    assert read_task("rhythm").classes == ("SINUS", "STACH", "SBRAD", "SVTA", "AFIB", "AFL")
    assert read_task("reduced-rhythm").classes == ("SINUS", "AFIB", "OTHER")


@pytest.mark.parametrize(
    "content",
    [
        b"class,labels\ncalm,SINUS\nirregular,AFIB AFL\n",
        b'\xef\xbb\xbfClass;Labels\r\ncalm;sinus\r\n;\r\nirregular;"AFIB, AFL"\r\n',
        "My task\n\nclass\tlabels\ncalm\tSINUS\nirregular\tAFIB\nirregular\tAFL".encode("utf-16"),
        b"class,labels\ncalm,SINUS\nirregular,AFIB,AFL\n",
        b"note,labels,class\nas usual,SINUS,calm\n,AFIB|AFL,irregular\n",
    ],
)
def test_a_task_is_read_however_it_was_saved(content):
    assert task_of(content) == {"calm": ("SINUS",), "irregular": ("AFIB", "AFL")}


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"class\nSINUS\nAFIBB", "line 3.*Did you mean 'AFIB'"),
        (b"class\nSINUS", "at least two"),
        (b"class,labels\na,AFIB\nb,AFIB", "AFIB stands in both a and b"),
        (b"class,labels\na,AFIB\n,AFL", "line 3.*no class"),
        (b"class,label\na,AFIB\nb,AFL", "`labels`"),
        (b"SINUS\nAFIB", "names the columns class"),
    ],
)
def test_a_mistake_in_a_task_is_named(content, message):
    with pytest.raises(BeatimgError, match=message):
        task_of(content)


@pytest.mark.parametrize(
    ("names", "expected"),
    [
        ({"SINUS", "LVH"}, "SINUS"),
        ({"SINUS", "AFIB"}, "AFIB"),
        ({"SINUS", "SBRAD"}, "OTHER"),
        ({"AFIB", "AFL"}, "AFIB"),
        ({"LVH"}, ""),
    ],
)
def test_the_rule_for_several_labels(names, expected):
    assert read_task("reduced-rhythm").class_of(names) == expected
    assert read_task("rhythm").class_of({"AFIB", "AFL", *names}) == ""


def test_one_abbreviation_means_what_its_database_means():
    assert common_names(["AF"], ["cpsc2018"]) == common_names(["164889003"], ["snomed"]) == {"AFIB"}
    assert common_names(["AF"], ["chapman"]) == {"AFL"}


WINDOWS = st.lists(st.tuples(st.integers(0, 99), st.integers(1, 40)), min_size=1, max_size=8)


@given(st.dictionaries(st.integers(0, 99), st.sampled_from(["N", "N", "S", "V", ""])), WINDOWS)
def test_a_window_takes_its_commonest_abnormal_beat(beats, windows):
    samples, (starts, sizes) = np.array(sorted(beats), int), np.array(windows).T
    labels = np.array([beats[sample] for sample in samples], str)
    found = window_classes(samples, labels, list("NSV"), starts, starts + sizes)
    for (start, size), name in zip(windows, found, strict=True):
        inside = [label for sample, label in beats.items() if start <= sample < start + size]
        if {"S", "V"} & set(inside):
            assert name == ("S" if inside.count("S") > inside.count("V") else "V")
        else:
            assert name == ("N" if set(inside) == {"N"} else "")


@given(st.dictionaries(st.integers(0, 99), st.sampled_from(["(N", "(AFIB", "(B", "(?"])), WINDOWS)
def test_a_window_takes_its_longest_rhythm(changes, windows):
    notes = np.array(list(changes.values()), str)
    marks = Annotations(np.array(list(changes), int), np.full(len(changes), "+"), notes)
    by_sample = [""] * 140
    for sample, note in sorted(changes.items()):
        by_sample[sample:] = [{"(N": "SINUS", "(AFIB": "AFIB"}.get(note, "OTHER")] * (140 - sample)
    episodes, (starts, sizes) = episodes_of(marks, read_task("reduced-rhythm")), np.array(windows).T
    assert episodes.at(np.arange(140)).tolist() == by_sample
    for (start, size), name in zip(windows, episodes.longest(starts, starts + sizes), strict=True):
        inside = by_sample[start : start + size]
        assert inside.count(name) == max(map(inside.count, inside))


@pytest.mark.slow
def test_counts_of_a_task_are_plotted(real, command):
    real("mitdb")
    found = json.loads(command("data", "counts", "mitdb", "--task", "form", "--json")[1])
    assert found["counts"] == {"N": 90631, "SVEB": 2781, "VEB": 7236}
    assert "Plot:" in command("data", "counts", "mitdb", "--task", "rhythm")[1]
    assert Path("runs/counts-mitdb-rhythm/counts.png").read_bytes().startswith(b"\x89PNG")
