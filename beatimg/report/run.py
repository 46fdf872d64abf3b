"""A run's `report.html`."""

from collections import Counter
from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.ticker import MaxNLocator
from sklearn.metrics import precision_recall_curve, roc_curve

from beatimg.classes import OR, RECALL
from beatimg.evaluation.ranking import one_against_rest
from beatimg.evaluation.voting import vote
from beatimg.raster.styles import images_of, legend
from beatimg.report.page import COLOURS, figure_png, image_uri, new_figure, png_uri, render
from beatimg.report.transfer import table_of_run
from beatimg.segments.preparation import Preparation
from beatimg.segments.table import Segments

_MISTAKES = 24
_MISTAKES_OF_A_KIND = 2
_LEGEND_LETTERS = 32  # About so many fit below one panel.


def run_report(
    metrics: dict[str, Any],
    history: Sequence[dict[str, float]],
    tested: Segments,
    probabilities: np.ndarray,
    preparation: Preparation,
    recipe_text: str,
) -> str:
    return render(
        "run.html",
        m=metrics,
        curves=png_uri(_curves(history)) if history else None,
        ranking=_ranking_curves(*vote(tested, probabilities), metrics["classes"]),
        mistakes=_mistakes(tested, probabilities, list(metrics["classes"]), preparation),
        legend=legend(preparation),
        further=table_of_run(metrics),
        recipe=recipe_text,
    )


def _curves(history: Sequence[dict[str, float]]) -> bytes:
    figure = new_figure(9.4, 3.2)
    recalls = {key: key.removeprefix(RECALL) for key in history[-1] if key.startswith(RECALL)}
    panels = {
        "Loss": {"train_loss": "training", "validation_loss": "validation"},
        "Validation scores": {"validation_accuracy": "accuracy", "validation_macro_f1": "macro F1"},
        "Validation recall": recalls,
    }
    for axes, (title, lines) in zip(figure.subplots(1, 3), panels.items(), strict=True):
        for fold in sorted({row["fold"] for row in history}):
            rows = [row for row in history if row["fold"] == fold]
            for k, (key, label) in enumerate(lines.items()):
                values = np.array([row.get(key) for row in rows], float)
                style: dict[str, Any] = {
                    "color": COLOURS.get(label, f"C{k}"),
                    "label": label if fold == 1 else None,
                }
                axes.plot([row["epoch"] for row in rows], values, ".-", **style)
        axes.set(title=title, xlabel="epoch")
        axes.xaxis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))
        axes.legend(
            ncols=max(1, _LEGEND_LETTERS // (5 + max(map(len, lines.values()), default=0))),
            loc="upper center",
            bbox_to_anchor=(0.5, -0.22),
            frameon=False,
            handlelength=1,
            handletextpad=0.5,
            columnspacing=1,
        )
    return figure_png(figure)


def _ranking_curves(
    tested: Segments, probabilities: np.ndarray, classes: dict[str, Any]
) -> str | None:
    """Each class's ROC and precision-recall curves, as a picture's URI."""
    if not (pairs := one_against_rest(tested.label, probabilities, list(classes))):
        return None
    figure = new_figure(9.4, 3.8)
    roc, precision_recall = figure.subplots(1, 2)
    roc.plot([0, 1], [0, 1], ":", color="#999999")
    for k, (name, pair) in enumerate(pairs.items()):
        colour, scores = COLOURS.get(name, f"C{k}"), classes[name]
        roc.plot(*roc_curve(*pair)[:2], color=colour, label=f"{name} {scores['auroc']:.3f}")
        precision, recall, _ = precision_recall_curve(*pair)
        label = f"{name} {scores['average_precision']:.3f}"
        precision_recall.step(recall, precision, where="post", color=colour, label=label)
    roc.set(title="ROC", xlabel="1 - specificity", ylabel="sensitivity")
    precision_recall.set(title="Precision and recall", xlabel="recall", ylabel="precision")
    precision_recall.set_ylim(roc.get_ylim())
    for axes, title in ((roc, "AUROC"), (precision_recall, "AP")):
        axes.legend(title=title, frameon=False, loc="upper left", bbox_to_anchor=(1, 1))
    return png_uri(figure_png(figure))


def _mistakes(
    tested: Segments, probabilities: np.ndarray, classes: list[str], preparation: Preparation
) -> list[dict[str, Any]]:
    """The surest wrong calls, spread over records and kinds so that one fault cannot fill all."""
    predicted, sureness = np.array(classes)[probabilities.argmax(1)], probabilities.max(1)
    records, wrong = tested.record_name, np.flatnonzero(predicted != tested.label)
    seen: Counter[tuple[str, ...]] = Counter()
    rows: list[int] = []
    for row in wrong[np.argsort(-sureness[wrong], kind="stable")].tolist():
        if predicted[row] in tested.label[row].split(OR):
            continue
        kind = records[row], tested.label[row], predicted[row]
        seen[kind] += 1
        if seen[kind] <= _MISTAKES_OF_A_KIND and len(rows) < _MISTAKES:
            rows.append(row)
    images = images_of(tested[np.array(rows, int)], preparation)
    return [
        {
            "image": image_uri(image),
            "record": records[row],
            "sample": tested.sample[row],
            "label": tested.label[row],
            "predicted": predicted[row],
            "probability": sureness[row],
        }
        for row, image in zip(rows, images, strict=True)
    ]
