"""A recording's labelled beats as plain data, which summaries, files and pages are made from."""

from dataclasses import dataclass, field
from typing import Self

import numpy as np
from pydantic import Field, model_validator

from beatimg.recording import Recording
from beatimg.settings import Settings

# The class that EC57 keeps for paced beats, and for those that cannot be classified.
UNREADABLE = "Q"


@dataclass(frozen=True, order=True)
class Stretch:
    """A stretch that cannot be read. `reason` is "missing", "flat", "clipped" or "noisy"."""

    start_s: float
    stop_s: float
    reason: str


@dataclass(frozen=True, order=True)
class Episode:
    """A stretch of one rhythm.

    Attributes:
        start_s, stop_s: in seconds from the recording's start.
        kind: "AF" (with flutter), "VT" (with ventricular flutter and fibrillation), "paced" or
            "pause".
    """

    start_s: float
    stop_s: float
    kind: str


@dataclass(frozen=True)
class Event:
    """One event of a Holter study. docs/measures.md defines the kinds.

    Attributes:
        start_s, stop_s: in seconds from the recording's start.
        kind: "AF" (with flutter), "VT", "VF" (with flutter), "paced", "pause", "SVT", "bigeminy",
            "trigeminy", "bradycardia" or "tachycardia".
        beats: the number of readable beats in it. It is 0 for a pause and for VF.
        rate_bpm: their mean rate, or None if there are fewer than two.
    """

    start_s: float
    stop_s: float
    kind: str
    beats: int
    rate_bpm: float | None


class Options(Settings):
    """The options of `beatimg.classify` that shape a result. `summary.json` keeps them."""

    start_time: str | None = None  # As "22:30:00", and None if the file's was taken.
    pause_s: float = Field(2.0, ge=1, le=60)
    bradycardia_bpm: float = Field(50.0, ge=10, le=300)
    tachycardia_bpm: float = Field(100.0, ge=10, le=300)
    detector: str = "sleepecg"
    precision: str = "auto"

    @model_validator(mode="after")
    def _ordered(self) -> Self:
        if self.bradycardia_bpm >= self.tachycardia_bpm:
            raise ValueError(
                f"bradycardia_bpm ({self.bradycardia_bpm:g}) must be below tachycardia_bpm "
                f"({self.tachycardia_bpm:g})"
            )
        return self


@dataclass(frozen=True, eq=False, repr=False)
class LabelledBeats:
    """The fields of `beatimg.Classification`, which describes them."""

    samples: np.ndarray
    labels: np.ndarray
    probabilities: np.ndarray
    classes: tuple[str, ...]
    rr_s: np.ndarray
    readable: np.ndarray
    unreadable: tuple[Stretch, ...]
    warnings: tuple[str, ...]
    recording: Recording
    leads: tuple[Recording, ...] = field(default=(), kw_only=True)
    episodes: tuple[Episode, ...] = field(default=(), kw_only=True)
    # The parts of the "VT" `episodes` that are flutter or fibrillation, with the kind "VF".
    _vf: tuple[Episode, ...] = field(default=(), kw_only=True)
    # Events of any kind that a person rejected. No measure or output shows them.
    _rejected: tuple[Episode, ...] = field(default=(), kw_only=True)
    _options: Options = field(default_factory=Options, kw_only=True)

    @property
    def _label_names(self) -> tuple[str, ...]:
        return tuple(dict.fromkeys((*self.classes, UNREADABLE)))
