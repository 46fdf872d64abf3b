"""A user's CSV that gives each of their recordings one label, such as "normal" or "AF"."""

import re
from pathlib import Path

from beatimg.databases.card import Card, Labelled
from beatimg.databases.dictionary import kinds
from beatimg.databases.listing import Listed
from beatimg.errors import BeatimgError, unknown
from beatimg.io.read import exists, name_of, recordings_in
from beatimg.io.sheet import has_columns, read_sheet

_FILE_COLUMNS = ("file", "recording", "record", "filename", "file_name", "path", "name")
_NORMAL = ("NORMAL", "SINUS")
_WORDS = {
    **dict.fromkeys(
        ("normal", "n", "sinus", "sinus rhythm", "normal sinus rhythm", "nsr"), _NORMAL
    ),
    **dict.fromkeys(("af", "a", "afib", "atrial fibrillation"), ("AFIB",)),
    **dict.fromkeys(("flutter", "atrial flutter"), ("AFL",)),
    **dict.fromkeys(("other", "o", "inconclusive", "unclassified"), ("OTHER",)),
    **dict.fromkeys(("noisy", "noise", "~", "unreadable", "poor recording"), ("NOISE",)),
    "pvc": ("PVC", "SINUS"),
    "pac": ("PAC", "SINUS"),
}


def file_column(path: Path) -> str | None:
    """The column that names the recordings, if `path` is such a list."""
    if not path.is_file() or path.suffix.lower() not in (".csv", ".tsv", ".txt"):
        return None
    if has_columns(path, ("sample", "label")):
        return None
    return next((name for name in _FILE_COLUMNS if has_columns(path, (name, "label"))), None)


def card_of_list(path: Path, column: str) -> Card:
    """The columns `patient`, `fs` and `lead` are optional. Paths start at the list's folder."""
    files, rows, beside = dict[str, Labelled](), dict[str, Listed](), dict[str, Path]()
    listed = set[Path]()
    for line, row in read_sheet(path, (column, "label")):
        where, file = f"{path}, line {line:,}", path.parent / Path(row[column]).expanduser()
        if not row["label"]:
            continue
        if not exists(file):
            beside = beside or {name_of(one): one for one in recordings_in(path.parent)}
            file = beside.get(row[column], file)
        if not row[column] or not exists(file):
            raise BeatimgError(
                f"{where}: the recording {row[column][:80]!r} is not in {path.parent}."
            )
        name = name_of(file) if name_of(file) not in files else row[column]
        if file.absolute() in listed:
            raise BeatimgError(f"{where}: {row[column][:80]} is listed twice. Keep one row.")
        listed.add(file.absolute())
        read_with = {
            "fs": row.get("fs", "").replace(",", ".") or None,
            "lead": row.get("lead") or None,
        }
        files[name] = Labelled.parse({"file": file.absolute(), **read_with}, where)
        rows[name] = Listed(_common_names(row["label"], where), row.get("patient", "").casefold())
    if not files:
        raise BeatimgError(f"{path} lists no labelled recording.")
    used = {code for row in rows.values() for code in row.codes}
    card = Card(name=path.stem, title=path.name, kind="recordings", records=(), path=path.parent)
    known = {"classes": tuple(code for code in kinds() if code in used), "vocabulary": ("name",)}
    return card.model_copy(update={"records": tuple(files), "files": files, "rows": rows, **known})


def _common_names(label: str, where: str) -> tuple[str, ...]:
    names: list[str] = []
    for word in filter(None, (" ".join(x.split()) for x in re.split(r"[,;|+]", label.casefold()))):
        if word not in _WORDS and word.upper() not in kinds():
            valid = ["normal", "AF", "flutter", "PVC", "PAC", "paced", "other", "noisy"]
            raise BeatimgError(f"{where}: {unknown('label', word[:40], valid)}")
        names += _WORDS.get(word, (word.upper(),))
    return tuple(names)
