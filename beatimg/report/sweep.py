"""A sweep's `report.html`."""

from typing import Any

from beatimg.report.comparison import INTERVAL_NOTE, SCORES, comparison_png, comparison_table
from beatimg.report.page import figure_png, literal, new_figure, png_uri, render
from beatimg.report.transfer import table_of_sweep

_PANELS_A_ROW = 6


def sweep_report(summary: dict[str, Any]) -> str:
    comparison, analysis = summary["comparison"], summary["analysis"]
    return render(
        "sweep.html",
        s=summary,
        metric=SCORES[summary["metric"]],
        table=comparison_table(comparison),
        further=table_of_sweep(summary),
        interval_note=INTERVAL_NOTE,
        plot=png_uri(comparison_png(comparison)),
        effects=png_uri(_main_effects(analysis["factors"])) if analysis else None,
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
    figure = new_figure(6.4, 3.4)
    axes = figure.subplots()
    for name, points in lines.items():
        means = [sum(scores) / len(scores) for scores in points.values()]
        axes.plot([literal(level) for level in points], means, "o-", label=literal(name))
    axes.set(xlabel=literal(factor), ylabel=f"{SCORES[summary['metric']]}, on test")
    if any(lines):
        axes.legend(frameon=False)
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
