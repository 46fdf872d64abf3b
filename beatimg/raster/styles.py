"""The images of a preparation. Its style chooses the traces, and its encoding their pixels."""

from collections.abc import Sequence

import numpy as np

from beatimg.raster.context import draw_context, encode_context
from beatimg.raster.encodings import LINE, encode_into, get_encoding
from beatimg.raster.files import read_image, rotated
from beatimg.raster.plot import rasterize
from beatimg.segments.preparation import Preparation
from beatimg.segments.table import Segments
from beatimg.segments.traces import Distortion, traces


def images_of(
    segments: Segments,
    preparation: Preparation,
    distortion: Distortion | None = None,
    degrees: np.ndarray | float = 0.0,
) -> np.ndarray:
    """(n, size, size, 3) uint8 images of `segments`: drawn, or read from an image folder."""
    if preparation.segmentation != "image":
        return draw(traces(segments, preparation, distortion), preparation, degrees)
    out = np.empty((len(segments), preparation.size, preparation.size, 3), np.uint8)
    for image, path in zip(out, segments.files, strict=True):
        image[:] = read_image(path, preparation.size, preparation.grey)
    return rotated(out, np.zeros(len(out)) + degrees)


def draw(
    lines: Sequence[np.ndarray], preparation: Preparation, degrees: np.ndarray | float = 0.0
) -> np.ndarray:
    """(n, size, size, 3) uint8 images of the traces `lines`, each turned by its `degrees`."""
    angles, size = np.zeros(len(lines[0])) + degrees, preparation.size
    encoding, context = preparation.encoding, preparation.style == "context"
    if encoding == LINE and context:
        return draw_context(lines, size, preparation.line_width, angles)
    if encoding == LINE:
        return rasterize(lines[0], size, line_width=preparation.line_width, rotation_deg=angles)
    if context:
        return rotated(encode_context(lines, preparation), angles)
    out = np.empty((len(angles), size, size, 3), np.uint8)
    encode_into(out, lines[0], encoding, preparation.trace_fs)
    return rotated(out, angles)


def legend(preparation: Preparation) -> str:
    """How to read the pictures, for a report."""
    if preparation.segmentation == "image":
        return "Each picture is one file, at the network's size."
    kind = "" if preparation.encoding == LINE else get_encoding(preparation.encoding).title
    if preparation.style == "plot":
        shown = f"the {kind} of one segment" if kind else "one segment, scaled to fill it"
        return f"Each picture is {shown}."
    return (
        f"Each colour is one {kind}. " * bool(kind)
        + "Red is the beat, green the recording's median template (yellow where they agree), and "
        + "blue the rhythm around the beat."
        + " Below that, the blue steps are the RR intervals around it: low is short."
        * preparation.tachogram
    )


def normalisation(preparation: Preparation) -> tuple[tuple[float, ...], tuple[float, ...]]:
    """The mean and std for pixels in 0..1. By default the background becomes 0, as padding is."""
    white = preparation.style == "plot" and preparation.encoding == LINE
    return preparation.mean or (float(white),), preparation.std or (1.0,)
