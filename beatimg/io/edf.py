"""EDF and EDF+ files, through edfio. The patient's fields are never read."""

import re
import warnings
from pathlib import Path

import edfio
import numpy as np

from beatimg.errors import BeatimgError
from beatimg.io.leads import choose_lead
from beatimg.recording import Recording, check_size

_CHUNK_VALUES = 4_000_000
_ANNOTATIONS = b"EDF Annotations"


def read_edf(path: Path, fs: float | None = None, lead: str | int | None = None) -> Recording:
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            return _read(path, fs, lead)
    except (BeatimgError, MemoryError):
        raise
    except Exception as error:
        # edfio's own message may quote the header, and so the patient's name.
        raise BeatimgError(
            f"{path} is corrupt or not an EDF file ({type(error).__name__}). Get a fresh copy."
        ) from None


def _read(path: Path, fs: float | None, lead: str | int | None) -> Recording:
    labels, widths, offset, records, has_gaps = _check_length(path)
    if all(label == _ANNOTATIONS for label in labels):
        raise BeatimgError(f"{path} holds no signal. Its only channel is EDF Annotations.")
    edf = edfio.read_edf(path, lazy_load_data=True, header_encoding="latin-1")
    names = [signal.label for signal in edf.signals]
    if lead is None and len(names) == 1 and re.match(r"(?i)e[emo]g|resp|spo2|pleth", names[0]):
        raise BeatimgError(f"{path} has no ECG channel. Its only channel is {names[0]}.")
    channel = edf.signals[choose_lead(names, lead, path)]
    rate = channel.sampling_frequency if fs is None else fs
    width, record_s = channel.samples_per_data_record, edf.data_record_duration
    check_size(path, records * width, rate)
    signal = np.empty((records, width), np.float32)
    step = max(1, _CHUNK_VALUES // width)
    for start in range(0, records, step):
        stop = min(start + step, records)
        part = channel.get_data_slice(start * record_s, min(stop * record_s, edf.duration))
        signal[start:stop] = part.reshape(-1, width)
    notes = [
        "EDF",
        f"channel {channel.label}",
        f"{rate:g} Hz from {'--fs' if fs else 'the header'}",
    ]
    if has_gaps and _ANNOTATIONS in labels:
        onsets = _onsets(path, offset, records, widths, labels.index(_ANNOTATIONS))
        signal = _spread(signal, np.rint((onsets - onsets[0]) / record_s * width), rate, path)
        notes.append("discontinuous, with its gaps kept")
    units = channel.physical_dimension
    return Recording(signal.ravel(), rate, path.stem, channel.label, units, tuple(notes))


def _check_length(path: Path) -> tuple[list[bytes], list[int], int, int, bool]:
    """edfio shortens a file to what is there. A header that claims more is refused here."""
    with path.open("rb") as file:
        head = file.read(256)
        if head[:8].strip() != b"0":
            raise ValueError
        count = int(head[252:256])
        fields = file.read(256 * max(0, count))
    labels = [fields[16 * k : 16 * k + 16].strip() for k in range(count)]
    widths = [int(fields[216 * count + 8 * k :][:8]) for k in range(count)]
    offset, claimed = 256 * (count + 1), int(head[236:244])
    held = (path.stat().st_size - offset) // (2 * sum(widths))
    if held < max(claimed, 1):
        raise BeatimgError(
            f"{path} is truncated or its header is wrong: it holds {held:,} data records, and the "
            f"header claims a length of {claimed:,}. Get a fresh copy."
        )
    return labels, widths, offset, claimed if claimed > 0 else held, head[192:197] == b"EDF+D"


def _onsets(path: Path, offset: int, records: int, widths: list[int], channel: int) -> np.ndarray:
    """Each data record's start in seconds, which opens its annotations."""
    data = np.memmap(path, np.uint8, "r", offset, (records, 2 * sum(widths)))
    texts = data[:, 2 * sum(widths[:channel]) : 2 * sum(widths[: channel + 1])]
    return np.array([float(text.tobytes().split(b"\x14")[0]) for text in texts])


def _spread(records: np.ndarray, starts: np.ndarray, rate: float, path: Path) -> np.ndarray:
    if (np.diff(starts) <= 0).any():
        raise BeatimgError(f"{path} is corrupt: its data records are not in order of time.")
    width = records.shape[1]
    check_size(path, int(starts[-1]) + width, rate)
    signal = np.full(int(starts[-1]) + width, np.nan, np.float32)
    for start, record in zip(starts.astype(np.int64), records, strict=True):
        signal[start : start + width] = record
    return signal
