"""The `report.html` of a recipe that answers a review's questions."""

from typing import Any

from beatimg.report.comparison import SCORES
from beatimg.report.page import figure_png, new_figure, png_uri, render

_STYLES = (("o-", "#0072b2"), ("s--", "#56b4e9"), ("^-.", "#e69f00"), ("x:", "#555555"))
_MOST_PANELS = 3


def _panels(review: dict[str, Any]) -> dict[str, str]:
    """The main score, and the F1 of the classes after the first that have beats."""
    curves = next(iter(review["curves"].values()))
    classes = [key for key in curves if key.startswith("f1_") and curves[key][0] is not None]
    own = {key: f"F1 of {key.removeprefix('f1_')}" for key in classes[1:_MOST_PANELS]}
    return {review["metric"]: SCORES[review["metric"]], **own}


def curves_png(metrics: dict[str, Any]) -> bytes:
    review, figure = metrics["review"], new_figure(9.4, 3.6)
    panels = _panels(review)
    row = figure.subplots(1, len(panels), squeeze=False)[0]
    for axes, (key, title) in zip(row, panels.items(), strict=True):
        for (way, label), (style, colour) in zip(review["ways"].items(), _STYLES, strict=True):
            axes.plot(review["answers"], review["curves"][way][key], style, c=colour, label=label)
        axes.set(xlabel="answers a record", title=title, xticks=review["answers"])
    legend = row[0].get_legend_handles_labels()
    figure.legend(*legend, loc="outside lower center", ncols=2, frameon=False)
    return figure_png(figure)


def review_report(metrics: dict[str, Any], plot: bytes) -> str:
    review = metrics["review"]
    return render("review.html", m=metrics, r=review, panels=_panels(review), plot=png_uri(plot))
