"""The decoder on hand-built evidence. A beat is written as a letter, with its RR interval."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from beatimg import BeatimgError
from beatimg.beats import Stretch
from beatimg.decoding.constraints import Constraints, Span
from beatimg.decoding.decode import decode
from beatimg.decoding.evidence import Evidence
from beatimg.decoding.settings import DecoderSettings

FS, SETTINGS = 1000, DecoderSettings()
# The class that the network gives, and its auxiliary output: artefact, AF, VT or paced.
LETTERS = {"N": (0, None), "S": (1, None), "V": (2, None), "a": (0, 1), "s": (1, 1)}
LETTERS |= {"t": (0, 2), "f": (2, 2), "p": (2, 3), "x": (2, 0)}


def evidence(*parts, tail_s=0.5):
    """Each part is (letters, the interval before each of them)."""
    letters = "".join(part[0] for part in parts)
    times_s = np.cumsum(np.concatenate([np.broadcast_to(rr, len(x)) for x, rr in parts]))
    n, frames_s = len(letters), np.arange(0, times_s[-1] + tail_s, 0.1)
    probabilities, auxiliary = np.full((n, 4), 0.01, np.float32), np.full((1, n, 4), 0.002)
    for k, letter in enumerate(letters):
        probabilities[k, LETTERS[letter][0]] = 0.97
        if (column := LETTERS[letter][1]) is not None:
            auxiliary[0, k, column] = 0.97 if column else 0.45
    away_s = np.abs(frames_s[:, None] - times_s)
    nearest = np.where(away_s.min(1) < 0.5, np.array(list(letters))[away_s.argmin(1)], "")
    return Evidence(
        *(FS, times_s[-1] + tail_s, tuple("NSVF"), True, np.rint(times_s * FS).astype(int)),
        *(probabilities, auxiliary, np.ones((1, n)), np.ones(n)),
        ventricular=np.where(np.isin(nearest, ["t", "f"]), 0.97, 0.002),
        fibrillation=np.where(nearest == "f", 0.97, 0.02),
        activity=np.where(away_s.min(1) < 0.3, 1.0, 0.05)[None],
        unreadable=(),
    )


def labels(found):
    return "".join(found.labels)


def episodes(found):
    return [(e.kind, round(e.start_s), round(e.stop_s)) for e in found.episodes]


SINUS = ("N" * 20, 1.0)
IRREGULAR = np.random.default_rng(0).uniform(0.5, 1.1, 40)


def test_single_ectopic_beats_keep_their_labels():
    found = decode(evidence(SINUS, ("SN", [0.7, 1.2]), SINUS, ("VN", [0.6, 1.4]), SINUS), SETTINGS)
    assert labels(found) == "N" * 20 + "S" + "N" * 21 + "V" + "N" * 21 and not found.episodes


def test_an_abrupt_fast_run_is_s_though_the_network_sees_only_its_first_beat():
    found = decode(evidence(SINUS, ("S" + "N" * 70, 0.39), ("N", 1.3), SINUS), SETTINGS)
    assert labels(found) == "N" * 20 + "S" * 71 + "N" * 21
    assert (found.probabilities[20:91].argmax(1) == 1).all()


def test_a_run_that_lasts_to_the_end_is_s():
    assert labels(decode(evidence(SINUS, ("SS" + "N" * 30, 0.39)), SETTINGS))[20:] == "S" * 32


@pytest.mark.parametrize("before", [(), (SINUS,)], ids=["from the start", "after an onset"])
def test_a_long_run_that_the_network_is_sure_of_has_no_n_beat(before):
    intervals = np.random.default_rng(0).uniform(0.41, 0.43, 300)
    found = decode(evidence(*before, ("S" * 300, intervals), ("N", 1.3), SINUS), SETTINGS)
    assert labels(found).strip("N") in ("S" * 299, "S" * 300)


def test_a_doubtful_ectopic_beat_follows_the_patients_common_kind():
    for kind in "SV":
        seen = evidence((f"N{kind}N" * 41, [1, 0.6, 1.4] * 41))
        seen.probabilities[-2] = [0.02, 0.47, 0.5, 0.01]
        assert labels(decode(seen, SETTINGS))[-2] == kind


def test_a_run_needs_an_abrupt_onset_that_is_seen():
    breath = evidence(SINUS, ("NNSNNNNN", [0.9, 0.82, 0.75, 0.68, 0.64, 0.62, 0.64, 0.95]), SINUS)
    assert labels(decode(breath, SETTINGS)).count("S") <= 1
    assert "S" not in labels(decode(evidence(("N" * 80, 0.5), ("N", 1.5), SINUS), SETTINGS))


def test_a_doubtful_beat_is_ectopic_only_among_others():
    for others, label in (("NNN", "N"), ("NSN", "S")):
        seen = evidence(
            (others * 30, [1, 0.7, 1.3] * 30 if "S" in others else 1), ("NSN", [1, 0.88, 1.02])
        )
        seen.probabilities[-2] = [0.4, 0.58, 0.01, 0.01]
        assert labels(decode(seen, SETTINGS))[-2] == label


def test_ripple_that_was_never_coarse_is_a_pause():
    seen = evidence(SINUS, ("N", 12.0), SINUS)
    seen.ventricular[210:310] = 0.98
    assert episodes(decode(seen, SETTINGS)) == [("pause", 20, 32)]
    seen.activity[0, 210:250] = 0.6
    assert [e.kind for e in decode(seen, SETTINGS).episodes] == ["VT"]


def test_a_gradual_tachycardia_is_sinus_rhythm():
    rising = np.geomspace(1, 0.38, 150)
    found = evidence(("N" * 150, rising), ("NNS" * 40, 0.38), ("N" * 150, rising[::-1]))
    found.probabilities[found.probabilities[:, 1] > 0.5] = [0.2, 0.78, 0.01, 0.01]
    assert set(labels(decode(found, SETTINGS))) == {"N"}


def test_sinus_rhythm_between_two_stretches_of_block_is_no_run():
    found = evidence(("N" * 10, 1.8), ("N" * 40, 0.9), ("N" * 10, 1.8))
    assert set(labels(decode(found, SETTINGS))) == {"N"}


def test_af_is_one_episode_without_s_beats():
    found = decode(
        evidence(SINUS, ("aaasaaaaVa" + "aaaaaNaaVa" + "aaaVaaaaaa" * 2, IRREGULAR), SINUS),
        SETTINGS,
    )
    assert episodes(found) == [("AF", 21, round(20.1 + IRREGULAR.sum()))]
    assert labels(found)[20:60] == "NNNNNNNNVN" * 2 + "NNNVNNNNNN" * 2


def test_af_is_found_in_ten_seconds_and_three_beats_are_none():
    assert [e.kind for e in decode(evidence(("a" * 12, IRREGULAR[:12])), SETTINGS).episodes] == [
        "AF"
    ]
    assert not decode(evidence(SINUS, ("aaa", 0.9), SINUS), SETTINGS).episodes


def test_vt_is_v_beats_and_af_goes_on_beneath_it():
    af = ("a" * 40, IRREGULAR)
    found = decode(evidence(af, ("t" * 30, 0.35), af), SETTINGS)
    assert [e.kind for e in found.episodes] == ["AF", "VT"] and not found.vf
    assert labels(found) == "N" * 40 + "V" * 30 + "N" * 40


@pytest.mark.parametrize(("count", "rr_s", "is_vt"), [(3, 0.5, 1), (2, 0.5, 0), (6, 0.8, 0)])
def test_three_v_beats_at_over_100_a_minute_are_vt(count, rr_s, is_vt):
    found = decode(evidence(SINUS, ("V" * count, rr_s), SINUS), SETTINGS)
    assert [e.kind for e in found.episodes] == ["VT"] * is_vt and labels(found).count("V") == count


def test_a_slow_ventricular_rhythm_is_no_vt():
    assert not decode(evidence(SINUS, ("f" * 20, 1.0), SINUS), SETTINGS).episodes


def test_waves_of_fibrillation_are_no_beats_unless_they_were_given():
    seen = evidence(SINUS, ("f" * 50, 0.2), SINUS)
    found = decode(seen, SETTINGS)
    assert labels(found) == "N" * 40 and episodes(found) == [("VT", 20, 30)]
    assert [e.kind for e in found.vf] == ["VF"] and np.isnan(found.rr_s[20])
    assert labels(decode(replace(seen, detected=False), SETTINGS)).count("V") == 50


def test_fibrillation_needs_no_peak():
    seen = evidence(SINUS, tail_s=20)
    seen.ventricular[210:] = seen.fibrillation[210:] = seen.activity[0, 210:] = 0.95
    assert episodes(decode(seen, SETTINGS)) == [("VT", 21, 40)]


def test_paced_beats_are_q_and_a_few_are_not_believed():
    found = decode(
        evidence(SINUS, ("p" * 10, 0.8), ("Vp", [0.5, 1.1]), ("pV" + "p" * 7, 0.8), SINUS), SETTINGS
    )
    assert labels(found)[20:41] == "Q" * 10 + "V" + "Q" * 10
    assert episodes(found) == [("paced", 21, 37)]
    assert "Q" not in labels(decode(evidence(SINUS, ("p", 0.8), SINUS), SETTINGS))


def test_an_ectopic_beat_that_may_be_an_artefact_is_q():
    assert labels(decode(evidence(SINUS, ("x", 0.5), SINUS), SETTINGS))[20] == "Q"


def test_a_quiet_gap_is_a_pause_also_at_the_end():
    seen = evidence(SINUS, ("N", 4.0), SINUS, tail_s=8)
    seen = replace(seen, unreadable=(Stretch(46, 52, "flat"),))
    found = decode(seen, SETTINGS)
    assert episodes(found) == [("pause", 20, 24), ("pause", 44, 52)] and not found.unreadable
    assert episodes(decode(seen, DecoderSettings(pause_s=5))) == [("pause", 44, 52)]


@pytest.mark.parametrize("activity", [1.0, np.nan])
def test_a_gap_with_noise_or_without_signal_is_no_pause(activity):
    seen = evidence(SINUS, ("N", 4.0), SINUS)
    seen.activity[0, 205:238] = activity
    found = decode(seen, SETTINGS)
    assert not found.episodes and len(found.unreadable) == 1 and np.isnan(found.rr_s[20])


def test_rejecting_af_brings_its_s_beats_back():
    seen = evidence(
        SINUS, ("aaaaaaaaaasa" * 10, ([1] * 10 + [0.6, 1.2]) * 10), ("a" * 12, 1), SINUS
    )
    (episode,) = decode(seen, SETTINGS).episodes
    rejected = Constraints(rhythms=(Span(episode.start_s, episode.stop_s, "AF", False),))
    found = decode(seen, SETTINGS, rejected)
    assert "S" not in labels(decode(seen, SETTINGS))
    assert labels(found).count("S") == 10 and not found.episodes


@pytest.mark.parametrize(
    ("kind", "label", "episode"),
    [
        ("AF", "N", "AF"),
        ("VT", "V", "VT"),
        ("SVT", "S", ""),
        ("paced", "Q", "paced"),
        ("VF", "", "VT"),
    ],
)
def test_a_person_can_add_each_rhythm(kind, label, episode):
    found = decode(evidence(SINUS), SETTINGS, Constraints(rhythms=(Span(4.6, 12.4, kind),)))
    assert labels(found) == "N" * 4 + label * 8 + "N" * 8
    assert [e.kind for e in found.episodes] == [episode] * bool(episode)


def test_a_person_can_relabel_add_and_delete_beats_and_mark_stretches():
    seen = replace(evidence(SINUS), unreadable=(Stretch(16.5, 18.5, "noisy"),))
    assert labels(decode(seen, SETTINGS)) == "N" * 16 + "QQNN"
    edits = Constraints(
        samples=np.array([2000, 3500, 6000, 7000, 12000]),
        labels=np.array(["F", "V", "", "", "V"]),
        unreadable=(Stretch(11.5, 12.5, "marked"),),
        readable=((16, 19),),
    )
    found = decode(seen, SETTINGS, edits)
    assert labels(found) == "NFNVNN" + "NNNNQ" + "N" * 8 and found.rows[3] == -1
    assert episodes(found) == [("pause", 5, 8)]


def test_a_model_without_auxiliary_outputs_keeps_its_labels():
    seen = evidence(SINUS, ("SNt", 1.0), SINUS)
    found = decode(replace(seen, auxiliary=seen.auxiliary[..., :0]), SETTINGS)
    assert labels(found)[20:23] == "SNN" and not found.episodes


@settings(max_examples=60, deadline=None, derandomize=True)
@given(
    st.lists(
        st.tuples(st.sampled_from(list(LETTERS)), st.integers(1, 15), st.floats(0.2, 3)),
        min_size=1,
        max_size=8,
    )
)
def test_any_evidence_gives_consistent_results_and_stays_unchanged(parts):
    seen = evidence(*((letter * count, rr_s) for letter, count, rr_s in parts))
    before, found = seen.probabilities.copy(), decode(seen, SETTINGS)
    assert (seen.probabilities == before).all()
    known = found.labels != "Q"
    assert (np.array(seen.classes)[found.probabilities.argmax(1)] == found.labels)[known].all()
    np.testing.assert_allclose(found.probabilities.sum(1), 1, atol=1e-5)
    assert all(0 <= e.start_s < e.stop_s <= seen.duration_s for e in found.episodes)


def test_evidence_is_stored_whole():
    seen = replace(evidence(SINUS), unreadable=(Stretch(1, 2, "flat"),))
    seen.save(Path("evidence.npz"))
    for name, value in vars(Evidence.load(Path("evidence.npz"))).items():
        assert np.array_equal(value, vars(seen)[name]), name
    Path("evidence.npz").write_bytes(b"PK")
    with pytest.raises(BeatimgError, match="damaged"):
        Evidence.load(Path("evidence.npz"))


def test_each_setting_is_described_in_one_line():
    assert all(0 < len(f.description) < 80 for f in DecoderSettings.model_fields.values())
