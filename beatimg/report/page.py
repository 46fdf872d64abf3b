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
from beatimg.version import __version__

if TYPE_CHECKING:
    from matplotlib.figure import Figure

# Okabe and Ito's palette, which stays distinct for colour-blind readers.
COLOURS = {"N": "#555555", "S": "#0072b2", "V": "#d55e00", "F": "#009e73", "Q": "#cc79a7"}
EPISODE_COLOURS = {"AF": "#56b4e9", "VT": "#d55e00", "paced": "#cc79a7", "pause": "#e69f00"}
EPISODE_NAMES = {
    "AF": "atrial fibrillation or flutter",
    "VT": "ventricular tachycardia, flutter or fibrillation",
    "paced": "paced rhythm",
    "pause": "pause of 2 s or more",
}


def number(value: float | None, digits: int = 3) -> str:
    return "–" if value is None else f"{value:,.{digits}f}"


def percent(value: float | None, digits: int = 2) -> str:
    return "–" if value is None else f"{100 * value:.{digits}f}%"


def clock(seconds: float) -> str:
    whole = int(seconds)
    return f"{whole // 3600}:{whole // 60 % 60:02}:{whole % 60:02}"


@cache
def _environment() -> jinja2.Environment:
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("beatimg.report"),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters.update(number=number, percent=percent, duration=duration, clock=clock)
    environment.globals.update(version=__version__, class_names=CLASS_NAMES, colours=COLOURS)
    environment.globals.update(episode_names=EPISODE_NAMES, episode_colours=EPISODE_COLOURS)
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
