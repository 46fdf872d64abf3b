"""`beatimg.evaluate`: a saved model against the reference labels of annotated records."""

import os
from collections.abc import Sequence
from typing import Any

import numpy as np

from beatimg.classes import CLASSES
from beatimg.classifier.bundled import get_model
from beatimg.classifier.model import Model
from beatimg.console import progress_bar
from beatimg.databases.card import Card
from beatimg.databases.catalogue import get_card, select
from beatimg.databases.dictionary import kinds
from beatimg.databases.gather import gather
from beatimg.databases.in_memory import card_of
from beatimg.databases.load import ecg_leads, leads_to_read, load_record, skipped_notes, skipping
from beatimg.databases.task import Task
from beatimg.datasets.from_arrays import as_annotated
from beatimg.datasets.records import checked_task
from beatimg.detection.classical import DETECTORS
from beatimg.devices import Device, using
from beatimg.errors import BeatimgError, unknown, warn
from beatimg.evaluation.ec57 import ESCAPE_SYMBOLS, ec57_matrix, ec57_scores
from beatimg.evaluation.matching import in_flutter
from beatimg.evaluation.metrics import ratio, scores
from beatimg.experiments.leakage import was_seen
from beatimg.experiments.pairing import Pairs, at_annotations, at_detections
from beatimg.files import PathLike
from beatimg.io.leads import Leads
from beatimg.recording import Recording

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
    device: Device = "auto",
) -> dict[str, Any]:
    """Score a model on annotated records. It warns if it was trained on any of their patients.

    Args:
        database: a name from `beatimg data list`, a folder of annotated recordings, or
            `Recording`s with annotations.
        model: a loaded model, or a model's or a run's folder. The default is the bundled weights.
        records: records or named sets such as "DS2". The default is all.
        peaks: "annotated" labels each reference beat, as a run does. "detected" scores all that
            `classify` does: a missed, extra or unreadable beat counts against its class.
        lead: a lead's name, or a list of them. The default is the database's usual one and
            further ECG leads, as many as the model takes.
        detector: "sleepecg" or "biosppy".
        allow_partial: score the records at hand, and download none of the others.
        ec57: also score as WFDB's `bxb` does: in its classes, after the first five minutes, and
            without counting a V call on a fusion beat. It is meant for detected peaks.
        device: as for `beatimg.classify`.

    Returns:
        The gross scores under the keys of a run's `metrics.json`, with `per_record`,
        `seen_in_training` and, for detected peaks, `detection`. `ec57` holds its `gross`,
        `average` and `per_record` figures.
    """
    for kind, name, valid in (("kind of peaks", peaks, _PEAKS), ("detector", detector, DETECTORS)):
        if not isinstance(name, str) or name not in valid:
            raise unknown(kind, name, valid)
    if isinstance(database, str | os.PathLike):
        card = get_card(os.fspath(database))
    else:
        card = card_of(as_annotated(database, "evaluate, beside a database's name or folder,"))
    loaded = get_model(model)
    config = loaded.config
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
    names = records.split(",") if isinstance(records, str) else list(map(str, records))
    chosen, notes = gather(select([card], names), allow_partial, complete=False)
    classes, matrices, counts, seen = loaded.config.classes, {}, {}, []
    skipped, by_bxb = dict[str, str](), {}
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
                    counts[record] = pairs.detection_counts()
                if ec57:
                    by_bxb[record] = _as_bxb_counts(owner, record, given[3][0], pairs)
                matrices[record] = pairs.matrix(classes)
                seen += [record] if was_seen(owner, pairs.track, config) else []
    if not matrices:
        raise BeatimgError(skipped_notes(skipped)[0])
    notes += skipped_notes(skipped)
    if seen:
        warn(
            f"THE MODEL WAS TRAINED ON THESE PATIENTS: {' '.join(seen)} ({len(seen)} of "
            f"{len(chosen)} records). Scores that include them overstate how it does on new people."
        )
    if card.kind == "simulated":
        notes.append("The data is simulated, so the scores say nothing about real hearts.")

    if ec57 and not np.sum(list(by_bxb.values())):
        raise BeatimgError("EC57 leaves out the first five minutes, and no beat comes after them.")
    if ec57 and peaks == "annotated":
        notes.append("The peaks were given. EC57 tests the detector too: pass --peaks detected.")

    def figures(group: Sequence[str]) -> dict[str, Any]:
        found = scores(np.sum([matrices[record] for record in group], 0), classes)
        if counts:
            found["detection"] = _detection(np.sum([counts[record] for record in group], 0))
        return found

    return {
        "format_version": FORMAT_VERSION,
        "database": card.name,
        "peaks": peaks,
        "units": "recordings" if card.kind == "recordings" else config.input.units,
        "skipped": skipped,
        "detector": detector if counts else None,
        "model": {"recipe": loaded.config.recipe, "sha256": loaded.config.weights_sha256},
        "records": list(matrices),
        "seen_in_training": seen,
        "notes": notes,
        **figures(list(matrices)),
        "per_record": {record: figures([record]) for record in matrices},
        **({"ec57": ec57_scores(by_bxb)} if ec57 else {}),
    }


def _as_bxb_counts(card: Card, record: str, lead: Any, pairs: Pairs) -> np.ndarray:
    reference, counted = pairs.reference.copy(), np.ones(len(pairs.samples), bool)
    if marks := load_record(card, record, lead).annotations:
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
