"""HL7's annotated ECG (aECG). Only the sequences of its rhythm are read."""

import re
from collections.abc import Sequence
from datetime import time
from functools import partial
from pathlib import Path
from xml.etree.ElementTree import Element

import numpy as np

from beatimg.errors import BeatimgError, warn
from beatimg.io.clock import DAY_S, compact_time, later, seconds_of
from beatimg.io.contents import Channel, Contents, blaming, in_millivolts, scaled
from beatimg.io.leads import standard_name
from beatimg.io.stretches import Stretch, aligned
from beatimg.io.text.rates import SECONDS, rate_of_step
from beatimg.io.xml_tree import number, parse_xml, text_in


def open_aecg(path: Path) -> Contents:
    root = parse_xml(path)
    with blaming(path, "HL7 aECG"):
        series = [s for s in root.iter("series") if _code(s) != "REPRESENTATIVE_BEAT"]
        # A derived series, such as an averaged beat, lies deeper than the sets of its rhythm.
        ecgs = [(s, sets) for s in series if (sets := s.findall("component/sequenceSet"))]
        is_flat = next(root.iter("derivedSeries"), None) is None
        if not ecgs and is_flat and (series or next(root.iter("series"), None) is None):
            ecgs = [(root, list(root.iter("sequenceSet")) or [root])]
        found = [
            (aligned(groups, path), owner, _clock(sets[0])[1])
            for owner, sets in ecgs
            if any(groups := _stretches(sets))
        ]
    if not found:
        raise BeatimgError(
            f"{path} is HL7 aECG without the samples of a rhythm. Export it again with them."
        )
    if len(found) > 1:
        warn(f"{path} holds {len(found)} ECGs, and only the first of the longest is read.")
    taken, owner, head = max(found, key=lambda ecg: _duration_s(ecg[0].channels[0]))
    # The head of a relative time axis is no date, and then the series or the document has one.
    stamps = [head] + [
        _attribute(element, f"effectiveTime/{part}", "value")
        for element in (owner, root)
        for part in ("low", "center", ".")
    ]
    start = later(next(filter(None, map(_time_of_day, stamps)), None), taken.start_s)
    return Contents(path, "HL7 aECG", taken.channels, True, taken.notes, start_time=start)


def _duration_s(channel: Channel) -> float:
    return (channel.length or 0) / (channel.fs or 1)


def _time_of_day(stamp: str) -> time | None:
    return compact_time(stamp[8:]) if len(stamp) >= 12 and stamp[:12].isdecimal() else None


def _stretches(sets: Sequence[Element]) -> list[list[Stretch]]:
    """The leads of each set, with their starts counted from that of the first set."""
    groups, starts_s = [], list[float]()
    for sequences in sets:
        fs, head = _clock(sequences)
        if (stamp := _time_of_day(head)) is not None:
            starts_s.append(seconds_of(stamp))
        else:
            unit = _attribute(sequences, ".//value/head", "unit").casefold()
            starts_s.append(number(head) * SECONDS.get(unit, 1) if unit else 0)
        start_s = (starts_s[-1] - starts_s[0] + DAY_S / 2) % DAY_S - DAY_S / 2
        leads = filter(_is_lead, sequences.iter("sequence"))
        groups.append([Stretch(_channel(lead, fs), start_s) for lead in leads])
    return groups


def _attribute(element: Element, name: str, key: str) -> str:
    found = element.find(name)
    return "" if found is None else found.get(key, "").strip()


def _code(element: Element) -> str:
    return _attribute(element, "code", "code")


def _is_lead(sequence: Element) -> bool:
    return not _code(sequence).startswith("TIME") and bool(text_in(sequence, "value/digits"))


def _clock(sequences: Element) -> tuple[float | None, str]:
    """The rate of a set of sequences, and the time at which it starts."""
    for sequence in sequences.iter("sequence"):
        if _code(sequence).startswith("TIME"):
            step = number(_attribute(sequence, "value/increment", "value"))
            unit_s = SECONDS.get(_attribute(sequence, "value/increment", "unit").casefold() or "s")
            fs = rate_of_step(step * unit_s) if unit_s and step > 0 else None
            return fs, _attribute(sequence, "value/head", "value")
    return None, ""


def _quantity(sequence: Element, name: str, default: float) -> tuple[float, str]:
    value = number(_attribute(sequence, f"value/{name}", "value"), default)
    return in_millivolts(value, _attribute(sequence, f"value/{name}", "unit"))


def _channel(sequence: Element, fs: float | None) -> Channel:
    """A sample is the origin plus the scale times its digits."""
    digits = text_in(sequence, "value/digits")
    stored = np.fromiter((float(found[0]) for found in re.finditer(r"[^\s,]+", digits)), np.float64)
    (gain, units), (origin, _) = _quantity(sequence, "scale", 1), _quantity(sequence, "origin", 0)
    name = _code(sequence).removeprefix("MDC_ECG_LEAD_")
    load = partial(scaled, stored, gain or 1, origin)
    return Channel(standard_name(name) or name, fs, len(stored), units, load)
