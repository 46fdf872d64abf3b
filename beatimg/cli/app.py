"""The `beatimg` command. Each command imports what it needs when it runs, so help is instant."""

import sys
import warnings
from typing import Annotated, Any

import typer

from beatimg.cli import classify, data, experiments, info, models, review, scorecard, transfer
from beatimg.console import printable, say
from beatimg.errors import BeatimgError, BeatimgWarning
from beatimg.version import __version__

app = typer.Typer(
    help="Classify ECG heartbeats as images. A research tool, not a medical device.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)
for command in (
    experiments.demo,
    classify.classify,
    review.review,
    info.info,
    transfer.finetune,
    experiments.recipes,
    experiments.run,
    experiments.sweep,
    experiments.compare,
    experiments.render,
    models.evaluate,
    scorecard.scorecard,
    scorecard.fit_decoder,
    models.export,
):
    app.command()(command)
app.add_typer(data.app, name="data")


def _show_version(wanted: bool) -> None:
    if wanted:
        print(f"beatimg {__version__}")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[
        bool, typer.Option("--version", callback=_show_version, help="Print the version.")
    ] = False,
) -> None:
    pass


def main(arguments: list[str] | None = None) -> None:
    """Run the command. A user's mistake is one message and the exit code 2."""
    with warnings.catch_warnings():
        usual = warnings.showwarning

        def show(message: Warning | str, category: type[Warning], *where: Any) -> None:
            if issubclass(category, BeatimgWarning):
                say(f"Warning: {message}")
            else:
                usual(message, category, *where)

        warnings.showwarning = show  # type: ignore[assignment]
        warnings.simplefilter("always", BeatimgWarning)
        try:
            app(arguments, prog_name="beatimg")
        except (BeatimgError, OSError) as error:
            # Not through `say`: in a team, the error can be this process's alone.
            print(printable(f"Error: {error}"), file=sys.stderr)
            sys.exit(2)
