"""Compare the events and HRV with reference annotations, and keep that in results/measures.json.

python maintenance/score_measures.py [--development]

`--development` leaves out the held-out patients.
"""

import argparse
import warnings
from dataclasses import dataclass
from functools import cache
from typing import Any

import numpy as np

import beatimg
from beatimg.beats import LabelledBeats
from beatimg.classes import beats_of
from beatimg.classifier.bundled import get_model
from beatimg.databases.catalogue import get_card
from beatimg.databases.gather import gather
from beatimg.databases.load import load_record
from beatimg.events import KINDS
from beatimg.intervals import rr_intervals, runs_of
from beatimg.measures.hrv import NN_RANGE_S
from beatimg.measures.timeline import Timeline, within
from keep_results import RESULTS, as_text

WITH_BIGEMINY = ("106", "119", "200", "201", "208", "223", "228", "233")
FROM_FILE = {
    "bigeminy": WITH_BIGEMINY,
    "trigeminy": WITH_BIGEMINY,
    "SVT": ("114", "201", "207", "209", "220", "222", "234"),
}
NOT_SINUS = ("(AFIB", "(AFL", "(VT", "(VFL", "(P")


@dataclass(frozen=True, eq=False)
class Reference:
    """A record's annotated beats, each with the rhythm note under which it stands."""

    recording: beatimg.Recording
    samples: np.ndarray
    labels: np.ndarray
    notes: np.ndarray

    @property
    def times_s(self) -> np.ndarray:
        return self.samples / self.recording.fs

    def timeline(self) -> Timeline:
        """The events of the reference labels."""
        count, rr_s = len(self.labels), rr_intervals(self.times_s)
        beats = self.samples, self.labels, np.empty((count, 0)), (), rr_s, np.ones(count, bool)
        return Timeline(LabelledBeats(*beats, (), (), self.recording))


def reference(database: str, record: str) -> Reference:
    recording = load_record(get_card(database), record, 0)
    marks = recording.annotations
    assert marks
    samples, labels = beats_of(marks)
    changes = marks[marks.symbols == "+"]
    texts = [] if changes.notes is None else changes.notes.tolist()
    notes = np.array(["", *(text.rstrip("\0") for text in texts)])
    return Reference(
        recording, samples, labels, notes[changes.samples.searchsorted(samples, "right")]
    )


def at_hand(database: str, part: str | None, development: bool) -> list[str]:
    card = get_card(database)
    listed = card.sets[part] if part else card.records
    wanted = [r for r in listed if not (development and r in card.sets["held-out"])]
    return [record for _, record in gather([(card, record) for record in wanted], True)[0]]


@cache
def classified(database: str, record: str) -> Timeline:
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", beatimg.BeatimgWarning)
        return Timeline(beatimg.classify(get_card(database).base(record)))


def agreement(truth: Reference, timeline: Timeline, kind: str) -> np.ndarray:
    """Beats in both, noted, and ours. Then the noted episodes that we meet, and all of them."""
    noted, ours = truth.notes == KINDS[kind].note, within(timeline.bounds[kind], truth.times_s)
    met = [ours[first:stop].any() for first, stop in runs_of(noted)]
    return np.array([(noted & ours).sum(), noted.sum(), ours.sum(), sum(met), len(met)])


def patterns(development: bool) -> dict[str, Any]:
    records = {r: reference("mitdb", r) for r in at_hand("mitdb", None, development)}
    found: dict[str, Any] = {}
    for kind, chosen in FROM_FILE.items():
        pairs = {
            "labels": {r: truth.timeline() for r, truth in records.items()},
            "file": {r: classified("mitdb", r) for r in chosen},
        }
        found[kind] = {
            source: {
                "records": " ".join(timelines),
                "counts": np.sum(
                    [agreement(records[r], x, kind) for r, x in timelines.items()], 0
                ).tolist(),
            }
            for source, timelines in pairs.items()
        }
    return found


def reference_hrv(truth: Reference) -> dict[str, float]:
    """From every N to N interval of a possible length in sinus rhythm, with no further filter."""
    normal = (truth.labels == "N") & ~np.isin(truth.notes, NOT_SINUS)
    rr_s = np.diff(truth.times_s)
    kept = normal[1:] & normal[:-1] & (rr_s >= NN_RANGE_S[0]) & (rr_s <= NN_RANGE_S[1])
    nn_ms = np.where(kept, 1000 * rr_s, np.nan)
    return {
        "sdnn_ms": float(np.nanstd(nn_ms, ddof=1)),
        "rmssd_ms": float(np.sqrt(np.nanmean(np.diff(nn_ms) ** 2))),
    }


def variability(database: str, records: list[str]) -> dict[str, Any]:
    """For each record and figure, the reference's value and ours."""
    found = {}
    for record in records:
        result = classified(database, record).result
        assert isinstance(result, beatimg.Classification)
        ours, theirs = result.hrv(), reference_hrv(reference(database, record))
        found[record] = {key: [value, ours[key]] for key, value in theirs.items()}
        classified.cache_clear()
    return found


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--development", action="store_true")
    development = parser.parse_args().development
    part = "development" if development else "held-out"
    kept = {
        "weights_sha256": get_model(None).config.weights_sha256,
        "part": part,
        "patterns": patterns(development),
        "hrv": {
            "nsrdb": variability("nsrdb", at_hand("nsrdb", None, development)),
            "svdb": variability("svdb", at_hand("svdb", part, development)),
        },
    }
    (RESULTS / "measures.json").write_text(as_text(kept), "utf-8")


if __name__ == "__main__":
    main()
