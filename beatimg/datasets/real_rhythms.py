"""The rhythms of real patients, from annotation files alone. No signal is needed."""

import hashlib
import io
import os
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path

import numpy as np

from beatimg.classes import beats_of
from beatimg.databases.card import Card
from beatimg.databases.gather import gather
from beatimg.datasets.partial_labels import rhythm_at
from beatimg.datasets.rhythms import ATRIAL, FIBRILLATING, FUSION, NORMAL, VENTRICULAR, Rhythm
from beatimg.errors import BeatimgError
from beatimg.files import cache_folder, write_bytes
from beatimg.io.readers.wfdb import read_annotations, with_extension

LABELS_ONLY = "labels-only"
_SHORTEST_S, _LONGEST_S = 0.25, 3.0
_SOUGHT = {ATRIAL: 0.45, FIBRILLATING: 0.25, VENTRICULAR: 0.1, NORMAL: 0.2}
_MOST_RESCALING = 0.25
_TRIES = 20


def annotations_only(card: Card) -> Card:
    """The card without its signals, in `$BEATIMG_DATA/labels-only/<name>` if that exists."""
    folder = Path(os.environ.get("BEATIMG_DATA", ""), LABELS_ONLY, card.name).expanduser()
    path = folder if "BEATIMG_DATA" in os.environ and folder.is_dir() else card.path
    return card.model_copy(update={"extensions": ("hea", "atr"), "path": path})


def read_rhythms(chosen: Sequence[tuple[Card, str]], allow_partial: bool) -> dict[str, Rhythm]:
    """The rhythm of each record, by "database/record"."""
    at_hand = gather([(annotations_only(card), record) for card, record in chosen], allow_partial)
    return {f"{card.name}/{record}": _rhythm(card, record) for card, record in at_hand[0]}


def _rhythm(card: Card, record: str) -> Rhythm:
    """wfdb takes a second for a day's annotations, so the result is kept in the cache."""
    assert card.fs
    content = with_extension(card.base(record), "atr").read_bytes()
    kept = cache_folder() / "rhythms" / f"{hashlib.sha256(content).hexdigest()[:24]}.npy"
    with suppress(OSError, ValueError, EOFError):
        samples, kinds = np.load(kept)
        return samples / card.fs, kinds
    annotations = read_annotations(card.base(record), card.fs)
    samples, labels = beats_of(annotations)
    in_af = rhythm_at(annotations, samples) == "AF"
    kinds = np.select(
        [labels == "V", labels == "F", in_af, labels == "S"],
        [VENTRICULAR, FUSION, FIBRILLATING, ATRIAL],
        NORMAL,
    )
    np.save(buffer := io.BytesIO(), np.stack([samples, kinds]).astype(np.int32))
    with suppress(BeatimgError):
        write_bytes(kept, buffer.getvalue())
    return samples / card.fs, kinds


def sample_excerpt(
    rhythms: Sequence[Rhythm], rr_s: float, duration_s: float, rng: np.random.Generator
) -> Rhythm:
    """A part of one rhythm around a beat of a random kind, with its rate moved towards `rr_s`."""
    sought = rng.choice(list(_SOUGHT), p=list(_SOUGHT.values()))
    for attempt in range(2 * _TRIES):
        times, kinds = rhythms[int(rng.integers(len(rhythms)))]
        around = np.flatnonzero(kinds == sought) if attempt < _TRIES else np.arange(len(kinds))
        if not len(around):
            continue
        start_s = times[rng.choice(around)] - rng.uniform(0, duration_s)
        rows = slice(*np.searchsorted(times, [start_s, start_s + duration_s]))
        rr = np.diff(times[rows])
        # A longer or shorter interval is a gap in the annotations, or a slip.
        if len(rr) >= duration_s / 2 and rr.min() >= _SHORTEST_S and rr.max() <= _LONGEST_S:
            scale = np.exp(
                np.clip(np.log(rr_s / np.median(rr)), -_MOST_RESCALING / 2, _MOST_RESCALING)
            )
            return (times[rows] - times[rows][0]) * scale + rng.uniform(0.05, 0.8), kinds[rows]
    raise BeatimgError("The records of data.rhythms hold too few annotated beats in a row.")
