"""Beats on which a fine-tuned model is to answer as its source does, so that it forgets less.

A user's labels seldom cover every class and rhythm, and the source's own training data would be a
large download. So the beats are synthetic: simulated patients, and the user's normal beats set to
the rhythms of `synthetic`. Their synthetic labels only balance the sampling.
"""

from dataclasses import replace

import numpy as np

from beatimg.classes import beats_of
from beatimg.databases.simulator import simulate
from beatimg.datasets.synthetic import with_synthetic_findings
from beatimg.detection.series import beats_at
from beatimg.segments.preparation import Preparation
from beatimg.segments.table import REHEARSAL, Segments, Track, concatenate, extended

# The numbers lie beyond those of the database `simulated`, whose patients may be tested on.
_PATIENTS, _DURATION_S = range(1000, 1030), 30.0
_BEATS_A_RECORD, _RECORDS = 20, (4, 600)
REHEARSAL_MIX = {
    "N": 0.3,
    "S": 0.25,
    "V": 0.25,
    "F": 0.02,
    "AF": 0.08,
    "VT": 0.05,
    "paced": 0.04,
    "other": 0.01,
}


def with_rehearsal(
    training: Segments, real: Segments, preparation: Preparation, sampled: float, seed: int
) -> Segments:
    """`training`, and enough beats for `sampled` to be rehearsed. `real` lends its shapes."""
    parts, records = [], int(np.clip(sampled / _BEATS_A_RECORD, *_RECORDS))
    for number in _PATIENTS[:records]:
        recording = simulate(number, _DURATION_S)
        assert recording.annotations
        samples, labels = beats_of(recording.annotations)
        parts.append(replace(beats_at(recording, samples, preparation), label=labels))
    if preparation.style == "context":
        pool = with_synthetic_findings(extended(real, parts), preparation, records, seed)
        made = pool[pool.track >= len(real.tracks)]
        return extended(training, [_alone(made, len(real.tracks))])
    return extended(training, [_alone(concatenate(parts), 0)])


def _alone(beats: Segments, first: int) -> Segments:
    """The tracks from `first` on as a table of their own, marked for rehearsal."""
    start = beats.bounds[first]
    signal = beats.added[start - len(beats.signal) :] if first else beats.signal
    tracks = (Track(f"{REHEARSAL}-{k}", role=REHEARSAL) for k in range(len(beats.tracks) - first))
    return replace(
        beats,
        tracks=tuple(tracks),
        signal=signal,
        added=signal[:0],
        bounds=beats.bounds[first:] - start,
        track=beats.track - first,
    )
