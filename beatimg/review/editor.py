"""A review in progress: it works out all that follows from an edit, and asks the questions."""

from collections import Counter
from collections.abc import Sequence
from typing import Any

import numpy as np

from beatimg.analysis.features import Features
from beatimg.analysis.result import Classification
from beatimg.beats import UNREADABLE
from beatimg.decoding.constraints import NO_BEAT
from beatimg.decoding.evidence import Evidence
from beatimg.errors import BeatimgError
from beatimg.intervals import fast_runs
from beatimg.review.findings import overlap
from beatimg.review.following import Follower
from beatimg.review.history import History
from beatimg.review.questions import choose_questions
from beatimg.review.reviewed import Reviewed
from beatimg.review.spreading import Belief, prior_of
from beatimg.review.state import (
    ADDED,
    ANSWER,
    BEAT,
    MODEL,
    SPREAD,
    Edit,
    Labelled,
    State,
    grouped,
    labels_at,
)

# From this many labels on, an edit says what they were, and the page draws attention to it.
MANY_LABELS = 100
_RUN_OF = {"VT": "V", "SVT": "S"}


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'s' * (count != 1)}"


class Editor:
    """`start` holds each beat once, in the order of time. A beat is named by its sample.

    Attributes:
        changed: how many labels the last edit changed.
        followed: how many of those it did not name itself.
    """

    def __init__(
        self, start: Classification, evidence: Evidence, features: Features, history: History
    ) -> None:
        self.start, self.features, self.history = start, features, history
        self.names, self.check_label = history.names, history.check_label
        self.undo, self.redo = history.undo, history.redo
        self.changed = self.followed = 0
        settings = start._model.config.decoder
        settings = settings.model_copy(update={"pause_s": start._options.pause_s})
        self._follower = Follower(evidence, settings, history.first)
        self._follower.prepare(history.state)
        self.reviewed = Reviewed(start, history.first, self._follower)
        self._prior_labels = labels = history.first.decoded.copy()
        self._commonest = max(self.names, key=lambda name: np.count_nonzero(labels == name))
        self._belief = Belief(features, self._prior(start.probabilities, labels))

    @property
    def state(self) -> State:
        return self.history.state

    @property
    def done(self) -> list[Edit]:
        return [edit for edit, _ in self.history.done]

    @property
    def undone(self) -> list[Edit]:
        return self.history.undone

    def apply(self, edit: Edit, **recorded: Any) -> Edit:
        """Make an edit, and return it with all that followed from it."""
        before, history = self.state, self.history
        state = direct = history.after(edit)[0]
        answers = self.answers(state, edit)
        if answers != self.answers() or any(group.origin == "answer" for group in edit.beats):
            edit = edit.joined(self._spread(state, answers))
            state = history.after(edit)[0]
        if outgrown := _outgrown(before, state):
            edit = edit.joined(outgrown)
            state = history.after(edit)[0]
        edit = edit.joined(self._follower.effects(before, state))
        final = before.after(edit)[0]
        old, named = (labels_at(s.samples, s.labels, final.samples) for s in (before, direct))
        changed = old != final.labels
        counts = int(changed.sum()), int((changed & (old == named)).sum())
        text = edit.text + _effect_in_words(edit, old[changed], final.labels[changed], counts[1])
        history.commit(edit := edit.model_copy(update={"text": text}), **recorded)
        self.changed, self.followed = counts
        self._follower.carry_over(self.state, state, before)
        return edit

    def ask(self, count: int, skipped: Sequence[int] = ()) -> np.ndarray:
        """The samples of up to `count` beats, the most useful question first."""
        self._believe(self.state, self.answers())
        free = np.zeros(len(self.start), bool)
        free[self.state.rows[self._free(self.state)]] = True
        asked = free & ~np.isin(self.start.samples, skipped)
        return self.start.samples[choose_questions(self._belief, count, free, asked)]

    def answer(self, sample: int, label: str) -> int:
        """Give a beat its label and spread it. Returns how many labels changed, with the beat's."""
        self.apply(self.answering(sample, label))
        return self.changed

    def answering(self, sample: int, label: str, sure: bool = False) -> Edit:
        """Q mostly means that the person cannot tell, so it spreads only if they are `sure`."""
        self.check_label(label)
        spreads = self.state.rows[self.editable(sample)] != ADDED and (sure or label != UNREADABLE)
        beats = Labelled(label=label, origin="answer" if spreads else "beat", samples=(sample,))
        at_s = sample / self.start.fs
        return Edit(text=f"Answered {label}", at_s=at_s, asked=sample, beats=(beats,))

    def editable(self, sample: int) -> int:
        """The index in the state of a beat that may be labelled."""
        at = self.state.index_of(sample)
        if self.state.masked[at]:
            raise BeatimgError("This beat is marked unreadable. Make its stretch readable first.")
        return at

    def answers(self, state: State | None = None, *more: Edit) -> list[tuple[int, int]]:
        """The rows and classes of the spreading answers that stand, the oldest first."""
        state = state or self.state
        groups = (g for edit in (*self.done, *more) for g in edit.beats if g.origin == "answer")
        newest_first = dict.fromkeys(reversed([s for group in groups for s in group.samples]))
        return [
            (int(state.rows[at]), self.names.index(state.given[at]))
            for at in np.searchsorted(state.samples, list(newest_first)[::-1])
            if state.origins[at] == ANSWER and state.given[at] and state.rows[at] != ADDED
        ]

    def answered(self) -> list[Edit]:
        """The edits that answered a question, unless undone or corrected. The newest is first."""
        state, found = self.state, dict[int, Edit]()
        for edit in reversed(self.done):
            if edit.asked is not None:
                found.setdefault(edit.asked, edit)
        return [
            edit
            for at, edit in zip(
                state.samples.searchsorted(list(found)), found.values(), strict=True
            )
            if state.origins[at] >= BEAT
            and any(g.label == state.given[at] and edit.asked in g.samples for g in edit.beats)
        ]

    def _spread(self, state: State, answers: list[tuple[int, int]]) -> Edit:
        """What makes the labels that no person gave agree with exactly these answers."""
        self._believe(state, answers)
        first, free = self.history.first, np.flatnonzero(self._free(state))
        rows, decoded = state.rows[free], state.decoded[free]
        labels = np.array(self.names)[self._belief.classes()[rows]]
        in_af = state.within(mark for mark in state.marked("AF", True) if mark.drawn)[free]
        labels = np.where(in_af & (labels == "S"), decoded, labels)
        earlier = (first.origins[rows] == SPREAD) & (labels == first.given[rows])
        origins = np.where((labels == decoded) & ~earlier, MODEL, SPREAD)
        moved = (labels != state.labels[free]) | (origins != state.origins[free])
        return Edit(
            text="", beats=grouped(state.samples[free[moved]], labels[moved], origins[moved])
        )

    def _believe(self, state: State, answers: list[tuple[int, int]]) -> None:
        """Where the decoder has changed a label, the prior changes with it."""
        start, decoded = self.start, state.decoded[state.rows != ADDED]
        rows = np.flatnonzero((decoded != self._prior_labels) & (decoded != NO_BEAT))
        if len(rows):
            labels = self._prior_labels[rows] = decoded[rows]
            moved, probabilities = labels != start.labels[rows], start.probabilities[rows]
            samples = start.samples[rows[moved]]
            probabilities[moved] = self._follower.probabilities(samples, labels[moved])
            self._belief.rebase(rows, self._prior(probabilities, labels))
        self._belief.follow(answers)

    def _prior(self, probabilities: np.ndarray, labels: np.ndarray) -> np.ndarray:
        """The spreading was set for the probabilities before the model's temperature."""
        config, labeller = self.start._model.config, self.start._labeller
        same = labeller is None or labeller.sha256 == config.weights_sha256
        raw = probabilities ** (config.temperature if same else 1.0)
        return prior_of(raw / raw.sum(1, keepdims=True), labels, self.names, self._commonest)

    def _free(self, state: State) -> np.ndarray:
        """Which of the state's beats an answer may spread to."""
        drawn = (m for m in state.marks if m.drawn and m.present and m.kind != "AF")
        known = (state.rows != ADDED) & self.reviewed.readable(state) & ~state.within(drawn)
        return known & state.present & (state.origins <= SPREAD)


def _outgrown(before: State, after: State) -> Edit | None:
    """Take back the rejection of a run of beats once a person has made that run longer."""
    marks = [mark for mark in after.marks if mark.kind in _RUN_OF and not mark.present]
    if not marks:
        return None
    kept, gone = after.present, []
    new = labels_at(before.samples, before.labels, after.samples) != after.labels
    new, times_s = (new & (after.origins > SPREAD))[kept], after.times_s[kept]
    for kind, label in _RUN_OF.items():
        for first, stop in fast_runs(after.labels[kept] == label, times_s).tolist():
            if new[first:stop].any():
                ends_s = times_s[first], times_s[stop - 1]
                gone += [mark for mark in marks if mark.kind == kind and overlap(mark, *ends_s)]
    return Edit(text="", unmarked=tuple(gone)) if gone else None


def _effect_in_words(edit: Edit, old: np.ndarray, new: np.ndarray, followed: int) -> str:
    """`old` and `new` are the labels that changed."""
    if edit.asked is not None:
        text = f": {counted(len(old), 'label') if len(old) else 'no label'} changed"
    else:
        text = f", and {counted(followed, 'label')} followed" if followed else ""
    if followed >= MANY_LABELS:
        pairs = Counter(zip(old.tolist(), new.tolist(), strict=True)).most_common(3)
        parts = (f"{n:,} from {a or 'no beat'} to {b or 'no beat'}" for (a, b), n in pairs)
        text += f" ({', '.join(parts)})"
    return text
