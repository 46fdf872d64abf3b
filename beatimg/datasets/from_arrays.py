"""A caller's own beats and recordings as `Segments`, with the preparation that describes them."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from beatimg.arrays import as_array, as_rate, kind_of
from beatimg.datasets.augmentation import Augment
from beatimg.datasets.records import annotated_beats, fingerprint_of
from beatimg.detection.series import beats_at
from beatimg.errors import BeatimgError, unknown
from beatimg.recording import Recording, check_rate
from beatimg.segments.cut import from_rows
from beatimg.segments.preparation import Preparation
from beatimg.segments.table import Segments, Track, concatenate

_OWN = "own"
# What a beat that is already cut can still be given. The rest needs the whole signal.
_FOR_CUT_BEATS = ("encoding", "size", "line_width", "grey", "mean", "std", "scaling", "points")


def split_keys(keys: Mapping[str, Any], source: str) -> tuple[dict[str, Any], Augment]:
    """The keys of a recipe's `input`, and those of `train.augment`, which may be given flat."""
    flat = dict(keys)
    for section in ("input", "augment"):
        if not isinstance(inner := flat.pop(section, None) or {}, Mapping):
            raise BeatimgError(f"{source}: {section} takes a dict, not {kind_of(inner)}.")
        flat |= inner
    valid = [*Preparation.model_fields, *Augment.model_fields]
    if strange := [key for key in flat if key not in valid]:
        raise BeatimgError(f"{source}: {unknown('key', strange[0], valid)}")
    flat = {
        key: value.item() if isinstance(value, np.generic) else value for key, value in flat.items()
    }
    augment = {key: flat.pop(key) for key in Augment.model_fields if key in flat}
    return flat, Augment.parse(augment, source)


def segments_of_beats(
    beats: Any, labels: np.ndarray, fs: Any, before_s: float, keys: Mapping[str, Any]
) -> tuple[Segments, Preparation]:
    rows, fs = as_array(beats, "beats"), as_rate(fs)
    check_rate("from_beats", fs)
    if rows.ndim == 3 and 1 in rows.shape[1:]:
        rows = rows.reshape(len(rows), -1)
    if rows.ndim != 2 or rows.dtype.kind not in "iuf" or not rows.size:
        raise BeatimgError(
            f"beats takes numbers of shape (n, samples), one lead's beat a row, not {rows.dtype} "
            f"of shape {rows.shape}."
        )
    if len(labels) != len(rows):
        raise BeatimgError(f"There are {len(rows):,} beats and {len(labels):,} labels.")
    if bad := np.flatnonzero(~np.isfinite(rows).all(1)).tolist():
        raise BeatimgError(f"Beat {bad[0]} holds NaN or infinity. Leave such beats out.")
    if strange := [key for key in keys if key not in _FOR_CUT_BEATS]:
        raise BeatimgError(
            f"{strange[0]} needs whole recordings, and these beats are cut already. Use "
            "BeatDataset.from_recordings."
        )
    length_s = rows.shape[1] / fs
    if not isinstance(before_s, int | float | np.number) or not 0 <= before_s < length_s:
        raise BeatimgError(
            f"before_s is the time of the R peak in a row, from 0 to {length_s:.3g} s, and not "
            f"{before_s!r}."
        )
    before = round(before_s * fs)
    window = {"fs": fs, "before_s": before / fs, "after_s": (rows.shape[1] - before) / fs}
    preparation = Preparation.parse({**keys, **window}, "from_beats")
    # Each row is a track of its own, so that a shifted or stretched beat sees no other's samples.
    one = from_rows(rows, labels, Track("beats", database=_OWN, fs=fs))
    zero, bounds = np.zeros(len(rows)), np.arange(len(rows) + 1) * rows.shape[1]
    places = {"centre": zero.astype(np.int64) + before, "start": zero, "stop": zero + rows.shape[1]}
    tracks = {"tracks": one.tracks * len(rows), "track": np.arange(len(rows)), "bounds": bounds}
    return replace(one, **places, **tracks), preparation  # type: ignore[arg-type]


def as_annotated(recordings: Any, source: str) -> list[Recording]:
    listed = list(recordings) if isinstance(recordings, list | tuple) else [recordings]
    for one in listed or [recordings]:
        if not isinstance(one, Recording):
            raise BeatimgError(
                f"{source} takes a Recording or a list of them, not {kind_of(one)}. Make one with "
                "beatimg.Recording(signal, fs, annotations=beatimg.Annotations(samples, symbols))."
            )
        if one.annotations is None or not len(one.annotations.samples):
            raise BeatimgError(
                f"The recording {one.name} has no annotations. Give it some with "
                "dataclasses.replace(recording, annotations=beatimg.Annotations(samples, symbols))."
            )
    return listed


def segments_of_recordings(
    recordings: Sequence[Recording], preparation: Preparation, classes: Sequence[str]
) -> Segments:
    """The beats of `classes`. The others still set the rhythm and the median template."""
    if not preparation.by_beat:
        raise BeatimgError(
            f"from_recordings cuts beats. For {preparation.units}, use beatimg.load_dataset."
        )

    def of(recording: Recording) -> Segments:
        samples, labels = annotated_beats(recording, classes)
        name = recording.name
        track = Track(name, "", _OWN, recording.lead, recording.fs, fingerprint_of(samples))
        return replace(beats_at(recording, samples, preparation, track), label=labels)

    every = concatenate(map(of, recordings))
    if not (known := np.isin(every.label, classes)).any():
        raise BeatimgError(f"The recordings hold no beat of the classes {', '.join(classes)}.")
    return every[known]
