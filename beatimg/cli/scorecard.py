"""The commands that score `classify` on the recordings that people have, and fit its decoder."""

from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Annotated

import typer

from beatimg.cli.models import Device, ModelFolder
from beatimg.cli.output import AsJson, show, show_json, show_table
from beatimg.errors import BeatimgError
from beatimg.files import read_json

AllowPartial = Annotated[
    bool, typer.Option("--allow-partial", help="Take the records at hand; download few.")
]


def scorecard(
    model: ModelFolder = None,
    part: Annotated[
        str, typer.Option(help="The patients: held-out, or development for making choices.")
    ] = "held-out",
    allow_partial: AllowPartial = False,
    device: Device = "auto",
    as_json: AsJson = False,
) -> None:
    """Score `classify` with its defaults on Holters, alarms, hand-held and resting ECGs."""
    from beatimg.classifier.bundled import get_model
    from beatimg.devices import using
    from beatimg.scorecard import scoring
    from beatimg.scorecard.lines import LINES, shown

    with using(device):
        loaded, records = get_model(model), scoring.records_of(part, allow_partial)
        found = scoring.scorecard(records, partial(scoring.calls_of, model=loaded), part)
    seen = set(loaded.config.training_records) & {f"{c.name}/{name}" for c, name in records}
    if as_json:
        setting = {"part": part, "weights_sha256": loaded.config.weights_sha256}
        decoder = {"decoder": loaded.config.decoder.model_dump()}
        return show_json(setting | decoder | found | {"seen_in_training": sorted(seen)})
    before, release = read_json(scoring.EARLIER_SCORES, 1)[part], f"beatimg {scoring.EARLIER}"
    rows = [[x.title, *(shown(x, side["lines"][x.key]) for side in (before, found))] for x in LINES]
    show_table([[f"Patients: {part}", release, "this model"], *rows])
    for name, names in found["records"].items():
        show(f"{name}: {names}")
    if before["records"] != found["records"]:
        show(f"Note: {release} was scored on other records, so the columns do not compare.")
    if seen:
        show(f"WARNING: the model was trained or validated on {len(seen)} of these records.")


def fit_decoder(
    out: Annotated[Path, typer.Option(help="A new folder for the model with its settings.")],
    model: ModelFolder = None,
    rounds: Annotated[int, typer.Option(min=1, help="How often each setting is tried.")] = 2,
    allow_partial: AllowPartial = False,
    device: Device = "auto",
) -> None:
    """Fit the settings of a model's decoder on the scorecard's development patients."""
    from beatimg.classifier.bundled import get_model
    from beatimg.classifier.model import CONFIG, write_model
    from beatimg.console import say
    from beatimg.decoding.fitting import fit_settings
    from beatimg.devices import using
    from beatimg.scorecard import scoring
    from beatimg.scorecard.fitting import Development
    from beatimg.scorecard.lines import LINES, shown

    loaded = get_model(model)
    if (out / CONFIG).exists():
        raise BeatimgError(f"{out} already holds a model. Choose another folder with --out.")
    if not loaded.config.findings:
        raise BeatimgError(
            "This model has no auxiliary outputs, so its decoder has nothing to fit. Train one "
            "with train.findings=true."
        )
    with using(device):
        development = Development.of(loaded, scoring.records_of("development", allow_partial))
    settings = fit_settings(development.score, rounds, lambda name, x: say(f"{name}: {x:g}"))
    write_model(replace(loaded, config=loaded.config.model_copy(update={"decoder": settings})), out)
    sides = [development.lines(x) for x in (loaded.config.decoder, settings)]
    rows = [[x.title, *(shown(x, side[x.key]) for side in sides)] for x in LINES if x.weight]
    show_table([["Development patients", "before", "fitted"], *rows])
    show(f"Wrote the model to {out}. `beatimg scorecard --model` scores it on other patients.")
