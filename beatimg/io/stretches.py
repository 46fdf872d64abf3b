"""Formats that store a recording in stretches, each with its lead and its start."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import NamedTuple

import numpy as np

from beatimg.errors import warn
from beatimg.io.contents import Channel, check_gaps
from beatimg.recording import MAX_FS, MIN_FS, check_size

# Starts are often rounded to a millisecond.
_SLACK_S = 0.0015
_LEAST_SHARED = 0.9


class Stretch(NamedTuple):
    channel: Channel
    start_s: float

    @property
    def stop_s(self) -> float:
        return self.start_s + (self.channel.length or 0) / (self.channel.fs or 1)


class Aligned(NamedTuple):
    """`channels` all begin at `start_s`."""

    channels: list[Channel]
    start_s: float
    notes: tuple[str, ...]


def aligned(groups: Sequence[Sequence[Stretch]], path: Path) -> Aligned:
    """Join each lead's stretches, and keep the longest lead and those recorded with it.

    A group is what the file stores together. Within one, two channels of a name are two leads.
    """
    by_lead: dict[object, list[Stretch]] = {}
    for group in groups:
        seen: dict[str, int] = {}
        for stretch in group:
            name, fs, units = stretch.channel.name, stretch.channel.fs, stretch.channel.units
            seen[name] = seen.get(name, 0) + 1
            # Without a name, nothing says that a stretch continues another.
            by_lead.setdefault((name or id(stretch), seen[name], fs, units), []).append(stretch)
    leads = [_consecutive(stretches) for stretches in by_lead.values()]
    longest = max(leads, key=_stored_s)
    begin_s, end_s = longest[0].start_s, longest[-1].stop_s
    kept = [
        lead
        for lead in leads
        if min(end_s, lead[-1].stop_s) - max(begin_s, lead[0].start_s)
        >= _LEAST_SHARED * (end_s - begin_s)
    ] or [longest]
    start_s = min(lead[0].start_s for lead in kept)
    notes = (f"{len(longest)} stretches joined",) * (len(longest) > 1)
    if others := len(leads) - len(kept):
        notes += (f"without {others} leads that are shorter or of another time",)
    if any(
        lead in kept and _leaves_out_signal(lead, stretches)
        for lead, stretches in zip(leads, by_lead.values(), strict=True)
    ):
        warn(f"{path} holds stretches of a lead that overlap in time. Only the longest is read.")
    return Aligned([_channel(lead, start_s, path) for lead in kept], start_s, notes)


def _stored_s(stretches: Sequence[Stretch]) -> float:
    return sum(stretch.stop_s - stretch.start_s for stretch in stretches)


def _leaves_out_signal(taken: Sequence[Stretch], stretches: Sequence[Stretch]) -> bool:
    """A short stretch within a rhythm strip is only a column of the printout."""
    longest_s = max(_stored_s([stretch]) for stretch in taken)
    return any(_stored_s([s]) > 0.6 * longest_s for s in stretches if s not in taken)


def _consecutive(stretches: Sequence[Stretch]) -> list[Stretch]:
    """In order of time. Of stretches that overlap, the longer is taken."""
    taken: list[Stretch] = []
    for stretch in sorted(stretches, key=lambda s: (s.start_s, -s.stop_s)):
        slack_s = _SLACK_S + 1 / (stretch.channel.fs or np.inf)
        if not taken or (stretch.channel.fs and stretch.start_s > taken[-1].stop_s - slack_s):
            taken.append(stretch)
        elif _stored_s([stretch]) > _stored_s(taken[-1:]) + slack_s:
            taken[-1] = stretch
    return taken


def _channel(stretches: Sequence[Stretch], start_s: float, path: Path) -> Channel:
    first, firsts, end = stretches[0].channel, [], 0
    fs = first.fs or 0
    for stretch in stretches:
        wanted = round((stretch.start_s - start_s) * fs)
        firsts.append(wanted if wanted - end > _SLACK_S * fs * bool(end) else end)
        end = firsts[-1] + (stretch.channel.length or 0)
    if firsts == [0]:
        return first
    stored, rate = sum(s.channel.length or 0 for s in stretches), min(max(fs, MIN_FS), MAX_FS)
    check_size(path, end, rate)
    check_gaps(path, end - stored, stored, rate)
    return replace(first, length=end, load=partial(_joined, stretches, firsts, end))


def _joined(stretches: Sequence[Stretch], firsts: Sequence[int], length: int) -> np.ndarray:
    signal = np.full(length, np.nan, np.float32)
    for (channel, _), first in zip(stretches, firsts, strict=True):
        assert channel.load
        signal[first : first + (channel.length or 0)] = channel.load()
    return signal
