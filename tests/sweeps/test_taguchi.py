import csv
import os
from collections import Counter
from itertools import combinations

import numpy as np
import pytest
from scipy.stats import f_oneway

from beatimg import BeatimgError
from beatimg.models.taguchi import FACTORS, factors_of
from beatimg.orthogonal import ARRAYS, orthogonal_array
from beatimg.recipes.resolve import resolve
from beatimg.sweeps.taguchi import analyse, signal_to_noise
from beatimg.sweeps.trials import design_of

# The Taguchi study's published accuracy on raw beats, rows 1 to 36.
RAW = """96.63 96.38 96.30 95.90 95.89 95.96 95.36 94.11 92.11 96.61 96.23 95.06 95.93 94.77 96.57
         93.90 93.38 93.47 96.09 95.35 96.79 93.57 93.24 93.23 94.75 96.22 94.51 95.41 96.41 94.93
         95.41 96.10 95.45 91.96 95.09 92.13"""


@pytest.mark.parametrize("name", ARRAYS)
def test_arrays_are_orthogonal(name):
    assert len(ARRAYS[name]) == int(name[1:])
    for a, b in combinations(ARRAYS[name].T, 2):
        counts = Counter(zip(a, b, strict=True))
        assert len(counts) == len(set(a)) * len(set(b)) and len(set(counts.values())) == 1


def test_an_array_that_is_too_small_names_those_that_fit():
    with pytest.raises(BeatimgError, match="Use L18 or L36"):
        orthogonal_array("L9", [2, 3, 3])


def test_the_rows_are_the_studys():
    if not os.path.isfile(path := os.environ.get("BEATIMG_TEST_L36", "")):
        pytest.skip("needs the study's table of 36 rows as CSV: set BEATIMG_TEST_L36")
    with open(path) as file:
        published = [{name: int(row[name]) for name in FACTORS} for row in csv.DictReader(file)]
    assert [factors_of(row) for row in range(1, 37)] == published


def test_the_studys_main_effects_come_out_of_its_figures():
    sweep = resolve("taguchi-l36")[0].sweep
    assert sweep.factors == {f"model.{name}": list(levels) for name, levels in FACTORS.items()}
    found = analyse(design_of(sweep), np.array(RAW.split(), float)[:, None], FACTORS)
    effects = found["factors"]
    assert effects["conv1_stride"]["mean"] == pytest.approx([95.70, 94.93, 94.48], abs=0.006)
    assert effects["conv2_filters"]["mean"] == pytest.approx([94.32, 95.74], abs=0.006)
    assert (effects["conv1_stride"]["best"], effects["conv2_filters"]["best"]) == (0, 1)
    shares = [effect["contribution"] for effect in effects.values()]
    assert sum(shares) + found["residual"]["contribution"] == pytest.approx(1)


def test_signal_to_noise_punishes_spread():
    steady, spread = signal_to_noise(np.array([[10.0, 10.0], [5.0, 15.0]]))
    assert (steady, spread) == pytest.approx((20, -10 * np.log10((1 / 25 + 1 / 225) / 2)))


def test_anova_equals_scipys_and_additive_effects_are_predicted():
    design = orthogonal_array("L9", [3, 3, 3])
    scores = 0.5 + design @ [0.1, -0.05, 0.02]
    found = analyse(design, scores[:, None], dict.fromkeys("abc", "xyz"))
    assert found["predicted"]["mean"] == pytest.approx(0.5 + 0.2 + 0.04)
    one = analyse(design[:, :1], scores[:, None], {"a": "xyz"})["factors"]["a"]
    theirs = f_oneway(*(20 * np.log10(scores[design[:, 0] == level]) for level in range(3)))
    assert (one["f"], one["p"]) == pytest.approx((theirs.statistic, theirs.pvalue))
