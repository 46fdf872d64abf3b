"""Philips' Sierra ECG XML, 1.03 and 1.04. sierraecg unpacks its XLI compression."""

import base64
import struct
from functools import partial
from itertools import islice
from pathlib import Path
from xml.etree.ElementTree import Element

import numpy as np

from beatimg.errors import BeatimgError
from beatimg.io.clock import time_in_text
from beatimg.io.contents import Channel, Contents, blaming, library, scaled
from beatimg.io.leads import TWELVE
from beatimg.io.xml_tree import number, parse_xml, text_in

# A resting ECG is eleven seconds long, and XLI is unpacked slowly.
_MOST_VALUES = 4_000_000
_XLI_BITS = 10
_SHORTEST_PULSE_S = 0.05


def open_philips(path: Path) -> Contents:
    root = parse_xml(path)
    waves, about = root.find(".//parsedwaveforms"), root.find(".//signalcharacteristics")
    if waves is None or not (waves.text or "").strip():
        raise BeatimgError(f"{path} is Philips XML without waveforms. Export it again with them.")
    about = Element("none") if about is None else about
    with blaming(path, "Philips XML"):
        fs = number(waves.get("samplespersecond") or text_in(about, "samplingrate"))
        microvolts = number(
            waves.get("resolution")
            or text_in(about, "resolution")
            or text_in(about, "signalresolution")
        )
        names = _names(waves, about)
        length = round(number(waves.get("durationperchannel")) * fs / 1000)
        leads = _leads(waves, names, length, path)
        pulse = _calibration_start(leads[0], round(1000 / microvolts), fs) if microvolts else None
    if pulse is not None:
        leads = [np.where(np.arange(len(lead)) < pulse, lead, 0) for lead in leads]
    notes = ("without the calibration pulse at its end",) * (pulse is not None)
    gain, units = (microvolts / 1000, "mV") if microvolts else (1.0, "")
    channels = [
        Channel(name, fs or None, len(lead), units, partial(scaled, lead, gain))
        for name, lead in zip(names, leads, strict=False)
    ]
    acquisition = root.find("dataacquisition")
    start = None if acquisition is None else time_in_text(acquisition.get("time", ""))
    return Contents(path, "Philips XML", channels, all_ecg=True, notes=notes, start_time=start)


def _calibration_start(lead: np.ndarray, millivolt: int, fs: float) -> int | None:
    """A cart may end its ECG with zeros and a square pulse of 1 mV, which looks like a beat."""
    start = int(np.flatnonzero(np.r_[True, (lead != 0) & (lead != millivolt)])[-1])
    return start if np.count_nonzero(lead[start:]) > _SHORTEST_PULSE_S * fs else None


def _names(waves: Element, about: Element) -> list[str]:
    if labels := waves.get("leadlabels", "").split():
        return labels[: int(waves.get("numberofleads") or len(labels))]
    count = min(int(text_in(about, "numberchannelsallocated") or len(TWELVE)), 64)
    standard = text_in(about, "acquisitiontype") in ("STD-12", "10-WIRE")
    return [TWELVE[k] if standard and k < len(TWELVE) else "" for k in range(count)]


def _leads(waves: Element, names: list[str], length: int, path: Path) -> list[np.ndarray]:
    coding = waves.get("dataencoding", "Base64")
    method = waves.get("compressmethod") or waves.get("compression") or "Uncompressed"
    if waves.get("compressflag", "").casefold() == "false":
        method = "Uncompressed"
    if coding not in ("Base64", "Plain") or method not in ("XLI", "Uncompressed"):
        raise BeatimgError(
            f"{path} is Philips XML whose waveforms are packed in a way that beatimg does not "
            "read. Export it again with XLI compression, or with none."
        )
    if coding == "Plain":
        stored = np.array((waves.text or "").split(), np.float64)
    elif method == "XLI":
        leads = _unpacked(base64.b64decode(waves.text or ""), len(names), length, path)
        return _with_limb_leads(leads) if tuple(names[:6]) == TWELVE[:6] else leads
    else:
        stored = np.frombuffer(base64.b64decode(waves.text or ""), "<i2")
    length = length or len(stored) // len(names)
    return list(stored[: len(names) * length].reshape(len(names), length))


def _unpacked(data: bytes, count: int, length: int, path: Path) -> list[np.ndarray]:
    """Each lead is a chunk: its size, a first difference, and LZW-packed second differences."""
    lzw, xli = library("sierraecg.lzw", path), library("sierraecg.xli", path)
    most, leads, start = _MOST_VALUES // count, list[np.ndarray](), 0
    while len(leads) < count:
        size, first = struct.unpack_from("<I2xh", data, start)
        chunk, start = data[start + 8 : start + 8 + size], start + 8 + size
        decoder = lzw.LzwDecoder(chunk, bits=_XLI_BITS)
        unpacked = list(islice(iter(decoder.read, -1), 2 * most))
        if len(chunk) < size or len(unpacked) == 2 * most:
            raise ValueError("A lead is cut, or has no end.")
        lead = xli.xli_decode_deltas(unpacked + [0] * (len(unpacked) % 2), first)
        leads.append(lead[: length or None].astype(np.int32))
    return leads


def _with_limb_leads(leads: list[np.ndarray]) -> list[np.ndarray]:
    """XLI stores four limb leads as their differences from what I and II predict."""
    one, two, *residues = leads[:6]
    three = two - one - residues[0]
    augmented = -((one + two) // 2), (one - three) // 2, (two + three) // 2
    rebuilt = (lead - residue for lead, residue in zip(augmented, residues[1:], strict=True))
    return [one, two, three, *rebuilt, *leads[6:]]
