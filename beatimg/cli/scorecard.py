"""The command that scores `classify` on the kinds of recording that people have."""

from functools import partial
from pathlib import Path
from typing import Annotated

import typer

from beatimg.cli.models import Device, ModelFolder
from beatimg.cli.output import AsJson, show, show_json, show_table
from beatimg.files import read_json


def scorecard(
    model: ModelFolder = None,
    part: Annotated[
        str, typer.Option(help="The patients: held-out, or development for making choices.")
    ] = "held-out",
    allow_partial: Annotated[
        bool, typer.Option("--allow-partial", help="Score the records at hand; download few.")
    ] = False,
    device: Device = "auto",
    as_json: AsJson = False,
) -> None:
    """Score `classify` with its defaults on Holters, exercise tests, hand-held and resting ECGs."""
    from beatimg.classifier.bundled import get_model
    from beatimg.devices import using
    from beatimg.experiments import scorecard as card

    with using(device):
        loaded, records = get_model(model), card.records_of(part, allow_partial)
        found = card.scorecard(records, partial(card.calls_of, model=loaded))
    before = read_json(Path(card.__file__).with_name("scorecard-0.1.json"), 1)[part]
    seen = set(loaded.config.training_records) & {f"{c.name}/{name}" for c, name in records}
    if as_json:
        setting = {"part": part, "weights_sha256": loaded.config.weights_sha256}
        return show_json(setting | found | {"seen_in_training": sorted(seen)})
    rows = [
        [line.title, *(card.shown(line, side["lines"][line.key]) for side in (before, found))]
        for line in card.LINES
    ]
    show_table([[f"Patients: {part}", "beatimg 0.1", "this model"], *rows])
    for name, names in found["records"].items():
        show(f"{name}: {names}")
    if before["records"] != found["records"]:
        show("Note: beatimg 0.1 was scored on other records, so the columns do not compare.")
    if seen:
        show(f"WARNING: the model was trained or validated on {len(seen)} of these records.")
