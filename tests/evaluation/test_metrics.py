import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from sklearn import metrics
from wfdb.processing import compare_annotations

from beatimg.evaluation.bootstrap import intervals
from beatimg.evaluation.matching import in_flutter, match_beats
from beatimg.evaluation.metrics import score
from beatimg.recording import Annotations

CLASSES = list("NSVF")
pairs = st.lists(st.tuples(*[st.sampled_from(CLASSES)] * 2), min_size=1, max_size=60)


@given(pairs)
@pytest.mark.filterwarnings("ignore")
def test_scores_equal_scikit_learns(pairs):
    true, called = np.array(pairs).T
    found, present = score(true, called, CLASSES), sorted(set(true))
    assert found["confusion"] == metrics.confusion_matrix(true, called, labels=CLASSES).tolist()
    assert found["accuracy"] == pytest.approx(metrics.accuracy_score(true, called))
    macro = metrics.f1_score(true, called, labels=present, average="macro")
    assert found["macro_f1"] == pytest.approx(macro)
    kappa = metrics.cohen_kappa_score(true, called)
    assert found["kappa"] == (pytest.approx(kappa) if len({*true, *called}) > 1 else None)
    expected = metrics.precision_recall_fscore_support(
        true, called, labels=present, zero_division=0
    )
    for name, *values in zip(present, *expected, strict=True):
        own = found["classes"][name]
        assert [own[k] for k in ("precision", "sensitivity", "f1", "support")] == pytest.approx(
            values
        )
        if len(present) > 1:
            assert own["specificity"] == pytest.approx(
                metrics.recall_score(true != name, called != name)
            )


def test_an_absent_class_has_no_scores_and_the_odds_ratio_is_by_the_book():
    found = score(np.array(list("NNNNNVVV")), np.array(list("NNNVFVVN")), CLASSES)
    assert found["classes"]["V"]["diagnostic_odds_ratio"] == (2 * 4) / (1 * 1)
    absent = found["classes"]["F"]
    assert (absent["f1"], absent["sensitivity"], absent["precision"]) == (None, None, None)
    assert (absent["support"], absent["predicted"]) == (0, 1)


def test_missed_and_extra_beats_count_against_their_class():
    own = score(np.array(["V", "V", "", ""]), np.array(["V", "", "V", "V"]), CLASSES)["classes"][
        "V"
    ]
    assert (own["sensitivity"], own["precision"]) == (1 / 2, 1 / 3)


@pytest.mark.parametrize("seed", range(5))
def test_matching_agrees_with_wfdb(seed):
    rng = np.random.default_rng(seed)
    reference = np.cumsum(rng.integers(250, 400, 300))
    found = np.r_[
        rng.permutation(reference)[:280] + rng.integers(-70, 70, 280), reference[:9] + 130
    ]
    theirs = compare_annotations(reference, np.sort(found), 55)
    assert len(match_beats(reference, np.sort(found), 360)) == theirs.tp


def test_a_beat_matches_once_and_within_150_ms():
    pairs = match_beats(np.array([1000, 2000, 3000]), np.array([900, 1010, 2150, 3151]), 1000)
    assert pairs.tolist() == [[0, 1], [1, 2]]


def test_flutter():
    marks = Annotations(np.array([5, 10, 20, 40]), np.array(list("N[][")))
    assert in_flutter(np.array([7, 15, 30, 50]), marks).tolist() == [False, True, False, True]


def test_the_bootstrap_resamples_patients_and_not_beats():
    right, wrong = np.diag([1000, 1000, 0]), np.array([[0, 1000, 0], [1000, 0, 0], [0, 0, 0]])
    # Of 16 patients, half are all right: the binomial's 2.5% and 97.5% points are 4 and 12.
    low, high = intervals([right, wrong] * 8, "NV", ["accuracy"])["accuracy"]
    assert (low, high) == pytest.approx((4 / 16, 12 / 16), abs=1 / 16)
    assert intervals([right], "NV", ["accuracy"]) == {"accuracy": None}
