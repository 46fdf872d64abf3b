"""`beatimg.evaluate`: a saved model against the reference labels of annotated records."""

import os
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from beatimg.arrays import as_path
from beatimg.classes import CLASSES
from beatimg.classifier.bundled import get_model
from beatimg.classifier.inputs import Inputs
from beatimg.classifier.model import Model
from beatimg.classifier.predict import predict
from beatimg.console import progress_bar
from beatimg.databases.card import Card
from beatimg.databases.catalogue import get_card, select
from beatimg.databases.dictionary import kinds
from beatimg.databases.gather import gather
from beatimg.databases.in_memory import card_of
from beatimg.databases.load import ecg_leads, leads_to_read, load_record, skipped_notes, skipping
from beatimg.databases.task import Task
from beatimg.datasets.from_arrays import as_annotated
from beatimg.datasets.image_folder import LEAK, ImageFolder, image_preparation, is_image_folder
from beatimg.datasets.records import checked_task
from beatimg.detection.classical import DETECTORS
from beatimg.devices import Device, using
from beatimg.errors import BeatimgError, unknown, warn
from beatimg.evaluation.ec57 import ESCAPE_SYMBOLS, ec57_matrix, ec57_scores
from beatimg.evaluation.matching import in_flutter
from beatimg.evaluation.metrics import ratio, scores
from beatimg.evaluation.ranking import with_ranking
from beatimg.experiments.leakage import was_seen
from beatimg.experiments.pairing import Pairs, at_annotations, at_detections
from beatimg.files import PathLike
from beatimg.io.leads import Leads
from beatimg.recording import Annotations, Recording

FORMAT_VERSION = 1
_PEAKS = ("annotated", "detected")
_COUNTS = ("matched", "missed", "extra", "unreadable")


def evaluate(
    database: PathLike | Recording | Sequence[Recording],
    *,
    model: PathLike | Model | None = None,
    records: Sequence[str] | str = (),
    peaks: str = "annotated",
    lead: Leads = None,
    detector: str = "sleepecg",
    allow_partial: bool = False,
    ec57: bool = False,
    predictions: bool = False,
    device: Device = "auto",
) -> dict[str, Any]:
    """Score a model on annotated records. It warns if it was trained on any of their patients.

    Args:
        database: a name from `beatimg data list`, a folder of annotated recordings or of
            images in class folders, or `Recording`s with annotations.
        model: a loaded model, a name from `list_weights()`, or a model's or a run's folder. The
            default is the bundled weights.
        records: records or named sets such as "DS2". The default is all.
        peaks: "annotated" labels each reference beat, as a run does. "detected" scores all that
            `classify` does: a missed, extra or unreadable beat counts against its class.
        lead: a lead's name, or a list of them. The default is the database's usual one and
            further ECG leads, as many as the model takes.
        detector: "sleepecg" or "biosppy".
        allow_partial: score the records at hand, and download none of the others.
        ec57: also score as WFDB's `bxb` does: in its classes, after the first five minutes, and
            without counting a V call on a fusion beat. It is meant for detected peaks.
        predictions: also return `predictions`, a DataFrame with a row for each scored beat:
            `record`, `patient`, `sample`, `label`, `predicted` and `p_<class>`. An extra beat has
            an empty `label`, and a missed or unreadable one an empty `predicted`.
        device: as for `beatimg.classify`.

    Returns:
        The gross scores under the keys of a run's `metrics.json`, with `per_record`,
        `seen_in_training` and, for detected peaks, `detection`. `ec57` holds its `gross`,
        `average` and `per_record` figures. AUROC and average precision need annotated peaks.

    Example:
        >>> scores = beatimg.evaluate("my-folder", peaks="detected")
        >>> list(scores["classes"])
        ['N', 'S', 'V', 'F']
    """
    for kind, name, valid in (("kind of peaks", peaks, _PEAKS), ("detector", detector, DETECTORS)):
        if not isinstance(name, str) or name not in valid:
            raise unknown(kind, name, valid)
    names = records.split(",") if isinstance(records, str) else list(map(str, records))
    if isinstance(database, str | os.PathLike) and is_image_folder(database):
        if ec57 or peaks == "detected":
            raise BeatimgError(f"{database} holds images, and no signal to find beats in.")
        with using(device):
            return _of_images(as_path(database, "database"), get_model(model), names, predictions)
    if isinstance(database, str | os.PathLike):
        card = get_card(os.fspath(database))
    else:
        card = card_of(as_annotated(database, "evaluate, beside a database's name or folder,"))
    loaded = get_model(model)
    config = loaded.config
    if config.input.segmentation == "image":
        raise BeatimgError("This model learnt from image files, so give it a folder of images.")
    if card.kind == "noise" or (card.kind in ("table", "recordings") and peaks == "detected"):
        raise BeatimgError(f"{card.title} holds no annotated ECG signal to find beats in.")
    task = Task(config.task) if config.task else None
    shared = set(kinds() if card.classes else card.class_names) & set(config.classes)
    if card.kind != "folder" and not task and not shared:
        raise BeatimgError(
            f"{card.name} has the classes {', '.join(card.class_names)}, and the model has none of "
            f"them: it gives {', '.join(config.classes)}."
        )
    task = checked_task(card, config.input, task, config.classes)
    if peaks == "detected" and not config.input.by_beat:
        raise BeatimgError(f"This model labels {config.input.units}, so it needs no peaks.")
    beats = card.kind not in ("table", "recordings") and config.input.by_beat and not task
    if ec57 and not (beats and {"N", "S", "V"} <= set(config.classes) <= set(CLASSES)):
        raise BeatimgError("--ec57 needs annotated beats, and a model of the classes N, S and V.")
    chosen, notes = gather(select([card], names), allow_partial, complete=False)
    paired, seen = dict[str, Pairs](), []
    skipped, by_bxb, paced = dict[str, str](), {}, []
    with progress_bar() as bar, using(device):
        for owner, record in bar.track(chosen, description="Scoring records"):
            with skipping(owner, record, skipped, allow_partial):
                one = lead if isinstance(lead, str) else None
                first, note = leads_to_read(owner, record, one, allow_partial)
                most = config.most_leads if config.input.by_beat else 1
                notes += [note] if note else []
                given = loaded, owner, record, ecg_leads(owner, record, lead, first, most), task
                if peaks == "annotated":
                    pairs = at_annotations(*given, ec57)
                else:
                    pairs = at_detections(*given, detector)
                if ec57:
                    marks = load_record(owner, record, given[3][0]).annotations
                    by_bxb[record] = _as_bxb_counts(marks, pairs)
                    paced += [record] if marks and "/" in marks.symbols else []
                paired[record] = pairs
                seen += [record] if was_seen(owner, pairs.track, config) else []
    if not paired:
        raise BeatimgError(skipped_notes(skipped)[0])
    notes += skipped_notes(skipped)
    if card.kind == "simulated":
        notes.append("The data is simulated, so the scores say nothing about real hearts.")

    if ec57 and not np.sum(list(by_bxb.values())):
        raise BeatimgError("EC57 leaves out the first five minutes, and no beat comes after them.")
    if paced:
        notes.append(
            "These figures include records with paced beats, which EC57 reports apart: "
            f"{' '.join(paced)}. Leave them out with --records."
        )
    if ec57 and peaks == "annotated":
        notes.append("The peaks were given. EC57 tests the detector too: pass --peaks detected.")

    return {
        **_setting(card, loaded, peaks, notes),
        "skipped": skipped,
        "detector": detector if peaks == "detected" else None,
        **_scores(paired, seen, loaded.classes, peaks == "detected", predictions),
        **({"ec57": ec57_scores(by_bxb)} if ec57 else {}),
    }


def _of_images(path: Path, model: Model, names: list[str], predictions: bool) -> dict[str, Any]:
    config, classes, folder = model.config, model.classes, ImageFolder(path)
    if config.dims == 1:
        raise BeatimgError(f"{config.model} takes signals, and {path} holds images.")
    card, every = folder.card(), folder.segments()
    chosen = np.isin(every.record, [record for _, record in select([card], names)])
    if not len(images := every[chosen & np.isin(every.label, classes)]):
        raise BeatimgError(f"{path} holds no image of the model's classes, {', '.join(classes)}.")
    probabilities = predict(
        model.network, Inputs(images, image_preparation(config.input)), len(classes)
    )
    paired, seen = {}, []
    for index, rows in images.by_track().items():
        track, none = images.tracks[index], np.zeros(len(rows), bool)
        called = np.array(classes)[probabilities[rows].argmax(1)]
        columns = images.sample[rows], images.label[rows], called, none, none, probabilities[rows]
        name = track.record if track.record not in paired else f"{track.record}/{track.patient}"
        paired[name] = Pairs(track, *columns)
        known = track.patient in config.training_patients or was_seen(card, track, config)
        seen += [name] * known
    return {
        **_setting(card, model, "annotated", [] if folder.has_patients else [LEAK]),
        **{"units": "images", "skipped": {}, "detector": None},
        **_scores(paired, seen, classes, False, predictions),
    }


def _setting(card: Card, model: Model, peaks: str, notes: list[str]) -> dict[str, Any]:
    return {
        "format_version": FORMAT_VERSION,
        "database": card.name,
        "peaks": peaks,
        "units": "recordings" if card.kind == "recordings" else model.config.input.units,
        "model": {"recipe": model.config.recipe, "sha256": model.config.weights_sha256},
        "notes": notes,
    }


def _scores(
    paired: dict[str, Pairs],
    seen: list[str],
    classes: Sequence[str],
    detected: bool,
    predictions: bool,
) -> dict[str, Any]:
    if seen:
        warn(
            f"THE MODEL WAS TRAINED ON THESE PATIENTS: {' '.join(seen)} ({len(seen)} of "
            f"{len(paired)} records). Scores that include them overstate how it does on new people."
        )

    def figures(group: Sequence[Pairs]) -> dict[str, Any]:
        found = scores(np.sum([pairs.matrix(classes) for pairs in group], 0), classes)
        if detected:
            found["detection"] = _detection(np.sum([x.detection_counts() for x in group], 0))
        return found

    gross = figures(list(paired.values()))
    if not detected:
        labels = np.concatenate([pairs.reference for pairs in paired.values()])
        probabilities = np.concatenate([pairs.probabilities for pairs in paired.values()])
        gross = with_ranking(gross, labels, probabilities)
    return {
        "records": list(paired),
        "seen_in_training": seen,
        **gross,
        "per_record": {record: figures([pairs]) for record, pairs in paired.items()},
        **({"predictions": _predictions(paired, classes)} if predictions else {}),
    }


def _predictions(paired: dict[str, Pairs], classes: Sequence[str]) -> pd.DataFrame:
    tables = []
    for record, pairs in paired.items():
        columns = {"record": record, "patient": pairs.track.patient, "sample": pairs.samples}
        columns["label"] = pairs.reference
        columns["predicted"] = np.where(pairs.unreadable, "", pairs.called)
        columns |= {f"p_{name}": pairs.probabilities[:, k] for k, name in enumerate(classes)}
        tables.append(pd.DataFrame(columns)[pairs.scored(classes)].sort_values("sample"))
    return pd.concat(tables, ignore_index=True)


def _as_bxb_counts(marks: Annotations | None, pairs: Pairs) -> np.ndarray:
    reference, counted = pairs.reference.copy(), np.ones(len(pairs.samples), bool)
    if marks:
        escapes = marks.samples[np.isin(marks.symbols, ESCAPE_SYMBOLS)]
        reference[np.isin(pairs.samples, escapes) & ~pairs.extra] = "S"
        counted = ~in_flutter(pairs.samples, marks)
    times_s = pairs.samples / pairs.track.fs
    return ec57_matrix(times_s[counted], reference[counted], pairs.called[counted])


def _detection(counts: np.ndarray) -> dict[str, Any]:
    matched, missed, extra, _ = counts.tolist()
    return {
        **dict(zip(_COUNTS, counts.tolist(), strict=True)),
        "sensitivity": ratio(matched, matched + missed),
        "precision": ratio(matched, matched + extra),
    }
