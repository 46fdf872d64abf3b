"""`beatimg data ...`."""

from typing import Annotated

import typer

from beatimg.cli.output import AsJson, show, show_json, show_table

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
    from beatimg.databases.catalogue import catalogue

    found = {
        name: {
            "title": card.title,
            "fs": card.fs,
            "records": len(card.records),
            "at_hand": sum(not card.missing_files([record]) for record in card.records),
            "folder": str(card.folder()) if card.url else None,
        }
        for name, card in catalogue().items()
    }
    if as_json:
        return show_json({"databases": found})
    rows = [
        [name, d["title"], f"{d['at_hand']} of {d['records']}", d["folder"] or "built in"]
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
def counts(name: Name, as_json: AsJson = False) -> None:
    """Count the labels of a database, or of a folder of annotated recordings, by class."""
    from beatimg.databases.catalogue import get_card
    from beatimg.databases.counts import count_beats
    from beatimg.databases.gather import in_short

    card = get_card(name)
    by_record, classes = count_beats(card), card.class_names

    def total(records: tuple[str, ...]) -> dict[str, int]:
        return {c: sum(by_record[r][c] for r in records if r in by_record) for c in classes}

    sets = {name: total(records) for name, records in card.sets.items()}
    missing = [record for record in card.records if record not in by_record]
    found = {
        "database": card.name,
        "counts": total(card.records),
        "records": len(by_record),
        "patients": len({card.patient(record) for record in by_record} - {""}),
        "missing": missing,
        "sets": sets,
        "per_record": by_record,
    }
    if as_json:
        return show_json(found)
    show(f"{card.title}: {len(by_record)} records of {found['patients']} patients")
    rows = [[name, *own.values()] for name, own in {"all": total(card.records), **sets}.items()]
    show_table([["", *classes], *rows])
    if card.kind == "recordings":
        show("These count recordings. The database labels no beats.")
    if missing:
        show(f"Not counted, because they are missing: {in_short(card.records, set(missing))}")
