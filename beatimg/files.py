"""Where things are kept, and how they are written: whole or not at all."""

import csv
import json
import os
import uuid
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager, suppress
from itertools import count
from pathlib import Path
from typing import Any

from beatimg.errors import BeatimgError

PathLike = str | os.PathLike[str]
# The names of files that are being written.
TEMPORARY = f".{'[0-9a-f]' * 8}.*"


def shipped(folder: str) -> Path:
    """`configs` or `data_cards`: inside the package in a wheel, beside it in a checkout."""
    package = Path(__file__).parent
    return package / folder if (package / folder).is_dir() else package.parent / folder


def cache_folder() -> Path:
    if chosen := os.environ.get("BEATIMG_CACHE"):
        return Path(chosen).expanduser()
    import pooch

    return Path(pooch.os_cache("beatimg"))


def free_path(path: Path) -> Path:
    """`path`, or the first of `path-2`, `path-3`, ... that does not exist."""
    numbered = (path.with_name(f"{path.name}-{n}") for n in count(2))
    return next(p for p in numbered if not p.exists()) if path.exists() else path


def occupied(folder: Path) -> bool:
    return folder.exists() and (not folder.is_dir() or any(folder.iterdir()))


def cannot_write(path: Path, error: OSError) -> BeatimgError:
    return BeatimgError(
        f"Cannot write {path}: {error.strerror or error}. Free some space or choose another folder."
    )


@contextmanager
def atomic(path: Path, durable: bool = True) -> Iterator[Path]:
    """Yield a temporary path that replaces `path` once the block has ended well."""
    temporary = path.with_name(f".{uuid.uuid4().hex[:8]}.{path.name}")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        yield temporary
        if durable:
            # Or a loss of power could keep the new name and lose the content.
            with temporary.open("rb+") as file:
                os.fsync(file.fileno())
        os.replace(temporary, path)
    except OSError as error:
        raise cannot_write(path, error) from error
    finally:
        with suppress(OSError):
            temporary.unlink()


def write_bytes(path: Path, content: bytes) -> None:
    with atomic(path) as temporary:
        temporary.write_bytes(content)


def write_text(path: Path, text: str) -> None:
    write_bytes(path, text.encode("utf-8", "replace"))


def write_json(path: Path, value: Any) -> None:
    write_text(path, json.dumps(value, indent=1, allow_nan=False) + "\n")


def read_json(path: Path, newest_version: int) -> dict[str, Any]:
    """One of our stored JSON files, checked for a format that this release knows."""
    try:
        value = json.loads(path.read_bytes())
    except OSError as error:
        raise BeatimgError(f"Cannot read {path}: {error.strerror}.") from error
    except (ValueError, RecursionError) as error:
        raise BeatimgError(f"{path} is corrupt: it is not valid JSON ({error}).") from error
    check_version(
        value.get("format_version") if isinstance(value, dict) else None, newest_version, path
    )
    return value


def check_version(version: object, newest: int, source: object) -> None:
    if not isinstance(version, int) or version < 1:
        raise BeatimgError(f"{source} has no valid format_version: beatimg did not write it.")
    if version > newest:
        raise BeatimgError(
            f"{source} has format version {version}, and this release reads up to {newest}. "
            "Upgrade beatimg."
        )


def as_text_cell(value: Any) -> Any:
    """Put an apostrophe before text that a spreadsheet would take for a formula."""
    risky = isinstance(value, str) and (
        value.lstrip().startswith(("=", "+", "-", "@")) or value.startswith(("\t", "\r"))
    )
    return f"'{value}" if risky else value


def write_csv(
    path: Path, header: Sequence[str], rows: Iterable[Sequence[Any]], *, plain: bool = False
) -> None:
    """`plain` rows hold only numbers and class names, which spares a look at every cell."""
    with (
        atomic(path) as temporary,
        temporary.open("w", newline="", encoding="utf-8", errors="replace") as file,
    ):
        writer = csv.writer(file)
        writer.writerow(map(as_text_cell, header))
        writer.writerows(rows if plain else (map(as_text_cell, row) for row in rows))
