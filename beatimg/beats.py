"""A recording's labelled beats as plain data, which summaries, files and pages are made from."""

from dataclasses import dataclass, field

import numpy as np

from beatimg.recording import Recording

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
