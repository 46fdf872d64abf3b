"""`beatimg.compare`: runs and predictions side by side, over seeds and in pairs."""

import os
import statistics
from collections.abc import Iterable, Mapping, Sequence
from itertools import combinations
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from beatimg.arrays import as_path, kind_of
from beatimg.errors import BeatimgError, unknown
from beatimg.evaluation.bootstrap import intervals, paired_differences
from beatimg.experiments.folder import Run
from beatimg.files import PathLike, write_bytes, write_csv, write_text
from beatimg.recipes.schema import CUSTOM, PAPER
from beatimg.report.comparison import SCORES, comparison_latex, comparison_markdown, comparison_png
from beatimg.sweeps.entries import SETTING, Entry, corrupt, of_run, of_table, read_predictions

FILES = ("comparison.md", "comparison.csv", "comparison.png", "comparison.tex")
FURTHER_FILES = {"groups": "comparison-groups.csv", "pairs": "comparison-pairs.csv"}
# With more models on the same beats, each is paired with the first only.
_MOST_FOR_ALL_PAIRS = 4

Item: TypeAlias = Run | PathLike | pd.DataFrame
Groups = dict[str, list[Entry]]


def compare(
    runs: Iterable[Item] | Mapping[str, Item | Sequence[Item]] | Item,
    *,
    baseline: str | None = None,
    out: PathLike | None = None,
) -> dict[str, Any]:
    """Compare models: over their seeds, and in pairs where they share their test beats.

    Args:
        runs: a list of runs, run or sweep folders, and tables of predictions. Runs that differ
            only in their seed form a group. Or a dict from a name to one of these, or to a list of
            one model's seeds. A table is a DataFrame or CSV file with the columns `label` and
            `predicted`, and ideally `patient`, `record` and `sample`, as `BeatDataset.table` has
            them. A column `seed` divides it.
        baseline: the group that every other is paired with. The default is all pairs of up to
            four groups, and else the first group.
        out: a folder for the tables as Markdown, CSV and LaTeX, and a plot.

    Returns:
        `rows` has each run's scores with 95% intervals, and `groups` each score's `_mean` and
        `_sd` over the seeds. `pairs` has each score's `_difference` of `model` less `baseline`,
        with `_low`, `_high` and `_p` from resampling patients. `dummies` has the majority class's
        scores, and `warnings` says what does not compare.

    Example:
        >>> table = pd.DataFrame({"label": list("NNVV"), "predicted": list("NVVV")})
        >>> beatimg.compare({"mine": table})["rows"][0]["accuracy"]
        0.75
    """
    folder = None if out is None else as_path(out, "out")
    names = (*FILES, *FURTHER_FILES.values())
    if folder and (found := [name for name in names if (folder / name).exists()]):
        raise BeatimgError(f"{folder / found[0]} already exists. Choose another --out.")
    if isinstance(runs, Mapping):
        groups, order = _named_groups(runs), None
    else:
        groups, order = _found_groups(_listed(runs))
    if not groups or not all(groups.values()):
        raise BeatimgError("compare needs at least one run or table of predictions for each model.")
    comparison = comparison_of(groups, baseline, order)
    if folder:
        save_comparison(comparison, folder)
    return comparison


def _listed(items: Any) -> list[Any]:
    single = isinstance(items, str | pd.DataFrame) or not isinstance(items, Iterable)
    return [items] if single else list(items)


def _opened(item: Any) -> Run | pd.DataFrame:
    if isinstance(item, Mapping) and isinstance(item.get("predictions"), pd.DataFrame):
        return item["predictions"]  # What `evaluate` returns.
    if isinstance(item, Run | pd.DataFrame):
        return item
    if not isinstance(item, str | os.PathLike):
        raise BeatimgError(
            f"compare takes runs, their folders and tables of predictions, not {kind_of(item)}."
        )
    path = as_path(item, "compare")
    return read_predictions(path) if path.is_file() else Run.open(path)


def _named_groups(given: Mapping[str, Any]) -> Groups:
    groups: Groups = {}
    for name, items in given.items():
        listed = [items] if isinstance(items, Mapping) else _listed(items)
        parts = [x for one in map(_opened, listed) for x in _trials(one)]
        groups[str(name)] = [
            entry
            for k, part in enumerate(parts, 1)
            for entry in _entries(part, f"{name} ({k})" if len(parts) > 1 else str(name))
        ]
    return groups


def _trials(item: Run | pd.DataFrame) -> list[Any]:
    return (item.trials or [item]) if isinstance(item, Run) else [item]


def _entries(item: Run | pd.DataFrame, name: str) -> list[Entry]:
    return [of_run(item, name)] if isinstance(item, Run) else of_table(item, name)


def _found_groups(items: Sequence[Any]) -> tuple[Groups, list[Entry]]:
    """The groups, of which a sweep's are named by their levels, and the entries as given."""
    parts: list[tuple[Any, Path, str]] = []
    for k, item in enumerate(items, 1):
        opened = _opened(item)
        if not isinstance(opened, Run):
            path = Path(item if isinstance(item, str | os.PathLike) else f"predictions {k}")
            parts.append((opened, path.with_suffix(""), ""))
            continue
        levels = [", ".join(t["levels"].values()) for t in opened.metrics.get("trials", ())]
        titles = levels or [""]
        parts += [(run, run.folder, x) for run, x in zip(_trials(opened), titles, strict=True)]
    names = [path.resolve().name for _, path, _ in parts]
    names = names if len(set(names)) == len(names) else [str(path) for _, path, _ in parts]

    found: list[tuple[object, str, list[Entry]]] = []
    order: list[Entry] = []
    for (part, _, levels_text), name in zip(parts, names, strict=True):
        entries = _entries(part, name)
        order += entries
        key, seed = (entries[0].without_seed(), levels_text), entries[0].details["seed"]
        # The same seed again is a copy, and would shrink the spread.
        same = (g for k, _, g in found if k == key and all(e.details["seed"] != seed for e in g))
        if group := next(same, None):
            group += entries
        else:
            found.append((key, levels_text or name, entries))
    groups: Groups = {}
    recipes = [entries[0].metrics.get("recipe") for _, _, entries in found]
    for (_, title, entries), recipe in zip(found, recipes, strict=True):
        if len(entries) > 1 and recipe and title == entries[0].name and recipes.count(recipe) == 1:
            title = recipe
        groups[title if title not in groups else f"{title} ({len(groups) + 1})"] = entries
    return groups, order


def comparison_of(
    groups: Groups, baseline: str | None = None, order: Sequence[Entry] | None = None
) -> dict[str, Any]:
    """The rows are in `order`, or else in that of the groups."""
    entries = order or [entry for group in groups.values() for entry in group]
    rows, dummies = [], dict[str, dict[str, Any]]()
    for entry in entries:
        try:
            rows.append(_row(entry))
            if majority := entry.metrics.get("majority"):
                dummy = {"run": f"majority class, beside {entry.name}", **_scores(majority)}
                dummies.setdefault(entry.details["test_digest"], dummy)
        except (LookupError, TypeError, ValueError, AttributeError) as error:
            if not entry.run:
                raise
            raise corrupt(entry.run, error) from error
    with_tables = any(entry.run is None for entry in entries)
    beats = {e: e.beats_digest() if with_tables else e.details["test_digest"] for e in entries}
    budgets = {e: e.details["budget"].replace(CUSTOM, PAPER) for e in entries if e.run}
    warnings = [*_unlike(beats, "test beats"), *_unlike(budgets, "budgets")]
    if unnamed := [e.name for e in entries if not e.run and not all(e.patients.values())]:
        warnings.append(
            f"No patients are named in {'; '.join(unnamed)}, so each record counts as one."
        )
    if len(set(beats.values())) == 1:
        dummies = {key: dummy | {"run": "majority class"} for key, dummy in dummies.items()}
    return {
        "rows": rows,
        "dummies": list(dummies.values()),
        "groups": [_group(name, group) for name, group in groups.items()],
        "pairs": [_pair(groups, *names) for names in _pairs(groups, beats, baseline)],
        "warnings": warnings,
    }


def _unlike(values: Mapping[Entry, str], what: str) -> list[str]:
    names: dict[str, list[str]] = {}
    for entry, value in values.items():
        names.setdefault(value, []).append(entry.name)
    listed = " | ".join("; ".join(group) for group in names.values())
    text = f"The runs' {what} differ. Compare only within these groups: {listed}."
    return [text] if len(names) > 1 else []


def _scores(found: dict[str, Any]) -> dict[str, Any]:
    over_folds = (found.get("fold_mean") or {}).get("macro_f1") or {}
    return {
        **{key: found[key] for key in ("beats", *SCORES)},
        **{f"macro_f1_fold_{key}": over_folds.get(key) for key in ("mean", "sd")},
        **{f"f1_{name}": values["f1"] for name, values in found["classes"].items()},
    }


def _row(entry: Entry) -> dict[str, Any]:
    classes = list(entry.metrics["classes"])
    found = intervals(list(entry.by_patient(classes, entry.patients)), classes, list(SCORES))
    row = {"run": entry.name, **{key: entry.details[key] for key in SETTING}}
    row |= _scores(entry.metrics)
    for key in SCORES:
        row[f"{key}_low"], row[f"{key}_high"] = found[key] or (None, None)
    return row | entry.details


def _group(name: str, entries: Sequence[Entry]) -> dict[str, Any]:
    """The mean and the sample standard deviation of each score that every seed has."""
    each = [_scores(entry.metrics) for entry in entries]
    group: dict[str, Any] = {"group": name, "seeds": len(entries)}
    group["runs"] = [entry.name for entry in entries]
    for key in [*SCORES, *(key for key in each[0] if key.startswith("f1_"))]:
        values = [scores[key] for scores in each if scores.get(key) is not None]
        known = len(values) == len(each)
        group[f"{key}_mean"] = statistics.fmean(values) if known else None
        group[f"{key}_sd"] = statistics.stdev(values) if known and len(values) > 1 else None
    return group


def _pairs(
    groups: Groups, beats: Mapping[Entry, str], baseline: str | None
) -> list[tuple[str, str]]:
    """The (baseline, model) names of groups whose runs all have the same test beats."""
    if baseline is not None and baseline not in groups:
        raise unknown("baseline", baseline, groups)
    alike: dict[object, list[str]] = {}
    for name, entries in groups.items():
        if len(keys := {(beats[entry], frozenset(entry.matrices)) for entry in entries}) == 1:
            alike.setdefault(keys.pop(), []).append(name)
    pairs: list[tuple[str, str]] = []
    for names in alike.values():
        if baseline is None and len(names) <= _MOST_FOR_ALL_PAIRS:
            pairs += combinations(names, 2)
        elif (first := baseline or names[0]) in names:
            pairs += [(first, name) for name in names if name != first]
    return pairs


def _pair(groups: Groups, baseline: str, model: str) -> dict[str, Any]:
    entries = groups[baseline] + groups[model]
    classes = list(dict.fromkeys(name for entry in entries for name in entry.metrics["classes"]))
    patients = max((entry.patients for entry in entries), key=lambda x: all(x.values()))
    first, second = (
        np.array([entry.by_patient(classes, patients) for entry in groups[name]])
        for name in (baseline, model)
    )
    found = paired_differences(first, second, classes)
    values = {f"{key}_{part}": value for key in SCORES for part, value in found[key].items()}
    return {"model": model, "baseline": baseline, "patients": first.shape[1], **values}


def save_comparison(comparison: dict[str, Any], folder: Path) -> None:
    write_text(folder / FILES[0], comparison_markdown(comparison))
    _write_rows(folder / FILES[1], comparison["rows"] + comparison["dummies"])
    write_bytes(folder / FILES[2], comparison_png(comparison))
    write_text(folder / FILES[3], comparison_latex(comparison))
    groups = [group | {"runs": "; ".join(group["runs"])} for group in comparison["groups"]]
    _write_rows(folder / FURTHER_FILES["groups"], groups)
    if comparison["pairs"]:
        _write_rows(folder / FURTHER_FILES["pairs"], comparison["pairs"])


def _write_rows(path: Path, rows: Sequence[dict[str, Any]]) -> None:
    header = list(dict.fromkeys(key for row in rows for key in row))
    write_csv(path, header, ([row.get(key) for key in header] for row in rows))
