"""What the page is shown, as plain data for JSON. Waves are in thousandths of a median beat."""

import base64
from collections.abc import Sequence
from typing import Any

import numpy as np

from beatimg.analysis.result import Classification
from beatimg.classes import CLASS_NAMES
from beatimg.errors import BeatimgError
from beatimg.events import KINDS
from beatimg.measures.clock import Clock
from beatimg.measures.timeline import Timeline
from beatimg.report.page import COLOURS
from beatimg.review import waves
from beatimg.review.editor import Editor
from beatimg.review.findings import EXCLUDES
from beatimg.review.leads import LeadChoice
from beatimg.review.state import ADDED, SPREAD
from beatimg.review.templates import distances

LONGEST_VIEW_S = 1800
_TREND_BINS, _SHORTEST_BIN_S, _MOST_POINTS = 720, 4.0, 16_000
_OVERLAID, _MEMBERS_A_PAGE, _LEADS_A_CARD, _ANSWERS_LISTED = 24, 8, 3, 9
_FURTHER_COLOURS = ("#0072b2", "#d55e00", "#009e73", "#6a3d9a", "#b8860b", "#a6324f")

# The numbers of the leads to show, as `LeadChoice` counts them.
Numbers = Sequence[int]


class Views:
    def __init__(self, editor: Editor) -> None:
        self._editor, self.leads = editor, LeadChoice(editor.start)
        self._cards: dict[tuple[Any, ...], dict[str, Any]] = {}  # Most outlast an edit.

    def _now(self) -> Classification:
        return self._editor.reviewed(self._editor.state)[0]

    def recording(self) -> dict[str, Any]:
        """All that no edit changes."""
        start = self._editor.start
        return {
            "name": start.recording.name,
            "fs": start.fs,
            "duration_s": start.recording.duration_s,
            "clock_s": Clock(start.recording).start_s,
            "warnings": start.warnings,
            "classes": [
                {
                    "name": name,
                    "title": CLASS_NAMES.get(name, name),
                    "colour": COLOURS.get(name, _FURTHER_COLOURS[k % len(_FURTHER_COLOURS)]),
                }
                for k, name in enumerate(self._editor.names)
            ],
            "kinds": {name: {"title": x.title, "colour": x.colour} for name, x in KINDS.items()},
            "drawn": list(EXCLUDES),
        }

    def overview(self) -> dict[str, Any]:
        editor = self._editor
        (result, verdicts), done = editor.reviewed(editor.state), editor.done
        answered = editor.answered()
        return {
            "counts": result.counts,
            "checked": result._review,
            "answers": len(answered),
            "last_answers": [[edit.asked, edit.text] for edit in answered[:_ANSWERS_LISTED]],
            "undo": done[-1].text if done else None,
            "redo": editor.undone[-1].text if editor.undone else None,
            "events": [{**vars(event), "accepted": verdict} for event, verdict in verdicts.items()],
            "unreadable": [vars(stretch) for stretch in result.unreadable],
            "trend": _trend(result),
        }

    def strip(self, start_s: float, stop_s: float, numbers: Numbers) -> dict[str, Any]:
        if not 0 < stop_s - start_s <= LONGEST_VIEW_S:
            raise BeatimgError(f"A strip is up to {LONGEST_VIEW_S:,} seconds long.")
        result, leads = self._now(), []
        for lead, (height, *_) in self.leads.chosen(numbers):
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
            "rr_s": _listed(result.rr_s[rows], 4),
        }

    def beat(self, sample: int, numbers: Numbers) -> dict[str, Any]:
        """One beat, beside the commonest class around it."""
        state, result = self._editor.state, self._now()
        at, row = state.index_of(sample), int(np.searchsorted(result.samples, sample))
        near = slice(max(0, row - 40), row + 40)
        names, counts = np.unique(result.labels[near], return_counts=True)
        commonest = result.samples[near][result.labels[near] == names[counts.argmax()]]
        rr_s = np.r_[result.rr_s[row : row + 2], np.nan][:2]
        around = result.rr_s[near][np.isfinite(result.rr_s[near])]
        probabilities = zip(result.classes, result.probabilities[row].tolist(), strict=True)
        return {
            "sample": sample,
            "label": state.labels[at],
            "origin": state.written_origins[at],
            "probabilities": dict(probabilities) if np.ptp(result.probabilities[row]) else {},
            "rr_s": _listed(np.r_[rr_s, np.median(around) if len(around) else np.nan], 3),
            "waves": self._waves(np.array([sample]), numbers),
            "median": self._waves(commonest, numbers, median=True),
            "median_label": names[counts.argmax()],
        }

    def next_beat(self, after: float, label: str | None, back: bool) -> int | None:
        result = self._now()
        samples = result.samples if label is None else result.samples[result.labels == label]
        samples = samples[samples < after][::-1] if back else samples[samples > after]
        return int(samples[0]) if len(samples) else None

    def templates(self, numbers: Numbers) -> list[dict[str, Any]]:
        """By class, and the largest first. Beats that are marked unreadable are in none."""
        state, found, cards = self._editor.state, [], {}
        for label in self._editor.names:
            labelled = np.flatnonzero((state.labels == label) & ~state.masked)
            of_label = state.templates[labelled]
            templates, counts = np.unique(of_label, return_counts=True)
            for template in templates[np.argsort(-counts, kind="stable")].tolist():
                members = labelled[of_label == template]
                shown = state.samples[members[:: -(-len(members) // _OVERLAID)]]
                key = (shown.tobytes(), *numbers)
                cards[key] = self._cards.get(key) or self._card(shown, numbers)
                found.append(
                    {
                        "template": template,
                        "label": label,
                        "name": "added" if template == ADDED else f"#{template + 1}",
                        "count": len(members),
                        "checked": bool((state.origins[members] > SPREAD).all()),
                        **cards[key],
                    }
                )
        self._cards = cards
        return found

    def _card(self, samples: np.ndarray, numbers: Numbers) -> dict[str, Any]:
        leads = self._beats(samples, numbers)
        medians = [np.median(beats, 0, keepdims=True) for beats in leads]
        return {"waves": _as_waves(leads), "median": _as_waves(medians)}

    def members(self, template: int, label: str, page: int, numbers: Numbers) -> dict[str, Any]:
        """The most typical and the most outlying. Each page goes further in from both ends."""
        state = self._editor.state
        members = state.members(template, label)
        if template != ADDED:
            away = distances(self._editor.features.embeddings(state.rows[members]))
            members = members[np.argsort(away)]
        typical, outlying = np.array_split(members, 2)
        pages = -(-len(typical) // _MEMBERS_A_PAGE)
        rows = slice(page % pages * _MEMBERS_A_PAGE, (page % pages + 1) * _MEMBERS_A_PAGE)

        def shown(indices: np.ndarray) -> list[dict[str, Any]]:
            samples = state.samples[indices].tolist()
            return [{"sample": s, "waves": self._waves(np.array([s]), numbers)} for s in samples]

        return {
            "typical": shown(typical[rows]),
            "outlying": shown(outlying[::-1][rows]),
            "page": page % pages,
            "pages": pages,
        }

    def question(self, skipped: Sequence[int], numbers: Numbers) -> dict[str, Any] | None:
        return next((self.beat(int(s), numbers) for s in self._editor.ask(1, skipped)), None)

    def _waves(
        self, samples: np.ndarray, numbers: Numbers, median: bool = False
    ) -> list[dict[str, Any]]:
        """For each of the first leads, the beats end to end."""
        leads = self._beats(samples, numbers)
        return _as_waves([np.median(x, 0, keepdims=True) for x in leads] if median else leads)

    def _beats(self, samples: np.ndarray, numbers: Numbers) -> list[np.ndarray]:
        times_s, leads = samples / self._editor.start.fs, self.leads.chosen(numbers)[:_LEADS_A_CARD]
        return [waves.beats_at(lead, times_s) / scale.height for lead, scale in leads]


def _as_waves(leads: list[np.ndarray]) -> list[dict[str, Any]]:
    return [{"points": beats.shape[1], "values": _packed(beats)} for beats in leads]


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
    timeline = Timeline(result)
    bins = np.minimum(timeline.times_s / duration_s * count, count - 1).astype(int)
    timed = np.isfinite(timeline.rr_s)
    beats, seconds = (np.bincount(bins[timed], w, count) for w in (None, timeline.rr_s[timed]))
    with np.errstate(invalid="ignore"):
        rate = 60 * beats / seconds
    return {
        "rate": _listed(rate, 1),
        "mean_rate": 60 * beats.sum() / seconds.sum() if timed.any() else None,
        "counts": {
            name: np.bincount(bins[timeline.labels == name], minlength=count).tolist()
            for name in result._label_names
        },
    }
