import numpy as np
import pytest
import torch
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays
from scipy.ndimage import distance_transform_edt
from torchvision.transforms.v2 import InterpolationMode, functional

from beatimg import BeatimgError, rasterize
from beatimg.raster.context import draw_context
from beatimg.raster.kernel import draw_traces


@pytest.fixture(scope="module")
def beats(ecg):
    return np.array([ecg.signal[s - 90 : s + 144] for s in ecg.annotations.samples[2:40:5]])


def assert_within_a_pixel(ours, theirs):
    for one, other in ((ours, theirs), (theirs, ours)):
        for a, b in zip(one[..., 0], other[..., 0], strict=True):
            assert distance_transform_edt(b > 192)[a < 128].max() <= 1


@pytest.mark.slow
@pytest.mark.parametrize(("size", "width"), [(128, 1.5), (250, 2), (64, 1), (128, 5)])
def test_the_trace_lies_within_a_pixel_of_matplotlibs(beats, size, width):
    pytest.importorskip("cv2", reason="the reference needs OpenCV", exc_type=ImportError)
    ours = rasterize(beats, size, line_width=width)
    theirs = rasterize(beats, size, line_width=width, backend="matplotlib")
    assert ours.shape == theirs.shape == (len(beats), size, size, 3) and ours.dtype == np.uint8
    assert_within_a_pixel(ours, theirs)
    assert (255 - ours).sum() == pytest.approx((255 - theirs).sum(), rel=0.1)


@pytest.mark.parametrize("angle", [-6, 6, 30])
def test_rotation_agrees_with_torchvision(beats, angle):
    upright = torch.from_numpy(rasterize(beats, line_width=2)).permute(0, 3, 1, 2)
    turned = functional.rotate(upright, angle, InterpolationMode.BILINEAR, fill=[255])
    ours = rasterize(beats, line_width=2, rotation_deg=angle)
    assert_within_a_pixel(ours, turned.permute(0, 2, 3, 1).numpy())


@given(
    arrays(np.float32, st.integers(2, 12), elements=st.floats(-0.5, 1.5, width=32)),
    st.integers(8, 40),
    st.floats(1, 6),
    st.integers(-1, 2),
)
def test_each_pixel_has_the_ink_of_its_distance_to_the_line(values, size, width, channel):
    guarded = np.zeros((3, size, size, 3), np.uint8)
    draw_traces(guarded[1:2], values[None], 0.0, 1.0, 0.0, np.zeros(1), width, channel)
    points = (np.linspace(0, 1, len(values)) + 1j * (1 - values)) * size - (0.5 + 0.5j)
    pixels = (np.arange(size) + 1j * np.arange(size)[:, None])[..., None] - points[:-1]
    along = np.clip((pixels / np.diff(points)).real, 0, 1)
    distance = np.abs(pixels - along * np.diff(points)).min(-1)
    ink = 255 * np.clip(width / 2 + 0.5 - distance, 0, 1)[..., None]
    expected = 255 - ink.repeat(3, -1) if channel < 0 else ink * (np.arange(3) == channel)
    np.testing.assert_allclose(guarded[1], expected, atol=1)
    assert not guarded[[0, 2]].any()


@given(arrays(np.float64, (2, 9)), st.floats(-720, 720))
def test_any_numbers_are_drawn_in_grey(values, angle):
    images = rasterize(values, 16, rotation_deg=angle)
    assert (images == images[..., :1]).all()


def test_a_large_threaded_batch_equals_its_beats_alone(beats):
    many = rasterize(np.resize(beats, (1001, beats.shape[1])), 32)
    np.testing.assert_array_equal(many, np.resize(rasterize(beats, 32), many.shape))


def test_scale_flat_lines_gaps_and_empty_batches(beats):
    np.testing.assert_allclose(rasterize(beats * 1e6 + 5), rasterize(beats), atol=1)
    assert set(np.nonzero(rasterize(np.ones((1, 50)))[0, :, 64, 0] < 255)[0]) == {63, 64}
    broken = np.where(abs(np.arange(234) - 117) < 20, np.nan, beats[:1])
    assert (rasterize(broken)[0, :, 60:68] == 255).all()
    assert rasterize(np.empty((0, 10))).shape == (0, 128, 128, 3)


def test_context_puts_one_trace_in_each_channel():
    traces = [np.full((1, 20), level) for level in (0.5, 0.0, -0.5)]
    image = draw_context(traces, 42, 1, np.zeros(1))[0]
    assert image[:, 20].argmax(0).tolist() == [10, 20, 31]


@pytest.mark.parametrize(
    "options",
    [{"beats": [1, 2]}, {"beats": [["a", "b"]]}, {"size": 4}, {"line_width": 0}, {"backend": "x"}],
)
def test_bad_arguments(options):
    with pytest.raises(BeatimgError):
        rasterize(**{"beats": [[1, 2]], **options})
