"""The command that says what a file holds. It loads no torch."""

from pathlib import Path
from typing import Annotated, Any

import typer

from beatimg.cli.output import AsJson, show, show_json, show_table
from beatimg.console import duration, say
from beatimg.errors import BeatimgError

_GAPS_SHOWN = 5


def info(
    file: Annotated[Path, typer.Argument(help="A recording's file, an archive or a folder.")],
    fs: Annotated[float | None, typer.Option(help="The sampling rate in Hz.")] = None,
    lead: Annotated[
        str | None, typer.Option(help="Leads' names or numbers from 0, with commas between.")
    ] = None,
    as_json: AsJson = False,
) -> None:
    """Show a file's format, leads, rate, length and gaps, and what `classify` would take.

    The formats are vector PDF, WFDB, EDF, BDF, ISHNE, AliveCor ATC, BIOPAC .acq, DICOM waveforms,
    the XML of GE MUSE, HL7 aECG and Philips, WAV, MATLAB, EEGLAB, HDF5, NumPy, Parquet, Excel and
    delimited text, each also inside ZIP or gzip.
    """
    from beatimg.io.describe import describe
    from beatimg.io.listing import list_recordings

    paths = list_recordings([file], say)
    several = len(paths) > 1 or file.is_dir()
    done, failed = [], []
    for path in paths:
        try:
            done.append(describe(path, fs, lead))
        except BeatimgError as error:
            if not several:
                raise
            failed.append({"file": str(path), "error": str(error)})
            say(f"Error: {error}")
        else:
            if not as_json:
                _show(done[-1])
    if as_json:
        show_json({"files": done, "failed": failed} if several else done[0])
    if failed:
        raise BeatimgError(f"{len(failed)} of {len(paths)} files failed.")


def _show(found: dict[str, Any]) -> None:
    show(f"{found['file']}: {found['format']}")
    rows = [
        [
            f"  {channel['number']}",
            channel["name"] or "-",
            channel["units"] or "-",
            f"{channel['fs']:g} Hz" if channel["fs"] else "-",
            channel["samples"] or "-",
            duration(channel["samples"] / channel["fs"])
            if channel["samples"] and channel["fs"]
            else "-",
        ]
        for channel in found["channels"]
    ]
    show_table([["  lead", "name", "units", "rate", "samples", "length"], *rows], left=3)
    if found["refusal"]:
        show(f"  `classify` would refuse it: {found['refusal']}")
        return
    if found["start_time"]:
        show(f"  starts at {found['start_time']}")
    gaps = found["gaps"]
    spans = [f"{start:.2f} to {stop:.2f} s" for start, stop in gaps["first_s"][:_GAPS_SHOWN]]
    listed = ", ".join(spans + ["..."] * (gaps["count"] > _GAPS_SHOWN))
    total = f"{gaps['count']:,}, of {gaps['total_s']:.2f} s in all: {listed}"
    show(f"  gaps: {total if gaps['count'] else 'none'}")
    taken = f"lead{'s' * (len(found['leads']) > 1)} {', '.join(found['leads'])}"
    parts = [taken, duration(found["duration_s"]), *found["notes"]]
    show(f"  `classify` would take {'; '.join(parts)}")
