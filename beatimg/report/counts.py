"""A task's classes in a database, as bars."""

from collections.abc import Mapping

from beatimg.report.page import figure_png, literal, new_figure


def counts_png(counts: Mapping[str, int], unit: str, title: str) -> bytes:
    figure = new_figure(6.4, 1.1 + 0.32 * len(counts))
    axes, total = figure.subplots(), max(1, sum(counts.values()))
    bars = axes.barh(list(counts), list(counts.values()), 0.7, color="#0072b2")
    axes.bar_label(bars, [f"{n:,} ({n / total:.1%})" for n in counts.values()], padding=4)
    axes.set(title=literal(title), xlabel=unit, xlim=(0, 1.3 * max(1, *counts.values())))
    axes.invert_yaxis()
    return figure_png(figure)
