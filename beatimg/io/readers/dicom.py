"""DICOM waveforms (part 3, C.10.9), through pydicom. Only the waveform module is read."""

import re
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from beatimg.errors import BeatimgError
from beatimg.io.clock import compact_time, later
from beatimg.io.contents import (
    Channel,
    Contents,
    blaming,
    in_millivolts,
    library,
    scaled,
    warn_of_length,
)
from beatimg.io.leads import TWELVE, standard_name
from beatimg.io.stretches import Stretch, aligned
from beatimg.io.unpacking import blocks_of, inflated

_ECG_CLASSES = "1.2.840.10008.5.1.4.1.1.9.1."
_DEFLATED, _BIG_ENDIAN = "1.2.840.10008.1.2.1.99", "1.2.840.10008.1.2.2"
# The preamble, the signature, and the element that gives the length of the meta information.
_BEFORE_META = 144
_AVERAGED = re.compile("median|representative|aver", re.I)
_TYPES = {"SB": "i1", "UB": "u1", "SS": "i2", "US": "u2", "SL": "i4", "UL": "u4", "SV": "i8"}
# The numbers that SCP-ECG and IEEE 11073 both give the twelve leads.
_CODES = dict(zip((1, 2, 61, 62, 63, 64, 3, 4, 5, 6, 7, 8), TWELVE, strict=True))


def is_dicom(head: bytes) -> bool:
    return head[128:132] == b"DICM"


def open_dicom(path: Path) -> Contents:
    pydicom = library("pydicom", path)
    with blaming(path, "DICOM"), path.open("rb") as file:
        meta: Any = pydicom.filereader.read_file_meta_info(path) if is_dicom(file.read(132)) else {}
        if (syntax := meta.get("TransferSyntaxUID")) == _DEFLATED:
            file.seek(_BEFORE_META + meta.FileMetaInformationGroupLength)
            sum(map(len, inflated(blocks_of(file), path, bare=True)))
        file.seek(0)
        tags = ["SOPClassUID", "Modality", "WaveformSequence", "AcquisitionDateTime", "ContentTime"]
        dataset = pydicom.dcmread(file, force=True, specific_tags=tags)
        groups = list(dataset.get("WaveformSequence") or ())
        if not groups:
            raise BeatimgError(
                f"{path} is DICOM without a waveform, such as a picture or a report of an ECG. "
                "Export the ECG from its system as a DICOM waveform, or as CSV."
            )
        rhythms = []
        for group in groups:
            if not _AVERAGED.search(group.get("MultiplexGroupLabel", "")):
                start_s = float(group.get("MultiplexGroupTimeOffset") or 0) / 1000
                channels = _channels(group, ">" if syntax == _BIG_ENDIAN else "<", path)
                rhythms.append([Stretch(channel, start_s) for channel in channels])
        if not any(rhythms):
            raise BeatimgError(f"{path} holds only an averaged beat. Export it with its rhythm.")
        taken = aligned(rhythms, path)
        is_ecg = str(dataset.get("SOPClassUID", "")).startswith(_ECG_CLASSES)
        all_ecg = is_ecg or dataset.get("Modality") == "ECG"
        acquired = compact_time(str(dataset.get("AcquisitionDateTime") or "")[8:])
        start = acquired or compact_time(str(dataset.get("ContentTime") or ""))
    start = later(start, taken.start_s)
    return Contents(path, "DICOM waveform", taken.channels, all_ecg, taken.notes, start_time=start)


def _channels(group: Any, order: str, path: Path) -> list[Channel]:
    """The channels of one multiplex group."""
    kind = np.dtype(order + _TYPES[group.WaveformSampleInterpretation])
    count, claimed = int(group.NumberOfWaveformChannels), int(group.NumberOfWaveformSamples)
    length = min(claimed, len(group.WaveformData) // (kind.itemsize * count))
    if length < claimed:
        warn_of_length(path, length, claimed)
    stored = np.frombuffer(group.WaveformData, kind, length * count).reshape(length, count)
    padding = group.get("WaveformPaddingValue")
    # A padding of zero cannot be told from a sample.
    missing = int(np.frombuffer(padding, kind, 1)[0]) if padding else 0
    fs, channels = float(group.get("SamplingFrequency") or 0) or None, []
    for k, definition in zip(range(count), group.ChannelDefinitionSequence, strict=False):
        coded = definition.get("ChannelSensitivityUnitsSequence")
        factor, units = in_millivolts(1.0, str(coded[0].get("CodeValue", "")) if coded else "")
        gain = float(definition.get("ChannelSensitivity") or 1) * float(
            definition.get("ChannelSensitivityCorrectionFactor") or 1
        )
        baseline = float(definition.get("ChannelBaseline") or 0)
        load = partial(_samples, stored[:, k], gain * factor, baseline * factor, missing)
        channels.append(Channel(_name(definition), fs, length, units, load))
    return channels


def _name(definition: Any) -> str:
    source: Any = next(iter(definition.get("ChannelSourceSequence") or ()), {})
    meaning = str(source.get("CodeMeaning") or definition.get("ChannelLabel") or "")
    code = re.fullmatch(r"(?:5\.6\.3-9-|2:)(\d\d?)", str(source.get("CodeValue", "")))
    return standard_name(meaning) or _CODES.get(int(code[1]) if code else 0, meaning)


def _samples(stored: np.ndarray, gain: float, offset: float, missing: int) -> np.ndarray:
    signal = scaled(stored, gain, offset)
    if missing:
        signal[stored == missing] = np.nan
    return signal
