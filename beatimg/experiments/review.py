"""Running a recipe that has a `review` section: what a few answers a patient gain."""

from collections import defaultdict
from pathlib import Path
from typing import Any

import numpy as np

from beatimg.analysis.classify import classify
from beatimg.classes import beats_of
from beatimg.classifier.bundled import get_model
from beatimg.classifier.model import Model
from beatimg.console import progress_bar
from beatimg.databases.card import Card
from beatimg.databases.catalogue import get_card, select
from beatimg.databases.gather import gather
from beatimg.databases.load import ecg_leads, leads_to_read, load_record
from beatimg.errors import BeatimgError
from beatimg.evaluation.matching import match_beats
from beatimg.evaluation.metrics import confusion_matrix, scores
from beatimg.experiments.answering import QUESTIONS, play, titles_of
from beatimg.experiments.folder import FORMAT_VERSION, METRICS, RECIPE, REPORT, Run
from beatimg.experiments.provenance import commit, hardware
from beatimg.experiments.resume import numbered, refuse_occupied
from beatimg.experiments.runner import recipe_text
from beatimg.files import write_bytes, write_csv, write_json, write_text
from beatimg.recipes.schema import Recipe
from beatimg.report.review import curves_png, review_report

Matrices = dict[tuple[str, int], np.ndarray]  # By way and count of answers.


def run_review(recipe: Recipe, folder: Path, or_next: bool) -> Run:
    """With `or_next`, a folder that is taken gives way to a numbered one."""
    settings, data, text = recipe.review, recipe.data, recipe_text(recipe)
    assert settings
    folder = numbered(folder, text) if or_next else folder
    refuse_occupied(folder, text)
    model, cards = get_model(settings.model), [get_card(name) for name in data.databases]
    left_out = {(c.name, r) for c, r in select(cards, data.exclude)} if data.exclude else set()
    chosen = [(c, r) for c, r in select(cards, data.records) if (c.name, r) not in left_out]
    if not chosen or data.recordings:
        raise BeatimgError(f"{recipe.name}: a review needs annotated records of data.databases.")
    records, notes = gather(chosen, data.allow_partial)
    if seen := [r for c, r in records if c.patient(r) in model.config.training_patients]:
        notes.append(f"The model was trained or validated on the patients of {', '.join(seen)}.")
    with progress_bar() as bar:
        found = {
            (card.name, record): _of_record(card, record, model, recipe)
            for card, record in bar.track(records, description="Answering questions")
        }
    metrics = _metrics(recipe, model, found, notes)
    write_text(folder / RECIPE, text)
    write_csv(
        folder / "records.csv",
        ["database", "record", "way", "answers", "wrong_labels"],
        (
            [*record, *key, int(matrix.sum() - matrix.trace())]
            for record, own in found.items()
            for key, matrix in own.items()
        ),
    )
    plot = curves_png(metrics)
    write_bytes(folder / "curves.png", plot)
    write_text(folder / REPORT, review_report(metrics, plot))
    write_json(folder / METRICS, metrics)
    return Run(folder, metrics)


def _of_record(card: Card, record: str, model: Model, recipe: Recipe) -> Matrices:
    settings, data = recipe.review, recipe.data
    assert settings
    first = leads_to_read(card, record, None, data.allow_partial)[0]
    names = ecg_leads(card, record, data.lead, first, model.config.most_leads)
    leads = [load_record(card, record, name, data.first_s) for name in names]
    marks = leads[0].annotations
    if marks is None or not len(beats_of(marks)[0]):
        raise BeatimgError(f"{card.name}/{record} has no annotated beats to answer from.")
    samples, labels = beats_of(marks)
    result = classify(leads, model=model, peaks=samples if settings.peaks == "annotated" else None)
    matched, partner = match_beats(samples, result.samples, result.fs).T
    true, missed = np.full(len(result), "", labels.dtype), np.delete(labels, matched)
    true[partner] = labels[matched]
    rng = np.random.default_rng([recipe.seed, *f"{card.name}/{record}".encode()])
    return {
        (way, count): confusion_matrix(
            np.r_[true, missed], np.r_[called, np.full(len(missed), "")], model.classes
        )
        for way, count, called in play(result, true, settings, rng)
    }


def _metrics(
    recipe: Recipe, model: Model, found: dict[tuple[str, str], Matrices], notes: list[str]
) -> dict[str, Any]:
    """The scores of a run are those after `headline` answers. `curves` holds all others."""
    settings = recipe.review
    assert settings
    titles, records = titles_of(settings), defaultdict(list)
    for database, record in found:
        records[database].append(record)

    def pooled(way: str, count: int, database: str | None = None) -> dict[str, Any]:
        own = [each[way, count] for (name, _), each in found.items() if database in (None, name)]
        return scores(np.sum(own, 0), model.classes)

    def curves(database: str | None) -> dict[str, Any]:
        points = {way: [pooled(way, n, database) for n in settings.counts] for way in titles}
        return {
            way: {
                **{key: [point[key] for point in own] for key in ("macro_f1_nsv", "macro_f1")},
                **{f"f1_{c}": [point["classes"][c]["f1"] for point in own] for c in model.classes},
            }
            for way, own in points.items()
        }

    headline, whole = pooled(QUESTIONS, settings.headline), curves(None)
    metric = "macro_f1" if headline["macro_f1_nsv"] is None else "macro_f1_nsv"
    lines = [
        f"{title}: {', '.join(f'{value or 0:.3f}' for value in whole[way][metric])}"
        for way, title in titles.items()
    ]
    protocol = (
        f"Reference labels answer the questions, on the {settings.peaks} beats of "
        f"{len(found):,} records. Macro F1{' of N, S, V' * (metric != 'macro_f1')} after "
        f"{', '.join(map(str, settings.counts))} answers a record:"
    )
    last = f"After {settings.headline} of the review's questions:"
    return {
        "format_version": FORMAT_VERSION,
        "recipe": recipe.name,
        **recipe.model_dump(include={"title", "budget", "budget_note", "seed"}),
        "protocol": "review",
        "protocol_text": "\n".join([protocol, *(f"  {line}" for line in lines), last]),
        "units": "beats",
        **headline,
        "transfer": None,
        "review": {
            **settings.model_dump(include={"headline", "at_a_time", "peaks"}),
            "answers": settings.counts,
            "metric": metric,
            "ways": titles,
            "curves": whole,
            "by_database": {name: curves(name) for name in records} if len(records) > 1 else {},
            "model": {"recipe": model.config.recipe, "sha256": model.config.weights_sha256},
        },
        "records": dict(records),
        "notes": notes,
        "commit": commit(),
        "hardware": hardware("cpu"),
    }
