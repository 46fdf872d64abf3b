"""Fetching files over HTTP: a few at a time, each checked, and resumed where it broke off."""

import os
import threading
from collections.abc import Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor, as_completed
from contextlib import ExitStack
from dataclasses import dataclass
from pathlib import Path

import requests

from beatimg.databases.checksums import sum_of
from beatimg.files import cannot_write

_AT_A_TIME = 4
_WAITS_S = (0.5, 2.0, 5.0)
_TIMEOUT_S = 30
_CHUNK = 1 << 14


class Unreachable(Exception):
    """A file could not be had, after the retries that made sense."""


@dataclass(frozen=True)
class Wanted:
    url: str
    path: Path
    checksum: str | None

    @property
    def part(self) -> Path:
        """What has arrived so far. It outlives the process, so that the next one goes on."""
        return self.path.with_name(f".{self.path.name}.part")

    @property
    def arrived(self) -> int:
        return self.part.stat().st_size if self.part.is_file() else 0


def fetch_all(files: Sequence[Wanted]) -> Iterator[Wanted]:
    """Yield each file once it is whole and in its place. The first failure stops the others."""
    stop, own = threading.Event(), threading.local()
    with ExitStack() as sessions, ThreadPoolExecutor(_AT_A_TIME) as pool:

        def work(file: Wanted) -> Wanted:
            if not hasattr(own, "session"):
                own.session = sessions.enter_context(requests.Session())
            try:
                _fetch(own.session, file, stop)
            except OSError as error:
                raise cannot_write(file.path, error) from error
            return file

        try:
            for future in as_completed([pool.submit(work, file) for file in files]):
                yield future.result()
        finally:
            stop.set()
            pool.shutdown(cancel_futures=True)


def _fetch(session: requests.Session, file: Wanted, stop: threading.Event) -> None:
    file.path.parent.mkdir(parents=True, exist_ok=True)
    waits_s, furthest = list(_WAITS_S), file.arrived
    while True:
        if file.checksum is None:
            file.part.unlink(missing_ok=True)  # Nothing would show that two halves disagree.
        try:
            _receive(session, file, stop)
            if stop.is_set():
                return
            if file.checksum in (None, sum_of(file.part)):
                os.replace(file.part, file.path)
                return
            file.part.unlink()
            reason = f"{file.url} failed its checksum"
        except requests.HTTPError as error:
            status = error.response.status_code
            reason = f"{file.url} answered {status}"
            if status < 500 and status not in (408, 429):
                raise Unreachable(reason) from error
        except requests.RequestException as error:
            reason = f"the network connection to {file.url} failed ({type(error).__name__})"
        if file.arrived > furthest:
            # A long file may break off many times, as long as each try gets further.
            waits_s, furthest = list(_WAITS_S), file.arrived
        if not waits_s or stop.wait(waits_s.pop(0)):
            raise Unreachable(reason)


def _receive(session: requests.Session, file: Wanted, stop: threading.Event) -> None:
    # A range counts the bytes as they are sent, so they must not be compressed.
    headers = {"Accept-Encoding": "identity"}
    headers |= {"Range": f"bytes={file.arrived}-"} if file.arrived else {}
    with session.get(file.url, headers=headers, stream=True, timeout=_TIMEOUT_S) as response:
        if response.status_code == 416 and file.arrived:
            return  # Nothing is left to send. The checksum tells whether that is so.
        response.raise_for_status()
        # A server that knows no ranges sends the whole file again.
        with file.part.open("ab" if response.status_code == 206 else "wb") as part:
            for chunk in response.iter_content(_CHUNK):
                if stop.is_set():
                    return
                part.write(chunk)
            part.flush()
            os.fsync(part.fileno())
