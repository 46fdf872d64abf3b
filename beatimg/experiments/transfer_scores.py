"""What a transfer gained and lost: the source beside the new model, on the same data."""

import warnings
from collections.abc import Sequence
from typing import Any

import numpy as np

from beatimg import distributed
from beatimg.analysis.classify import classify
from beatimg.classifier.inputs import Inputs
from beatimg.classifier.model import Model
from beatimg.classifier.predict import predict
from beatimg.databases.card import Card
from beatimg.databases.catalogue import get_card, select
from beatimg.databases.gather import gather
from beatimg.databases.labelling import names_of
from beatimg.databases.load import leads_to_read, load_record
from beatimg.datasets.image_folder import image_preparation
from beatimg.datasets.records import record_segments
from beatimg.errors import BeatimgError, BeatimgWarning
from beatimg.evaluation.metrics import ratio, score
from beatimg.evaluation.voting import vote
from beatimg.recipes.schema import Recipe
from beatimg.segments.table import WEAK, Segments, concatenate

SOURCE_IS_BETTER = (
    "The held-back scores fell, so the source is the better model. Keep using it, or fine-tune "
    "with more labels."
)


def beat_scores(
    model: Model, beats: Segments, classes: Sequence[str], shared: bool = False
) -> dict[str, Any]:
    inputs = model.config.inputs(beats)
    if any(track.files for track in beats.tracks):
        inputs = Inputs(beats, image_preparation(model.config.input))
    each = predict(model.network, inputs, len(model.classes), shared=shared)
    voted, probabilities = vote(beats, each)
    return score(voted.label, np.array(model.classes)[probabilities.argmax(1)], classes)


def transfer_scores(
    source: Model, tuned: Model, recipe: Recipe, cards: Sequence[Card], tested: Segments
) -> dict[str, Any]:
    """The `transfer` of `metrics.json`: where the weights came from, and the scores beside them."""
    transfer, config = recipe.transfer, source.config
    comparable = set(config.classes) & set(recipe.data.classes)
    compared = bool(transfer.score_source and recipe.train.epochs and comparable)
    models = {"before": source if compared else None, "after": tuned}

    def further() -> dict[str, Any]:
        found: dict[str, Any] = {"recordings": None, "retention": None}
        if (tested.of_track("role") == WEAK).all():
            found["recordings"] = {
                when: model and _by_recording(model, cards, tested)
                for when, model in models.items()
            }
        if transfer.retention:
            beats = _retained(recipe)
            found["retention"] = {"records": list(transfer.retention)} | {
                when: model and beat_scores(model, beats, recipe.data.classes)
                for when, model in models.items()
            }
        return found

    return {
        "source": {key: getattr(config, key) for key in ("recipe", "budget", "weights_sha256")},
        **transfer.model_dump(include={"head", "freeze", "early_lr_share"}),
        "before": beat_scores(source, tested, recipe.data.classes, True) if compared else None,
        **distributed.on_main(further),
    }


def source_is_better(transfer: dict[str, Any] | None, after: dict[str, Any]) -> bool:
    before = transfer and transfer["before"]
    return bool(before and (after["macro_f1"] or 0) < (before["macro_f1"] or 0))


def _retained(recipe: Recipe) -> Segments:
    """The annotated beats of `transfer.retention`, whose names are such as "mitdb/DS2"."""
    names, data = recipe.transfer.retention, recipe.data
    cards = [get_card(name) for name in dict.fromkeys(name.split("/")[0] for name in names)]
    every = concatenate(
        record_segments(
            *(card, record, recipe.input, leads_to_read(card, record, None, True)[0], data.first_s),
            classes=data.classes,
        )
        for card, record in gather(select(cards, names), data.allow_partial)[0]
    )
    return every[np.isin(every.label, data.classes)]


def _by_recording(model: Model, cards: Sequence[Card], tested: Segments) -> dict[str, Any]:
    """What `classify` says of the test recordings that have one label each."""
    by_name, rows = {card.name: card for card in cards}, []
    for track in tested.used_tracks():
        card = by_name[track.database]
        names = names_of(card, track.record)
        lead = leads_to_read(card, track.record, None, True)[0]
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", BeatimgWarning)
            try:
                result = classify(load_record(card, track.record, lead), model=model)
            except BeatimgError:
                continue
        normal = "NORMAL" in names and not names & {"PAC", "PVC", "PACED"}
        in_af = any(episode.kind == "AF" for episode in result.episodes)
        ectopic = np.isin(result.labels, ("S", "V", "F")).any()
        rows.append((normal, bool(names & {"AFIB", "AFL"}), ectopic, "V" in result.labels, in_af))
    normal, af, ectopic, with_v, called_af = np.array(rows, bool).reshape(-1, 5).T
    af_f1 = ratio(2 * (af & called_af).sum(), af.sum() + called_af.sum())
    return {
        "recordings": len(rows),
        "normal": int(normal.sum()),
        "normal_with_ectopic_beat": ratio((normal & ectopic).sum(), normal.sum()),
        "normal_with_v": ratio((normal & with_v).sum(), normal.sum()),
        "others_with_ectopic_beat": ratio((~normal & ectopic).sum(), (~normal).sum()),
        "af_f1": af_f1 if model.config.findings else None,
    }
