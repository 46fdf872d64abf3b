import json
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
import wfdb
from hypothesis import given
from hypothesis import strategies as st

import beatimg
from beatimg import BeatimgError, Episode, Event
from beatimg.beats import Options, Stretch
from beatimg.classes import CLASS_OF
from beatimg.measures.heart_rate import heart_rate


def found(result, kind):
    return [(round(e.start_s, 2), e.beats, e.rate_bpm) for e in result.events if e.kind == kind]


def test_bigeminy_and_trigeminy_take_three_v_beats(labelled):
    result = labelled("NNVNVNNNVNVNVNVNNNVNNVNNVNNNVNNVN", 1.0)
    assert found(result, "bigeminy") == [(8.9, 7, 60)]
    assert found(result, "trigeminy") == [(18.9, 7, 60)]


def test_a_fusion_beat_or_a_long_pause_breaks_a_pattern(labelled):
    assert found(labelled("NVNNVNNVN"), "trigeminy") and not labelled("NVNNVNFVN").events
    assert not found(labelled("NVNNVNNVN", [1, 1, 4, 1, 1, 1, 1, 1, 1]), "trigeminy")


def test_an_unreadable_stretch_ends_a_pattern_and_a_run(labelled):
    gap = [Stretch(1.7, 1.8, "noisy")]
    assert found(labelled("NVNVNVN", 0.5), "bigeminy") and found(labelled("NSSSSN", 0.5), "SVT")
    assert labelled("NVNVNVN", 0.5, unreadable=gap).events == ()
    assert labelled("NSSSSN", 0.5, unreadable=gap).events == ()


def test_svt_is_three_s_beats_at_over_100_a_minute(labelled):
    rr_s = [1, 1, 0.5, 0.4, 0.4, 0.4, 1, 0.7, 0.7, 0.7, 1, 0.4, 0.4, 1]
    assert labelled("NNSSSSNSSSNSSN", rr_s).events == (
        Event(2.4, pytest.approx(3.8), "SVT", 4, 150),
    )


def test_slow_and_fast_stretches_follow_the_limits(labelled):
    rr_s = np.repeat([1, 1.5, 1, 0.5, 1], [20, 20, 20, 40, 20])
    result = labelled("N" * 120, rr_s)
    assert found(result, "bradycardia") == [(20, 21, 40)]
    assert found(result, "tachycardia") == [(70, 41, 120)]
    assert not replace(result, _options=Options(bradycardia_bpm=40, tachycardia_bpm=120)).events
    assert not found(replace(result, episodes=(Episode(69, 91, "AF"),)), "tachycardia")


def test_a_pause_or_premature_beats_make_no_event_of_rate(labelled):
    assert not labelled("N" * 41, np.r_[[0.9] * 20, 12, [0.9] * 20]).events
    assert not found(labelled("NV" * 30, np.tile([1.3, 0.45], 30)), "bradycardia")
    assert not found(labelled("NV" * 30, np.tile([1.3, 0.45], 30)), "tachycardia")


def test_vf_is_apart_from_vt_and_its_peaks_are_no_beats(labelled):
    rr_s = np.r_[[1] * 10, [0.4] * 200, [1] * 10]
    episodes, vf = (Episode(10.3, 90.1, "VT"),), (Episode(50.1, 90.1, "VF"),)
    result = labelled("N" * 10 + "V" * 200 + "N" * 10, rr_s, episodes=episodes, _vf=vf)
    assert result.events == (Event(10.3, 50.1, "VT", 100, 150), Event(50.1, 90.1, "VF", 0, None))
    summary = result.summary()
    assert (summary["beats"], summary["counts"]["V"], len(result)) == (120, 100, 220)
    assert (summary["ectopy"]["V"]["longest"], summary["ectopy"]["V"]["burden"]) == (100, 100 / 120)
    assert summary["event_totals"]["VT"]["sustained"] == summary["rhythms"]["VT"]["episodes"] == 1
    assert summary["longest_rr"]["rr_s"] == 1
    assert result.to_dataframe()["rhythm"].tolist() == [
        *("sinus",) * 10,
        *("VT",) * 100,
        *("VF",) * 100,
        *("sinus",) * 10,
    ]


def test_af_of_30_s_is_counted_beside_all_af(labelled):
    episodes = (Episode(10, 40, "AF"), Episode(60, 80, "AF"))
    result = labelled("N" * 149, np.repeat([1, 0.5, 1, 0.5, 1], [10, 60, 20, 40, 19]))
    af = replace(result, episodes=episodes).summary()["event_totals"]["AF"]
    assert (af["count"], af["burden"], af["ventricular_rate_bpm"]["mean"]) == (2, 0.5, 120)
    assert (af["of_30_s_or_more"]["count"], af["of_30_s_or_more"]["burden"]) == (1, 0.3)


def test_a_rejected_event_leaves_every_output(labelled):
    rr_s = np.r_[[1] * 40, 3.25, [1] * 40, [0.4] * 4, [1] * 5]
    result = labelled("N" * 81 + "SSSS" + "N" * 5, rr_s, episodes=(Episode(40, 43.25, "pause"),))
    assert [e.kind for e in result.events] == ["pause", "SVT"]
    assert "3.25 s" in result.save("before").read_text()
    rejected = tuple(Episode(e.start_s, e.stop_s, e.kind) for e in result.events)
    after = replace(result, _rejected=rejected)
    summary, page = after.summary(), after.save("after").read_text()
    assert after.events == () and summary["episodes"] == [] and not summary["ectopy"]["S"]["runs"]
    assert (summary["longest_rr"]["rr_s"], summary["heart_rate_bpm"]["lowest"]["bpm"]) == (1, 60)
    assert "3.25 s" not in page and "Longest pause" not in page and "Longest supra" not in page
    assert set(wfdb.rdann("after/signal", "ann").symbol) == {"N", "S"}
    longer = replace(after, episodes=(Episode(40, 44.25, "pause"),))
    assert [e.kind for e in longer.events] == ["pause"]


def test_the_annotations_mark_gaps_vf_and_paced_beats(labelled):
    result = labelled(
        "NQQQNQNNNNNNNNNN",
        1.0,
        unreadable=[Stretch(7.5, 8.5, "noisy")],
        episodes=(Episode(1.9, 4.1, "paced"), Episode(12.2, 12.8, "VT")),
        _vf=(Episode(12.2, 12.8, "VF"),),
    )
    result.save("out")
    marks = wfdb.rdann("out/signal", "ann")
    assert "".join(marks.symbol) == "N+///+NQN~Q~NNNN+[]+NNNN"
    assert [note for note in marks.aux_note if note] == ["(P", "(N", "(VFL", "(N"]
    assert marks.subtype[np.array(marks.symbol) == "~"].tolist() == [-1, 0]
    assert marks.sample[np.isin(marks.symbol, list("~[]"))].tolist() == [1500, 1700, 2440, 2560]
    assert result.summary()["q_beats"] == {"paced": 3, "unreadable": 1, "unclassified": 1}


def test_events_convert_to_mne(labelled):
    mne = pytest.importorskip("mne")
    result = labelled("NVNVNVNNNN", 1.0, unreadable=[Stretch(8.2, 8.8, "flat")])
    raw = mne.io.RawArray(result.recording.signal[None], mne.create_info(1, 200), verbose=False)
    raw.set_annotations(result.to_mne_annotations(unreadable=True))
    assert raw.annotations.description.tolist() == ["bigeminy", "BAD_flat"]
    np.testing.assert_allclose(
        [raw.annotations.onset, raw.annotations.duration], [[1.9, 8.2], [4.2, 0.6]]
    )
    assert len(labelled("NNN").to_mne_annotations()) == 0


@given(st.lists(st.floats(0.3, 3) | st.just(np.nan), max_size=30))
def test_a_mean_rate_lies_within_its_range(intervals):
    rr_s = np.array([np.nan, *intervals])
    rate = heart_rate(np.cumsum(np.nan_to_num(rr_s, nan=5)), rr_s)
    if np.isnan(rr_s).all():
        assert set(rate.values()) == {None}
    else:
        assert rate["lowest"]["bpm"] <= rate["mean"] <= rate["highest"]["bpm"]


@given(st.data())
def test_any_beats_give_a_summary_whose_events_lie_in_the_recording(labelled, data):
    labels = data.draw(st.text("NNSVVFQ", min_size=1, max_size=60))
    rr_s = data.draw(st.lists(st.floats(0.2, 3), min_size=len(labels), max_size=len(labels)))
    gaps = [Stretch(0, at, "noisy") for at in data.draw(st.lists(st.floats(0.1, 1.2), max_size=1))]
    result = labelled(labels, rr_s, unreadable=gaps)
    json.dumps(result.summary(), allow_nan=False)
    assert all(0 <= e.start_s < e.stop_s <= result.recording.duration_s for e in result.events)


def test_the_hours_and_nights_follow_the_clock(labelled):
    rr_s = np.repeat([0.75, 1.0], [2400, 4499])
    result = labelled("N" * len(rr_s), rr_s, "21:30", episodes=(Episode(1500, 2400, "AF"),))
    summary = result.summary()
    assert [
        (h["clock"], h["start_s"], h["af_s"], h["heart_rate_bpm"]["mean"])
        for h in summary["hourly"]
    ] == [
        ("21:30:00", 0, 300, 80),
        ("22:00:00", 1800, 600, 60),
        ("23:00:00", 5400, 0, 60),
    ]
    assert [(summary[k]["duration_s"], summary[k]["beats"]) for k in ("day", "night")] == [
        (1800, 2399),
        (4500, 4500),
    ]
    assert summary["events"][0]["clock"] == "21:55:00"
    assert labelled("NNNN", start_time="05:00").summary()["day"] is None


def test_the_options_reach_the_summary_and_the_cohorts_tables(command, ecg):
    for name in "ab":
        np.save(name, ecg.signal[:7200])
    options = ("--start-time", "23:59:55", "--bradycardia-bpm", 150, "--tachycardia-bpm", 200)
    assert command("classify", "a.npy", "b.npy", "--fs", 360, *options, "--pause-s", 3)[0] == 0
    summary = json.loads(Path("runs/a/summary.json").read_text())
    assert (summary["start_time"], summary["options"]["pause_s"]) == ("23:59:55", 3)
    import pandas

    events, rows = pandas.read_csv("runs/events.csv"), pandas.read_csv("runs/recordings.csv")
    assert (
        events["id"][events["kind"] == "bradycardia"].tolist() == rows["id"].tolist() == ["a", "b"]
    )
    scalars = pandas.json_normalize(summary).iloc[0]
    known = {k: x for k, x in scalars.items() if isinstance(x, np.number) and k[:7] != "source."}
    assert len(known) > 100 and rows.iloc[0][list(known)].tolist() == pytest.approx(
        [*known.values()]
    )


@pytest.mark.parametrize(
    "options",
    [{"start_time": "25:00"}, {"pause_s": 0}, {"pause_s": "long"}, {"bradycardia_bpm": 100}],
)
def test_a_bad_option_is_named(ecg, options):
    with pytest.raises(BeatimgError, match=next(iter(options)).replace("_", ".")):
        beatimg.classify(ecg, **options)


@pytest.mark.parametrize(
    ("record", "kind", "note"),
    [("119", "bigeminy", "(B"), ("201", "trigeminy", "(T"), ("209", "SVT", "(SVTA")],
)
def test_reference_labels_give_the_rhythms_that_mit_bih_notes(real, labelled, record, kind, note):
    marks = wfdb.rdann(str(real("mitdb") / record), "atr")
    rhythm, beats = "", []
    for sample, symbol, text in zip(marks.sample, marks.symbol, marks.aux_note, strict=True):
        rhythm = text.rstrip("\0") if symbol == "+" else rhythm
        beats += [(sample / 360, CLASS_OF[symbol], rhythm == note)] if symbol in CLASS_OF else []
    times_s, labels, noted = map(np.array, zip(*beats, strict=True))
    ours = labelled(labels, np.diff(times_s, prepend=0)).to_dataframe()["rhythm"] == kind
    assert 2 * (ours & noted).sum() / (ours.sum() + noted.sum()) > 0.9
