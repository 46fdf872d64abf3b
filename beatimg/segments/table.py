"""`Segments`: a table of stretches over continuous signals."""

import hashlib
from collections.abc import Iterable
from dataclasses import dataclass, fields, replace
from itertools import chain
from typing import Any, Self

import numpy as np

NO_SIGNAL = np.empty(0, np.float32)
# A record without labelled beats, a real excerpt with artefacts added, a synthetic recording, and
# one on which a fine-tuned model is to answer as its source does.
WEAK, NOISY, SYNTHETIC, REHEARSAL = "weak", "noisy", "synthetic", "rehearsal"


@dataclass(frozen=True)
class Track:
    """One lead of one record. `patient` is empty when the source does not name patients."""

    record: str
    patient: str = ""
    database: str = ""
    lead: str = ""
    fs: float = 0.0
    fingerprint: str = ""  # Of the first annotations. It knows a record under another name.
    extra: bool = False  # A further lead of a record, which only training sees.
    whole: bool = False  # The record has one label, on which its segments vote.
    role: str = ""  # One of those above, for a track that only training sees.
    fold: int = 0  # Its fold, where the database publishes folds.
    files: tuple[str, ...] = ()  # In place of a signal: image files, which `centre` indexes.


@dataclass(frozen=True, eq=False)
class Segments:
    """One row a beat or window. Selecting rows shares the signals, so it is cheap.

    The first six fields are shared by all rows; the others have one value a row.
    """

    tracks: tuple[Track, ...]
    signal: np.ndarray  # The prepared signals of the tracks, end to end.
    added: np.ndarray  # Those of the tracks that `extended` added.
    bounds: np.ndarray  # Track t is bounds[t] : bounds[t + 1] of signal followed by added.
    usual_beats: np.ndarray  # (m, window) for the context style, else empty.
    intervals: np.ndarray  # For the context style: every RR interval in samples, 0 if unknown.

    track: np.ndarray
    sample: np.ndarray  # The beat's position in the source recording.
    label: np.ndarray
    trust: np.ndarray  # From 0 to 1. It is 1 for a label that a person gave.
    findings: np.ndarray  # (n, FINDINGS) int8: 1, 0 or UNKNOWN. Like a label, no input.
    centre: np.ndarray  # This and the next two count from the start of the track.
    start: np.ndarray
    stop: np.ndarray
    offset: np.ndarray  # A trace is (signal - offset) * gain.
    gain: np.ndarray
    mean_rr: np.ndarray  # In samples, as is the next.
    local_rr: np.ndarray  # What the rhythm is drawn against: mean_rr, or that of a few beats.
    usual: np.ndarray  # A row of usual_beats.
    interval: np.ndarray  # The place in intervals of the one that ends at this beat.

    def __len__(self) -> int:
        return len(self.sample)

    def __getitem__(self, rows: np.ndarray | slice) -> Self:
        return replace(self, **{name: getattr(self, name)[rows] for name in _COLUMNS})

    def joined(self, other: Self) -> Self:
        """These rows and then `other`'s, which come from the same table."""
        columns: dict[str, Any] = {
            name: np.concatenate([getattr(self, name), getattr(other, name)]) for name in _COLUMNS
        }
        return replace(self, **columns)

    def of_track(self, field: str) -> np.ndarray:
        """A field of `Track`, for every row."""
        return np.array([getattr(track, field) for track in self.tracks])[self.track]

    @property
    def record(self) -> np.ndarray:
        return self.of_track("record")

    @property
    def record_name(self) -> np.ndarray:
        """The record, with its database in front where the table holds several databases."""
        several = len({track.database for track in self.tracks}) > 1
        names = [f"{t.database}/{t.record}" if several else t.record for t in self.tracks]
        return np.array(names)[self.track]

    @property
    def patient(self) -> np.ndarray:
        return self.of_track("patient")

    @property
    def files(self) -> list[str]:
        """Each row's image file, in a table of an image folder."""
        return [self.tracks[t].files[k] for t, k in zip(self.track, self.centre, strict=True)]

    def digest(self) -> str:
        """A hash that is equal for tables of the same beats with the same labels."""
        columns = (self.of_track("database"), self.record, self.sample, self.label)
        rows = sorted(zip(*(column.tolist() for column in columns), strict=True))
        return hashlib.sha256(repr(rows).encode()).hexdigest()[:16]

    def signal_of(self, track: int) -> np.ndarray:
        start, stop = self.bounds[track : track + 2]
        shift = len(self.signal) * (start >= len(self.signal))
        return (self.added if shift else self.signal)[start - shift : stop - shift]

    def by_track(self) -> dict[int, np.ndarray]:
        """The rows of each track that has any, in the order of time."""
        order = np.lexsort((self.centre, self.track))
        parts = np.split(order, np.flatnonzero(np.diff(self.track[order])) + 1)
        return {int(self.track[rows[0]]): rows for rows in parts if len(rows)}

    def used_tracks(self) -> list[Track]:
        return [self.tracks[t] for t in np.unique(self.track)]


_COLUMNS = [field.name for field in fields(Segments)][6:]


def concatenate(parts: Iterable[Segments]) -> Segments:
    """One table of all `parts`. A generator's signals are never held twice."""
    signal, tables = np.empty(0, np.float32), []
    for part in parts:
        for piece in (part.signal, part.added):
            end = len(signal)
            signal.resize(end + len(piece), refcheck=False)
            signal[end:] = piece
        tables.append(replace(part, signal=NO_SIGNAL, added=NO_SIGNAL))

    def join(name: str, shifted_by: str = "") -> np.ndarray:
        arrays = [getattr(table, name) for table in tables]
        if shifted_by:
            shifts = np.cumsum([0, *(len(getattr(table, shifted_by)) for table in tables)])
            arrays = [array + shift for array, shift in zip(arrays, shifts, strict=False)]
        return np.concatenate(arrays)

    pointers = {"track": "tracks", "usual": "usual_beats", "interval": "intervals"}
    columns = {name: join(name, pointers.get(name, "")) for name in _COLUMNS}
    bounds = np.cumsum([0, *np.concatenate([np.diff(table.bounds) for table in tables])])
    tracks = tuple(track for table in tables for track in table.tracks)
    usual_beats, intervals = join("usual_beats"), join("intervals")
    return Segments(tracks, signal, NO_SIGNAL, bounds, usual_beats, intervals, **columns)


def extended(table: Segments, parts: Iterable[Segments]) -> Segments:
    """As `concatenate` of `table` and `parts`, but `table`'s signal is shared and not copied."""
    whole = concatenate(chain([replace(table, signal=NO_SIGNAL)], parts))
    return replace(whole, signal=table.signal, added=whole.signal)
