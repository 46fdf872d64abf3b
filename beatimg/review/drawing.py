"""The edits that add, resize, join and retype events. Each says where a rhythm is or is not."""

from collections.abc import Sequence

import numpy as np

from beatimg.beats import Episode
from beatimg.errors import BeatimgError
from beatimg.intervals import fast_runs
from beatimg.review import edits
from beatimg.review.editor import Editor
from beatimg.review.edits import LABELS_IN, asserted, between, cleared, edges_of, named, released
from beatimg.review.findings import EXCLUDES, LASTING, VENTRICULAR, episode_of, overlap
from beatimg.review.state import Edit, State

_SHORTEST_EVENT_S = 0.3

Edges = tuple[float, float]


def add_event(editor: Editor, start_s: float, stop_s: float, kind: str) -> Edit:
    """It is joined with the events of its kind that it overlaps."""
    edits.refuse_marked_noise(editor.state, start_s, stop_s)
    text = f"Added {kind} from {edits.clock(editor, start_s)}, for {stop_s - start_s:,.1f} s"
    return _redrawn(editor, Edit(text=text, at_s=start_s), kind, [(start_s, stop_s)])


def resize_event(editor: Editor, event: Episode, start_s: float, stop_s: float) -> Edit:
    edits.check_listed(editor, event)
    edits.check_stretch(editor, start_s, stop_s, _SHORTEST_EVENT_S)
    edits.refuse_marked_noise(editor.state, start_s, stop_s)
    if not overlap(event, start_s, stop_s):
        raise BeatimgError("That lies outside the event. Add a new one there.")
    verb = "Extended" if stop_s - start_s > event.stop_s - event.start_s else "Shortened"
    moved_s = start_s if start_s != event.start_s else stop_s
    edit = Edit(text=f"{verb} {named(editor, event)} to {stop_s - start_s:,.1f} s", at_s=moved_s)
    lost = [(a, b) for a, b in ((event.start_s, start_s), (stop_s, event.stop_s)) if a < b]
    return _redrawn(editor, edit, event.kind, [(start_s, stop_s)], lost)


def cut_event(editor: Editor, event: Episode, start_s: float, stop_s: float) -> Edit:
    """Take a stretch out of an event, which may split it in two."""
    edits.check_listed(editor, event)
    start_s, stop_s = max(start_s, event.start_s), min(stop_s, event.stop_s)
    edits.check_stretch(editor, start_s, stop_s, _SHORTEST_EVENT_S)
    text = f"Cut {stop_s - start_s:,.1f} s out of {named(editor, event)}"
    rests = ((event.start_s, start_s), (stop_s, event.stop_s))
    kept = [(a, b) for a, b in rests if b - a > _SHORTEST_EVENT_S]
    return _redrawn(editor, Edit(text=text, at_s=start_s), event.kind, kept, [(start_s, stop_s)])


def join_event(editor: Editor, event: Episode) -> Edit:
    """With the next event of its kind that is not rejected."""
    edits.check_listed(editor, event)
    later = (e for e in _standing(editor, event.kind) if e.start_s > event.start_s)
    if (following := next(later, None)) is None:
        raise BeatimgError(f"No later {event.kind} is there to join.")
    edits.refuse_marked_noise(editor.state, event.stop_s, following.start_s)
    gap_s = following.start_s - event.stop_s
    edit = Edit(
        text=f"Joined {named(editor, event)} with the next, across {gap_s:,.1f} s",
        at_s=event.stop_s,
    )
    return _redrawn(editor, edit, event.kind, [(event.start_s, following.stop_s)])


def retype_event(editor: Editor, event: Episode, kind: str) -> Edit:
    """An event of a measured kind stays for as long as its beats and rate make it one."""
    edits.check_listed(editor, event)
    edit = Edit(text=f"Changed {named(editor, event)} to {kind}", at_s=event.start_s)
    edit = _redrawn(editor, edit, kind, [edges_of(event)])
    if event.kind in EXCLUDES and event.kind not in (kind, *EXCLUDES[kind]):
        edit = _redrawn(editor, edit, event.kind, [], [edges_of(event)])
    return edit


def _redrawn(
    editor: Editor, edit: Edit, kind: str, present: Sequence[Edges], absent: Sequence[Edges] = ()
) -> Edit:
    """`edit`, and then `kind` throughout the stretches `present` and nowhere in those `absent`."""
    if kind not in EXCLUDES:
        raise BeatimgError(
            f"Only {', '.join(EXCLUDES)} can be drawn. Other events follow from the beats: add, "
            "delete or relabel those."
        )
    state = editor.state.after(edit)[0]
    for edges in present:
        edits.check_stretch(editor, *edges, _SHORTEST_EVENT_S)
        if kind == "SVT":
            _check_svt(editor, *edges)
    borders = [] if kind not in LASTING else _borders(editor, kind, present)
    for is_present, stretches in ((False, borders), (False, absent), (True, present)):
        for edges in stretches:
            steps = _ruled_in(state, kind, edges) if is_present else _ruled_out(state, kind, edges)
            if edges in absent:
                steps = steps.joined(released(state, edits.implied(editor, Episode(*edges, kind))))
            edit, state = _composed(edit, steps), state.after(steps)[0]
    return edit


def _ruled_in(state: State, kind: str, edges: Edges) -> Edit:
    """The labels of templates and answers give way where they contradict the rhythm."""
    against = state.given == "S" if kind == "AF" else ~np.isin(state.given, LABELS_IN[kind])
    steps = cleared(state, (kind, *EXCLUDES[kind]), *edges).joined(asserted(kind, *edges, True))
    return steps.joined(released(state, between(state, *edges) & against))


def _ruled_out(state: State, kind: str, edges: Edges) -> Edit:
    steps = cleared(state, [kind], *edges).joined(asserted(kind, *edges, False))
    in_run = between(state, *edges) & (state.given == "S") & (kind == "SVT")
    return steps.joined(released(state, in_run))


def _composed(edit: Edit, steps: Edit) -> Edit:
    """As `joined`, where `steps` may take back marks that `edit` makes."""
    marked = tuple(mark for mark in edit.marked if mark not in steps.unmarked)
    unmarked = tuple(mark for mark in steps.unmarked if mark not in edit.marked)
    edit = edit.model_copy(update={"marked": marked})
    return edit.joined(steps.model_copy(update={"unmarked": unmarked}))


def _borders(editor: Editor, kind: str, present: Sequence[Edges]) -> list[Edges]:
    """The beat beyond each drawn end, so that the decoder does not carry the rhythm further."""
    beats_s = editor.state.times_s[editor.state.present]
    beats_s = np.r_[0, beats_s, editor.start.recording.duration_s]
    others = _standing(editor, *(VENTRICULAR if kind in VENTRICULAR else [kind]))
    found = []
    for start_s, stop_s in present:
        before, after = np.searchsorted(beats_s, [start_s, stop_s]).tolist()
        found.append((max(0.0, float(beats_s[max(0, before - 1)]) - 0.01), start_s))
        found.append((stop_s, float(beats_s.take(after, mode="clip")) + 0.01))
    return [(a, b) for a, b in found if a < b and not any(overlap(e, a, b) for e in others)]


def _standing(editor: Editor, *kinds: str) -> list[Episode]:
    verdicts = editor.reviewed(editor.state)[1].items()
    return [episode_of(e) for e, verdict in verdicts if e.kind in kinds and verdict is not False]


def _check_svt(editor: Editor, start_s: float, stop_s: float) -> None:
    state = editor.state
    times_s = state.times_s[between(state, start_s, stop_s) & state.present]
    if "S" not in editor.names or not len(fast_runs(np.ones(len(times_s), bool), times_s)):
        raise BeatimgError(
            "An SVT is three or more S beats in a row at over 100 a minute, and this stretch "
            "cannot hold one. For a slower run, label its beats S."
        )
