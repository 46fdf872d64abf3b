"""Fetching a database's files, each checked against the published SHA-256 sum."""

import os
import tempfile
import time
import zipfile
from collections.abc import Sequence
from pathlib import Path

import pooch
import requests

from beatimg.console import progress_bar, say
from beatimg.databases.card import Card
from beatimg.errors import BeatimgError
from beatimg.files import atomic, write_bytes

SUMS = "SHA256SUMS.txt"
_PHYSIONET = "https://physionet.org/files/"
_WAITS_S = (0.5, 2.0, 5.0)
_TIMEOUT_S = 30


class _Unreachable(Exception):
    """A file could not be had, after the retries that made sense."""


def parse_sums(text: str) -> dict[str, str]:
    pairs = (line.split(maxsplit=1) for line in text.splitlines())
    return {pair[1].strip().lstrip("*"): pair[0].lower() for pair in pairs if len(pair) == 2}


def damaged_files(folder: Path, files: Sequence[str]) -> list[str]:
    """Those of `files` that differ from the folder's own list of checksums, if it has one."""
    if not (folder / SUMS).is_file():
        return []
    sums = parse_sums((folder / SUMS).read_text("utf-8", "replace"))
    present = (file for file in files if file in sums and (folder / file).is_file())
    return [file for file in present if pooch.file_hash(str(folder / file)) != sums[file]]


def download(card: Card, records: Sequence[str]) -> int:
    """Fetch the files of `records` that are missing or damaged. Returns how many there were."""
    if not card.url:
        raise BeatimgError(f"{card.name} has nothing to download: it is built in or your own.")
    folder = card.folder()
    todo = card.missing_files(records) + damaged_files(folder, card.file_names(records))
    if not todo:
        return 0
    url = card.url
    if mirror := os.environ.get("BEATIMG_MIRROR"):
        url = url.replace(_PHYSIONET, mirror.rstrip("/") + "/")
    advice = (
        f"Put these files from {url} into {folder}, or set BEATIMG_DATA to a folder that holds "
        f"{card.name}/: "
    )
    total = len(todo)
    packed = [file for file in todo if card.archive and file != card.label_file]
    if card.archive and packed:
        todo = [card.archive, *(file for file in todo if file == card.label_file)]
        advice = advice.replace("Put these files", "Put these files, unpacked,")
    try:
        if os.environ.get("BEATIMG_OFFLINE"):
            raise _Unreachable("BEATIMG_OFFLINE is set")
        say(f"Downloading {total} files of {card.name} from {url} to {folder}")
        with requests.Session() as session, progress_bar() as bar:
            task = bar.add_task(card.name, total=len(todo))
            with atomic(folder / SUMS) as temporary:
                _fetch(session, url + SUMS, temporary, None)
                sums = parse_sums(temporary.read_text("utf-8", "replace"))
                if unlisted := [file for file in todo if file not in sums]:
                    raise _Unreachable(f"{SUMS} has no checksum for {unlisted[0]}")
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
            if checksum in (None, pooch.file_hash(str(path))):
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
