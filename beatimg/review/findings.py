"""Episodes and unreadable stretches as one set of findings, and what a person's marks do to it."""

from collections import defaultdict
from collections.abc import Iterable, Sequence

import numpy as np

from beatimg.beats import Episode, Event, Stretch
from beatimg.events import KINDS
from beatimg.intervals import merged, spans, touched, without
from beatimg.review.state import MARKED, NOISE, Mark, State

ROUNDING_S = 0.002  # A summary keeps times to the millisecond.
# The kinds that a person can draw, each with the kinds that it displaces.
EXCLUDES = {
    "AF": ("SVT", "paced"),
    "VT": ("VF", "SVT"),
    "VF": ("VT", "SVT"),
    "SVT": ("AF", "paced", "VT", "VF"),
    "paced": ("AF", "SVT"),
}
# Those whose extent does not follow from the labels of the beats.
LASTING = ("AF", "paced", "VF")
# Where a person rules out one of these, the decoder must not put the other in its place.
VENTRICULAR = ("VT", "VF")
_SHORTEST_PIECE_S = 0.15
# The decoder may end an event up to this far from where it was drawn.
DRAWN_SLACK_S = 0.6

Findings = frozenset[Episode]


def findings_of(
    episodes: Sequence[Episode], vf: Sequence[Episode], unreadable: Iterable[Stretch]
) -> Findings:
    """From the fields of a result, whose "VT" episodes include `vf`."""
    found = [episode for episode in episodes if episode.kind != "VT"]
    found += _cut((episode for episode in episodes if episode.kind == "VT"), vf, "VT", 0)
    return frozenset([*found, *vf, *(Episode(s.start_s, s.stop_s, s.reason) for s in unreadable)])


def fields_of(state: State) -> tuple[list[Episode], list[Episode], list[Stretch]]:
    """The episodes, VF and unreadable stretches of a result, with the marked stretches."""
    kinds = _by_kind(state.findings)
    vf = merged(kinds["VF"])
    episodes = merged([*kinds["VT"], *(Episode(e.start_s, e.stop_s, "VT") for e in vf)])
    episodes += merged(kinds["AF"]) + merged(kinds["paced"]) + kinds["pause"]
    unreadable = [Stretch(e.start_s, e.stop_s, e.kind) for e in model_noise(state.findings)]
    return sorted(episodes, key=in_time), vf, sorted(unreadable + marked_noise(state), key=in_time)


def episode_of(event: Event) -> Episode:
    return Episode(event.start_s, event.stop_s, event.kind)


def in_time(stretch: Episode | Stretch) -> tuple[float, float, str]:
    name = stretch.kind if isinstance(stretch, Episode) else stretch.reason
    return stretch.start_s, stretch.stop_s, name


def model_noise(findings: Iterable[Episode]) -> list[Episode]:
    return [finding for finding in findings if finding.kind not in KINDS]


def marked_noise(state: State) -> list[Stretch]:
    edges = spans(mark.episode for mark in state.marked(NOISE, True))
    return [Stretch(start_s, stop_s, MARKED) for start_s, stop_s in edges.tolist()]


def overlap(one: Episode | Event | Mark | Stretch, start_s: float, stop_s: float) -> bool:
    return one.start_s < stop_s - ROUNDING_S and start_s + ROUNDING_S < one.stop_s


def overlapping(these: Iterable[Episode], others: Iterable[Episode]) -> Findings:
    """Those of `these` that overlap one of `others` of the same kind."""
    kinds, found = _by_kind(others), list[Episode]()
    for kind, episodes in _by_kind(e for e in these if e.kind in kinds).items():
        edges = np.array([(e.start_s + ROUNDING_S, e.stop_s - ROUNDING_S) for e in episodes])
        found += [e for e, hit in zip(episodes, touched(kinds[kind], *edges.T), strict=True) if hit]
    return frozenset(found)


def patched(held: Findings, old: Findings, new: Findings) -> Findings:
    """`held` with the changes from `old` to `new`. Elsewhere it may differ from both."""
    lost = overlapping(held, old ^ new)
    return (held - lost) | (new - old) | overlapping(new, lost)


def forced(findings: Findings, marks: Sequence[Mark], beats_s: np.ndarray) -> Findings:
    """The findings with exactly what the marks assert, whatever the decoder made of them."""
    kinds = _by_kind(findings)
    noise = [mark.episode for mark in marks if mark.kind == NOISE and mark.present]
    readable = [mark.episode for mark in marks if mark.kind == NOISE and not mark.present]
    for kind in (*LASTING, "VT"):
        ruled_out = VENTRICULAR if kind in VENTRICULAR else (kind,)
        present, absent = list(kinds[kind]), noise + kinds["VF"] * (kind == "VT")
        for mark in marks:
            if not mark.present:
                absent += [mark.episode] * (mark.kind in ruled_out)
            elif mark.kind == kind:
                present += [mark.episode] * (mark.drawn or kind in LASTING)
            elif mark.drawn and kind in EXCLUDES.get(mark.kind, ()):
                absent.append(mark.episode)
        drawn = [mark for mark in marks if mark.kind == kind and mark.present and mark.drawn]
        kinds[kind] = _as_drawn(_cut(present, absent, kind, _SHORTEST_PIECE_S), drawn, beats_s)
    for reason in kinds.keys() - KINDS.keys() if readable else ():
        kinds[reason] = _cut(kinds[reason], readable, reason, ROUNDING_S)
    if pauses := kinds["pause"]:
        edges = np.array([(e.start_s + ROUNDING_S, e.stop_s - ROUNDING_S) for e in pauses]).T
        broken = np.diff(np.searchsorted(beats_s, edges), axis=0)[0] > 0
        broken |= touched(noise + kinds["VF"], *edges)
        kinds["pause"] = [pause for pause, gone in zip(pauses, broken, strict=True) if not gone]
    return frozenset(finding for episodes in kinds.values() for finding in episodes)


def _as_drawn(episodes: list[Episode], drawn: Sequence[Mark], beats_s: np.ndarray) -> list[Episode]:
    """The decoder ends an episode between two beats. If a person ended it there, that counts."""
    if not drawn:
        return episodes
    edges, wanted = spans(episodes), spans(mark.episode for mark in drawn)
    for row, (start_s, stop_s) in zip(
        edges[:, 1].searchsorted(wanted.mean(1)), wanted, strict=True
    ):
        for side, at_s in enumerate((start_s, stop_s)) if row < len(edges) else ():
            now_s, within = edges[row, side], edges[row, 0] <= at_s <= edges[row, 1]
            same_gap = beats_s.searchsorted(now_s) == beats_s.searchsorted(at_s)
            if within and same_gap and abs(now_s - at_s) < DRAWN_SLACK_S:
                edges[row, side] = at_s
    return [Episode(a, b, drawn[0].kind) for a, b in edges.tolist() if a < b]


def _cut(
    episodes: Iterable[Episode], removed: Iterable[Episode], kind: str, shortest_s: float
) -> list[Episode]:
    edges = without(spans(episodes), spans(removed)).tolist()
    return [Episode(a, b, kind) for a, b in edges if b - a > shortest_s]


def _by_kind(episodes: Iterable[Episode]) -> defaultdict[str, list[Episode]]:
    kinds = defaultdict(list)
    for episode in episodes:
        kinds[episode.kind].append(episode)
    return kinds
