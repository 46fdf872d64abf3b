"""The command that opens a recording's beats in a page, for a person to check."""

import gc
import sys
import threading
import webbrowser
from contextlib import suppress
from pathlib import Path
from typing import Annotated

import typer

from beatimg.cli.models import Device, Leads, ModelFolder
from beatimg.cli.output import show
from beatimg.cli.startup import importing
from beatimg.console import say


def review(
    folder_or_file: Annotated[
        Path, typer.Argument(help="A folder that `classify` wrote, or an ECG file to classify.")
    ],
    fs: Annotated[float | None, typer.Option(help="The sampling rate in Hz.")] = None,
    lead: Leads = None,
    model: ModelFolder = None,
    recording: Annotated[
        Path | None, typer.Option(help="The folder's ECG file, if it has moved or is not named.")
    ] = None,
    out: Annotated[
        Path | None, typer.Option(help="The folder for a file's results. Default: one in runs/.")
    ] = None,
    port: Annotated[int, typer.Option(min=0, max=65535, help="Default: any that is free.")] = 0,
    browser: Annotated[bool, typer.Option(help="Open the page in a browser.")] = True,
    device: Device = "auto",
) -> None:
    """Check and correct a recording's beats in a page on this machine.

    Every edit is saved at once, and the same command resumes where you stopped.
    """
    with importing():
        from beatimg.classifier.bundled import get_model
        from beatimg.devices import using
        from beatimg.review.folder import Folder
        from beatimg.review.locate import results_folder
        from beatimg.review.server import listen, server_of

    leads, loaded = ",".join(lead) if lead else None, get_model(model)
    with using(device), listen(port) as listener:
        path = results_folder(folder_or_file, out, fs, leads, loaded)
        say(f"Preparing the review of {path}.")
        with Folder(path, recording, fs, leads, loaded) as folder:
            server, address = server_of(folder, listener)
            # A full collection among torch's objects would hold up an edit for tenths of a second.
            gc.freeze()
            if folder.imported:
                say(f"{folder.imported.text}.")
            show(address)
            sys.stdout.flush()
            say("Review at that address. Every edit is saved at once. Stop with Ctrl+C.")
            if browser:
                # A browser that runs in the terminal would not return.
                threading.Thread(target=webbrowser.open, args=(address,), daemon=True).start()
            with suppress(KeyboardInterrupt):
                server.run([listener])
            if folder.unexported or folder.sheet_changed:
                say(
                    f"The edits are kept, but {path} does not show them yet. Run this command "
                    "again, and export."
                )
