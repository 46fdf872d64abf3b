"""EDF and EDF+, and their 24-bit forms BDF and BDF+. The patient's fields are never read.

The header is parsed here, because libraries refuse a file for a field that no sample depends on,
and load a BDF file whole.
"""

import math
import re
from collections.abc import Sequence
from dataclasses import replace
from datetime import time
from itertools import pairwise
from pathlib import Path

import numpy as np

from beatimg.errors import BeatimgError
from beatimg.io.clock import later, time_in_text, unless_placeholder
from beatimg.io.contents import Channel, Contents, blaming, check_gaps, warn_of_length
from beatimg.io.frames import Interleaved
from beatimg.io.leads import Leads, best_lead
from beatimg.recording import MAX_DAYS, MAX_FS, MIN_FS, Recording, check_size

_BDF = b"\xffBIOSEMI"
_ANNOTATIONS = ("EDF Annotations", "BDF Annotations")
# The header gives each of these for all signals in turn, in so many bytes a signal.
_FIELDS = {
    **{"label": 16, "transducer": 80, "units": 8, "physical_min": 8, "physical_max": 8},
    **{"digital_min": 8, "digital_max": 8, "filters": 80, "samples": 8},
}
_ONSET_BYTES = 40


def is_edf(head: bytes) -> bool:
    if head[:8].strip(b" \0") != b"0" or not head.startswith(b"0") or len(head) < 256:
        return False
    count, size = _text(head[252:256]), _text(head[184:192])
    fits = count.isdecimal() and size == str(256 * (int(count) + 1))
    return fits or (count.isdecimal() and not re.search(rb"[\r\n]", head[:256]))


def is_bdf(head: bytes) -> bool:
    return head.startswith(_BDF)


def _text(field: bytes) -> str:
    field = field.lstrip(b"\0").partition(b"\0")[0]
    try:
        return field.decode().strip()
    except UnicodeDecodeError:
        return field.decode("latin-1").strip()


def _number(text: str) -> float:
    """NaN for a field that holds no number."""
    try:
        value = float(text.replace(",", "."))
    except ValueError:
        return math.nan
    return value if math.isfinite(value) else math.nan


def _start_time(head: bytes) -> time | None:
    """EDF+ writes an unknown date as 01.01.85."""
    start = time_in_text(re.sub(r"[-. ]+", ":", _text(head[176:184])))
    return unless_placeholder(start, _text(head[168:176]) not in ("01.01.85", "00.00.00", ""))


class _Edf(Contents):
    def __init__(self, path: Path) -> None:
        with path.open("rb") as file:
            head = file.read(256)
            count = int(_text(head[252:256]))
            if not (is_bdf(head) or _text(head[:8]) == "0") or count < 1:
                raise ValueError
            self.fields = {
                name: [_text(file.read(size)) for _ in range(count)]
                for name, size in _FIELDS.items()
            }
        self.size = 3 if is_bdf(head) else 2
        self.widths = [int(_number(text)) for text in self.fields["samples"]]
        if min(self.widths) < 0:
            raise ValueError
        self.offset, self.record_bytes = 256 * (count + 1), self.size * sum(self.widths)
        self.record_s = _number(_text(head[244:252]))
        self.claimed = round(np.nan_to_num(_number(_text(head[236:244])), nan=-1))
        self.held, self.rest = divmod(max(0, path.stat().st_size - self.offset), self.record_bytes)
        labels = self.fields["label"]
        self.signals = [k for k in range(count) if labels[k] not in _ANNOTATIONS]
        clocks = [k for k in range(count) if labels[k] in _ANNOTATIONS and self.widths[k]]
        self.clock = clocks[0] if clocks and head[193:197] == b"DF+D" else None
        # Bytes after the last claimed record are padding, and a cut record's time is unknown.
        if self.held == self.claimed or self.clock is not None:
            self.rest = 0
        if not self.signals:
            raise BeatimgError(f"{path} holds no signal. Its only channel is {labels[0]}.")
        if not (self.held or self.rest) or self.claimed * self.record_s > MAX_DAYS * 86400:
            self._refuse_length(path)
        notes = ("discontinuous, with its gaps kept",) * (self.clock is not None)
        channels = [self._channel(k) for k in self.signals]
        kind = "BDF" if self.size == 3 else "EDF"
        super().__init__(path, kind, channels, notes=notes, noun="channel")
        self.start_time = _start_time(head)
        if clocks and self.held and self.start_time is not None:
            # In EDF+ the first record's onset adds the fraction of a second.
            layout = self._layout(clocks[0], path)
            onset = next(layout.blocks(min(layout.width, _ONSET_BYTES))).tobytes().split(b"\x14")[0]
            self.start_time = later(self.start_time, np.nan_to_num(_number(_text(onset))))

    def _refuse_length(self, path: Path) -> None:
        if self.held < max(self.claimed, 1):
            past = f", which is past the limit of {MAX_DAYS} days" * bool(self.held)
            raise BeatimgError(
                f"{path} is truncated or its header is wrong: it holds {self.held:,} data records, "
                f"and the header claims a length of {self.claimed:,}{past}. Get a fresh copy."
            )

    def _layout(self, k: int, path: Path) -> Interleaved:
        start, width = self.size * sum(self.widths[:k]), self.size * self.widths[k]
        return Interleaved(path, self.offset, self.record_bytes, start, width)

    def _channel(self, k: int) -> Channel:
        width = self.widths[k]
        in_cut_record = min(width, max(0, self.rest // self.size - sum(self.widths[:k])))
        fs = width / self.record_s if self.record_s > 0 else None
        length = self.held * width + in_cut_record
        return Channel(self.fields["label"][k], fs, length, self.fields["units"][k])

    def choose(self, lead: Leads) -> list[int]:
        # BioSemi adds its trigger lines to every file, as a channel of this name.
        signals = [k for k, name in enumerate(self.names) if name != "Status"]
        if lead is None and len(signals) == 1 and best_lead(self.names) is None:
            if re.match(r"(?i)e[emo]g|resp|spo2|pleth", name := self.names[signals[0]]):
                raise BeatimgError(f"{self.path} has no ECG channel. Its only channel is {name}.")
            return signals
        return super().choose(lead)

    def load(self, chosen: Sequence[int], fs: float | None) -> list[Recording]:
        # A writer leaves the count at -1 until it has finished.
        if self.claimed not in (-1, self.held):
            warn_of_length(self.path, self.held, self.claimed, "whole data records")
        return super().load(chosen, fs)

    def samples(self, index: int) -> np.ndarray:
        k, channel = self.signals[index], self.channels[index]
        if not channel.length:
            return np.empty(0, np.float32)
        low, high, first, last = (
            _number(self.fields[name][k])
            for name in ("physical_min", "physical_max", "digital_min", "digital_max")
        )
        gain = (high - low) / (last - first) if last != first else math.nan
        # Without a usable range the stored numbers still are the signal, in unknown units.
        gain, offset = (gain, high - last * gain) if gain and math.isfinite(gain) else (1.0, 0.0)
        layout = self._layout(k, self.path)
        if self.clock is None:
            return layout.samples(channel.length, self.size, gain, offset)
        with blaming(self.path, self.format):
            starts = self._starts(self.widths[k], channel.fs or MIN_FS)
        signal = np.full(starts[-1] + self.widths[k], np.nan, np.float32)
        # Each run of records without a gap is read straight into the signal.
        breaks = np.flatnonzero(np.diff(starts) != self.widths[k]) + 1
        for begin, end in pairwise([0, *breaks.tolist(), self.held]):
            run = replace(layout, offset=self.offset + begin * self.record_bytes)
            part = signal[starts[begin] :][: (end - begin) * self.widths[k]]
            run.fill(part, self.size, gain, offset)
        return signal

    def _onsets_s(self) -> np.ndarray:
        """Each data record's start, which opens its annotations."""
        assert self.clock is not None
        layout = self._layout(self.clock, self.path)
        width = min(layout.width, _ONSET_BYTES)
        blocks = replace(layout, width=width).blocks(self.held * width)
        texts = (text.tobytes() for block in blocks for text in block.reshape(-1, width))
        return np.array([float(text.split(b"\x14")[0]) for text in texts])

    def _starts(self, width: int, fs: float) -> np.ndarray:
        """The sample at which each data record begins, in a channel of `width` samples a record."""
        onsets = self._onsets_s()
        starts = np.rint((onsets - onsets[0]) / self.record_s * width)
        if not (np.diff(starts) > 0).all():
            raise BeatimgError(
                f"{self.path} is corrupt: its data records are not in order of time."
            )
        length, stored = int(starts[-1]) + width, self.held * width
        check_size(self.path, length, min(max(fs, MIN_FS), MAX_FS))
        check_gaps(self.path, length - stored, stored, fs)
        return starts.astype(np.int64)


def open_edf(path: Path) -> Contents:
    with blaming(path, "EDF or BDF"):
        return _Edf(path)
