"""PVC morphologies: the V beats, grouped by the correlation of their waveforms in all leads.

A sample of the beats is clustered by average linkage. Each cluster's mean is a template, and every
beat joins the template that it matches best. Correlation is taken at the best shift in time,
because the detector may mark either peak of a biphasic complex.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.cluster.hierarchy import fcluster, linkage
from scipy.spatial.distance import squareform

from beatimg.measures.timeline import Timeline
from beatimg.recording import Recording

_STEP_S, _BEFORE, _AFTER, _MOST_SHIFT = 0.01, 10, 14, 6
_WIDTH, _SHIFTS = _BEFORE + _AFTER, 2 * _MOST_SHIFT + 1
_MOST_CLUSTERED, _MOST_FORMS = 300, 8
_SAME_FORM, _MATCH = 0.8, 0.8
_LEAST_BEATS, _LEAST_SHARE = 2, 0.01


@dataclass(frozen=True, eq=False)
class Morphology:
    """Its beats, with the one that is most like the template first.

    Attributes:
        rows: (k,) into the timeline.
        aligned_s: (k,) the times at which these beats match the template's peak.
        coupling_ms: the median interval from a beat that is not V, or None if none precedes any.
    """

    rows: np.ndarray
    aligned_s: np.ndarray
    coupling_ms: float | None


def windows(lead: Recording, times_s: np.ndarray, offsets_s: np.ndarray) -> np.ndarray:
    """(times, offsets) the lead's nearest samples."""
    centres, steps = (np.rint(x * lead.fs).astype(np.int64) for x in (times_s, offsets_s))
    return lead.signal.take(centres[:, None] + steps, mode="clip")


def coupling_ms(timeline: Timeline, rows: np.ndarray) -> float | None:
    rr_s = timeline.rr_s[rows[timeline.labels[rows - 1] != "V"]]
    return round(1000 * float(np.nanmedian(rr_s)), 1) if np.isfinite(rr_s).any() else None


def morphologies(timeline: Timeline) -> list[Morphology]:
    """The most frequent first. A beat that is like no other, or of a very rare form, is in none."""
    rows = np.flatnonzero((timeline.labels == "V") & timeline.readable)
    if not len(rows):
        return []
    result, times_s = timeline.result, timeline.times_s[rows]
    beats = _waveforms(result.leads or [result.recording], times_s)
    some = np.random.default_rng(0).permutation(len(rows))[:_MOST_CLUSTERED]
    least = max(min(_LEAST_BEATS, len(rows)), _LEAST_SHARE * len(rows))
    templates = _templates(beats[np.sort(some)], least * len(some) / len(rows))
    if not len(templates):
        return []
    correlations, shifts = _matched(beats, templates)
    nearest, found = correlations.argmax(1), []
    for form in range(len(templates)):
        members = np.flatnonzero((nearest == form) & (correlations[:, form] >= _MATCH))
        members = members[np.argsort(-correlations[members, form], kind="stable")]
        if len(members) >= least:
            aligned_s = times_s[members] + (shifts[members, form] - _MOST_SHIFT) * _STEP_S
            found.append(Morphology(rows[members], aligned_s, coupling_ms(timeline, rows[members])))
    return sorted(found, key=lambda morphology: -len(morphology.rows))


def _waveforms(leads: Sequence[Recording], times_s: np.ndarray) -> np.ndarray:
    """(n, leads, points) without their offsets, and with room for the shifts."""
    offsets_s = _STEP_S * np.arange(-_BEFORE - _MOST_SHIFT, _AFTER + _MOST_SHIFT)
    beats = np.stack([windows(lead, times_s, offsets_s) for lead in leads], 1)
    with np.errstate(invalid="ignore", over="ignore"):
        beats -= beats.mean(2, keepdims=True)
    beats[~np.isfinite(beats[..., 0])] = 0
    # Leads in one unit keep their proportions, so that a small and noisy one counts less.
    axes = (0, 1, 2) if len({lead.units for lead in leads}) == 1 else (0, 2)
    scale = np.abs(beats[:_MOST_CLUSTERED]).max(axes, keepdims=True)
    return beats / np.where(scale > 0, scale, 1)


def _normalised(shapes: np.ndarray) -> np.ndarray:
    centred = shapes - shapes.mean(-1, keepdims=True)
    return centred / np.linalg.norm(centred, axis=(-2, -1), keepdims=True).clip(1e-12)


def _matched(beats: np.ndarray, templates: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """(n, k) twice: the highest correlation with each normalised template, and its shift."""
    count, leads, points = beats.shape
    moved = np.zeros((_SHIFTS, len(templates), leads, points), np.float32)
    boxes = np.zeros((points, _SHIFTS), np.float32)
    for shift in range(_SHIFTS):
        moved[shift, ..., shift : shift + _WIDTH], boxes[shift : shift + _WIDTH, shift] = (
            templates,
            1,
        )
    products = beats.reshape(count, -1) @ moved.reshape(-1, leads * points).T
    flat = beats.reshape(-1, points)
    energies = (np.square(flat) @ boxes - np.square(flat @ boxes) / _WIDTH).reshape(
        count, leads, -1
    )
    norms = np.sqrt(energies.sum(1).clip(1e-12))
    correlations = products.reshape(count, _SHIFTS, -1) / norms[..., None]
    return correlations.max(1), correlations.argmax(1)


def _templates(beats: np.ndarray, least: float) -> np.ndarray:
    """(k, leads, width) of the largest clusters that have `least` beats."""
    correlations, shifts = _matched(beats, _normalised(beats[..., _MOST_SHIFT:-_MOST_SHIFT]))
    clusters = np.zeros(len(beats), int)
    if len(beats) > 1:
        distances = (1 - np.maximum(correlations, correlations.T)).clip(0)
        tree = linkage(squareform(distances, checks=False), "average")
        clusters = fcluster(tree, 1 - _SAME_FORM, "distance")
    sizes, templates = np.bincount(clusters), []
    for cluster in np.argsort(-sizes, kind="stable")[:_MOST_FORMS]:
        if len(members := np.flatnonzero(clusters == cluster)) >= least:
            medoid = members[correlations[np.ix_(members, members)].sum(0).argmax()]
            columns = shifts[members, medoid, None, None] + np.arange(_WIDTH)
            aligned = np.take_along_axis(beats[members], columns, 2)
            templates.append(_normalised(_normalised(aligned).mean(0)))
    return np.array(templates, np.float32)
