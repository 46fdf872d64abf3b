"""BIDS physiological recordings: a table without a header, and a `.json` that describes it."""

import json
import re
from pathlib import Path
from typing import Any

from beatimg.errors import BeatimgError
from beatimg.io.text.decode import open_text
from beatimg.io.text.dialects import Dialect

_TABLE = re.compile(r"(.+)\.tsv(?:\.gz)?", re.I)
# From sub-01/ses-1/func up to the dataset.
_LEVELS = 4
_MOST_CHARACTERS = 1_000_000


def sidecar_name(name: str) -> str | None:
    """The name of the `.json` that would describe a table of this name."""
    return f"{found[1]}.json" if (found := _TABLE.fullmatch(name)) else None


def _sidecars(path: Path) -> list[Path]:
    """Those that apply, the most general first. A dataset may describe many tables at its top."""
    if not (name := sidecar_name(path.name)):
        return []
    found, parts = [path.with_name(name)], set(name.split("_"))
    for folder in path.absolute().parents[: _LEVELS * name.endswith("_physio.json")]:
        shared = [p for p in folder.glob("*physio.json") if set(p.name.split("_")) <= parts]
        found += sorted(shared, key=lambda p: -len(p.name))
        if (folder / "dataset_description.json").is_file() or not name.startswith("sub-"):
            break
    return [file for file in reversed(found) if file.is_file()]


def description(path: Path) -> dict[str, Any]:
    merged: dict[str, Any] = {}
    for file in _sidecars(path):
        try:
            with open_text(file) as text:
                merged |= json.loads(text.read(_MOST_CHARACTERS))
        except (ValueError, TypeError, RecursionError, BeatimgError):
            if "_physio." in path.name:
                raise BeatimgError(
                    f"{file} is no JSON object, and describes {path.name}. Fix or remove it."
                ) from None
    return merged


def copy_description(packed: Path, unpacked: Path) -> None:
    if (name := sidecar_name(unpacked.name)) and (found := description(packed)):
        unpacked.with_name(name).write_text(json.dumps(found), "ascii")


def bids_dialect(path: Path) -> Dialect | None:
    found = description(path)
    names, rate = found.get("Columns"), str(found.get("SamplingFrequency"))
    if not isinstance(names, list) or not names:
        return None
    names = list(map(str, names))
    about = (found.get(name) for name in names)
    units = [str(column.get("Units", "")) if isinstance(column, dict) else "" for column in about]
    fs = float(rate) if re.fullmatch(r"\d{1,9}(?:\.\d+)?", rate) else None
    return Dialect("BIDS physio", iter, names, units, fs or None, names_all=True)
