"""`beatimg finetune`."""

from pathlib import Path
from typing import Annotated

import typer

from beatimg.cli.data import Records, split_names
from beatimg.cli.experiments import Out, Seed, show_run
from beatimg.cli.models import Device, Lead, ModelFolder
from beatimg.cli.output import AsJson, show


def finetune(
    data: Annotated[
        list[str],
        typer.Argument(
            help="Corrected beats.csv files, a CSV of labelled recordings, folders or a database."
        ),
    ],
    labels: Annotated[
        list[Path] | None, typer.Option(help="A recording's beats.csv. Repeat for each recording.")
    ] = None,
    model: ModelFolder = None,
    fs: Annotated[float | None, typer.Option(help="The sampling rate in Hz.")] = None,
    lead: Lead = None,
    records: Records = "",
    classes: Annotated[
        str | None, typer.Option(help="The new model's, with commas. Default: the source's.")
    ] = None,
    head: Annotated[
        str | None, typer.Option(help="keep, new, or a network to put on top of the convolutions.")
    ] = None,
    freeze: Annotated[
        str | None, typer.Option(help="none, all, a number of blocks, or the last one's name.")
    ] = None,
    early_lr_share: Annotated[
        float | None, typer.Option(help="The first block's share of the learning rate.")
    ] = None,
    lr: Annotated[float | None, typer.Option(help="The learning rate.")] = None,
    epochs: Annotated[int | None, typer.Option(help="The number of epochs.")] = None,
    overrides: Annotated[
        list[str] | None,
        typer.Option("--set", help="Any key of `beatimg recipes finetune`: split.test_share=0.1."),
    ] = None,
    seed: Seed = None,
    out: Out = None,
    device: Device = "auto",
    as_json: AsJson = False,
) -> None:
    """Adapt a model to your labelled beats, and show its scores before and after."""
    import beatimg
    from beatimg.experiments.transfer_scores import source_is_better

    done = beatimg.finetune(
        data,
        labels=labels or (),
        model=model,
        fs=fs,
        lead=lead,
        records=split_names(records),
        classes=split_names(classes) if classes else None,
        head=head,
        freeze=freeze,
        early_lr_share=early_lr_share,
        lr=lr,
        epochs=epochs,
        overrides=overrides,
        seed=seed,
        out=out,
        device=device,
    )
    show_run(done, as_json)
    if as_json:
        return
    if source_is_better(done.metrics["transfer"], done.metrics):
        show(f"The source scored better, so keep using it. The fine-tuned model is in {done.model}")
    else:
        show(f"New model, for --model: {done.model}")
