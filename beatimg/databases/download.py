"""Downloading a database's files, each checked against its published SHA-256 sum."""

import hashlib
import os
import zipfile
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path

from filelock import FileLock

from beatimg.console import progress_bar, say
from beatimg.databases.card import Card
from beatimg.databases.checksums import SUMS, damaged_files, parse_sums
from beatimg.databases.fetching import Unreachable, Wanted, fetch_all
from beatimg.errors import BeatimgError
from beatimg.files import atomic, cache_folder, write_bytes

_PHYSIONET = "https://physionet.org/files/"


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
        f"Put these files{', unpacked,' * bool(packed)} from {url} into {folder}, or set "
        f"BEATIMG_DATA to a folder that holds {card.name}/: "
    )
    left = dict.fromkeys(todo)
    try:
        if os.environ.get("BEATIMG_OFFLINE"):
            raise Unreachable("BEATIMG_OFFLINE is set")
        with _alone_in(folder), progress_bar() as bar:
            sums = card.sums or _published_sums(url, folder)
            # Only that list tells which numbers of a nested database exist, and in which folders.
            card = card.located()
            known = set(card.records)
            todo, packed, total = _wanted(card, [record for record in records if record in known])
            left = dict.fromkeys(todo)
            if unlisted := [file for file in todo if file not in sums]:
                raise Unreachable(f"no checksum is published for {unlisted[0]}")
            say(f"Downloading {total:,} files of {card.name} from {url} to {folder}")
            names = {Wanted(url + file, folder / file, sums[file]): file for file in todo}
            for file in bar.track(fetch_all(list(names)), len(names), description=card.name):
                if names[file] == card.archive:
                    _unpack(file.path, packed, folder)
                del left[names[file]]
    except (Unreachable, BeatimgError) as error:
        todo, reason = list(left), str(error).rstrip(".")
        listed = ", ".join(todo[:12]) + (f" and {len(todo) - 12} more" if len(todo) > 12 else "")
        raise BeatimgError(f"Cannot download {card.name}: {reason}. {advice}{listed}.") from error
    return total


@contextmanager
def _alone_in(folder: Path) -> Iterator[None]:
    """Two workers that lack the same file would otherwise both append to its part."""
    name = hashlib.sha256(os.fsencode(folder.resolve())).hexdigest()[:16]
    lock = FileLock(cache_folder() / "locks" / name)
    with suppress(OSError):  # Without a lock, the checksums still keep a bad file out.
        lock.acquire()
    try:
        yield
    finally:
        lock.release()


def _published_sums(url: str, folder: Path) -> dict[str, str]:
    with atomic(folder / SUMS) as temporary:
        wanted = Wanted(url + SUMS, temporary, None)
        try:
            list(fetch_all([wanted]))
        finally:
            wanted.part.unlink(missing_ok=True)
        if not (sums := parse_sums(temporary.read_text("utf-8", "replace"))):
            raise Unreachable(f"{SUMS} lists no files")
    return sums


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
        raise Unreachable(f"the archive is not as expected ({error})") from error
    finally:
        archive.unlink()
