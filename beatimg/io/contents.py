"""What every reader gives: a file's channels, whose samples are loaded once they are chosen."""

import importlib
import warnings
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, field
from datetime import time
from pathlib import Path
from typing import Any

import numpy as np

from beatimg.errors import BeatimgError, BeatimgWarning, warn
from beatimg.io.leads import Leads, best_lead, choose_leads
from beatimg.recording import MIN_FS, Recording, check_size

# Long signals are converted so many values at a time, which bounds the memory beside the result.
CHUNK_VALUES = 2_000_000
_MOST_MISSING = 200_000_000
_MILLIVOLTS = {
    **{"v": 1e3, "mv": 1.0, "uv": 1e-3, "μv": 1e-3, "nv": 1e-6},
    **{"volts": 1e3, "millivolts": 1.0, "microvolts": 1e-3},
}


@dataclass(frozen=True, eq=False)
class Channel:
    """`fs` and `length` are None where the file does not state them. `load` gives (samples,)."""

    name: str
    fs: float | None = None
    length: int | None = None
    units: str = ""
    load: Callable[[], np.ndarray] | None = None


@dataclass(eq=False)
class Contents:
    """An opened file. `all_ecg` says that its format holds nothing but ECG leads."""

    path: Path
    format: str
    channels: Sequence[Channel]
    all_ecg: bool = False
    notes: tuple[str, ...] = ()
    noun: str = "lead"
    rate_from: str = "the header"
    # A sentence for the user, where the kind of file suggests a rate that it does not state.
    rate_hint: str = ""
    start_time: time | None = None
    # What must stay open until the samples are loaded.
    resources: ExitStack = field(default_factory=ExitStack)

    @property
    def names(self) -> list[str]:
        return [channel.name for channel in self.channels]

    def choose(self, lead: Leads) -> list[int]:
        """The channels that `lead` names, or else the ECG leads that are taken by default."""
        if not self.channels:
            raise BeatimgError(f"{self.path} holds no signal.")
        # A channel too slow to show a beat is a trend, whatever it is called.
        fast = [c.name if (c.fs or MIN_FS) >= MIN_FS else "" for c in self.channels]
        names = fast if lead is None and best_lead(fast) is not None else self.names
        return choose_leads(names, lead, self.path, self.all_ecg)

    def load(self, chosen: Sequence[int], fs: float | None) -> list[Recording]:
        """`fs` overrides the first channel's rate, and the others' rates keep their ratio to it."""
        rates = [self._rate(self.channels[k], self.channels[chosen[0]], fs) for k in chosen]
        for k, rate in zip(chosen, rates, strict=True):
            check_size(self.path, self.channels[k].length or 0, rate)
        origin = "--fs" if fs else self.rate_from
        return [
            self.recording(k, self.samples(k), rate, origin)
            for k, rate in zip(chosen, rates, strict=True)
        ]

    def samples(self, index: int) -> np.ndarray:
        load = self.channels[index].load
        assert load
        return load()

    def recording(
        self, index: int, signal: np.ndarray, rate: float, origin: str, *notes: str
    ) -> Recording:
        channel = self.channels[index]
        if not len(signal):
            raise BeatimgError(f"{self.path} holds no samples.")
        check_size(self.path, len(signal), rate)
        units = f" in {channel.units}" if self.noun == "column" and channel.units else ""
        taken = f"{self.noun} {channel.name or index}{units}", f"{rate:g} Hz from {origin}"
        all_notes = (self.format, *taken, *self.notes, *notes)
        return Recording(
            signal,
            rate,
            self.path.stem,
            channel.name,
            channel.units,
            all_notes,
            start_time=self.start_time,
        )

    def _rate(self, channel: Channel, first: Channel, fs: float | None) -> float:
        if fs:
            return fs * (channel.fs / first.fs) if channel.fs and first.fs else fs
        if not channel.fs:
            raise BeatimgError(
                f"{self.path} states no sampling rate. Pass it with --fs, in Hz.{self.rate_hint}"
            )
        return channel.fs


def scaled(values: np.ndarray, gain: float = 1.0, offset: float = 0.0) -> np.ndarray:
    """`values * gain + offset` as float32, for a 1-D array or anything that is sliced like one."""
    signal = np.empty(len(values), np.float32)
    for start in range(0, len(signal), CHUNK_VALUES):
        part = slice(start, start + CHUNK_VALUES)
        signal[part] = np.asarray(values[part], np.float64) * gain + offset
    return signal


def in_millivolts(gain: float, units: str) -> tuple[float, str]:
    """A gain in `units` as one in mV. Units that are no voltage are left unnamed."""
    factor = _MILLIVOLTS.get(units.strip().casefold())
    return (gain * factor, "mV") if factor else (gain, "")


def check_gaps(source: object, missing: int, stored: int, fs: float) -> None:
    """A small file must not fill the memory with its gaps."""
    if missing > max(_MOST_MISSING, stored):
        hours = missing / fs / 3600
        raise BeatimgError(f"{source}: its gaps last {hours:,.0f} hours. Split the file at them.")


def warn_of_length(path: Path, held: int, claimed: int, unit: str = "samples") -> None:
    fault = "is truncated" if held < claimed else "is longer than its header says"
    warn(
        f"{path} {fault}: it holds {held:,} {unit}, and its header claims {claimed:,}. All that is "
        "there was read."
    )


def library(name: str, path: Path) -> Any:
    """Import a format's library when it is needed, without its warnings, or say how to get it."""
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            return importlib.import_module(name)
    except ImportError as error:
        package = name.partition(".")[0]
        raise BeatimgError(
            f"Reading {path} needs {package}, which is in the extra `formats`. Install beatimg as "
            f"`beatimg[formats]`, or run `pip install {package}`."
        ) from error


@contextmanager
def blaming(path: Path, kind: str) -> Iterator[None]:
    """Turn whatever a library raises on a bad file into one error, and silence its warnings.

    The library's message is dropped, because it may quote the file, and so a patient's name.
    """
    try:
        with warnings.catch_warnings(), np.errstate(all="ignore"):
            for category in (RuntimeWarning, DeprecationWarning, FutureWarning):
                warnings.simplefilter("ignore", category)
            warnings.filterwarnings("ignore", module=r"pydicom|openpyxl|scipy|bioread|h5py|numpy")
            yield
    except (BeatimgError, BeatimgWarning, MemoryError, PermissionError):
        raise
    except Exception as error:
        raise BeatimgError(
            f"{path} is corrupt or truncated: it cannot be read as {kind} "
            f"({type(error).__name__}). Get a fresh copy."
        ) from None
