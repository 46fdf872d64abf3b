"""The context picture: the beat in red, the usual beat in green and the rhythm in blue."""

from collections.abc import Sequence

import numpy as np

from beatimg.raster.kernel import draw_traces, over_batch


def draw_context(
    traces: Sequence[np.ndarray], size: int, line_width: float, degrees: np.ndarray
) -> np.ndarray:
    """(n, size, size, 3) uint8 images from three (n, points) arrays within -1..1.

    A fourth is the tachogram. It takes the lower half of the blue channel from the rhythm strip.
    """
    out = np.empty((len(degrees), size, size, 3), np.uint8)
    blue = [(2, 0.0, 1.0)] if len(traces) == 3 else [(2, 0.5, 0.5), (2, 0.0, 0.5)]
    places = [(0, 0.0, 1.0), (1, 0.0, 1.0), *blue]

    def draw(part: slice) -> None:
        for trace, (channel, bottom, height) in zip(traces, places, strict=True):
            heights = np.ascontiguousarray(bottom + (trace[part] + 1) * (height / 2), np.float32)
            draw_traces(out[part], heights, 0.0, degrees[part], float(line_width), channel)

    over_batch(draw, len(degrees))
    return out
