"""The cases of recordings that have one label: hand-held ones, resting ECGs and alarms."""

from collections.abc import Iterator
from functools import partial

import numpy as np

from beatimg.databases.alarms import ASYSTOLE, VENTRICULAR, WINDOW_S, Alarm, alarm_of
from beatimg.databases.card import Card
from beatimg.databases.labelling import names_of
from beatimg.io.readers.wfdb import read_header
from beatimg.scorecard.cases import ECTOPIC, Calls, Case, Tallies, Trial, f1
from beatimg.scorecard.interference import af_under_hum

_HAND_HELD = "cinc2017"
_AF = {"AFIB", "AFL"}
# Normal beats that are early or wide, and what would make an ectopic label right.
_MISLEADING = {"SARRH", "STACH", "LBBB", "RBBB", "BBB"}
_WITH_ECTOPY = {"PAC", "PJC", "SVPB", "PVC", "VESC", "FUSION", "PACED", "SVTA", "OTHER", *_AF}
_WITH_ECTOPY |= {"ABIGEMINY", "BIGEMINY", "TRIGEMINY"}
_ASYSTOLE_S = 3.5


def whole_cases(card: Card, record: str) -> Iterator[Case]:
    path = card.base(record)
    if card.alarm_s:
        alarm, header = alarm_of(card, record), read_header(path)
        if alarm.kind in (ASYSTOLE, *VENTRICULAR):
            at_s = min(card.alarm_s, header.length / header.fs)
            yield Case([Trial(path)], partial(_of_alarm, alarm, at_s))
        return
    names = names_of(card, record)
    tally = _of_hand_held if card.name == _HAND_HELD else _of_resting
    yield Case([Trial(path)], partial(tally, names))
    if names & _AF:
        yield af_under_hum(path)


def _of_hand_held(names: set[str], calls: Calls) -> Tallies:
    labels = calls.labels.tolist()
    yield f1("af_recordings", "AFIB" in names, calls.has("AF"))
    if "NORMAL" in names:
        yield "hand_held_v", "V" in labels, 1
        yield "hand_held_ectopic", not set(labels).isdisjoint(ECTOPIC), 1
        yield "hand_held_q", labels.count("Q"), len(labels)
        yield "hand_held_refused", not labels, 1
        yield "paced_false", calls.has("paced"), 1


def _of_resting(names: set[str], calls: Calls) -> Tallies:
    yield "paced" if "PACED" in names else "paced_false", calls.has("paced"), 1
    if "PACED" not in names:
        yield "resting_af" if names & _AF else "resting_af_false", calls.has("AF"), 1
    if "PVC" in names:
        yield "resting_PVC", "V" in calls.labels, 1
    if "PAC" in names:
        yield "resting_PAC", "S" in calls.labels, 1
    if names & _MISLEADING and not names & _WITH_ECTOPY:
        yield "resting_false", np.isin(calls.labels, ECTOPIC).any(), 1


def _of_alarm(alarm: Alarm, at_s: float, calls: Calls) -> Tallies:
    key, kind, least_s = ("asystole", "pause", _ASYSTOLE_S)
    if alarm.kind != ASYSTOLE:
        key, kind, least_s = ("vt_alarm", "VT", 0)
    inside_s = (
        min(e.stop_s, at_s) - max(e.start_s, at_s - WINDOW_S)
        for e in calls.episodes
        if e.kind == kind
    )
    yield key if alarm.true else f"{key}_false", any(x > least_s for x in inside_s), 1
