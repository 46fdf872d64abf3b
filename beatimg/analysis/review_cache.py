"""What `classify` keeps, so that a review opens without running either network."""

import hashlib
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, fields
from pathlib import Path
from zipfile import BadZipFile

import numpy as np

from beatimg.analysis.features import Features
from beatimg.files import atomic
from beatimg.recording import Recording
from beatimg.report.recording import Example

# Raise it with any change to the features, so that those which folders keep are made again.
_VERSION = 3
_MOST_COMPRESSED = 3000
_UNREADABLE = (OSError, ValueError, KeyError, EOFError, BadZipFile)
_BEATS = ("samples", "labels", "probabilities", "lead_weights")


def basis_of(weights_sha256: str, leads: Sequence[Recording]) -> str:
    return repr((_VERSION, weights_sha256, [lead.lead for lead in leads]))


def is_as_written(cache: Path, sheet: Path) -> bool:
    """Whether `sheet` is the very `beats.csv` that was written with this cache."""
    with suppress(*_UNREADABLE), np.load(cache) as stored:
        return bool(stored["sheet_sha256"] == hashlib.sha256(sheet.read_bytes()).hexdigest())
    return False


@dataclass(frozen=True, eq=False)
class ReviewCache:
    """n beats in the order of time, as `beats.csv` has them.

    Attributes:
        basis: the model and the leads that all this depends on, from `basis_of`.
        sheet_sha256: that of the `beats.csv` which holds just these beats, or "".
        lead_weights: (leads, n).
        examples: the report's images.
    """

    basis: str
    sheet_sha256: str
    samples: np.ndarray
    labels: np.ndarray
    probabilities: np.ndarray
    lead_weights: np.ndarray
    features: Features
    examples: tuple[Example, ...]

    def save(self, path: Path) -> None:
        arrays = {name: getattr(self, name) for name in ("basis", "sheet_sha256", *_BEATS)}
        arrays |= {name: view.astype(np.float16) for name, view in vars(self.features).items()}
        for field in fields(Example):
            values = [getattr(example, field.name) for example in self.examples]
            arrays[f"example_{field.name}"] = np.array([x for x in values if x is not None])
        arrays["example_heat"] = np.rint(255 * arrays["example_heat"]).astype(np.uint8)
        with atomic(path) as temporary, open(temporary, "wb") as file:
            # A short recording's file is mostly images, which compress well.
            (np.savez if len(self.samples) > _MOST_COMPRESSED else np.savez_compressed)(
                file, **arrays
            )

    @classmethod
    def load(cls, path: Path, basis: str) -> "ReviewCache | None":
        """None if the file is missing, damaged, or of another basis."""
        with suppress(*_UNREADABLE), np.load(path) as stored:
            if stored["basis"] != basis:
                return None
            *scalars, images, heats = (stored[f"example_{f.name}"] for f in fields(Example))
            heats = list(heats / np.float32(255)) or [None] * len(images)
            rows = zip(*(column.tolist() for column in scalars), images, heats, strict=True)
            samples, labels, probabilities, weights = (stored[name] for name in _BEATS)
            features = Features(*(stored[f.name].astype(np.float32) for f in fields(Features)))
            examples, sheet = tuple(Example(*row) for row in rows), str(stored["sheet_sha256"])
            return cls(basis, sheet, samples, labels, probabilities, weights, features, examples)
        return None
