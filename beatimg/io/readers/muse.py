"""The XML of GE's MUSE system. Only the rhythm strips are read."""

import base64
import re
from functools import partial
from pathlib import Path
from xml.etree.ElementTree import Element

import numpy as np

from beatimg.errors import BeatimgError
from beatimg.io.clock import later, time_in_text
from beatimg.io.contents import Channel, Contents, blaming, in_millivolts, scaled
from beatimg.io.leads import standard_name
from beatimg.io.stretches import Stretch, aligned
from beatimg.io.xml_tree import number, parse_xml, text_in

# MUSE stores two limb leads. Each of the other four is so much of I plus so much of II.
_LIMB_LEADS = {"III": (-1.0, 1.0), "aVR": (-0.5, -0.5), "aVL": (1.0, -0.5), "aVF": (-0.5, 1.0)}


def open_muse(path: Path) -> Contents:
    root, strips = parse_xml(path), []
    with blaming(path, "GE MUSE XML"):
        for strip in root.iter("Waveform"):
            if text_in(strip, "WaveformType").casefold() == "median":
                continue
            exponent = number(text_in(strip, "SampleExponent"))
            fs = number(text_in(strip, "SampleBase")) * 10**exponent or None
            leads = strip.iter("LeadData")
            strips.append(
                [Stretch(_channel(lead, fs), _start_s(strip, lead, fs)) for lead in leads]
            )
        if not any(strips):
            raise BeatimgError(
                f"{path} is GE MUSE XML without a rhythm strip. Export it again with its waveforms."
            )
        stored, start_s, notes = aligned(strips, path)
    start = later(time_in_text(text_in(root, "TestDemographics/AcquisitionTime")), start_s)
    return Contents(path, "GE MUSE XML", stored + _computed(stored), True, notes, start_time=start)


def _start_s(strip: Element, lead: Element, fs: float | None) -> float:
    """The two times are in milliseconds, and the first sample's offset is in samples."""
    times = text_in(strip, "WaveformStartTime"), text_in(lead, "LeadTimeOffset")
    samples = number(text_in(lead, "LeadOffsetFirstSample"))
    return sum(map(number, times)) / 1000 + (samples / fs if fs else 0)


def _channel(lead: Element, fs: float | None) -> Channel:
    text = re.sub(r"[\s=]+", "", text_in(lead, "WaveFormData"))
    data = base64.b64decode(text + "=" * (-len(text) % 4), validate=True)
    stored = np.frombuffer(data, "<i2", len(data) // 2)
    step = number(text_in(lead, "LeadAmplitudeUnitsPerBit"))
    units = text_in(lead, "LeadAmplitudeUnits") or "microvolts"
    gain, units = in_millivolts(step, units) if step else (1.0, "")
    name = text_in(lead, "LeadID")
    load = partial(scaled, stored, gain)
    return Channel(standard_name(name) or name, fs, len(stored), units, load)


def _computed(stored: list[Channel]) -> list[Channel]:
    by_name = {channel.name: channel for channel in stored}
    one, two = by_name.get("I"), by_name.get("II")
    if not (one and two) or (one.fs, one.units) != (two.fs, two.units):
        return []
    length = min(one.length or 0, two.length or 0)

    def mixed(of_one: float, of_two: float) -> np.ndarray:
        assert one.load and two.load
        return of_one * one.load()[:length] + of_two * two.load()[:length]

    return [
        Channel(name, one.fs, length, one.units, partial(mixed, *shares))
        for name, shares in _LIMB_LEADS.items()
        if name not in by_name
    ]
