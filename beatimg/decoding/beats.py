"""The beats that the decoder works on: those of the evidence, after a person's edits."""

from dataclasses import dataclass, replace

import numpy as np
from scipy import ndimage

from beatimg.beats import UNREADABLE, Stretch
from beatimg.classes import FINDINGS, PACED, VT
from beatimg.decoding.constraints import NO_BEAT, Constraints
from beatimg.decoding.evidence import Evidence
from beatimg.decoding.settings import DecoderSettings
from beatimg.intervals import rr_intervals, spans, touched, union, without

ADDED = -1
_PRIOR_BEATS = 301


@dataclass(frozen=True, eq=False)
class Beats:
    """n beats in the order of time."""

    samples: np.ndarray
    times_s: np.ndarray
    rows: np.ndarray  # Into the evidence, or `ADDED`.
    given: np.ndarray  # A person's label, or "".
    probabilities: np.ndarray  # (n, classes), certain where a person gave a class.
    auxiliary: np.ndarray  # (n, FINDINGS), NaN where nothing is known.
    certainty: np.ndarray  # The detector's probability of a beat.
    readable: np.ndarray
    rr_s: np.ndarray
    unreadable: tuple[Stretch, ...]


def cut_out(stretches: tuple[Stretch, ...], removed: np.ndarray) -> tuple[Stretch, ...]:
    """What is left of `stretches` outside the (m, 2) spans `removed`."""
    if not len(removed):
        return stretches
    return tuple(
        Stretch(start_s, stop_s, reason)
        for reason in {stretch.reason for stretch in stretches}
        for start_s, stop_s in without(
            spans(s for s in stretches if s.reason == reason), removed
        ).tolist()
    )


def marked_readable(constraints: Constraints) -> list[Stretch]:
    return [Stretch(start_s, stop_s, "") for start_s, stop_s in constraints.readable]


def edited_beats(evidence: Evidence, constraints: Constraints) -> Beats:
    samples, rows = evidence.samples, np.arange(len(evidence.samples))
    given = np.full(len(samples), "", constraints.labels.dtype)
    if len(constraints.samples):
        samples = union(samples, constraints.samples)
        rows, given = np.full(len(samples), ADDED), np.full(len(samples), "", given.dtype)
        rows[np.searchsorted(samples, evidence.samples)] = np.arange(len(evidence.samples))
        edited, kept = np.searchsorted(samples, constraints.samples), np.ones(len(samples), bool)
        given[edited], kept[edited] = constraints.labels, constraints.labels != NO_BEAT
        samples, rows, given = samples[kept], rows[kept], given[kept]
    known, classes = rows != ADDED, np.array(evidence.classes)
    probabilities = np.full((len(rows), len(classes)), 1 / len(classes), np.float32)
    probabilities[known] = evidence.probabilities[rows[known]]
    auxiliary, certainty = np.full((len(rows), len(FINDINGS)), np.nan), np.ones(len(rows))
    certainty[known] = evidence.beat[rows[known]]
    if evidence.has_auxiliary:
        auxiliary[known] = _over_leads(evidence)[rows[known]]
    times_s = samples / evidence.fs
    unreadable = cut_out(evidence.unreadable, spans(marked_readable(constraints)))
    readable = ~touched(unreadable, times_s, times_s)
    if len(constraints.samples):
        matches = given[:, None] == classes
        probabilities = np.where(matches.any(1, keepdims=True), matches, probabilities)
        readable |= (given != "") & (given != UNREADABLE)
    auxiliary[~readable] = np.nan
    if constraints.unreadable:
        # The outputs for AF and pacing stay, so that a mark changes no rhythm outside it.
        marked = touched(constraints.unreadable, times_s, times_s)
        readable &= ~marked
        auxiliary[marked, VT] = np.nan
    unreadable = tuple(sorted(unreadable + constraints.unreadable))
    rr_s = rr_intervals(times_s, unreadable)
    arrays = probabilities.astype(np.float32), auxiliary, certainty, readable, rr_s
    return Beats(samples, times_s, rows, given, *arrays, unreadable)


def with_priors(beats: Beats, classes: tuple[str, ...], settings: DecoderSettings) -> Beats:
    """The probabilities, adjusted to how common ectopic beats, and each kind, are around a beat.

    The network was trained on balanced classes. A doubtful beat is more likely ectopic in a patient
    with many such beats than in one with none.
    """
    if not {"N", "V"} <= set(classes) or not len(beats.samples):
        return beats
    probabilities = beats.probabilities.copy()

    def log_share(chosen: np.ndarray, typical: float) -> np.ndarray:
        sure = np.square(chosen, dtype=np.float64) * beats.readable
        others, count = (
            ndimage.uniform_filter1d(x, _PRIOR_BEATS, mode="constant") * _PRIOR_BEATS - x
            for x in (sure, beats.readable.astype(np.float64))
        )
        # In a short recording the share stays near the typical one.
        weight = 1 / 2 / settings.typical_share
        return np.log((others.clip(0) + weight * typical) / (count + weight) / typical)

    normal, v = classes.index("N"), classes.index("V")
    ectopic = log_share(1 - probabilities[:, normal], settings.typical_share)
    for k in range(len(classes)):
        if k != normal:
            gain = settings.prior_weight * ectopic + settings.ectopic_bias
            if classes[k] in ("S", "V"):
                alone = log_share(beats.probabilities[:, k], settings.typical_share / 2)
                gain += settings.class_prior * (alone - ectopic)
            probabilities[:, k] *= np.exp(gain + settings.v_bias * (k == v))
    return replace(beats, probabilities=probabilities / probabilities.sum(1, keepdims=True))


def _over_leads(evidence: Evidence) -> np.ndarray:
    """(n, FINDINGS) the leads' weighted mean. A pacing spike often shows in one lead only."""
    weights = evidence.lead_weights
    mean = np.einsum("lnk,ln->nk", evidence.auxiliary, weights)
    strongest = (evidence.auxiliary[..., PACED] * (weights >= weights.max(0) / 2)).max(0)
    mean[:, PACED] = (mean[:, PACED] + strongest) / 2
    return mean
