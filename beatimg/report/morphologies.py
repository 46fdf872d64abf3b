"""A picture of each PVC morphology: its median beat over some of its members, in millimetres."""

from dataclasses import dataclass

import numpy as np

from beatimg.measures.morphologies import morphologies, windows
from beatimg.measures.timeline import Timeline
from beatimg.report.strips import LEAD_MM, MM_A_SECOND, Trace, lead_name, millimetres, path_through

_OFFSETS_S = np.arange(-75, 126) / 250
_AVERAGED, _DRAWN = 100, 8


@dataclass(frozen=True)
class Picture:
    medians: list[Trace]
    members: list[str]  # A path for each lead.
    width: float = round(float(np.ptp(_OFFSETS_S)) * MM_A_SECOND)
    lead_mm: int = LEAD_MM


def pictures_of(timeline: Timeline) -> list[Picture]:
    """In the order of the summary's morphologies. All have the same gain in a lead."""
    forms, leads = morphologies(timeline), timeline.result.leads or (timeline.result.recording,)
    if not forms:
        return []
    random = np.random.default_rng(0)
    times_s = [random.permutation(form.aligned_s)[:_AVERAGED] for form in forms]
    pictures = [Picture([], []) for _ in forms]
    xs, joined = (_OFFSETS_S - _OFFSETS_S[0]) * MM_A_SECOND, _OFFSETS_S[0] < _OFFSETS_S
    for number, lead in enumerate(leads):
        beats = [_levelled(windows(lead, at_s, _OFFSETS_S)) for at_s in times_s]
        medians = np.array([np.median(of_form, 0) for of_form in beats])
        ys, gain = millimetres(medians, lead.units)
        scale = np.ptp(ys) / (np.ptp(medians) or 1)
        for picture, members, median, y in zip(pictures, beats, medians, ys, strict=True):
            drawn = (y - (members[:_DRAWN] - median) * scale).clip(0, LEAD_MM)
            picture.medians.append(
                Trace(lead_name(leads, number), gain, path_through(xs, y, joined))
            )
            picture.members.append("".join(path_through(xs, one, joined) for one in drawn))
    return pictures


def _levelled(beats: np.ndarray) -> np.ndarray:
    """Each beat about its median. One with a gap is a flat line."""
    whole = np.where(np.isfinite(beats).all(1, keepdims=True), beats, 0).astype(np.float64)
    return whole - np.median(whole, 1, keepdims=True)
