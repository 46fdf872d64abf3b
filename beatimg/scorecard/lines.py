"""The scorecard's lines. Each sensitivity stands beside its false alarms."""

from collections.abc import Sequence
from dataclasses import dataclass

from beatimg.evaluation.metrics import ratio


@dataclass(frozen=True)
class Line:
    """A numerator over a denominator.

    Attributes:
        weight: its part in the sum that `beatimg fit-decoder` maximises. Negative for an error.
        form: `share` is shown as a percentage, `rate` and `f1` as numbers, `count` as "3 of 4".
    """

    key: str
    title: str
    weight: float = 0.0
    form: str = "share"


LINES = (
    Line("hand_held_v", "Normal hand-held recordings with a V", -1.5),
    Line("hand_held_ectopic", "The same, with any ectopic beat", -3),
    Line("hand_held_q", "Their beats called Q", -1),
    Line("hand_held_refused", "The same recordings, refused as unreadable"),
    Line("healthy_false", "False ectopic beats an hour, healthy Holters", -0.004, "rate"),
    Line("healthy_episodes", "AF or VT episodes an hour, healthy Holters", -0.1, "rate"),
    Line("exercise_s", "Exercise tests, normal beats called S", -20),
    Line("stdb_S", "Exercise tests, F1 of S", 0.3, "f1"),
    Line("svdb_S", "SVDB, F1 of S", 3, "f1"),
    Line("svdb_V", "SVDB, F1 of V", 2, "f1"),
    Line("mitdb_S", "MIT-BIH, F1 of S", 0.3, "f1"),
    Line("mitdb_V", "MIT-BIH, F1 of V", 1, "f1"),
    Line("one_svdb_S", "One lead at the annotated peaks: SVDB, F1 of S", 0, "f1"),
    Line("one_svdb_V", "The same, SVDB, F1 of V", 0, "f1"),
    Line("one_stdb_S", "The same, exercise tests, F1 of S", 0, "f1"),
    Line("one_stdb_V", "The same, exercise tests, F1 of V", 0, "f1"),
    Line("s_runs", "Beats in runs of three or more S called S", 0.4),
    Line("burden_S", "Mean error of a patient's S burden"),
    Line("burden_V", "Mean error of a patient's V burden"),
    Line("resting_PVC", "10 s ECGs with a PVC in which a V is found", 0.2, "count"),
    Line("resting_PAC", "10 s ECGs with a PAC in which an S is found", 0.05, "count"),
    Line(
        "resting_false", "10 s ECGs of sinus arrhythmia or tachycardia, or BBB, with ectopy", -0.3
    ),
    Line("excerpt_V", "10 s of Holter with a V beat in which one is found", 0.5),
    Line("excerpt_S", "10 s of Holter with an S beat in which one is found", 0.7),
    Line("excerpt_false", "10 s of Holter with neither in which one is found", -0.7),
    Line("resting_af", "10 s ECGs in AF or flutter in which it is found", 1.5),
    Line("resting_af_false", "Other 10 s ECGs said to be in AF", -2),
    Line("af_recordings", "AF, F1 by hand-held recording", 1, "f1"),
    Line("af_beats", "AF, F1 by Holter beat", 1, "f1"),
    Line("af_s", "Holter beats in AF called S", -1),
    Line("burden_AF", "Mean error of a patient's AF burden", -2),
    Line("AF_sensitivity", "AF episodes that are found", 0.1, "count"),
    Line("AF_predictivity", "Reported AF episodes that are true", 0.1, "count"),
    Line("SVT_sensitivity", "SVT episodes that are found", 0.1, "count"),
    Line("SVT_predictivity", "Reported SVT episodes that are true", 0.2, "count"),
    Line("VT_sensitivity", "VT episodes that are found", 0.1, "count"),
    Line("VT_predictivity", "Reported VT episodes that are true", 0.1, "count"),
    Line("vt_beats", "Beats in VT, flutter or VF called N or S", -0.3),
    Line("vt_time", "That time inside a VT episode", 0.5),
    Line("vt_false_time", "Those patients' other rhythms inside a VT episode", -2),
    Line("vt_alarm", "True VT and VF alarms with such an episode", 0.8, "count"),
    Line("vt_alarm_false", "False ones with such an episode", -1, "count"),
    Line("asystole", "True asystole alarms with a pause of 3.5 s", 0.4, "count"),
    Line("asystole_false", "False ones with such a pause", -0.6, "count"),
    Line("paced", "Paced patients said to be paced", 0.2, "count"),
    Line("paced_false", "Other patients said to be paced", -5, "count"),
    Line("missed", "Annotated beats that are missed"),
    Line("extra", "Peaks that are no annotated beat"),
    Line("hum_af", "AF recordings still found under 0.1 mV of hum"),
    Line("hum_ectopic", "Ectopic labels kept under 0.4 mV of hum"),
    Line("step_ectopic", "Ectopic labels kept after a step of gain or polarity"),
    Line("later_ectopic", "Ectopic labels kept after a start 17 s later"),
    Line("noise_beats", "Noise alone that gets beats and no warning", 0, "count"),
)


def shown(line: Line, tally: Sequence[float] | None) -> str:
    value = ratio(*tally) if tally else None
    if not tally or value is None:
        return "-"
    forms = {"share": f"{value:.{1 if value >= 0.01 else 2}%}", "rate": f"{value:.1f}"}
    forms |= {"f1": f"{value:.3f}", "count": f"{tally[0]:,.0f} of {tally[1]:,.0f}"}
    return forms[line.form]
