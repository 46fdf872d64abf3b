"""Which folder of results belongs to which recording.

A folder is named for its recording, and numbered if that name is taken. It is recognised by the
path and the fingerprint in its summary, so the order of the files does not matter.
"""

import csv
import re
import unicodedata
from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from itertools import count
from pathlib import Path
from typing import Any

from beatimg.analysis.overwriting import result_files, stored_summary
from beatimg.errors import BeatimgError
from beatimg.io.read import exists, name_of, wfdb_base
from beatimg.io.results import Source, ascii_name, safe_name
from beatimg.measures.cohort import Outcome, is_table, table_paths
from beatimg.replacing import recover


@dataclass(frozen=True, eq=False)
class Stored:
    """A folder of results that names its source. `file` is that source's resolved path."""

    folder: Path
    summary: dict[str, Any]
    source: Source
    file: Path


def resolved(path: Path) -> Path:
    """One path for all the names of a recording."""
    return (wfdb_base(path) or path).resolve()


def stored_in(folder: Path) -> Stored | None:
    recover(folder)
    summary = stored_summary(folder)
    with suppress(BeatimgError, OSError, ValueError):
        source = Source.parse(summary.get("source"), folder)
        return Stored(folder, summary, source, resolved((folder / source.file).resolve()))
    return None


def _folded(name: str) -> str:
    """Some file systems take names that differ in case or in Unicode's form for one."""
    return unicodedata.normalize("NFC", name).casefold()


def named_for(parent: Path, files: Sequence[Path]) -> dict[Path, list[Path]]:
    """For each file, the folders in `parent` that any release may have named for it."""
    by_stem = defaultdict(list)
    for folder in sorted(parent.glob("*/"), key=lambda path: (len(path.name), path.name)):
        for stem in {folder.name, re.sub(r"-\d+$", "", folder.name)}:
            by_stem[_folded(stem)].append(folder)
    found = {}
    for file in files:
        stems = dict.fromkeys(_folded(spell(name_of(file))) for spell in (safe_name, ascii_name))
        found[file] = list(dict.fromkeys(folder for stem in stems for folder in by_stem[stem]))
    return found


def earlier_results(parent: Path, file: Path) -> list[Path]:
    """The folders in `parent` that are named for `file` and hold results."""
    return [folder for folder in named_for(parent, [file])[file] if stored_in(folder)]


def owned_folders(
    candidates: Mapping[Path, Sequence[Stored]],
    fingerprints: Mapping[Path, str | None],
    is_current: Callable[[Stored], bool],
) -> dict[Path, Stored]:
    """The earlier results of each file that has any. No folder is given to two files.

    The samples count before the path, so files may be moved. A copy of a file does not take the
    folder of its original. Among equals, results of the present options come first.
    """
    paths = {file: resolved(file) for file in candidates}
    now = {paths[file]: fingerprints.get(file) for file in candidates}
    claims = []
    for order, (file, folders) in enumerate(candidates.items()):
        for stored in folders:
            same_path = stored.file == paths[file]
            same_samples = (stored.source.fingerprint or "") == fingerprints.get(file)
            vacated = stored.file in now or not exists(stored.file)
            if same_path or (same_samples and vacated):
                rank = (not same_samples, not same_path, not is_current(stored), order)
                claims.append((rank, file, stored))
    found: dict[Path, Stored] = {}
    taken = set()
    for _, file, stored in sorted(claims, key=lambda claim: claim[0]):
        if file not in found and stored.folder not in taken:
            found[file] = stored
            taken.add(stored.folder)
    return found


def free_folders(parent: Path, files: Sequence[Path], shared: bool) -> Iterator[Path]:
    """A folder without results for each file. Only if `shared` may it hold other files."""
    existing = {_folded(path.name): path for path in parent.glob("*")}
    taken = set[str]()

    def is_free(name: str) -> bool:
        if name in taken or not (path := existing.get(name)):
            return name not in taken
        return path.is_dir() and not (result_files(path) if shared else any(path.iterdir()))

    for file in files:
        stem = safe_name(name_of(file))
        name = next(n for k in count(1) if is_free(_folded(n := stem + f"-{k}" * (k > 1))))
        taken.add(_folded(name))
        yield parent / name


def table_number(parent: Path, outcomes: Sequence[Outcome], overwrite: bool) -> int:
    """The first `recordings.csv`, `recordings-2.csv`, ... that is free or is of this cohort.

    A table is of this cohort if it shares a recording with it, and its others are gone.
    `overwrite` replaces that of any cohort, but no other file of that name.
    """
    files, names = {resolved(x.file) for x in outcomes}, {x.folder.name for x in outcomes}

    def is_ours(table: Path) -> bool:
        with suppress(OSError, ValueError, KeyError, TypeError, csv.Error):
            with table.open(newline="", encoding="utf-8") as text:
                listed = {Path(row["report"]).parent.name for row in csv.DictReader(text)} - {""}
            others = [s.file for name in listed - names if (s := stored_in(parent / name))]
            shares = bool(listed & names or files.intersection(others))
            return shares and not any(exists(file) for file in others if file not in files)
        return False

    def is_usable(table: Path, events: Path) -> bool:
        if any(path.exists() and not is_table(path) for path in (table, events)):
            return False
        return overwrite or (is_ours(table) if table.exists() else not events.exists())

    return next(k for k in count(1) if is_usable(*table_paths(parent, k)))
