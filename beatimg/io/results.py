"""The names in a folder that `classify` wrote, and how it identifies its recording."""

import hashlib
import os
import re
import unicodedata
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np

from beatimg.io.leads import Leads
from beatimg.recording import Recording
from beatimg.settings import Settings
from beatimg.threads import in_threads

BEATS, SUMMARY, REPORT = "beats.csv", "summary.json", "report.html"
EVIDENCE, REVIEW_CACHE = "evidence.npz", "features.npz"
# Where `beatimg review` keeps its edits.
JOURNAL = Path("review", "journal.jsonl")
SUMMARY_VERSION = 1

_MOST_LETTERS, _MOST_BYTES = 80, 200
_WINDOWS_DEVICES = re.compile(r"con|prn|aux|nul|com\d|lpt\d", re.IGNORECASE)


class SourceFile(Settings):
    """A recording's file, with the rate and lead that the user asked for, if any."""

    file: Path
    fs: float | None = None
    lead: str | None = None


class Source(SourceFile):
    """The recording of some results. Releases 0.1 and 0.2 stored no `fingerprint`."""

    fingerprint: str | None = None

    def matches(self, leads: Sequence[Recording]) -> bool:
        """Whether these are the stored samples, in as many leads as both have."""
        stored = self.fingerprint.split("-") if self.fingerprint else []
        return fingerprint(leads[: len(stored)]) == "-".join(stored[: len(leads)])

    def stored_in(self, folder: Path, leads: Sequence[Recording]) -> dict[str, Any]:
        """The `source` of that folder's summary.

        Its path is relative, so that it names no user's home, and both can be moved together.
        """
        file = str(self.file.parent.resolve() / self.file.name)
        with suppress(ValueError):  # Windows has no relative path to another drive.
            file = os.path.relpath(file, folder.resolve())
        return self.model_dump() | {
            "file": file,
            "fingerprint": self.fingerprint or fingerprint(leads),
        }


def fingerprint(leads: Sequence[Recording]) -> str:
    """The first 16 digits of the SHA-256 of each lead's samples, with "-" between the leads.

    It depends on neither the file's name nor its date, nor on the other files in its archive.
    """

    def digest(lead: Recording) -> str:
        return hashlib.sha256(np.ascontiguousarray(lead.signal, "<f4").data).hexdigest()[:16]

    return "-".join(in_threads(digest, leads))


def lead_text(lead: Leads) -> str | None:
    """The `lead` of a `Source`."""
    if isinstance(lead, list | tuple):
        return ",".join(map(str, lead))
    return None if lead is None else str(lead)


def safe_name(name: str) -> str:
    """A name that any file system takes. Letters and digits of every script are kept."""
    kept = "".join(
        letter if letter in "_-" or unicodedata.category(letter)[0] in "LMN" else " "
        for letter in unicodedata.normalize("NFC", name)
    )
    short = re.sub(" +", "_", kept).strip("_-")[:_MOST_LETTERS].encode()[:_MOST_BYTES]
    found = short.decode(errors="ignore") or "recording"
    return f"{found}_" if _WINDOWS_DEVICES.fullmatch(found) else found


def ascii_name(name: str) -> str:
    """What releases 0.1 and 0.2 used in place of `safe_name`."""
    return re.sub(r"[^A-Za-z0-9_-]+", "_", name).strip("_-")[:_MOST_LETTERS] or "recording"


def annotation_file(folder: Path, name: str) -> Path:
    """The annotation file of the recording `name`, under an earlier release's name if it has it."""
    new, old = (folder / f"{spelled(name)}.ann" for spelled in (safe_name, ascii_name))
    return old if old.is_file() and not new.is_file() else new
