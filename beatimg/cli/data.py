"""`beatimg data ...`."""

from pathlib import Path
from typing import Annotated

import typer

from beatimg.cli.output import AsJson, show, show_json, show_table
from beatimg.errors import BeatimgError

app = typer.Typer(help="List, download and count the databases.", no_args_is_help=True)
Name = Annotated[str, typer.Argument(help="A name from `beatimg data list`.")]
Records = Annotated[
    str, typer.Option(help="Records or named sets, with commas: DS2 or 100,101. Default: all.")
]


def split_names(records: str) -> list[str]:
    return records.replace(",", " ").split()


@app.command("list")
def list_(as_json: AsJson = False) -> None:
    """Show the databases, and how much of each is on this machine."""
    from beatimg.databases.catalogue import catalogue, get_card

    found = {
        name: {
            "title": card.title,
            "fs": card.fs,
            "records": card.size or len(card.records),
            "at_hand": sum(not card.missing_files([record]) for record in card.records),
            "folder": str(card.folder()) if card.url else None,
        }
        for name, card in ((name, get_card(name)) for name in catalogue())
    }
    if as_json:
        return show_json({"databases": found})
    rows = [
        [name, d["title"], f"{d['at_hand']:,} of {d['records']:,}", d["folder"] or "built in"]
        for name, d in found.items()
    ]
    show_table([["name", "title", "records here", "folder"], *rows], left=4)


@app.command()
def download(name: Name, records: Records = "") -> None:
    """Fetch a database from PhysioNet. Files that are here and whole are kept."""
    from beatimg.databases.catalogue import get_card, select
    from beatimg.databases.download import download

    card = get_card(name)
    count = download(card, [record for _, record in select([card], split_names(records))])
    show(f"{card.name} is in {card.folder()}. Files fetched: {count}.")


@app.command()
def counts(
    name: Name,
    task: Annotated[
        str | None, typer.Option(help="form, rhythm, reduced-rhythm, or a task's CSV file.")
    ] = None,
    plot: Annotated[
        Path | None, typer.Option(help="The PNG to draw. Default with --task: a new one in runs/.")
    ] = None,
    as_json: AsJson = False,
) -> None:
    """Count the labels of a database, or of a folder of annotated recordings, by class."""
    from beatimg.databases.catalogue import get_card
    from beatimg.databases.counts import count_labels
    from beatimg.databases.gather import in_short
    from beatimg.databases.load import skipped_notes
    from beatimg.databases.task import read_task

    card = get_card(name)
    counted = count_labels(card, None if task is None else read_task(task))
    by_record, classes = counted.per_record, counted.classes

    def total(records: tuple[str, ...]) -> dict[str, int]:
        return {c: sum(by_record[r][c] for r in records if r in by_record) for c in classes}

    sets = {name: total(records) for name, records in card.sets.items()}
    seen = {*by_record, *(name.partition("/")[2] for name in counted.skipped)}
    missing = [record for record in card.records if record not in seen]
    found = {
        "database": card.name,
        "unit": counted.unit,
        "counts": total(card.records),
        "outside_task": counted.outside,
        "skipped": counted.skipped,
        "records": len(by_record),
        "patients": len({card.patient(record) for record in by_record} - {""}),
        "missing": missing,
        "sets": sets,
        "per_record": by_record,
    }
    if plot or (task and not as_json):
        title = f"{card.name}-{Path(task).stem}" if task else card.name
        found["plot"] = str(_draw_counts(total(card.records), counted.unit, title, plot))
    if as_json:
        return show_json(found)
    show(f"{card.title}: {len(by_record):,} records of {found['patients']:,} patients")
    rows = [[name, *own.values()] for name, own in {"all": total(card.records), **sets}.items()]
    show_table([[counted.unit, *classes], *rows])
    if counted.outside:
        show(f"Of no class, or of several: {counted.outside:,} {counted.unit}.")
    for note in skipped_notes(counted.skipped):
        show(note)
    if missing:
        show(f"Not counted, because they are missing: {in_short(card.records, set(missing))}")
    if "plot" in found:
        show(f"Plot: {found['plot']}")


def _draw_counts(counts: dict[str, int], unit: str, title: str, path: Path | None) -> Path:
    from beatimg.files import free_path, write_bytes
    from beatimg.report.counts import counts_png

    path = path or free_path(Path("runs", f"counts-{title}")) / "counts.png"
    if path.exists():
        raise BeatimgError(f"{path} already exists. Choose another --plot.")
    write_bytes(path, counts_png(counts, unit, title))
    return path
