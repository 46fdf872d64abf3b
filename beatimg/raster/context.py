"""The context picture: the beat in red, the median template in green and the rhythm in blue."""

from collections.abc import Sequence

import numpy as np

from beatimg.raster.encodings import encode_into
from beatimg.raster.kernel import draw_traces, over_batch
from beatimg.segments.preparation import Preparation
from beatimg.segments.traces import RHYTHM_AFTER_RR, RHYTHM_BEFORE_RR

_AT_A_TIME = 16


def draw_context(
    traces: Sequence[np.ndarray], size: int, line_width: float, degrees: np.ndarray
) -> np.ndarray:
    """(n, size, size, 3) uint8 images from three (n, points) arrays within -1..1.

    A fourth is the tachogram. It takes the lower half of the blue channel from the rhythm strip.
    """
    out = np.empty((len(degrees), size, size, 3), np.uint8)
    # Each trace's channel, and the middle and half the height of its band.
    blue = [(2, 0.5, 0.5)] if len(traces) == 3 else [(2, 0.75, 0.25), (2, 0.25, 0.25)]
    bands = [(0, 0.5, 0.5), (1, 0.5, 0.5), *blue]

    def draw(part: slice) -> None:
        # A few images at a time stay in the processor's cache for all their traces.
        for start in range(part.start, min(part.stop, len(out)), _AT_A_TIME):
            rows = slice(start, min(part.stop, start + _AT_A_TIME))
            for trace, (channel, middle, half) in zip(traces, bands, strict=True):
                values, turns = np.ascontiguousarray(trace[rows], np.float32), degrees[rows]
                draw_traces(out[rows], values, middle, half, 0.0, turns, float(line_width), channel)

    over_batch(draw, len(degrees))
    return out


def encode_context(traces: Sequence[np.ndarray], preparation: Preparation) -> np.ndarray:
    """As `draw_context`, with each waveform in the preparation's encoding.

    The rhythm strip is measured in RR intervals, so its rate takes one for a second. The tachogram
    is no waveform, and stays a line.
    """
    beat, template, rhythm, *tachogram = traces
    size, encoding = preparation.size, preparation.encoding
    out = np.zeros((len(beat), size, size, 3), np.uint8)
    encode_into(out, beat, encoding, preparation.trace_fs, 0)
    encode_into(out, template, encoding, preparation.trace_fs, 1)
    rhythm_fs = rhythm.shape[1] / (RHYTHM_BEFORE_RR + RHYTHM_AFTER_RR)
    encode_into(out, rhythm, encoding, rhythm_fs, 2, size // 2 if tachogram else 0)
    for steps in tachogram:
        values, level = np.ascontiguousarray(steps, np.float32), np.zeros(len(out))
        draw_traces(out, values, 0.25, 0.25, 0.0, level, float(preparation.line_width), 2)
    return out
