"""The edits that a person can make beside answering. Each function only describes its edit."""

import numpy as np

from beatimg.beats import UNREADABLE, Episode, Stretch
from beatimg.errors import BeatimgError
from beatimg.intervals import spans, touched
from beatimg.report.page import clock
from beatimg.review.editor import Editor
from beatimg.review.reviewed import MARKED, overlaps
from beatimg.review.state import (
    ADDED,
    NO_BEAT,
    SPREAD,
    STRETCH,
    TEMPLATE,
    Edit,
    Labelled,
    Verdict,
    grouped,
)
from beatimg.review.templates import clusters
from beatimg.review.waves import window

_NEAREST_BEAT_S, _SAME_BEAT_S, _SHORTEST_STRETCH_S = 0.12, 0.05, 0.1


def beats_in_words(count: int) -> str:
    return f"{count:,} beat{'s' * (count != 1)}"


def _verb(before: np.ndarray, label: str) -> str:
    return (
        "Deleted" if label == NO_BEAT else "Relabelled" if np.any(before != label) else "Confirmed"
    )


def relabel_beat(editor: Editor, sample: int, label: str) -> Edit:
    """One beat and no other. `NO_BEAT` deletes it."""
    before = editor.state.labels[editor.state.place_of(sample)]
    what = _verb(before, label)
    text = f"{what} the {before} at {clock(sample / editor.start.fs)}"
    beats = Labelled(label=label, origin="beat", samples=(sample,))
    return Edit(text=text + f" as {label}" * (what == "Relabelled"), beats=(beats,))


def add_beat(editor: Editor, start_s: float, stop_s: float, label: str) -> Edit:
    """A beat at the largest deflection between the two times."""
    editor.check_label(label)
    state, start = editor.state, editor.start
    _check_stretch(editor, start_s, stop_s, 0)
    first, values = window(start.recording, start_s, stop_s)
    sample = first + int(np.nan_to_num(np.abs(values)).argmax())
    away_s = np.abs(state.samples - sample) / start.fs
    if away_s[state.present].min() < _NEAREST_BEAT_S:
        raise BeatimgError("A beat stands there already. Relabel it, or delete it first.")
    if away_s.min() < _SAME_BEAT_S:
        sample = int(state.samples[away_s.argmin()])  # The one that was deleted comes back.
    beats = Labelled(label=label, origin="beat", samples=(sample,))
    return Edit(text=f"Added a beat as {label} at {clock(sample / start.fs)}", beats=(beats,))


def relabel_template(editor: Editor, members: np.ndarray, label: str) -> Edit:
    """All its beats but those that a person labelled one by one. `NO_BEAT` deletes them."""
    state = editor.state
    places = members[state.origins[members] <= TEMPLATE]
    if not len(places):
        raise BeatimgError("A person labelled each of these beats. Change them one by one.")
    what = _verb(state.labels[places], label)
    text = f"{what} {beats_in_words(len(places))} as {label or 'artefact'}"
    if kept := len(members) - len(places):
        text += f", and left {kept:,} that a person had labelled"
    beats = Labelled(label=label, origin="template", samples=state.samples[places].tolist())
    return Edit(text=text, beats=(beats,))


def split_template(editor: Editor, template: int, label: str) -> Edit:
    state = editor.state
    members = state.members(template, label)
    if template == ADDED:
        raise BeatimgError("The beats that were added are no family, so they cannot be split.")
    leaving = members[clusters(editor.features.places(state.rows[members]), 2) == 1]
    if not len(leaving):
        raise BeatimgError("This template cannot be split: it holds no two beats that differ.")
    return Edit(
        text=f"Split a template into {len(members) - len(leaving):,} and "
        + beats_in_words(len(leaving)),
        templates={int(state.templates.max()) + 1: state.samples[leaving].tolist()},
    )


def mark_unreadable(editor: Editor, start_s: float, stop_s: float) -> Edit:
    """Its beats become Q, but for those that a person labelled."""
    _check_stretch(editor, start_s, stop_s, _SHORTEST_STRETCH_S)
    state, times_s = editor.state, editor.state.samples / editor.start.fs
    new = Stretch(round(start_s, 3), round(stop_s, 3), MARKED)
    inside = touched([new], times_s, times_s) & state.present & (state.origins <= SPREAD)
    beats = Labelled(label=UNREADABLE, origin="stretch", samples=state.samples[inside].tolist())
    return Edit(
        text=f"Marked {stop_s - start_s:,.1f} s from {clock(start_s)} unreadable, with "
        + beats_in_words(len(beats.samples)),
        beats=(beats,),
        unreadable=spans([new, *(Stretch(*own, MARKED) for own in state.unreadable)]).tolist(),
    )


def mark_readable(editor: Editor, at_s: float) -> Edit:
    """Take back the mark around a time. Its beats get the labels with which the review began."""
    state, first, times_s = editor.state, editor.first, editor.state.samples / editor.start.fs
    mark = next((own for own in state.unreadable if own[0] <= at_s <= own[1]), None)
    if mark is None:
        raise BeatimgError(f"No stretch that a person marked lies at {clock(at_s)}.")
    inside = (times_s >= mark[0]) & (times_s <= mark[1]) & (state.origins == STRETCH)
    rows = state.rows[inside]
    return Edit(
        text=f"Marked the stretch from {clock(mark[0])} readable again",
        beats=grouped(state.samples[inside], first.labels[rows], first.origins[rows]),
        unreadable=tuple(own for own in state.unreadable if own != mark),
    )


def judge_episode(editor: Editor, episode: Episode, accepted: bool) -> Edit:
    if episode not in editor.reviewed(editor.state)[1]:
        raise BeatimgError(f"No such episode begins at {clock(episode.start_s)}.")
    others = (own for own in editor.state.verdicts if not overlaps(own, episode))
    what = "pause" if episode.kind == "pause" else f"{episode.kind} episode"
    return Edit(
        text=f"{'Accepted' if accepted else 'Rejected'} the {what} at {clock(episode.start_s)}",
        verdicts=(*others, Verdict(**vars(episode), accepted=accepted)),
    )


def _check_stretch(editor: Editor, start_s: float, stop_s: float, shortest_s: float) -> None:
    if start_s < 0 or stop_s - start_s <= shortest_s or stop_s > editor.start.recording.duration_s:
        raise BeatimgError(
            f"The stretch from {start_s:g} s to {stop_s:g} s is too short, or lies outside the "
            "recording."
        )
