"""Measure what the model card states of the bundled weights, and keep it in results/weights.json.

python maintenance/score_weights.py
"""

from dataclasses import dataclass, replace
from itertools import pairwise
from pathlib import Path
from typing import Any

import numpy as np

from beatimg.classifier.bundled import get_model
from beatimg.classifier.precision import predict_beats
from beatimg.databases.catalogue import get_card
from beatimg.databases.gather import gather
from beatimg.databases.load import leads_to_read, load_record
from beatimg.datasets.augmentation import NOISE_DATABASE, NOISE_FOR_TRAINING
from beatimg.datasets.records import Reference, load_reference
from beatimg.detection.series import beats_at
from beatimg.evaluation.metrics import score
from beatimg.preprocess.signal import resample
from keep_results import RESULTS, as_text, scores_of

SNR_DB = (12, 6)
BINS, CONFIDENCES = 15, (0, 0.6, 0.8, 0.95, 1)


@dataclass(frozen=True, eq=False)
class HeldOut:
    database: str
    record: str
    reference: Reference


def held_out() -> list[HeldOut]:
    """The held-out arrhythmia patients."""
    found = []
    for database, record in (
        (x, r) for x in ("mitdb", "svdb") for r in get_card(x).sets["held-out"]
    ):
        card = get_card(database)
        gather([(card, record)], False)
        lead = leads_to_read(card, record, None, False)[0]
        found.append(HeldOut(database, record, load_reference(card, record, lead)))
    return found


def unused_noise(record: str, fs: float) -> np.ndarray:
    """The end of both channels, which training leaves alone."""
    card = get_card(NOISE_DATABASE)
    gather([(card, record)], False)
    channels = [load_record(card, record, channel) for channel in (0, 1)]
    ends = [c.signal[round(len(c.signal) * NOISE_FOR_TRAINING) :] for c in channels]
    return resample(np.concatenate([end - end.mean() for end in ends]), channels[0].fs, fs)[0]


def with_noise(reference: Reference, noise: np.ndarray, snr_db: float) -> Reference:
    """Powers are as WFDB's `nst` takes them: a QRS complex's size squared over 8, against the
    noise's variance within a second. Both are means without their highest and lowest 5%.
    """

    def trimmed(values: np.ndarray) -> float:
        return float(np.sort(values)[len(values) // 20 : -(len(values) // 20)].mean())

    signal, fs = reference.recording.signal, round(reference.recording.fs)
    around = reference.samples[reference.labels == "N"][:300, None] + np.arange(
        -fs // 20, fs // 20 + 1
    )
    power = trimmed(np.ptp(signal.take(around, mode="clip"), axis=1)) ** 2 / 8
    noise_power = trimmed(noise[: 300 * fs].reshape(-1, fs).std(1)) ** 2
    added = np.resize(noise, len(signal)) * np.sqrt(power / noise_power / 10 ** (snr_db / 10))
    return replace(reference, recording=replace(reference.recording, signal=signal + added))


def chances_of(reference: Reference) -> np.ndarray:
    model = get_model(None)
    return predict_beats(
        model, beats_at(reference.recording, reference.samples, model.config.input)
    )


def calibration_error(chances: np.ndarray, right: np.ndarray) -> float:
    """The mean gap between confidence and accuracy, over bins of equal width."""
    confidence = chances.max(1)
    bins = np.minimum((confidence * BINS).astype(int), BINS - 1)
    return float(np.abs(np.bincount(bins, confidence - right)).sum() / len(right))


def main() -> None:
    records, config = held_out(), get_model(None).config
    classes = np.array(config.classes)
    labels = np.concatenate([one.reference.labels for one in records])
    known = np.isin(labels, classes)

    def scored(chances: np.ndarray, rows: np.ndarray) -> dict[str, Any]:
        return scores_of(score(labels[rows], classes[chances[rows].argmax(1)], config.classes))

    clean = np.concatenate([chances_of(one.reference) for one in records])
    called = classes[clean.argmax(1)]
    ectopic = known & (called != "N")
    kept: dict[str, Any] = {
        "weights_sha256": config.weights_sha256,
        "temperature": config.temperature,
        "calibration_error": {
            name: calibration_error(clean[rows], (called == labels)[rows])
            for name, rows in (("all", known), ("ectopic", ectopic))
        },
        "reliability": [
            [low, high, int(rows.sum()), float((called == labels)[rows].mean())]
            for low, high in pairwise(CONFIDENCES)
            if (rows := ectopic & (clean.max(1) > low) & (clean.max(1) <= high)).any()
        ],
        "noise": {"none": scored(clean, known)},
    }
    for kind in get_card(NOISE_DATABASE).records:
        noises = [unused_noise(kind, one.reference.recording.fs) for one in records]
        for snr_db in SNR_DB:
            noisy = (
                with_noise(one.reference, x, snr_db) for one, x in zip(records, noises, strict=True)
            )
            kept["noise"][f"{kind} {snr_db}"] = scored(
                np.concatenate([*map(chances_of, noisy)]), known
            )
    Path(RESULTS, "weights.json").write_text(as_text(kept), "utf-8")


if __name__ == "__main__":
    main()
