"""The papers' way to draw a beat: a matplotlib figure, saved as PNG and resized with OpenCV."""

import io

import numpy as np
from matplotlib.figure import Figure

from beatimg.errors import BeatimgError

_OVERSAMPLE = 4
_DPI = 128


def draw_with_matplotlib(
    beats: np.ndarray, size: int, line_width: float, degrees: np.ndarray
) -> np.ndarray:
    """(n, size, size, 3) uint8. matplotlib does its own scaling, so this checks ours."""
    try:
        import cv2
    except ImportError as error:
        raise BeatimgError(
            f"The matplotlib back end needs OpenCV, which failed to load ({error}). On a bare "
            "Debian or Ubuntu, install libgl1 and libglib2.0-0."
        ) from error

    out = np.empty((len(beats), size, size, 3), np.uint8)
    side = size * _OVERSAMPLE
    for image, beat, angle in zip(out, beats, degrees, strict=True):
        figure = Figure(figsize=(side / _DPI, side / _DPI), dpi=_DPI)
        axes = figure.add_axes((0, 0, 1, 1))
        axes.plot(beat, color="black", linewidth=line_width * _OVERSAMPLE * 72 / _DPI, snap=False)
        axes.margins(0.05)
        axes.axis("off")
        png = io.BytesIO()
        figure.savefig(png, format="png", dpi=_DPI, facecolor="white")
        large = cv2.imdecode(np.frombuffer(png.getvalue(), np.uint8), cv2.IMREAD_COLOR)
        assert large is not None
        if angle:
            turn = cv2.getRotationMatrix2D(((side - 1) / 2, (side - 1) / 2), float(angle), 1.0)
            large = cv2.warpAffine(large, turn, (side, side), borderValue=(255, 255, 255))
        image[:] = cv2.resize(large, (size, size), interpolation=cv2.INTER_AREA)
    return out
