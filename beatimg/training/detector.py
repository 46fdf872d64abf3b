"""Training the detector of `beatimg.detection`. maintenance/train_detector.py calls this."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import torch
from scipy.signal import butter, find_peaks, sosfiltfilt
from torch.nn import functional

from beatimg.classes import UNKNOWN
from beatimg.classifier.allocator import reused_memory
from beatimg.console import say
from beatimg.databases.catalogue import get_card
from beatimg.databases.labelling import episodes_of
from beatimg.databases.load import load_record
from beatimg.databases.task import Task
from beatimg.datasets.detector_windows import DetectorWindows
from beatimg.datasets.partial_labels import rhythm_at
from beatimg.detection.network import FS, OUTPUTS, Detector
from beatimg.detection.series import BeatSeries, beat_series
from beatimg.preprocess.gain import apply_gain
from beatimg.preprocess.signal import bridge_gaps
from beatimg.recording import Recording
from beatimg.segments.preparation import Preparation
from beatimg.segments.table import SYNTHETIC, Segments

_BATCH, _LR, _LOGGED_STEPS = 24, 4e-3, 250
_WEIGHTS = (1.0, 0.4, 0.4, 0.3)  # Of the outputs' losses.
_WAVES_HZ, _CLOSEST_WAVES_S = (1.5, 9), 0.2


def teacher_series(recordings: Sequence[Recording], preparation: Preparation) -> BeatSeries:
    """The beats of a record without beat labels, to train the detector on.

    They are those that the present detector finds in all the leads together. In annotated
    ventricular tachycardia or fibrillation there is one for each wave of the first lead.
    """
    series = beat_series(recordings, preparation)
    signal, fs, peaks = recordings[0].signal, recordings[0].fs, series.samples
    if notes := recordings[0].annotations:
        sos = butter(2, _WAVES_HZ, "bandpass", fs=fs, output="sos")
        waves = apply_gain(sosfiltfilt(sos, bridge_gaps(signal)), fs)
        crests = find_peaks(np.abs(waves), 0.2, distance=_CLOSEST_WAVES_S * fs)[0]
        # Crests of both signs would count a slow wave twice, so the commoner sign decides.
        votes = np.convolve(waves[crests], np.ones(15), "same")
        sign = np.sign(np.interp(np.arange(len(waves)), crests, votes))
        crests = find_peaks(waves * sign, 0.15, distance=_CLOSEST_WAVES_S * fs, prominence=0.35)[0]
        inside = [rhythm_at(notes, these) == "VT" for these in (peaks, crests)]
        peaks = np.union1d(peaks[~inside[0]], crests[inside[1]])
    return replace(series, samples=peaks)


def in_flutter(beats: Segments) -> np.ndarray:
    """(n,) of one track's beats: 1 in ventricular flutter or fibrillation, 0 or else unknown."""
    track = beats.tracks[beats.track[0]]
    if track.role == SYNTHETIC:
        rr_s = beats.local_rr / FS
        return np.select([rr_s < 0.24, rr_s > 0.3], [1, 0], UNKNOWN)
    notes = load_record(get_card(track.database), track.record, 0).annotations
    if not notes:
        return np.full(len(beats), UNKNOWN)
    return (episodes_of(notes, Task({"VF": ("VFL", "VFIB")})).at(beats.sample) == "VF").astype(int)


def train_detector(
    windows: DetectorWindows,
    probabilities: np.ndarray,
    steps: int,
    seed: int,
    start: dict[str, torch.Tensor] | None = None,
) -> Detector:
    """Each window lies around a beat that is drawn with these `probabilities`.

    `start` holds earlier weights to go on from. They may lack the last outputs.
    """
    torch.manual_seed(seed)
    network, rng = Detector(), np.random.default_rng(seed)
    for name, tensor in network.state_dict().items() if start else ():
        assert start
        (tensor[: len(start[name])] if tensor.ndim else tensor).copy_(start[name])
    optimizer = torch.optim.AdamW(network.parameters(), _LR, weight_decay=0.03, fused=True)
    schedule = torch.optim.lr_scheduler.OneCycleLR(optimizer, _LR, max(steps, 20), pct_start=0.15)
    rows, sums = (
        rng.choice(len(probabilities), (steps, _BATCH), p=probabilities),
        torch.zeros(OUTPUTS),
    )
    with reused_memory():
        for step in range(steps):
            inputs, targets = map(torch.from_numpy, windows.batch(rows[step], rng))
            each = functional.binary_cross_entropy_with_logits(
                network(inputs), targets.clamp_min(0), reduction="none"
            )
            losses = (each * (targets >= 0)).mean((0, 2))
            optimizer.zero_grad()
            (losses * torch.tensor(_WEIGHTS)).sum().backward()
            optimizer.step()
            schedule.step()
            sums += losses.detach()
            if (step + 1) % _LOGGED_STEPS == 0:
                shown = ", ".join(f"{loss / _LOGGED_STEPS:.4f}" for loss in sums.tolist())
                say(f"Step {step + 1:,} of {steps:,}: losses {shown}")
                sums.zero_()
    return network.eval()
