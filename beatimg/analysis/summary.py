"""A recording's labelled beats, in a few figures."""

from dataclasses import asdict
from typing import Any

import numpy as np

from beatimg.beats import LabelledBeats
from beatimg.classifier.model import ModelConfig
from beatimg.evaluation.metrics import ratio
from beatimg.io.results import SUMMARY_VERSION
from beatimg.preprocess.quality import spans
from beatimg.version import __version__

_ECTOPIC = ("S", "V")
_BEATS_A_RATE = 8


def summarise(result: LabelledBeats, counts: dict[str, int], config: ModelConfig) -> dict[str, Any]:
    recording = result.recording
    # A caller's peaks may be out of order, or repeated.
    rows = np.unique(result.samples, return_index=True)[1]
    times_s, rr_s, labels = (
        result.samples[rows] / result.recording.fs,
        result.rr_s[rows],
        result.labels[rows],
    )
    readable = int(result.readable[rows].sum())
    return {
        "format_version": SUMMARY_VERSION,
        "name": recording.name,
        "lead": recording.lead,
        "fs": result.recording.fs,
        "duration_s": round(recording.duration_s, 3),
        "beats": len(result.samples),
        "counts": counts,
        "ectopy": {
            name: _ectopy(labels == name, times_s, rr_s, readable)
            for name in _ECTOPIC
            if name in result.classes
        },
        "heart_rate_bpm": _heart_rate(times_s, rr_s),
        "longest_rr": _extreme(rr_s, times_s, np.nanargmax, "rr_s"),
        "unreadable_s": round(float(np.diff(spans(result.unreadable)).sum()), 3),
        "unreadable": [asdict(stretch) for stretch in result.unreadable],
        "notes": list(recording.notes),
        "warnings": list(result.warnings),
        "model": {"name": config.model, "recipe": config.recipe, "sha256": config.weights_sha256},
        "beatimg_version": __version__,
    }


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
    padded = np.r_[np.full(_BEATS_A_RATE - 1, np.nan), rr_s]
    rates = 60 / np.lib.stride_tricks.sliding_window_view(padded, _BEATS_A_RATE).mean(1)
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
