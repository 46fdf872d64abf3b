"""Journals of format 1, which release 0.2 wrote.

Their edits list the changes to labels, and whole lists of marks and verdicts. The episodes were
worked out at each start, by the rules that this module keeps so that those journals open unchanged.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np

from beatimg.beats import Episode, Stretch
from beatimg.intervals import fast_runs, inside, merged, rr_intervals
from beatimg.review.findings import findings_of, in_time, overlapping
from beatimg.review.state import MARKED, NOISE, Edit, Labelled, Mark, State
from beatimg.review.stored import Summary
from beatimg.settings import Settings

_MARGIN_S, _PAUSE_S = 0.1, 2.0


class _Verdict(Settings):
    kind: str
    start_s: float
    stop_s: float
    accepted: bool


class _Edit(Settings):
    text: str
    beats: tuple[Labelled, ...] = ()
    templates: dict[int, tuple[int, ...]] | None = None
    unreadable: tuple[tuple[float, float], ...] | None = None
    verdicts: tuple[_Verdict, ...] | None = None


def episodes_of(
    summary: Summary, labels: np.ndarray, times_s: np.ndarray, marked: Sequence[Stretch] = ()
) -> tuple[Episode, ...]:
    """The summary's episodes, with the runs of V beats and the pauses that it leaves out."""
    ends_s = times_s[fast_runs(labels == "V", times_s) - [0, 1]].tolist()
    end_s = summary.duration_s
    runs = [Episode(max(0.0, a - _MARGIN_S), min(end_s, b + _MARGIN_S), "VT") for a, b in ends_s]
    found = merged(runs + [e for e in summary.episodes if e.kind == "VT"])
    rr_s = rr_intervals(times_s, [*summary.unreadable, *marked])
    rows = np.flatnonzero(rr_s >= _PAUSE_S)
    rows = rows[~inside(found, "VT", times_s[rows] - rr_s[rows] / 2)]
    found += [Episode(float(times_s[k - 1]), float(times_s[k]), "pause") for k in rows]
    return tuple(sorted(found + [e for e in summary.episodes if e.kind != "VT"]))


class Migration:
    """Converts each edit of one journal. `summary` is that of its header."""

    def __init__(self, summary: Summary) -> None:
        self._summary = summary
        self._lists: dict[int, _Edit] = {}  # The marks and verdicts in force, by depth of undo.

    def edit(self, stored: Any, state: State, depth: int) -> Edit:
        """`state` is the one before the edit, which `depth` edits led to."""
        old, before = _Edit.parse(stored, "its edit"), self._lists.get(depth, _Edit(text=""))
        unreadable = (before if old.unreadable is None else old).unreadable or ()
        verdicts = (before if old.verdicts is None else old).verdicts or ()
        self._lists[depth + 1] = _Edit(text="", unreadable=unreadable, verdicts=verdicts)
        answers = [group.samples[0] for group in old.beats if group.origin == "answer"]
        # A mark now makes its beats Q by itself.
        beats = [group for group in old.beats if group.origin != "stretch"]
        values = {"text": old.text, "beats": beats, "templates": old.templates}
        edit = Edit.parse(values | {"asked": answers[0] if answers else None}, "its edit")
        noise = [(s.start_s, s.stop_s) for s in self._summary.unreadable if s.reason == MARKED]
        noise += unreadable
        marks = [Mark(kind=NOISE, start_s=a, stop_s=b, present=True) for a, b in noise]
        after = state.after(edit.joined(_marks_set(state, marks)))[0]

        stretches = [Stretch(a, b, MARKED) for a, b in unreadable]
        labels, times_s = after.labels[after.present], after.times_s[after.present]
        episodes, rejected = episodes_of(self._summary, labels, times_s, stretches), set[Episode]()
        for accepted in (True, False):
            chosen = [
                Episode(v.start_s, v.stop_s, v.kind) for v in verdicts if v.accepted == accepted
            ]
            judged = sorted(overlapping(episodes, chosen))
            marks += [Mark(**vars(episode), present=accepted) for episode in judged]
            rejected |= {e for e in judged if not accepted and e.kind != "pause"}
        model_noise = (s for s in self._summary.unreadable if s.reason != MARKED)
        findings = findings_of([e for e in episodes if e not in rejected], (), model_noise)
        found, lost = findings - state.findings, state.findings - findings
        effects = Edit(text="", found=sorted(found, key=in_time), lost=sorted(lost, key=in_time))
        return edit.joined(_marks_set(state, marks)).joined(effects)


def _marks_set(state: State, marks: Sequence[Mark]) -> Edit:
    old, new = set(state.marks), set(marks)
    return Edit(
        text="",
        marked=tuple(mark for mark in marks if mark not in old),
        unmarked=tuple(mark for mark in state.marks if mark not in new),
    )
