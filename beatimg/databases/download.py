"""Fetching a database's files, each checked against the published SHA-256 sum."""

import os
import tempfile
import time
import zipfile
from collections.abc import Sequence
from pathlib import Path

import requests

from beatimg.console import progress_bar, say
from beatimg.databases.card import Card
from beatimg.databases.checksums import SUMS, damaged_files, parse_sums, sum_of
from beatimg.errors import BeatimgError
from beatimg.files import atomic, write_bytes

_PHYSIONET = "https://physionet.org/files/"
_WAITS_S = (0.5, 2.0, 5.0)
_TIMEOUT_S = 30


class _Unreachable(Exception):
    """A file could not be had, after the retries that made sense."""


def download(card: Card, records: Sequence[str]) -> int:
    """Fetch the files of `records` that are missing or damaged. Returns how many there were."""
    if not card.url:
        raise BeatimgError(f"{card.name} has nothing to download: it is built in or your own.")
    folder = card.folder()
    todo, packed, total = _wanted(card, records)
    if not todo:
        return 0
    url = card.url
    if mirror := os.environ.get("BEATIMG_MIRROR"):
        url = url.replace(_PHYSIONET, mirror.rstrip("/") + "/")
    advice = (
        f"Put these files from {url} into {folder}, or set BEATIMG_DATA to a folder that holds "
        f"{card.name}/: "
    )
    if packed:
        advice = advice.replace("Put these files", "Put these files, unpacked,")
    try:
        if os.environ.get("BEATIMG_OFFLINE"):
            raise _Unreachable("BEATIMG_OFFLINE is set")
        with requests.Session() as session, progress_bar() as bar:
            with atomic(folder / SUMS) as temporary:
                _fetch(session, url + SUMS, temporary, None)
                sums = parse_sums(temporary.read_text("utf-8", "replace"))
                if not sums:
                    raise _Unreachable(f"{SUMS} lists no files")
            if card.nested:
                # Only that list tells which numbers exist, and in which folders.
                card = card.located()
                todo, packed, total = _wanted(card, sorted(set(records) & set(card.records)))
            if unlisted := [file for file in todo if file not in sums]:
                raise _Unreachable(f"{SUMS} has no checksum for {unlisted[0]}")
            say(f"Downloading {total:,} files of {card.name} from {url} to {folder}")
            task = bar.add_task(card.name, total=len(todo))
            while todo:
                if todo[0] == card.archive:
                    with tempfile.TemporaryDirectory(dir=folder) as scratch:
                        _fetch(session, url + todo[0], Path(scratch, "zip"), sums[todo[0]])
                        _unpack(Path(scratch, "zip"), packed, folder)
                else:
                    with atomic(folder / todo[0]) as temporary:
                        _fetch(session, url + todo[0], temporary, sums[todo[0]])
                todo.pop(0)
                bar.advance(task)
    except (_Unreachable, BeatimgError) as error:
        listed = ", ".join(todo[:12]) + (f" and {len(todo) - 12} more" if len(todo) > 12 else "")
        reason = str(error).rstrip(".")
        raise BeatimgError(f"Cannot download {card.name}: {reason}. {advice}{listed}.") from error
    return total


def _wanted(card: Card, records: Sequence[str]) -> tuple[list[str], list[str], int]:
    """The files to fetch, those to take out of an archive, and how many that makes on disk."""
    if card.beat_extension:
        card = card.model_copy(update={"extensions": (*card.extensions, card.beat_extension)})
    files = card.missing_files(records) + damaged_files(card.folder(), card.file_names(records))
    packed = [file for file in files if card.archive and file != card.label_file]
    if card.archive and packed:
        return [card.archive, *(f for f in files if f == card.label_file)], packed, len(files)
    return files, [], len(files)


def _unpack(archive: Path, files: Sequence[str], folder: Path) -> None:
    """Only the card's own names are taken, so an archive cannot write anywhere else."""
    try:
        with zipfile.ZipFile(archive) as opened:
            for file in files:
                write_bytes(folder / file, opened.read(file))
    except (zipfile.BadZipFile, KeyError) as error:
        raise _Unreachable(f"the archive is not as expected ({error})") from error


def _fetch(session: requests.Session, url: str, path: Path, checksum: str | None) -> None:
    for wait_s in (*_WAITS_S, None):
        try:
            with session.get(url, stream=True, timeout=_TIMEOUT_S) as response:
                response.raise_for_status()
                with path.open("wb") as file:
                    file.writelines(response.iter_content(1 << 18))
            if checksum in (None, sum_of(path)):
                return
            reason = f"{url} failed its checksum"
        except requests.HTTPError:
            reason = f"{url} answered {response.status_code}"
            if response.status_code < 500 and response.status_code not in (408, 429):
                break
        except requests.RequestException as error:
            reason = f"the network connection to {url} failed ({type(error).__name__})"
        if wait_s is not None:
            time.sleep(wait_s)
    raise _Unreachable(reason)
