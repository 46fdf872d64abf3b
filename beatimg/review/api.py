"""`beatimg.Review`: a person's answers about single beats, spread to like beats."""

from dataclasses import replace
from numbers import Integral

import numpy as np

from beatimg.analysis.result import Classification
from beatimg.arrays import kind_of
from beatimg.devices import Device, using
from beatimg.errors import BeatimgError
from beatimg.review.editor import Editor
from beatimg.review.edits import relabel_beat, relabel_template
from beatimg.review.findings import findings_of
from beatimg.review.history import History, first_state
from beatimg.review.reviewed import selected
from beatimg.review.templates import find_templates


class Review:
    """Check a classification by answering a few questions. `beatimg review` does it in a page.

    Each answer spreads to like beats at once, without training the network. It never changes a
    label that a person gave. A beat is named by its index into `result.labels`.

    Args:
        result: what `beatimg.classify` returned, or an earlier review's `result`.
        device: as for `beatimg.classify`.

    Example:
        >>> review = beatimg.Review(beatimg.classify("holter.edf"))
        >>> (beat,) = review.ask()
        >>> changed = review.answer(beat, "V")
        >>> print(review.result.labels[beat], review.result.origins[beat])
        V person
    """

    def __init__(self, result: Classification, *, device: Device = "auto") -> None:
        if not isinstance(result, Classification):
            raise BeatimgError(
                f"Review takes what beatimg.classify returns, and this is {kind_of(result)}. The "
                "command `beatimg review` opens a file or a folder."
            )
        # A caller's peaks may be out of order, or repeated.
        _, self._indices, self._rows = np.unique(result.samples, True, True)
        start = selected(result, self._indices)
        with using(device):
            features = start._features()
        templates = find_templates(features.embeddings(), start.labels)
        origins = np.full(len(start), "model") if start.origins is None else start.origins
        pauses = [episode for episode in start._rejected if episode.kind == "pause"]
        first = first_state(
            start.fs,
            start.classes,
            (start.samples, start.labels, origins, templates),
            findings_of([*start.episodes, *pauses], start._vf, start.unreadable),
            start._rejected,
        )
        assert start._evidence
        # As given peaks, which the decoder never drops, the beats keep their indices.
        evidence = replace(start._evidence, detected=False)
        history = History(first, start.classes, len(start.recording.signal))
        self._editor = Editor(start, evidence, features, history)

    def __repr__(self) -> str:
        return f"<Review of {self._editor.start.recording.name!r}: {len(self._editor.done)} edits>"

    @property
    def result(self) -> Classification:
        """The beats as they are labelled now, with their `origins`. Its `save` writes them."""
        return selected(self._editor.reviewed(self._editor.state)[0], self._rows)

    @property
    def templates(self) -> np.ndarray:
        """(n,) each beat's template: a family of like shape and timing, and at first one label."""
        return self._editor.state.templates[self._rows]

    def ask(self, count: int = 1) -> list[int]:
        """The beats whose answers would settle most, the best first.

        There are fewer than `count` only when no other readable beat is left to check.
        """
        if isinstance(count, bool) or not isinstance(count, Integral) or count < 0:
            raise BeatimgError(f"ask takes a whole number of questions, not {count!r:.60}.")
        rows = np.searchsorted(self._editor.start.samples, self._editor.ask(int(count)))
        return self._indices[rows].tolist()

    def answer(self, beat: int, label: str, *, spread: bool = True) -> int:
        """Give any beat a label, and return how many labels that changed.

        Args:
            beat: an index into `result.labels`. A second answer replaces the first, and takes back
                what that had spread.
            label: one of `result.classes`, or "Q" for a beat that is paced or cannot be told.
                Q does not spread.
            spread: False leaves like beats alone. Beats in the same run may still follow.
        """
        editor = self._editor
        sample = int(editor.start.samples[self._rows[_checked("beat", beat, len(self._rows))]])
        if spread:
            return editor.answer(sample, label)
        editor.check_label(label)
        editor.apply(relabel_beat(editor, sample, label))
        return editor.changed

    def relabel_template(self, template: int, label: str) -> int:
        """Label a template's beats, but for those answered one by one. Returns how many changed."""
        editor, before = self._editor, self._editor.state
        editor.check_label(label)
        template = _checked("template", template, int(before.templates.max()) + 1)
        editor.apply(relabel_template(editor, np.flatnonzero(before.templates == template), label))
        return editor.changed

    def undo(self) -> None:
        """Take back the last answer or relabelling, with all that spread from it."""
        self._editor.undo()

    def redo(self) -> None:
        """Do again what `undo` took back."""
        self._editor.redo()


def _checked(what: str, index: object, count: int) -> int:
    if isinstance(index, bool) or not isinstance(index, Integral) or not 0 <= int(index) < count:
        raise BeatimgError(
            f"A {what} is named by a whole number from 0 to {count - 1:,}, not by {index!r:.60}."
        )
    return int(index)
