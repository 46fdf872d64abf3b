"""How labels and episodes follow a person's edits: each edit is a constraint on the decoder.

Stored results may come from another model or another release's decoder. Where today's decoder
disagrees with them, they are pinned as constraints too. And only what an edit changes in the
decoder's output is changed in the review.
"""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from beatimg.beats import UNREADABLE, Episode
from beatimg.decoding.constraints import NO_BEAT, Constraints, Span
from beatimg.decoding.decode import Decoded, decode
from beatimg.decoding.evidence import Evidence
from beatimg.decoding.settings import DecoderSettings
from beatimg.intervals import spans, without
from beatimg.review.findings import (
    EXCLUDES,
    LASTING,
    VENTRICULAR,
    Findings,
    findings_of,
    forced,
    in_time,
    marked_noise,
    patched,
)
from beatimg.review.state import MARKED, MODEL, NOISE, Edit, Mark, State, among, grouped, labels_at

_KEPT_OUTPUTS, _PINNING_ROUNDS = 12, 3


class _Output(NamedTuple):
    samples: np.ndarray
    labels: np.ndarray
    findings: Findings


def _constraining(state: State) -> list[Mark]:
    """Accepting an event changes no label, and the measured kinds are not decoded."""
    return [
        mark
        for mark in state.marks
        if mark.kind == NOISE or (mark.kind in EXCLUDES and (mark.drawn or not mark.present))
    ]


def _findings(decoded: Decoded) -> Findings:
    noise = (stretch for stretch in decoded.unreadable if stretch.reason != MARKED)
    return findings_of(decoded.episodes, decoded.vf, noise)


class Follower:
    def __init__(self, evidence: Evidence, settings: DecoderSettings, first: State) -> None:
        self._evidence, self._settings, self._stored = evidence, settings, first.findings
        self._pins, self._outputs = Constraints(), dict[int, _Output]()
        decoded = self._decode(first)
        if rhythms := _pinned_rhythms(first.findings, _findings(decoded)):
            self._pins = Constraints(rhythms=rhythms)
            decoded = self._decode(first)
        # A pinned label can change those of its neighbours.
        for _ in range(_PINNING_ROUNDS):
            samples = np.union1d(first.samples, decoded.samples)
            stored = labels_at(first.samples, first.labels, samples)
            differ = stored != labels_at(decoded.samples, decoded.labels, samples)
            if not (differ & ~np.isin(samples, self._pins.samples)).any():
                break
            differ |= np.isin(samples, self._pins.samples)
            self._pins = replace(self._pins, samples=samples[differ], labels=stored[differ])
            decoded = self._decode(first)
        self._baseline = _findings(decoded)
        self._keep(first, self._output_of(first, decoded))

    def prepare(self, state: State) -> None:
        """Decode a state now, so that the next edit of it decodes only once."""
        self._output(state)

    def effects(self, before: State, after: State) -> Edit:
        """The labels and findings that follow from the step between two states."""
        before = before.with_rows_for(after.samples)
        freed = (after.origins == MODEL) & ((before.origins != MODEL) | before.masked)
        if (
            np.array_equal(before.labels, after.labels)
            and not (freed & ~after.masked).any()
            and _constraining(before) == _constraining(after)
        ):
            return Edit(text="")
        old, new = self._output(before), self._output(after)
        state = after.with_rows_for(new.samples)
        labels = labels_at(new.samples, new.labels, state.samples)
        changed = labels != labels_at(old.samples, old.labels, state.samples)
        changed[np.searchsorted(state.samples, after.samples[freed])] = True
        changed &= (state.origins == MODEL) & ~state.masked & (labels != state.decoded)
        findings = patched(after.findings, old.findings, new.findings)
        return Edit(
            text="",
            beats=grouped(state.samples[changed], labels[changed], MODEL),
            found=tuple(sorted(findings - after.findings, key=in_time)),
            lost=tuple(sorted(after.findings - findings, key=in_time)),
        )

    def carry_over(self, state: State, *candidates: State) -> None:
        """`state` has the constraints of the first of `candidates` that was decoded."""
        if known := [c.serial for c in candidates if c.serial in self._outputs]:
            self._keep(state, self._outputs[known[0]])

    def probabilities(self, samples: np.ndarray, labels: np.ndarray) -> np.ndarray:
        """(n, classes) for beats that the decoder relabelled. The label's is the largest."""
        evidence, classes = self._evidence, np.array(self._evidence.classes)
        known = among(samples, evidence.samples) & (labels != UNREADABLE) & (labels != NO_BEAT)
        found = np.full((len(samples), len(classes)), 1 / len(classes), np.float32)
        values = evidence.probabilities[np.searchsorted(evidence.samples, samples[known])]
        likeliest = np.arange(len(classes)) == values.argmax(1)[:, None]
        moved = values.max(1, keepdims=True) * (labels[known, None] == classes)
        found[known] = np.where(likeliest, 0, values) + moved
        return found

    def _output(self, state: State) -> _Output:
        output = self._outputs.get(state.serial) or self._output_of(state, self._decode(state))
        self._keep(state, output)
        return output

    def _keep(self, state: State, output: _Output) -> None:
        self._outputs.pop(state.serial, None)
        self._outputs[state.serial] = output
        if len(self._outputs) > _KEPT_OUTPUTS:
            del self._outputs[next(iter(self._outputs))]

    def _output_of(self, state: State, decoded: Decoded) -> _Output:
        findings = patched(self._stored, self._baseline, _findings(decoded))
        beats_s = decoded.samples[decoded.readable] / state.fs
        return _Output(decoded.samples, decoded.labels, forced(findings, state.marks, beats_s))

    def _decode(self, state: State) -> Decoded:
        pins, marks, given = self._pins, _constraining(state), state.origins != MODEL
        samples, labels = state.samples[given], state.given[given]
        if len(pins.samples):
            kept = ~self._released(state, marks) & ~among(pins.samples, samples)
            samples, labels = np.r_[samples, pins.samples[kept]], np.r_[labels, pins.labels[kept]]
        constraints = Constraints(
            samples=samples,
            labels=labels,
            rhythms=_spans(pins.rhythms, marks),
            unreadable=tuple(marked_noise(state)),
            readable=tuple((mark.start_s, mark.stop_s) for mark in state.marked(NOISE, False)),
        )
        return decode(self._evidence, self._settings, constraints)

    def _released(self, state: State, marks: list[Mark]) -> np.ndarray:
        """Which pinned labels give way to a mark. AF bears only on the choice between N and S."""
        pins, evidence = self._pins, self._evidence
        pinned = replace(state, samples=pins.samples)
        called = np.array(evidence.classes)[evidence.probabilities.argmax(1)]
        called = labels_at(evidence.samples, called, pins.samples)
        atrial = (pins.labels == "S") | (pins.labels == "N") & (called == "S")
        others = (m for m in marks if m.kind != "AF" and not (m.kind == NOISE and m.present))
        released = (
            pinned.within(others) | pinned.within(m for m in marks if m.kind == "AF") & atrial
        )
        return released & (called != NO_BEAT) & (pins.labels != NO_BEAT)


def _spans(pinned: tuple[Span, ...], marks: list[Mark]) -> tuple[Span, ...]:
    """The later ones count more. A rejection overrides the marks that lie beneath it."""
    rhythms = [Span(m.start_s, m.stop_s, m.kind, m.present) for m in marks if m.kind != NOISE]
    absent = [
        replace(span, kind=kind)
        for span in rhythms
        if not span.present
        for kind in (VENTRICULAR if span.kind in VENTRICULAR else [span.kind])
    ]

    def edges(chosen: Sequence[Span], kind: str) -> np.ndarray:
        return spans(Episode(s.start_s, s.stop_s, kind) for s in chosen if s.kind == kind)

    present = [
        Span(start_s, stop_s, kind)
        for source in (pinned, rhythms)
        for kind in EXCLUDES
        for start_s, stop_s in without(
            edges([span for span in source if span.present], kind), edges(absent, kind)
        ).tolist()
    ]
    return (*(span for span in pinned if not span.present), *absent, *present)


def _pinned_rhythms(stored: Findings, decoded: Findings) -> tuple[Span, ...]:
    """What makes the decoder find the stored AF, pacing and VF, if it does not by itself."""
    wanted, found = (
        {(round(e.start_s, 3), round(e.stop_s, 3), e.kind) for e in each if e.kind in LASTING}
        for each in (stored, decoded)
    )
    absent = (Span(*episode, present=False) for episode in sorted(found - wanted))
    return (*absent, *(Span(*episode) for episode in sorted(wanted - found)))
