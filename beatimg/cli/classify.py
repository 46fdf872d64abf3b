"""`beatimg classify`."""

from contextlib import closing
from pathlib import Path
from typing import Annotated, Any

import typer

from beatimg.cli.models import Detector, Device, Leads, ModelFolder, Overwrite, lead_option
from beatimg.cli.output import AsJson, figure, show, show_json
from beatimg.cli.startup import importing
from beatimg.console import duration, say
from beatimg.errors import BeatimgError


def classify(
    files: Annotated[list[Path], typer.Argument(help="ECG files of any format, or folders.")],
    fs: Annotated[float | None, typer.Option(help="The sampling rate in Hz.")] = None,
    lead: Leads = None,
    start_time: Annotated[
        str | None,
        typer.Option(help="The time of day at the start, such as 22:30. Default: the file's."),
    ] = None,
    pause_s: Annotated[float, typer.Option(help="The shortest pause, in seconds.")] = 2.0,
    bradycardia_bpm: Annotated[float, typer.Option(help="Bradycardia is below this rate.")] = 50.0,
    tachycardia_bpm: Annotated[float, typer.Option(help="Tachycardia is above this rate.")] = 100.0,
    model: ModelFolder = None,
    detector: Detector = "sleepecg",
    precision: Annotated[
        str, typer.Option(help="auto takes short cuts on long recordings. fp32 takes none.")
    ] = "auto",
    out: Annotated[
        Path | None,
        typer.Option(help="The folder to write, with one inside it for each of several files."),
    ] = None,
    overwrite: Overwrite = False,
    jobs: Annotated[int, typer.Option(min=1, help="Files at a time, in processes.")] = 1,
    scheduler: Annotated[
        str | None, typer.Option(help="A Dask scheduler's address. Its workers label the files.")
    ] = None,
    device: Device = "auto",
    as_json: AsJson = False,
) -> None:
    """Label the beats of your own recordings, and write a report on each.

    Run again on several files, it keeps those that are finished and labels the rest.

    The limits are 50 to 20,000 Hz, and 6 seconds to 31 days (3 billion samples at most).
    """
    with importing():
        from beatimg.analysis.batch import Request, classify_files, holds_several
        from beatimg.analysis.classify import check_options, options_of
        from beatimg.analysis.folders import table_number
        from beatimg.measures.cohort import write_tables
        from beatimg.workers import Workers

    check_options(detector, precision, device)
    options = options_of(detector, precision, start_time, pause_s, bradycardia_bpm, tachycardia_bpm)
    request = Request(fs, lead_option(lead), model, device, options)
    several, outcomes = holds_several(files), []
    work = classify_files(files, out, several, overwrite, request, Workers(jobs, scheduler))
    with closing(work):
        for outcome in work:
            outcomes.append(outcome)
            if outcome.error and not several:
                raise BeatimgError(outcome.error)
            if outcome.error:
                say(f"Error: {outcome.error}")
            elif not as_json:
                show_summary(outcome.summary)
                show(f"Report: {outcome.report}")
    done = [
        {"file": str(x.file), "report": str(x.report), **x.summary} for x in outcomes if not x.error
    ]
    failed = [{"file": str(x.file), "error": x.error} for x in outcomes if x.error]
    table = None
    if several and done:
        parent = outcomes[0].folder.parent
        table = write_tables(outcomes, parent, table_number(parent, outcomes, overwrite))
    if as_json and several:
        show_json({**_totals(done), "table": table and str(table), "files": done, "failed": failed})
    elif as_json:
        show_json(done[0])
    elif table:
        show(f"One row for each recording: {table}")
    if failed:
        raise BeatimgError(f"{len(failed)} of {len(outcomes)} files failed.")


def _totals(done: list[dict[str, Any]]) -> dict[str, Any]:
    rates = {summary["fs"] for summary in done}
    classes = done[0]["counts"] if done else ()
    return {
        "fs": rates.pop() if len(rates) == 1 else None,
        "beats": sum(summary["beats"] for summary in done),
        "counts": {name: sum(summary["counts"][name] for summary in done) for name in classes},
    }


def show_summary(summary: dict[str, Any]) -> None:
    counts = ", ".join(f"{name} {count:,}" for name, count in summary["counts"].items())
    start = f" from {summary['start_time'][:8]}" if summary["start_time"] else ""
    paced = f" ({n:,} of them paced)" if (n := summary["q_beats"]["paced"]) else ""
    show(f"{summary['name']}: {'; '.join(summary['notes'])}")
    show(
        f"  {summary['beats']:,} beats in {duration(summary['duration_s'])}{start}: {counts}{paced}"
    )
    show(f"  mean heart rate {figure(summary['heart_rate_bpm']['mean'], 0)} a minute")
    for name, ectopy in summary["ectopy"].items():
        show(
            f"  {name}: burden {ectopy['burden'] or 0:.1%}, couplets {ectopy['couplets']}, "
            f"runs {ectopy['runs']}"
        )
    if len(summary["leads"]) > 1:
        shares = (f"{lead['name']} {lead['share'] or 0:.0%}" for lead in summary["leads"])
        show(f"  leads, with their share in the labels: {', '.join(shares)}")
    kinds = {kind: totals for kind, totals in summary["event_totals"].items() if totals}
    for kind, totals in kinds.items():
        if totals["count"]:
            show(
                f"  {kind}: events {totals['count']:,}, burden {totals['burden'] or 0:.1%}, "
                f"longest {totals['longest_s']:,.1f} s"
            )
    if absent := [kind for kind, totals in kinds.items() if not totals["count"]]:
        show(f"  events not found: {', '.join(absent)}")
    if (hrv := summary["hrv"])["sdnn_ms"] is not None:
        show(
            f"  HRV: SDNN {hrv['sdnn_ms']:.0f} ms, RMSSD {figure(hrv['rmssd_ms'], 0)} ms, "
            f"from {hrv['usable_share']:.0%} of the time"
        )
    if reasons := sorted({stretch["reason"] for stretch in summary["unreadable"]}):
        show(f"  unreadable for {summary['unreadable_s']:,.1f} s: {', '.join(reasons)}")
