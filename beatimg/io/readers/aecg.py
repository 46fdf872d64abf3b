"""HL7's annotated ECG (aECG). Only the sequences of its rhythm are read."""

import re
from functools import partial
from pathlib import Path
from xml.etree.ElementTree import Element

import numpy as np

from beatimg.errors import BeatimgError, warn
from beatimg.io.clock import compact_time
from beatimg.io.contents import Channel, Contents, blaming, in_millivolts, scaled, simultaneous
from beatimg.io.leads import standard_name
from beatimg.io.text.rates import SECONDS, rate_of_step
from beatimg.io.xml_tree import number, parse_xml, text_in


def open_aecg(path: Path) -> Contents:
    root, channels, starts = parse_xml(path), list[Channel](), list[object]()
    with blaming(path, "HL7 aECG"):
        series = [s for s in root.iter("series") if _code(s) != "REPRESENTATIVE_BEAT"]
        # A derived series, such as an averaged beat, lies deeper than a series' own sets.
        sets = [found for s in series for found in s.findall("component/sequenceSet")]
        if not sets and next(root.iter("derivedSeries"), None) is None:
            sets = list(root.iter("sequenceSet")) or [root]
            sets = sets if series or next(root.iter("series"), None) is None else []
        for k, sequences in enumerate(sets):
            fs, start = _clock(sequences)
            own = [_channel(s, fs) for s in sequences.iter("sequence") if _is_lead(s)]
            channels += own
            starts += [start or k] * len(own)
    if not channels:
        raise BeatimgError(
            f"{path} is HL7 aECG without the samples of a rhythm. Export it again with them."
        )
    taken = simultaneous(channels, starts)
    if len(series) > 1 and len(taken) < len(channels):
        warn(f"{path} holds {len(series)} ECGs, and only the first of the longest is read.")
    # The head of a relative time axis is no date, and then the series or the document has one.
    stamps = [str(starts[channels.index(taken[0])])] + [
        _attribute(element, f"effectiveTime/{part}", "value")
        for element in (*series[: len(series) == 1], root)
        for part in ("low", "center", ".")
    ]
    times = (compact_time(stamp[8:]) for stamp in stamps if stamp[:12].isdecimal())
    return Contents(
        path, "HL7 aECG", taken, all_ecg=True, start_time=next(filter(None, times), None)
    )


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
