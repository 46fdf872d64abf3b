"""Writing results over earlier ones, without losing a person's corrections."""

from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

from beatimg.analysis.review_cache import is_as_written
from beatimg.errors import BeatimgError, warn
from beatimg.files import free_path, read_json
from beatimg.io.results import (
    BEATS,
    EVIDENCE,
    JOURNAL,
    REPORT,
    REVIEW_CACHE,
    SUMMARY,
    SUMMARY_VERSION,
    annotation_file,
)
from beatimg.io.sheet import read_sheet
from beatimg.replacing import Rename, replacing

_REVIEW = JOURNAL.parent
_CORRECTED, _ITS_SUMMARY = "corrected.csv", "corrected.json"


def stored_summary(folder: Path) -> dict[str, Any]:
    """The folder's summary, or nothing if it has none that can be read."""
    with suppress(BeatimgError):
        return read_json(folder / SUMMARY, SUMMARY_VERSION)
    return {}


def result_files(folder: Path, *more: Path) -> list[Path]:
    """Those files of earlier results that exist."""
    named = (folder / name for name in (BEATS, SUMMARY, REPORT, EVIDENCE, REVIEW_CACHE))
    return [path for path in (*named, *more) if path.exists()]


def refuse_earlier_results(folder: Path, *more: Path) -> None:
    if found := result_files(folder, *more):
        raise BeatimgError(
            f"{found[0]} already exists. Choose another folder with --out, or pass --overwrite."
        )


@contextmanager
def updated_results(folder: Path, name: str, overwrite: bool) -> Iterator[Path]:
    """Yield a folder for a review's export. The evidence and the review stay."""
    removed: list[Path] = []
    with replacing(folder, SUMMARY, removed=removed) as staged:
        removed += _superseded(folder, name, overwrite)
        yield staged


@contextmanager
def new_results(folder: Path, name: str, overwrite: bool) -> Iterator[Path]:
    """Yield a folder for the results of the recording `name`, which replace all earlier ones.

    Their corrections must neither be lost nor be applied to the new results.
    """
    moved: list[Rename] = []
    removed = [Path(EVIDENCE), Path(REVIEW_CACHE)]
    with replacing(folder, SUMMARY, moved, removed) as staged:
        removed += _superseded(folder, name, overwrite)
        yield staged
        aside = free_path(folder / f"{_REVIEW}-earlier")
        if _is_corrected(folder):
            moved.append((Path(BEATS), _REVIEW / _CORRECTED))
            moved += [(Path(SUMMARY), _REVIEW / _ITS_SUMMARY)] * (folder / SUMMARY).is_file()
        if moved or (folder / JOURNAL).is_file():
            moved.append((_REVIEW, Path(aside.name)))
    if moved:
        warn(f"The corrections of the earlier results in {folder} were moved to {aside}.")


def _superseded(folder: Path, name: str, overwrite: bool) -> list[Path]:
    """The earlier annotation file, which may have another name than the new one."""
    if not overwrite:
        refuse_earlier_results(folder, annotation_file(folder, name))
    earlier = stored_summary(folder).get("name")
    return [Path(annotation_file(folder, earlier).name)] if isinstance(earlier, str) else []


def _is_corrected(folder: Path) -> bool:
    """Whether `beats.csv` may hold a person's work. `classify` writes it before the summary."""
    path, summary = folder / BEATS, stored_summary(folder)
    if not path.is_file():
        return False
    if not summary or "review" in summary:
        return True
    if path.stat().st_mtime_ns > (folder / SUMMARY).stat().st_mtime_ns:
        return True
    if is_as_written(folder / REVIEW_CACHE, path):
        return False
    # A copy may not have kept the times.
    with suppress(BeatimgError, TypeError):
        rows = (row for _, row in read_sheet(path, ("label",)) if row.get("rhythm") != "VF")
        return Counter(row["label"] for row in rows) != Counter(summary.get("counts"))
    return True
