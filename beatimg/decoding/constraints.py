"""A person's edits, as the decoder takes them."""

from dataclasses import dataclass, field

import numpy as np

from beatimg.beats import Stretch

NO_BEAT = ""


@dataclass(frozen=True)
class Span:
    """A stretch in which a rhythm is present throughout, or absent throughout.

    `kind` is "AF", "VT", "VF", "SVT" or "paced". "pause" can only be absent.
    """

    start_s: float
    stop_s: float
    kind: str
    present: bool = True


@dataclass(frozen=True, eq=False)
class Constraints:
    """What the decoder must accept.

    Attributes:
        samples, labels: (k,) beats whose labels are fixed, each once. `NO_BEAT` deletes a beat, and
            a sample that the evidence lacks adds one.
        rhythms: where two contradict each other, the later one counts.
        unreadable: stretches to leave out. Their beats are Q, whatever `labels` says.
        readable: (start_s, stop_s) in which the evidence's unreadable stretches do not count.
    """

    samples: np.ndarray = field(default_factory=lambda: np.empty(0, np.int64))
    labels: np.ndarray = field(default_factory=lambda: np.empty(0, str))
    rhythms: tuple[Span, ...] = ()
    unreadable: tuple[Stretch, ...] = ()
    readable: tuple[tuple[float, float], ...] = ()
