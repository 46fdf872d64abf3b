"""A recording's labelled beats, in the figures of `summary.json`."""

from dataclasses import asdict, dataclass
from typing import Any

import numpy as np

from beatimg.beats import UNREADABLE, LabelledBeats
from beatimg.classes import count_classes
from beatimg.evaluation.metrics import ratio
from beatimg.events import EPISODE_KINDS, KINDS
from beatimg.intervals import spans
from beatimg.io.results import SUMMARY_VERSION
from beatimg.measures.heart_rate import heart_rate, longest_interval
from beatimg.measures.hrv import Figures, hrv
from beatimg.measures.morphologies import coupling_ms, morphologies
from beatimg.measures.periods import day_and_night, hourly
from beatimg.measures.timeline import Timeline, seconds_in, within
from beatimg.version import __version__

# VT of this length is sustained, and the guidelines count AF from this length.
SUSTAINED_S = 30.0
_ECTOPIC = ("S", "V")
_NEED_AUXILIARY_OUTPUTS = ("AF", "VF", "paced")


@dataclass(frozen=True)
class Labeller:
    """What a summary says of the model that labelled the beats."""

    name: str
    recipe: str
    sha256: str
    findings: bool  # Whether it has the auxiliary outputs that show AF, VF and pacing.
    leads: tuple[dict[str, Any], ...] = ()  # With their shares, if a stored summary gave them.


def summarise(timeline: Timeline, lead_weights: np.ndarray, model: Labeller) -> dict[str, Any]:
    result, times_s, rr_s = timeline.result, timeline.times_s, timeline.rr_s
    recording, counts = result.recording, counts_of(result)
    rhythms = {kind: _rhythm(timeline, timeline.episodes(kind)) for kind in EPISODE_KINDS}
    kinds = {kind: _kind(timeline, kind) for kind in KINDS}
    # A model that cannot see a rhythm must not say that there is none.
    unseen = [k for k in _NEED_AUXILIARY_OUTPUTS if not model.findings and not kinds[k]["count"]]
    episodes = sorted((a, b, k) for k in EPISODE_KINDS for a, b in timeline.episodes(k).tolist())
    return {
        "format_version": SUMMARY_VERSION,
        "name": recording.name,
        "lead": recording.lead,
        "leads": list(model.leads) or _leads(result, lead_weights),
        "fs": recording.fs,
        "duration_s": round(recording.duration_s, 3),
        "start_time": None if recording.start_time is None else recording.start_time.isoformat(),
        "beats": sum(counts.values()),
        "counts": counts,
        "q_beats": _q_beats(timeline),
        "ectopy": {name: _ectopy(timeline, name) for name in _ECTOPIC if name in result.classes},
        "pvc": _pvc(timeline),
        "heart_rate_bpm": heart_rate(times_s, rr_s),
        "longest_rr": longest_interval(times_s, rr_s),
        "hrv": hrv_of(timeline),
        "event_totals": kinds | dict.fromkeys(unseen),
        "rhythms": rhythms | dict.fromkeys(kind for kind in unseen if kind in rhythms),
        **day_and_night(timeline),
        "hourly": hourly(timeline),
        "events": _events(timeline),
        "rejected_events": [_bounds(e.start_s, e.stop_s, e.kind) for e in result._rejected],
        "episodes": [_bounds(*episode) for episode in episodes],
        "unreadable_s": round(float(np.diff(timeline.unreadable).sum()), 3),
        "unreadable": [asdict(stretch) for stretch in result.unreadable],
        "notes": list(recording.notes),
        "warnings": list(result.warnings),
        "options": result._options.model_dump(),
        "model": {"name": model.name, "recipe": model.recipe, "sha256": model.sha256},
        "beatimg_version": __version__,
    }


def counts_of(result: LabelledBeats) -> dict[str, int]:
    """Beats by class. A given peak inside VF is no beat."""
    in_vf = within(spans(result._vf), result.samples / result.recording.fs)
    return count_classes(result.labels[~in_vf], result._label_names)


def hrv_of(timeline: Timeline) -> Figures:
    nn_s = np.where(timeline.nn, timeline.rr_s, np.nan)
    return hrv(timeline.times_s, nn_s, timeline.duration_s)


def _bounds(start_s: float, stop_s: float, kind: str) -> dict[str, Any]:
    return {"kind": kind, "start_s": round(start_s, 3), "stop_s": round(stop_s, 3)}


def _events(timeline: Timeline) -> list[dict[str, Any]]:
    return [
        {
            **_bounds(event.start_s, event.stop_s, event.kind),
            "duration_s": round(event.stop_s - event.start_s, 3),
            "clock": timeline.clock.time_of_day(event.start_s),
            "beats": event.beats,
            "rate_bpm": event.rate_bpm,
        }
        for event in timeline.events
    ]


def _leads(result: LabelledBeats, weights: np.ndarray) -> list[dict[str, Any]]:
    """Each lead's name, and its share in the labels."""
    total = round(float(weights.sum()), 3)
    return [
        {"name": lead.lead, "share": ratio(round(float(of_lead.sum()), 3), total)}
        for lead, of_lead in zip(result.leads, weights, strict=False)
    ]


def _q_beats(timeline: Timeline) -> dict[str, int]:
    is_q = timeline.labels == UNREADABLE
    groups = {
        "paced": timeline.paced,
        "unreadable": ~timeline.readable,
        "unclassified": timeline.readable & ~timeline.paced,
    }
    return {name: int((is_q & rows).sum()) for name, rows in groups.items()}


def _rhythm(timeline: Timeline, bounds: np.ndarray, count: str = "episodes") -> dict[str, Any]:
    """The totals of (k, 2) stretches. A burden is a share of the readable time."""
    readable_s = timeline.duration_s - float(np.diff(timeline.unreadable).sum())
    lengths_s = np.diff(bounds)[:, 0].round(6)
    seen_s = float(lengths_s.sum() - seconds_in(timeline.unreadable, bounds).sum())
    return {
        count: len(bounds),
        "total_s": round(float(lengths_s.sum()), 3),
        "burden": ratio(max(0.0, min(seen_s, readable_s)), readable_s),
        "longest_s": round(float(lengths_s.max(initial=0)), 3),
        "longest_at_s": round(float(bounds[lengths_s.argmax(), 0]), 3) if len(bounds) else None,
    }


def _kind(timeline: Timeline, kind: str) -> dict[str, Any]:
    bounds, (beats, rates) = timeline.bounds[kind], timeline.beats_and_rates(kind)
    found, lengths_s = _rhythm(timeline, bounds, "count"), np.diff(bounds)[:, 0].round(6)
    if kind in ("pause", "VF"):
        return found
    found["beats"] = int(beats.sum())
    found["longest_beats"] = int(beats[lengths_s.argmax()]) if len(bounds) else 0
    for name, pick in (("slowest", np.nanargmin), ("fastest", np.nanargmax)):
        row = pick(rates) if np.isfinite(rates).any() else None
        found[f"{name}_bpm"] = None if row is None else float(rates[row].round(1))
        found[f"{name}_at_s"] = None if row is None else round(float(bounds[row, 0]), 3)
    lasting = lengths_s.round(3) >= SUSTAINED_S
    if kind == "VT":
        found |= {"sustained": int(lasting.sum()), "non_sustained": int((~lasting).sum())}
    if kind == "AF":
        inside = within(bounds, timeline.times_s)
        rr_s = np.where(inside & np.roll(inside, 1), timeline.rr_s, np.nan)
        found["of_30_s_or_more"] = _rhythm(timeline, bounds[lasting], "count")
        found["ventricular_rate_bpm"] = heart_rate(timeline.times_s, rr_s)
    return found


def _ectopy(timeline: Timeline, name: str) -> dict[str, Any]:
    """A couplet is two in a row and a run three or more. An unreadable stretch ends either."""
    ectopic = (timeline.labels == name) & timeline.readable
    grouped = ectopic & ~within(timeline.rejected("VT", "SVT"), timeline.times_s)
    starts = grouped & ~(np.roll(grouped, 1) & np.isfinite(timeline.measured_rr_s))
    lengths = np.bincount(np.cumsum(starts)[grouped])[1:]
    longest_at_s = timeline.times_s[starts][lengths.argmax()] if len(lengths) else None
    return {
        "burden": ratio(int(ectopic.sum()), int(timeline.readable.sum())),
        "singles": int((lengths == 1).sum()),
        "couplets": int((lengths == 2).sum()),
        "runs": int((lengths >= 3).sum()),
        "longest": int(lengths.max(initial=0)),
        "longest_at_s": None if longest_at_s is None else round(float(longest_at_s), 3),
    }


def _pvc(timeline: Timeline) -> dict[str, Any]:
    rows = np.flatnonzero((timeline.labels == "V") & timeline.readable)
    forms = morphologies(timeline)
    return {
        "forms": len(forms),
        "coupling_ms": coupling_ms(timeline, rows),
        "unassigned": len(rows) - sum(len(form.rows) for form in forms),
        "morphologies": [
            {
                "beats": len(form.rows),
                "share": len(form.rows) / len(rows),
                "coupling_ms": form.coupling_ms,
                "example_at_s": round(float(timeline.times_s[form.rows[0]]), 3),
            }
            for form in forms
        ],
    }
