"""What the image network and the detector say of a recording. Nothing overwrites it."""

from dataclasses import dataclass, fields
from pathlib import Path
from zipfile import BadZipFile

import numpy as np

from beatimg.beats import Stretch
from beatimg.errors import BeatimgError
from beatimg.files import atomic

FORMAT_VERSION = 1
FRAMES_A_SECOND, ACTIVITY_S = 10, 0.5


@dataclass(frozen=True, eq=False)
class Evidence:
    """n beats in the order of time, and m frames. Frame k stands at k / `FRAMES_A_SECOND` s.

    Attributes:
        fs: the rate at which `samples` count.
        detected: whether the detector found the peaks. Given peaks are never dropped.
        samples: (n,) the R peaks.
        probabilities: (n, classes) of all leads together, for unreadable beats too.
        auxiliary: (leads, n, 4) probabilities of `classes.FINDINGS`, or (leads, n, 0).
        lead_weights: (leads, n) each lead's share in a beat. They add up to 1.
        beat: (n,) the detector's probability that the peak is a beat, in its best lead.
        ventricular: (m,) the detector's probability of VT, flutter or fibrillation.
        fibrillation: (m,) its probability that such a rhythm is flutter or fibrillation.
        activity: (leads, m) the peak-to-peak amplitude within `ACTIVITY_S`, as a share of the last
            QRS complexes'. NaN where the lead is missing, clipped or constant.
        unreadable: where no lead can be read.
    """

    fs: float
    duration_s: float
    classes: tuple[str, ...]
    detected: bool
    samples: np.ndarray
    probabilities: np.ndarray
    auxiliary: np.ndarray
    lead_weights: np.ndarray
    beat: np.ndarray
    ventricular: np.ndarray
    fibrillation: np.ndarray
    activity: np.ndarray
    unreadable: tuple[Stretch, ...]

    @property
    def times_s(self) -> np.ndarray:
        return self.samples / self.fs

    @property
    def has_auxiliary(self) -> bool:
        return self.auxiliary.shape[2] > 0

    def save(self, path: Path) -> None:
        """Write a NumPy archive without pickles. docs/formats.md describes it."""
        arrays = {field.name: getattr(self, field.name) for field in fields(self)}
        arrays["unreadable"] = np.reshape([(s.start_s, s.stop_s) for s in self.unreadable], (-1, 2))
        reasons = np.array([stretch.reason for stretch in self.unreadable], str)
        with atomic(path) as temporary, open(temporary, "wb") as file:
            np.savez(file, format_version=FORMAT_VERSION, reasons=reasons, **arrays)

    @classmethod
    def load(cls, path: Path) -> "Evidence":
        try:
            with np.load(path) as stored:
                if stored["format_version"] > FORMAT_VERSION:
                    raise BeatimgError(f"{path} is from a newer beatimg. Upgrade to open it.")
                values = {field.name: stored[field.name] for field in fields(cls)}
                rows = zip(values["unreadable"].tolist(), stored["reasons"].tolist(), strict=True)
                values["unreadable"] = tuple(Stretch(a, b, reason) for (a, b), reason in rows)
                values["classes"] = tuple(values["classes"].tolist())
                values |= {name: values[name].item() for name in ("fs", "duration_s", "detected")}
        except (OSError, ValueError, KeyError, EOFError, BadZipFile) as error:
            raise BeatimgError(f"{path} is missing or damaged. Put a copy back.") from error
        return cls(**values)
