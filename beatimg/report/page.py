"""What all reports share: templates that escape their text, and pictures held in the page."""

import base64
import io
from functools import cache
from typing import TYPE_CHECKING, Any

import jinja2
import numpy as np
from PIL import Image

from beatimg.classes import CLASS_NAMES
from beatimg.console import duration, printable
from beatimg.events import KINDS
from beatimg.measures.clock import elapsed as clock
from beatimg.version import __version__

if TYPE_CHECKING:
    from matplotlib.figure import Figure

# Okabe and Ito's palette, which stays distinct for colour-blind readers.
COLOURS = {"N": "#555555", "S": "#0072b2", "V": "#d55e00", "F": "#009e73", "Q": "#cc79a7"}
OTHER_COLOUR = "#6a3d9a"


def number(value: float | None, digits: int = 3) -> str:
    return "–" if value is None else f"{value:,.{digits}f}"


def percent(value: float | None, digits: int = 2) -> str:
    return "–" if value is None else f"{100 * value:.{digits}f}%"


def lasting(seconds: float) -> str:
    """Such as "2.6 s", "3 min 20 s" or "2 h 5 min"."""
    if round(seconds, 1) < 60:
        return f"{seconds:.1f} s"
    if round(seconds) < 3600:
        return "{} min {} s".format(*divmod(round(seconds), 60)).removesuffix(" 0 s")
    return "{} h {} min".format(*divmod(round(seconds / 60), 60)).removesuffix(" 0 min")


def colour(label: str) -> str:
    return COLOURS.get(label, OTHER_COLOUR)


@cache
def _environment() -> jinja2.Environment:
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("beatimg.report"),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters.update(number=number, percent=percent, duration=duration)
    environment.filters.update(clock=clock, lasting=lasting, colour=colour)
    environment.globals.update(
        version=__version__, class_names=CLASS_NAMES, colours=COLOURS, kinds=KINDS
    )
    return environment


def render(template: str, **values: Any) -> str:
    return printable(_environment().get_template(template).render(values))


def new_figure(width_in: float, height_in: float) -> "Figure":
    # Only now, because the report of a recording does without matplotlib's slow import.
    from matplotlib.figure import Figure

    return Figure(figsize=(width_in, height_in), dpi=110, layout="constrained")


def figure_png(figure: "Figure") -> bytes:
    for axes in figure.axes:
        axes.spines[["top", "right"]].set_visible(False)
    content = io.BytesIO()
    # A wide legend can push the labels beyond the figure, where they would be cut off.
    figure.savefig(content, format="png", bbox_inches="tight")
    return content.getvalue()


def literal(text: str) -> str:
    """`text` as matplotlib must get it, or it would read dollar signs as a formula."""
    return printable(text).replace("$", r"\$")


def png_uri(content: bytes) -> str:
    return "data:image/png;base64," + base64.b64encode(content).decode()


def image_uri(pixels: np.ndarray) -> str:
    """(height, width, 3) uint8 as a data URI."""
    content = io.BytesIO()
    Image.fromarray(pixels).save(content, "png")
    return png_uri(content.getvalue())
