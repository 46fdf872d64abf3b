"""The edits that a person can make beside answering and drawing events.

Each function only describes its edit. `Editor.apply` adds what follows from it.
"""

from collections.abc import Collection

import numpy as np

from beatimg.beats import UNREADABLE, Episode
from beatimg.decoding.constraints import NO_BEAT
from beatimg.errors import BeatimgError
from beatimg.intervals import spans
from beatimg.measures.clock import Clock
from beatimg.review.editor import Editor, counted
from beatimg.review.findings import VENTRICULAR, episode_of, marked_noise, model_noise, overlap
from beatimg.review.state import (
    ADDED,
    ANSWER,
    MODEL,
    NOISE,
    SPREAD,
    TEMPLATE,
    Edit,
    Labelled,
    Mark,
    State,
    grouped,
    labels_at,
)
from beatimg.review.templates import clusters
from beatimg.review.waves import window

_NEAREST_BEAT_S, _SAME_BEAT_S, _SHORTEST_STRETCH_S = 0.12, 0.05, 0.1
# The labels that agree with each rhythm that gives its beats a label.
LABELS_IN = {"VT": ("V",), "VF": (), "SVT": ("S", "V", "Q"), "paced": ("Q", "V")}
_GIVEN_BY = {"AF": "N", "VT": "V", "VF": "V", "SVT": "S", "paced": UNREADABLE}


def clock(editor: Editor, at_s: float) -> str:
    return Clock(editor.start.recording).text(at_s)


def _verb(before: np.ndarray, label: str) -> str:
    return (
        "Deleted" if label == NO_BEAT else "Relabelled" if np.any(before != label) else "Confirmed"
    )


def relabel_beat(editor: Editor, sample: int, label: str) -> Edit:
    """One beat, without spreading. `NO_BEAT` deletes it."""
    state, at_s = editor.state, sample / editor.start.fs
    at = state.index_of(sample) if label == NO_BEAT else editor.editable(sample)
    before = state.labels[at]
    what = _verb(before, label)
    text = f"{what} the {before} at {clock(editor, at_s)}" + f" as {label}" * (what == "Relabelled")
    # Confirming an answer must not take back what it spread.
    stands = state.origins[at] == ANSWER and before == label
    beats = () if stands else (Labelled(label=label, origin="beat", samples=(sample,)),)
    return Edit(text=text, at_s=at_s, beats=beats)


def add_beat(editor: Editor, start_s: float, stop_s: float, label: str) -> Edit:
    """A beat at the largest deflection between the two times."""
    editor.check_label(label)
    state, start = editor.state, editor.start
    check_stretch(editor, start_s, stop_s, 0)
    first, values = window(start.leads[0], start_s, stop_s)
    sample = first + int(np.nan_to_num(np.abs(values)).argmax())
    away_s = np.abs(state.samples - sample) / start.fs
    if away_s[state.present].min() < _NEAREST_BEAT_S:
        raise BeatimgError("A beat stands there already. Relabel it, or delete it first.")
    if away_s.min() < _SAME_BEAT_S:
        sample = int(state.samples[away_s.argmin()])  # The one that was deleted comes back.
    at_s = sample / start.fs
    refuse_marked_noise(state, at_s - _SAME_BEAT_S, at_s + _SAME_BEAT_S)
    beats = Labelled(label=label, origin="beat", samples=(sample,))
    return Edit(text=f"Added a beat as {label} at {clock(editor, at_s)}", at_s=at_s, beats=(beats,))


def relabel_template(editor: Editor, members: np.ndarray, label: str) -> Edit:
    """All its beats but those that a person labelled one by one. `NO_BEAT` deletes them."""
    state = editor.state
    rows = members[state.origins[members] <= TEMPLATE]
    if not len(rows):
        raise BeatimgError("A person labelled each of these beats. Change them one by one.")
    what = _verb(state.labels[rows], label)
    text = f"{what} {counted(len(rows), 'beat')} as {label or 'artefact'}"
    if kept := len(members) - len(rows):
        text += f", and left {kept:,} that a person had labelled"
    beats = Labelled(label=label, origin="template", samples=state.samples[rows].tolist())
    return Edit(text=text, beats=(beats,))


def split_template(editor: Editor, template: int, label: str) -> Edit:
    state = editor.state
    members = state.members(template, label)
    if template == ADDED:
        raise BeatimgError("The beats that were added are no family, so they cannot be split.")
    leaving = members[clusters(editor.features.embeddings(state.rows[members]), 2) == 1]
    if not len(leaving):
        raise BeatimgError("This template cannot be split: it holds no two beats that differ.")
    return Edit(
        text=f"Split a template into {len(members) - len(leaving):,} and "
        + counted(len(leaving), "beat"),
        templates={int(state.templates.max()) + 1: state.samples[leaving].tolist()},
    )


def relabel_stretch(editor: Editor, start_s: float, stop_s: float, label: str) -> Edit:
    """All its beats, and no rhythm stays in it that their new label contradicts."""
    check_stretch(editor, start_s, stop_s, 0)
    state = editor.state
    inside = between(state, start_s, stop_s) & state.present & ~state.masked
    if not inside.any():
        raise BeatimgError("This stretch holds no readable beat.")
    what = _verb(state.labels[inside], label)
    text = f"{what} {counted(int(inside.sum()), 'beat')} from {clock(editor, start_s)}"
    # An answer that agrees keeps what it spread.
    inside &= (state.origins != ANSWER) | (state.labels != label)
    beats = Labelled(label=label, origin="stretch", samples=state.samples[inside].tolist())
    edit = Edit(text=text + f" as {label}" * (label != NO_BEAT), at_s=start_s, beats=(beats,))
    if label in (NO_BEAT, UNREADABLE):
        return edit
    events = [e for e, verdict in editor.reviewed(state)[1].items() if verdict is not False]
    kinds = {e.kind for e in events if e.kind in LABELS_IN and overlap(e, start_s, stop_s)}
    kinds = {kind for kind in kinds if label not in LABELS_IN[kind]}
    edit = edit.joined(cleared(state, kinds, start_s, stop_s))
    if kinds == {"VF"} and label == "V":
        return edit.joined(asserted("VT", start_s, stop_s, True))
    # An SVT follows from the labels alone.
    for kind in sorted(kinds & {*VENTRICULAR, "paced"}):
        edit = edit.joined(asserted(kind, start_s, stop_s, False))
    return edit


def mark_unreadable(editor: Editor, start_s: float, stop_s: float) -> Edit:
    """Its beats are Q while the mark stands, whoever labelled them."""
    check_stretch(editor, start_s, stop_s, _SHORTEST_STRETCH_S)
    state, edges = editor.state, (round(start_s, 3), round(stop_s, 3))
    count = int((between(state, *edges) & state.present).sum())
    text = f"Marked {stop_s - start_s:,.1f} s from {clock(editor, start_s)} unreadable"
    edit = Edit(text=f"{text}, with {counted(count, 'beat')}", at_s=start_s)
    return edit.joined(asserted(NOISE, *edges, True))


def mark_readable(editor: Editor, start_s: float, stop_s: float | None = None) -> Edit:
    """Take back a person's marks in a stretch or, if it has none, the model's.

    Without `stop_s`, the stretch is the unreadable one around `start_s`.
    """
    state = editor.state
    for noise, by_person in ((marked_noise(state), True), (model_noise(state.findings), False)):
        found = [(a, b) for a, b in spans(noise).tolist() if a <= (stop_s or start_s)]
        if not (found := [(a, b) for a, b in found if start_s <= b]):
            continue
        if stop_s is None:
            start_s, stop_s = found[0]
        start_s, stop_s = max(start_s, found[0][0]), min(stop_s, found[-1][1])
        text = f"Marked the stretch from {clock(editor, start_s)} readable" + " again" * by_person
        edit = Edit(text=text, at_s=start_s)
        if by_person:
            return edit.joined(cleared(state, [NOISE], start_s, stop_s, present=True))
        stale = between(state, start_s, stop_s) & (state.given == UNREADABLE)
        return edit.joined(asserted(NOISE, start_s, stop_s, False)).joined(released(state, stale))
    raise BeatimgError(f"Nothing is unreadable at {clock(editor, start_s)}.")


def judge_episode(editor: Editor, episode: Episode, accepted: bool) -> Edit:
    """A verdict on an event of any kind. It replaces an earlier one."""
    check_listed(editor, episode)
    earlier = tuple(
        mark
        for mark in editor.state.marks
        if mark.kind == episode.kind and not mark.drawn and overlap(mark, *edges_of(episode))
    )
    edit = Edit(
        text=f"{'Accepted' if accepted else 'Rejected'} {named(editor, episode)}",
        at_s=episode.start_s,
        marked=(Mark(**vars(episode), present=accepted),),
        unmarked=earlier,
    )
    return edit if accepted else edit.joined(released(editor.state, implied(editor, episode)))


def implied(editor: Editor, episode: Episode) -> np.ndarray:
    """Which beats a template's confirmation left with a label that only this rhythm gave them."""
    state, evidence = editor.state, editor.start._evidence
    chosen = between(state, *edges_of(episode)) & (state.origins == TEMPLATE)
    chosen &= (state.given == state.decoded) & (state.given == _GIVEN_BY.get(episode.kind, NO_BEAT))
    if evidence and chosen.any():
        likeliest = np.array(evidence.classes)[evidence.probabilities.argmax(1)]
        chosen &= labels_at(evidence.samples, likeliest, state.samples) != state.given
    return chosen


def named(editor: Editor, episode: Episode) -> str:
    what = "pause" if episode.kind == "pause" else f"{episode.kind} episode"
    return f"the {what} at {clock(editor, episode.start_s)}"


def edges_of(episode: Episode) -> tuple[float, float]:
    return episode.start_s, episode.stop_s


def between(state: State, start_s: float, stop_s: float) -> np.ndarray:
    return (state.times_s >= start_s) & (state.times_s < stop_s)


def asserted(kind: str, start_s: float, stop_s: float, present: bool) -> Edit:
    mark = Mark(kind=kind, start_s=start_s, stop_s=stop_s, present=present, drawn=True)
    return Edit(text="", marked=(mark,))


def cleared(
    state: State,
    kinds: Collection[str],
    start_s: float,
    stop_s: float,
    present: bool | None = None,
) -> Edit:
    """Cut a stretch out of the marks of these kinds. The rest of a rejected event is not listed."""
    marks = [m for m in state.marks if m.kind in kinds and present in (None, m.present)]
    marks = [mark for mark in marks if overlap(mark, start_s, stop_s)]
    rests = (
        mark.model_copy(update={"start_s": a, "stop_s": b, "drawn": mark.drawn or not mark.present})
        for mark in marks
        for a, b in ((mark.start_s, start_s), (stop_s, mark.stop_s))
        if a < b
    )
    return Edit(text="", unmarked=tuple(marks), marked=tuple(rests))


def released(state: State, chosen: np.ndarray) -> Edit:
    """Give beats back to the decoder, unless they are deleted or were labelled one by one."""
    rows = chosen & state.present & (state.origins >= SPREAD) & (state.origins <= TEMPLATE)
    return Edit(text="", beats=grouped(state.samples[rows], state.decoded[rows], MODEL))


def check_listed(editor: Editor, episode: Episode) -> None:
    if not any(episode_of(event) == episode for event in editor.reviewed(editor.state)[1]):
        raise BeatimgError(f"No such event begins at {clock(editor, episode.start_s)}.")


def refuse_marked_noise(state: State, start_s: float, stop_s: float) -> None:
    if any(overlap(stretch, start_s, stop_s) for stretch in marked_noise(state)):
        raise BeatimgError("A stretch there is marked unreadable. Make it readable first.")


def check_stretch(editor: Editor, start_s: float, stop_s: float, shortest_s: float) -> None:
    end_s = editor.start.recording.duration_s + 0.001  # A stored time is rounded.
    if start_s < 0 or stop_s - start_s <= shortest_s or stop_s > end_s:
        raise BeatimgError(
            f"The stretch from {start_s:g} s to {stop_s:g} s is too short, or lies outside the "
            "recording."
        )
