from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from beatimg import Recording
from beatimg.databases.simulator import simulate
from beatimg.raster.styles import draw
from beatimg.segments.cut import cut
from beatimg.segments.preparation import Preparation
from beatimg.segments.table import concatenate, extended
from beatimg.segments.traces import traces

CONTEXT = Preparation(style="context", baseline=True, recentre=True, before_s=0.32, after_s=0.45)
RAMP = Recording(np.arange(5000.0), 250)
marks = (
    st.lists(st.integers(0, 4999), min_size=1, max_size=30, unique=True).map(sorted).map(np.array)
)


@given(marks)
def test_a_window_is_a_slice_of_the_edge_padded_signal(samples):
    preparation = Preparation(before_s=0.2, after_s=0.4)
    padded = np.pad(RAMP.signal, (50, 100), mode="edge")
    (beats,) = traces(cut(RAMP, samples, preparation), preparation)
    np.testing.assert_array_equal(beats, [padded[sample : sample + 150] for sample in samples])


@given(st.lists(st.integers(50, 400), min_size=3, max_size=12).map(np.cumsum))
def test_midpoint_beats_tile_the_signal(samples):
    preparation = Preparation(segmentation="midpoint")
    segments = cut(RAMP, samples, preparation)
    middles = (samples[1:] + samples[:-1]) / 2
    np.testing.assert_array_equal(segments.start[1:], middles)
    np.testing.assert_array_equal(segments.stop[:-1], middles)
    (beats,) = traces(segments, preparation)
    assert beats.shape == (len(samples), 300)
    np.testing.assert_allclose(beats[1:, 0], middles)


@given(marks, st.sampled_from([CONTEXT, Preparation(segmentation="kachuee", fs=125)]))
def test_no_beat_is_dropped_and_no_value_lost(ecg, samples, preparation):
    segments = cut(ecg, samples, preparation)
    np.testing.assert_array_equal(segments.sample, samples)
    assert all(np.abs(trace).max() <= 1 for trace in traces(segments, preparation))


def test_kachuee_beats_start_at_the_peak_and_end_in_zeros():
    signal = np.tile(np.r_[9.0, np.full(99, 5.0)], 25)
    signal[50::100] = 1
    preparation = Preparation(segmentation="kachuee", fs=125)
    (beats,) = traces(
        cut(Recording(signal, 125), np.arange(0, 2500, 100), preparation), preparation
    )
    np.testing.assert_allclose(beats[3], np.r_[(signal[:120] - 1) / 8, np.zeros(67)], atol=1e-6)


def pictures(recording, samples, **options):
    return draw(traces(cut(recording, samples, CONTEXT, **options), CONTEXT), CONTEXT).astype(int)


@pytest.mark.parametrize(("gain", "offset"), [(-1, 0), (1e-3, 0), (1000, 0), (-200, 1024)])
def test_context_images_do_not_depend_on_units_or_polarity(ecg, gain, offset):
    samples, other = ecg.annotations.samples, replace(ecg, signal=ecg.signal * gain + offset)
    assert np.abs(pictures(other, samples) - pictures(ecg, samples)).max() <= 1


def test_labels_shape_no_image(ecg):
    samples = ecg.annotations.samples
    labelled = pictures(ecg, samples, labels=np.resize(list("VSN"), len(samples)))
    np.testing.assert_array_equal(labelled, pictures(ecg, samples))


def test_the_usual_beat_and_rate_follow_a_long_recording():
    first, second = simulate(0, 600), simulate(4, 600)
    samples = np.r_[first.annotations.samples, second.annotations.samples + 600 * 360]
    both = cut(Recording(np.r_[first.signal, second.signal], 360), samples, CONTEXT)
    for row, own in ((0, first), (-1, second)):
        alone = cut(own, own.annotations.samples, CONTEXT)
        assert both.mean_rr[row] == pytest.approx(alone.mean_rr[row], rel=0.01)
        usual = both.usual_beats[both.usual[row]], alone.usual_beats[alone.usual[row]]
        np.testing.assert_allclose(*usual, atol=0.03)
    assert abs(both.mean_rr[0] / both.mean_rr[-1] - 1) > 0.03


def test_a_gap_stays_out_of_the_mean_rr(ecg):
    samples = np.r_[np.arange(0, 5000, 360), np.arange(15000, 21000, 360)]
    np.testing.assert_allclose(cut(ecg, samples, CONTEXT).mean_rr, 250, rtol=0.03)


def test_joined_records_do_not_leak_into_each_other():
    parts = [cut(r, np.array([0, 900, 3599]), CONTEXT) for r in (simulate(0, 10), simulate(1, 10))]
    alone = [traces(part, CONTEXT) for part in parts]
    for k, trace in enumerate(traces(concatenate(parts), CONTEXT)):
        np.testing.assert_allclose(trace, np.r_[alone[0][k], alone[1][k]], atol=1e-5)


@given(st.lists(st.integers(0, 3), min_size=1, max_size=4), st.integers(0, 4))
def test_extending_a_table_gives_the_traces_of_joining_and_shares_its_signal(seeds, first):
    table, *parts = (
        cut(simulate(seed, 10), np.array([0, 900, 3599]), CONTEXT) for seed in [4, *seeds]
    )
    longer = extended(extended(table, parts[:first]), parts[first:])
    assert longer.signal is table.signal
    expected = traces(concatenate([table, *parts]), CONTEXT)
    np.testing.assert_equal(traces(longer, CONTEXT), expected)
    np.testing.assert_equal(traces(concatenate([longer]), CONTEXT), expected)
