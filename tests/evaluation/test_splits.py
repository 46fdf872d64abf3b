import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from beatimg import BeatimgError
from beatimg.evaluation.protocols import Split
from beatimg.evaluation.splits import make_folds
from beatimg.segments.cut import from_rows
from beatimg.segments.table import Track, concatenate


def table(patients, seed=0, beats=60):
    rng = np.random.default_rng(seed)
    return concatenate(
        [
            from_rows(np.zeros((beats, 2)), rng.choice(list("NNNNSV"), beats), Track(f"r{k}", name))
            for k, name in enumerate(patients)
        ]
    )


@given(
    st.sampled_from(["patient-holdout", "patient-kfold", "intra-holdout", "intra-kfold"]),
    st.lists(st.integers(0, 11), max_size=6),
    st.integers(2, 5),
    st.integers(0, 99),
)
def test_folds_partition_the_beats(protocol, twice, folds, seed):
    segments = table([f"p{k}" for k in [*range(12), *twice]], seed)
    split = Split(protocol=protocol, folds=folds, seed=seed)
    found = make_folds(segments, split)
    for fold in found:
        parts = list(vars(fold).values())
        assert sorted(np.concatenate(parts)) == list(range(len(segments)))
        people = [set(segments.patient[rows]) for rows in parts]
        assert (sum(map(len, people)) == 12) == split.by_patient
    if split.kfold:
        assert sorted(np.concatenate([fold.test for fold in found])) == list(range(len(segments)))
    np.testing.assert_array_equal(found[0].test, make_folds(segments, split)[0].test)


@pytest.mark.parametrize("protocol", ["intra-holdout", "intra-kfold"])
def test_intra_patient_splits_are_stratified(protocol):
    segments = table("abc", beats=500)
    fold = make_folds(segments, Split(protocol=protocol))[0]
    for name in "NSV":
        own = segments.label == name
        assert own[fold.test].sum() == pytest.approx(0.2 * own.sum(), abs=1)
        assert own[fold.validation].sum() == pytest.approx(0.1 * own.sum(), abs=1.5)


def test_a_shared_patient_or_record_is_an_error():
    segments, split = table("abcda"), Split(protocol="patient-fixed", test=("r4",))
    last = segments.record == "r4"
    with pytest.raises(BeatimgError, match="r0 and r4 are one patient"):
        make_folds(segments, split, {"test": last})
    assert len(make_folds(segments, split, {"test": last}, ["a"])[0].test) == 60
    with pytest.raises(BeatimgError, match="r4 stands in both"):
        make_folds(segments, split, {"test": last, "train": segments.record != "r0"}, ["a"])


@pytest.mark.parametrize(
    ("patients", "protocol", "message"),
    [
        (["", ""], "patient-kfold", "names no patients"),
        ("abc", "patient-kfold", "too many"),
        ("ab", "patient-holdout", "three patients"),
    ],
)
def test_impossible_splits_are_refused(patients, protocol, message):
    with pytest.raises(BeatimgError, match=message):
        make_folds(table(patients), Split(protocol=protocol))


@given(st.integers(0, 99))
def test_fewer_labelled_patients_are_among_more_and_the_test_stays(seed):
    segments = table([f"p{k}" for k in range(12)], seed)
    splits = (Split(labelled_patients=n, validation_by="beat", seed=seed) for n in (1, 5, 99, None))
    folds = [make_folds(segments, split)[0] for split in splits]
    people = [set(segments.patient[np.r_[fold.train, fold.validation]]) for fold in folds]
    assert list(map(len, people)) == [1, 5, 10, 10] and people[0] < people[1] < people[2]
    assert len({tuple(fold.test) for fold in folds}) == 1


def test_a_balanced_test_set_takes_half_of_a_small_class_at_most():
    segments = table(["a"], beats=600)
    (fold,) = make_folds(segments, Split(protocol="intra-holdout", test_per_class=80))
    counts = [np.sum(segments.label[fold.test] == name) for name in "NSV"]
    assert counts == [80, *(np.sum(segments.label == name) // 2 for name in "SV")]


@given(st.integers(5, 55))
def test_patient_specific_learns_only_from_the_start_of_its_own_record(adapt_s):
    segments = concatenate(
        [from_rows(np.zeros((60, 2)), np.full(60, "N"), Track(r, r, fs=1)) for r in "abc"]
    )
    named = {"train": segments.record == "a", "test": segments.record != "a"}
    split = Split(protocol="patient-specific", train="a", test="b,c", adapt_s=adapt_s)
    for start, fold in zip((60, 120), make_folds(segments, split, named), strict=True):
        assert fold.test.tolist() == list(range(start + adapt_s, start + 60))
        assert sorted([*fold.train, *fold.validation]) == [
            *range(60),
            *range(start, start + adapt_s),
        ]
