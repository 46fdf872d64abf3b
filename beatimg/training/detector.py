"""Training the detector of `beatimg.detection`. maintenance/train_detector.py calls this."""

import numpy as np
import torch
from scipy.signal import butter, find_peaks, sosfiltfilt
from torch.nn import functional

from beatimg.classifier.allocator import reused_memory
from beatimg.console import say
from beatimg.datasets.detector_windows import DetectorWindows
from beatimg.datasets.partial_labels import rhythm_at
from beatimg.detection.classical import detect_peaks
from beatimg.detection.network import Detector
from beatimg.preprocess.gain import apply_gain
from beatimg.preprocess.signal import bridge_gaps
from beatimg.recording import Recording

_BATCH, _LR, _LOGGED_STEPS = 24, 6e-3, 250
_WEIGHTS = (1.0, 0.4, 0.3)  # Of the three outputs' losses.
_WAVES_HZ, _CLOSEST_WAVES_S = (1.5, 9), 0.2


def teacher_peaks(recording: Recording) -> tuple[np.ndarray, np.ndarray]:
    """Peaks of a record without beat labels, found without the network that is to be trained.

    They are the library's, and in ventricular tachycardia or fibrillation one for each wave.
    """
    signal, fs = recording.signal, recording.fs
    peaks = detect_peaks(signal, fs)
    if notes := recording.annotations:
        sos = butter(2, _WAVES_HZ, "bandpass", fs=fs, output="sos")
        waves = apply_gain(sosfiltfilt(sos, bridge_gaps(signal)), fs)
        crests = find_peaks(np.abs(waves), 0.2, distance=_CLOSEST_WAVES_S * fs)[0]
        # Crests of both signs would count a slow wave twice, so the commoner sign decides.
        votes = np.convolve(waves[crests], np.ones(15), "same")
        sign = np.sign(np.interp(np.arange(len(waves)), crests, votes))
        crests = find_peaks(waves * sign, 0.15, distance=_CLOSEST_WAVES_S * fs, prominence=0.35)[0]
        inside = [rhythm_at(notes, these) == "VT" for these in (peaks, crests)]
        peaks = np.union1d(peaks[~inside[0]], crests[inside[1]])
    return peaks, np.ones(len(peaks), bool)


def train_detector(
    windows: DetectorWindows, chances: np.ndarray, steps: int, seed: int
) -> Detector:
    """`chances` are those of each of the windows' beats to be the one that a window lies around."""
    torch.manual_seed(seed)
    network, rng = Detector(), np.random.default_rng(seed)
    optimizer = torch.optim.AdamW(network.parameters(), _LR, weight_decay=0.03, fused=True)
    schedule = torch.optim.lr_scheduler.OneCycleLR(optimizer, _LR, max(steps, 20), pct_start=0.15)
    rows, sums = rng.choice(len(chances), (steps, _BATCH), p=chances), torch.zeros(3)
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
