"""What the page is shown, as plain data for JSON. Waves are in thousandths of a usual beat."""

import base64
from collections.abc import Sequence
from dataclasses import asdict
from typing import Any

import numpy as np

from beatimg.analysis.result import Classification
from beatimg.beats import Episode
from beatimg.classes import CLASS_NAMES
from beatimg.errors import BeatimgError
from beatimg.report.page import COLOURS
from beatimg.review import waves
from beatimg.review.editor import Editor
from beatimg.review.reviewed import MARKED
from beatimg.review.state import ADDED, SPREAD, WRITTEN_ORIGINS, State
from beatimg.review.templates import distances

LONGEST_VIEW_S = 1800
_TREND_BINS, _SHORTEST_BIN_S, _MOST_POINTS = 720, 4.0, 16_000
_OVERLAID, _MEMBERS_A_PAGE = 24, 8
_OWN_COLOURS = ("#0072b2", "#d55e00", "#009e73", "#6a3d9a", "#b8860b", "#a6324f")


class Views:
    def __init__(self, editor: Editor) -> None:
        self._editor, start = editor, editor.start
        self._scales = [waves.scale_of(lead, start.samples / start.fs) for lead in start.leads]
        self._latest: tuple[State, Classification, dict[Episode, bool | None]] | None = None

    def _now(self) -> tuple[Classification, dict[Episode, bool | None]]:
        state = self._editor.state
        if self._latest is None or self._latest[0] is not state:
            self._latest = (state, *self._editor.reviewed(state))
        return self._latest[1:]

    def recording(self) -> dict[str, Any]:
        """All that no edit changes."""
        start = self._editor.start
        return {
            "name": start.recording.name,
            "fs": start.fs,
            "duration_s": start.recording.duration_s,
            "warnings": start.warnings,
            "leads": [
                {"name": lead.lead or f"Lead {k + 1}", **self._scales[k]._asdict()}
                for k, lead in enumerate(start.leads)
            ],
            "classes": [
                {
                    "name": name,
                    "title": CLASS_NAMES.get(name, name),
                    "colour": COLOURS.get(name, _OWN_COLOURS[k % len(_OWN_COLOURS)]),
                }
                for k, name in enumerate(self._editor.names)
            ],
        }

    def overview(self) -> dict[str, Any]:
        editor, (result, episodes) = self._editor, self._now()
        return {
            "counts": result.counts,
            "checked": result._review,
            "answers": len(editor.answers()),
            "undo": editor.done[-1][0].text if editor.done else None,
            "redo": editor.undone[-1].text if editor.undone else None,
            "episodes": [{**vars(e), "accepted": accepted} for e, accepted in episodes.items()],
            "unreadable": [{**asdict(s), "marked": s.reason == MARKED} for s in result.unreadable],
            "trend": _trend(result),
        }

    def strip(self, start_s: float, stop_s: float) -> dict[str, Any]:
        if not 0 < stop_s - start_s <= LONGEST_VIEW_S:
            raise BeatimgError(f"A strip is up to {LONGEST_VIEW_S:,} seconds long.")
        result, leads = self._now()[0], []
        for lead, (height, *_) in zip(result.leads, self._scales, strict=True):
            first, values = waves.window(lead, start_s, stop_s)
            values, step = waves.thinned(values, _MOST_POINTS)
            packed = _packed(values / height)
            leads.append({"start_s": first / lead.fs, "step_s": step / lead.fs, "values": packed})
        ends = np.searchsorted(result.samples, [start_s * result.fs, stop_s * result.fs])
        rows = slice(max(0, ends[0] - 1), ends[1] + 1)
        assert result.origins is not None
        return {
            "start_s": start_s,
            "stop_s": stop_s,
            "leads": leads,
            "samples": result.samples[rows].tolist(),
            "labels": result.labels[rows].tolist(),
            "origins": result.origins[rows].tolist(),
        }

    def beat(self, sample: int) -> dict[str, Any]:
        """One beat, beside the commonest class around it."""
        state, result = self._editor.state, self._now()[0]
        at, row = state.place_of(sample), int(np.searchsorted(result.samples, sample))
        near = slice(max(0, row - 40), row + 40)
        names, counts = np.unique(result.labels[near], return_counts=True)
        usual = result.samples[near][result.labels[near] == names[counts.argmax()]]
        rr_s = np.r_[result.rr_s[row : row + 2], np.nan][:2]
        around = result.rr_s[near][np.isfinite(result.rr_s[near])]
        chances = zip(result.classes, result.probabilities[row].tolist(), strict=True)
        return {
            "sample": sample,
            "label": state.labels[at],
            "origin": WRITTEN_ORIGINS[state.origins[at]],
            "probabilities": dict(chances) if np.ptp(result.probabilities[row]) else {},
            "rr_s": _listed(np.r_[rr_s, np.median(around) if len(around) else np.nan], 3),
            "waves": self._waves(np.array([sample])),
            "usual": self._waves(usual, median=True),
            "usual_label": names[counts.argmax()],
        }

    def next_beat(self, after: float, label: str | None, back: bool) -> int | None:
        result = self._now()[0]
        own = result.samples if label is None else result.samples[result.labels == label]
        own = own[own < after][::-1] if back else own[own > after]
        return int(own[0]) if len(own) else None

    def templates(self) -> list[dict[str, Any]]:
        """By class, and the largest first."""
        state, found = self._editor.state, []
        for label in self._editor.names:
            places = np.flatnonzero(state.labels == label)
            numbers, counts = np.unique(state.templates[places], return_counts=True)
            for template in numbers[np.argsort(-counts, kind="stable")].tolist():
                own = places[state.templates[places] == template]
                shown = state.samples[own[:: -(-len(own) // _OVERLAID)]]
                found.append(
                    {
                        "template": template,
                        "label": label,
                        "name": "added" if template == ADDED else f"#{template + 1}",
                        "count": len(own),
                        "checked": bool((state.origins[own] > SPREAD).all()),
                        "waves": self._waves(shown),
                        "median": self._waves(shown, median=True),
                    }
                )
        return found

    def members(self, template: int, label: str, page: int) -> dict[str, Any]:
        """The most typical and the most outlying. Each page goes further in from both ends."""
        state = self._editor.state
        own = state.members(template, label)
        if template != ADDED:
            own = own[np.argsort(distances(self._editor.features.places(state.rows[own])))]
        typical, outlying = np.array_split(own, 2)
        pages = -(-len(typical) // _MEMBERS_A_PAGE)
        rows = slice(page % pages * _MEMBERS_A_PAGE, (page % pages + 1) * _MEMBERS_A_PAGE)

        def shown(places: np.ndarray) -> list[dict[str, Any]]:
            samples = state.samples[places].tolist()
            return [{"sample": s, "waves": self._waves(np.array([s]))} for s in samples]

        return {
            "typical": shown(typical[rows]),
            "outlying": shown(outlying[::-1][rows]),
            "page": page % pages,
            "pages": pages,
        }

    def question(self, skipped: Sequence[int]) -> dict[str, Any] | None:
        return next((self.beat(int(sample)) for sample in self._editor.ask(1, skipped)), None)

    def _waves(self, samples: np.ndarray, median: bool = False) -> list[dict[str, Any]]:
        """For each lead, the beats end to end."""
        start, found = self._editor.start, []
        for lead, (height, *_) in zip(start.leads, self._scales, strict=True):
            beats = waves.beats_at(lead, samples / start.fs) / height
            beats = np.median(beats, 0, keepdims=True) if median else beats
            found.append({"points": beats.shape[1], "values": _packed(beats)})
        return found


def _packed(values: np.ndarray) -> str:
    """Little-endian int16 in base 64. The lowest value stands for a gap."""
    whole = np.where(np.isfinite(values), np.clip(values * 1000, -32767, 32767), -32768)
    return base64.b64encode(np.rint(whole).astype("<i2").tobytes()).decode()


def _listed(values: np.ndarray, digits: int) -> list[float | None]:
    return [None if np.isnan(value) else value for value in values.round(digits).tolist()]


def _trend(result: Classification) -> dict[str, Any]:
    """The heart rate and the count of each class, in bins of equal length."""
    duration_s = result.recording.duration_s
    count = int(np.clip(duration_s // _SHORTEST_BIN_S, 1, _TREND_BINS))
    bins = np.minimum(result.samples / result.fs / duration_s * count, count - 1).astype(int)
    timed = np.isfinite(result.rr_s)
    beats, seconds = (np.bincount(bins[timed], w, count) for w in (None, result.rr_s[timed]))
    with np.errstate(invalid="ignore"):
        rate = 60 * beats / seconds
    return {
        "rate": _listed(rate, 1),
        "mean_rate": 60 * beats.sum() / seconds.sum() if timed.any() else None,
        "counts": {
            name: np.bincount(bins[result.labels == name], minlength=count).tolist()
            for name in result.counts
        },
    }
