"""A recording's labelled beats, in a few figures."""

from dataclasses import asdict, dataclass
from itertools import pairwise
from typing import Any

import numpy as np

from beatimg.beats import UNREADABLE, LabelledBeats
from beatimg.classes import count_classes
from beatimg.evaluation.metrics import ratio
from beatimg.events import EPISODE_KINDS
from beatimg.intervals import spans
from beatimg.io.results import SUMMARY_VERSION
from beatimg.version import __version__

_ECTOPIC = ("S", "V")
_BEATS_A_RATE = 8
_HOUR_S = 3600


@dataclass(frozen=True)
class Labeller:
    """What a summary says of the model that labelled the beats."""

    name: str
    recipe: str
    sha256: str
    findings: bool
    leads: tuple[dict[str, Any], ...] = ()  # With their shares, if a stored summary gave them.


def summarise(
    result: LabelledBeats, counts: dict[str, int], lead_weights: np.ndarray, model: Labeller
) -> dict[str, Any]:
    recording = result.recording
    # A caller's peaks may be out of order, or repeated.
    rows = np.unique(result.samples, return_index=True)[1]
    times_s, rr_s, labels = (
        result.samples[rows] / result.recording.fs,
        result.rr_s[rows],
        result.labels[rows],
    )
    unreadable = spans(result.unreadable)
    readable = int(result.readable[rows].sum())
    return {
        "format_version": SUMMARY_VERSION,
        "name": recording.name,
        "lead": recording.lead,
        "leads": list(model.leads) or _leads(result, lead_weights),
        "fs": result.recording.fs,
        "duration_s": round(recording.duration_s, 3),
        "start_time": recording.start_time and recording.start_time.isoformat(),
        "beats": len(result.samples),
        "counts": counts,
        "ectopy": {
            name: _ectopy(labels == name, times_s, rr_s, readable)
            for name in _ECTOPIC
            if name in result.classes
        },
        "heart_rate_bpm": _heart_rate(times_s, rr_s),
        "longest_rr": _extreme(rr_s, times_s, np.nanargmax, "rr_s"),
        "rhythms": _rhythms(result, unreadable, model.findings),
        "episodes": [
            {"kind": e.kind, "start_s": round(e.start_s, 3), "stop_s": round(e.stop_s, 3)}
            for e in result.episodes
        ],
        "hourly": _hourly(result, times_s, rr_s, labels, unreadable),
        "unreadable_s": round(float(np.diff(unreadable).sum()), 3),
        "unreadable": [asdict(stretch) for stretch in result.unreadable],
        "notes": list(recording.notes),
        "warnings": list(result.warnings),
        "options": result._options.model_dump(),
        "model": {"name": model.name, "recipe": model.recipe, "sha256": model.sha256},
        "beatimg_version": __version__,
    }


def _leads(result: LabelledBeats, weights: np.ndarray) -> list[dict[str, Any]]:
    """Each lead's name, and its share in the labels."""
    return [
        {
            "name": lead.lead,
            "share": ratio(round(float(own.sum()), 3), round(float(weights.sum()), 3)),
        }
        for lead, own in zip(result.leads, weights, strict=False)
    ]


def _seconds_until(stretches: np.ndarray, times_s: np.ndarray) -> np.ndarray:
    """How much of the (n, 2) `stretches`, which do not overlap, lies before each time."""
    if not len(stretches):
        return np.zeros(np.shape(times_s))
    so_far = np.cumsum(np.c_[np.zeros(len(stretches)), np.diff(stretches)])
    return np.interp(times_s, stretches.ravel(), so_far)


def _spans_of(result: LabelledBeats, kind: str) -> np.ndarray:
    return np.reshape([(e.start_s, e.stop_s) for e in result.episodes if e.kind == kind], (-1, 2))


def _rhythms(result: LabelledBeats, unreadable: np.ndarray, findings: bool) -> dict[str, Any]:
    """A burden is a share of the readable time. Without findings, AF and pacing are unknown."""
    readable_s, found = result.recording.duration_s - float(np.diff(unreadable).sum()), {}
    for kind in EPISODE_KINDS:
        own = _spans_of(result, kind)
        lengths = np.diff(own)[:, 0]
        seen_s = float(lengths.sum() - np.diff(_seconds_until(unreadable, own)).sum())
        found[kind] = {
            "episodes": len(own),
            "total_s": round(float(lengths.sum()), 3),
            "burden": ratio(max(0.0, min(seen_s, readable_s)), readable_s),
            "longest_s": round(float(lengths.max(initial=0)), 3),
            "longest_at_s": round(float(own[lengths.argmax(), 0]), 3) if len(own) else None,
        }
    unseen = [kind for kind in ("AF", "paced") if not findings and not found[kind]["episodes"]]
    return found | dict.fromkeys(unseen)


def _hourly(
    result: LabelledBeats,
    times_s: np.ndarray,
    rr_s: np.ndarray,
    labels: np.ndarray,
    unreadable: np.ndarray,
) -> list[dict[str, Any]]:
    """A row for each hour of a recording that is longer than one."""
    end_s = result.recording.duration_s
    if end_s <= _HOUR_S:
        return []
    edges = np.r_[np.arange(0, end_s, _HOUR_S), end_s]
    beats, lost_s = np.searchsorted(times_s, edges), np.diff(_seconds_until(unreadable, edges))
    kinds = {kind: _spans_of(result, kind) for kind in EPISODE_KINDS}
    af_s = np.diff(_seconds_until(kinds["AF"], edges))
    begun = {kind: np.histogram(own[:, 0], edges)[0] for kind, own in kinds.items()}
    classes = tuple(dict.fromkeys((*result.classes, UNREADABLE)))
    return [
        {
            "start_s": float(edges[k]),
            "beats": int(stop - first),
            "heart_rate_bpm": _heart_rate(times_s[first:stop], rr_s[first:stop]),
            "counts": count_classes(labels[first:stop], classes),
            "episodes": {kind: int(own[k]) for kind, own in begun.items()},
            "af_s": round(float(af_s[k]), 1),
            "unreadable_s": round(float(lost_s[k]), 1),
        }
        for k, (first, stop) in enumerate(pairwise(np.ravel(beats).tolist()))
    ]


def _ectopy(own: np.ndarray, times_s: np.ndarray, rr_s: np.ndarray, beats: int) -> dict[str, Any]:
    """A couplet is two in a row and a run three or more. An unreadable stretch ends either."""
    follows = own & np.r_[False, own[:-1]] & np.isfinite(rr_s)
    starts = own & ~follows
    lengths = np.bincount(np.cumsum(starts)[own])[1:]
    return {
        "burden": ratio(int(own.sum()), beats),
        "singles": int((lengths == 1).sum()),
        "couplets": int((lengths == 2).sum()),
        "runs": int((lengths >= 3).sum()),
        "longest": int(lengths.max(initial=0)),
        "longest_at_s": round(float(times_s[starts][lengths.argmax()]), 3) if own.any() else None,
    }


def _heart_rate(times_s: np.ndarray, rr_s: np.ndarray) -> dict[str, Any]:
    """The lowest and highest rates are over eight intervals, so that one beat cannot set them."""
    padded = np.r_[np.full(_BEATS_A_RATE, np.nan), rr_s]
    rates = 60 / np.lib.stride_tricks.sliding_window_view(padded, _BEATS_A_RATE)[1:].mean(1)
    return {
        "mean": round(60 / float(np.nanmean(rr_s)), 1) if np.isfinite(rr_s).any() else None,
        "lowest": _extreme(rates, times_s, np.nanargmin, "bpm"),
        "highest": _extreme(rates, times_s, np.nanargmax, "bpm"),
    }


def _extreme(
    values: np.ndarray, times_s: np.ndarray, pick: Any, key: str
) -> dict[str, float] | None:
    if not np.isfinite(values).any():
        return None
    row = pick(values)
    return {key: round(float(values[row]), 3), "at_s": round(float(times_s[row]), 3)}
