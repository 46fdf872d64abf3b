"""The command that says what a file holds. It loads no torch."""

from pathlib import Path
from typing import Annotated

import typer

from beatimg.cli.output import show
from beatimg.console import duration


def info(file: Annotated[Path, typer.Argument(help="A recording's file.")]) -> None:
    """Show what a file holds, and what `classify` would take from it."""
    from beatimg.io.read import read

    recording = read(file)
    show(f"{recording.name}: {'; '.join(recording.notes)}; {duration(recording.duration_s)}")
