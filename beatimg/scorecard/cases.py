"""What the scorecard asks of a classifier, and what it gets back."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from beatimg.beats import Episode
from beatimg.recording import Recording

ECTOPIC = ("S", "V", "F")
# A line's key, with what one case adds to its numerator and to its denominator.
Tallies = Iterator[tuple[str, Any, Any]]


@dataclass(frozen=True, eq=False)
class Trial:
    """One call of `classify`: a file or some leads, and perhaps the peaks."""

    source: Path | Sequence[Recording]
    peaks: np.ndarray | None = None


@dataclass(frozen=True, eq=False)
class Calls:
    """What was said in one trial. A recording that was refused has no beats."""

    samples: np.ndarray = field(default_factory=lambda: np.empty(0, np.int64))
    labels: np.ndarray = field(default_factory=lambda: np.empty(0, str))
    episodes: Sequence[Episode] = ()
    warned: bool = False

    def has(self, kind: str) -> bool:
        return any(episode.kind == kind for episode in self.episodes)


@dataclass(frozen=True, eq=False)
class Case:
    """`tally` takes the calls of each of `trials`. `fitted` cases steer the decoder's settings."""

    trials: Sequence[Trial]
    tally: Callable[..., Tallies]
    fitted: bool = True


def f1(key: str, true: Any, called: Any) -> tuple[str, int, int]:
    return key, 2 * int(np.sum(true & called)), int(np.sum(true) + np.sum(called))
