"""The compiled filters, against SciPy's and NumPy's."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import ndimage, signal

from beatimg.preprocess.kernels import highest_peaks, median_beats
from beatimg.preprocess.signal import remove_baseline, resample

SEEDS = st.integers(0, 2**32 - 1)


@given(SEEDS, st.integers(1, 900), st.sampled_from([50, 100, 250]), st.sampled_from([3, 1000]))
def test_the_baseline_is_that_of_scipys_median_filters(seed, length, fs, levels):
    values = np.random.default_rng(seed).integers(levels, size=length).astype(np.float32)
    short, long = (round(seconds * fs) // 2 * 2 + 1 for seconds in (0.2, 0.6))
    padded = np.pad(values, long, mode="reflect")
    wander = ndimage.median_filter(ndimage.median_filter(padded, short), long)[long:-long]
    np.testing.assert_array_equal(remove_baseline(values, fs), values - wander)


@pytest.mark.parametrize(("fs", "up", "down"), [(360, 25, 36), (128, 125, 64), (1000, 1, 4)])
def test_resampling_is_scipys_with_each_phase_at_unit_gain(fs, up, down):
    values = np.random.default_rng(0).normal(size=5003).astype(np.float32)
    expected, gains = (
        signal.resample_poly(x, up, down, padtype="edge") for x in (values, np.ones(len(values)))
    )
    np.testing.assert_allclose(resample(values, fs, 250)[0], expected / gains, atol=1e-5)


@given(SEEDS, st.integers(0, 200), st.integers(1, 12), st.integers(1, 3))
def test_peaks_are_scipys(seed, length, distance, plateau):
    values = np.random.default_rng(seed).random(length).repeat(plateau)
    expected = signal.find_peaks(values, 0.3, distance=distance)[0]
    np.testing.assert_array_equal(highest_peaks(values, 0.3, distance), expected)


@given(SEEDS, st.integers(1, 20))
def test_the_median_beat_is_numpys(seed, count):
    rng = np.random.default_rng(seed)
    values, starts = rng.random(100, np.float32), rng.integers(-20, 110, count)
    expected = np.median(values.take(starts[:, None] + np.arange(30), mode="clip"), 0)
    np.testing.assert_allclose(median_beats(values, starts[None], 30)[0], expected, rtol=1e-6)
