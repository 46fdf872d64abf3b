"""A sweep's `report.html`."""

from typing import Any

from matplotlib.ticker import MaxNLocator

from beatimg.report.comparison import SCORES, comparison_png, comparison_tables
from beatimg.report.page import figure_png, literal, new_figure, png_uri, render
from beatimg.report.transfer import table_of_sweep

_PANELS_A_ROW, _MOST_NAMED = 6, 10


def sweep_report(
    summary: dict[str, Any],
    score: str,
    curves: dict[str, list[float]],
    losses: dict[str, list[float]],
) -> str:
    """`curves` holds each trial's validation `score` by epoch, and `losses` its validation loss."""
    curves = {name: own for name, own in curves.items() if own}
    comparison, analysis = summary["comparison"], summary["analysis"]
    return render(
        "sweep.html",
        s=summary,
        metric=SCORES[summary["metric"]],
        tables=comparison_tables(comparison),
        further=table_of_sweep(summary),
        plot=png_uri(comparison_png(comparison)),
        effects=png_uri(_main_effects(analysis["factors"])) if analysis else None,
        validation=png_uri(_validation_curves(curves, losses, score)) if curves else None,
        some_grey=len(curves) > _MOST_NAMED,
        natural=any(trial["test_at_natural_shares"] is not None for trial in summary["trials"]),
        curve=png_uri(curve_png(summary)) if summary["curve"] else None,
    )


def curve_png(summary: dict[str, Any]) -> bytes:
    """The test score against one factor, with a line for each combination of the others."""
    factor = summary["curve"]
    lines: dict[str, dict[str, list[float]]] = {}
    for trial in summary["trials"]:
        others = ", ".join(level for key, level in trial["levels"].items() if key != factor)
        if trial["test"] is not None and factor in trial["levels"]:
            lines.setdefault(others, {}).setdefault(trial["levels"][factor], []).append(
                trial["test"]
            )
    figure = new_figure(7.6, 3.4)
    axes = figure.subplots()
    for name, points in lines.items():
        means = [sum(scores) / len(scores) for scores in points.values()]
        axes.plot([literal(level) for level in points], means, "o-", label=literal(name))
    axes.set(xlabel=literal(factor), ylabel=f"{SCORES[summary['metric']]}, on test")
    if any(lines):
        figure.legend(frameon=False, loc="outside right upper")
    return figure_png(figure)


def _validation_curves(
    curves: dict[str, list[float]], losses: dict[str, list[float]], score: str
) -> bytes:
    """More trials than there are colours stay grey, but for those that end best."""
    named = sorted(curves, key=lambda name: -curves[name][-1])[:_MOST_NAMED]
    figure = new_figure(11, 3.6)
    panels = {"Loss": losses, SCORES[score]: curves}
    for axes, (title, lines) in zip(figure.subplots(1, 2), panels.items(), strict=True):
        for name in curves:
            epochs = range(1, len(lines[name]) + 1)
            if name in named:
                label = literal(name[-45:]) if lines is curves else None
                axes.plot(epochs, lines[name], ".-", label=label)
            else:
                axes.plot(epochs, lines[name], ".-", color="#cccccc", zorder=1)
        axes.set(xlabel="epoch", ylabel=f"{title}, on validation")
        axes.xaxis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))
    figure.legend(frameon=False, loc="outside right upper", fontsize=9)
    return figure_png(figure)


def _main_effects(factors: dict[str, Any]) -> bytes:
    rows, columns = -(-len(factors) // _PANELS_A_ROW), min(len(factors), _PANELS_A_ROW)
    figure = new_figure(min(9.4, 1 + 2.6 * columns), 2.3 * rows)
    panels = figure.subplots(rows, columns, sharey=True, squeeze=False).ravel()
    for axes, (name, effect) in zip(panels, factors.items(), strict=False):
        ratios = effect["signal_to_noise"]
        axes.plot(ratios, "o-", color="#0072b2")
        axes.plot(effect["best"], ratios[effect["best"]], "o", color="#d55e00", ms=9)
        axes.set_xticks(range(len(ratios)), [literal(level[:16]) for level in effect["levels"]])
        axes.set_title(literal(name.removeprefix("model.")), fontsize=10)
        axes.margins(x=0.2)
    for axes in panels[len(factors) :]:
        axes.set_visible(False)
    figure.supylabel("signal to noise (dB)", fontsize=10)
    return figure_png(figure)
