"""The kinds of event. The outputs, the report and the review page all take them from here."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Kind:
    """One kind of event.

    Attributes:
        title: its name in running text.
        colour: in the report and on the review page.
        note: the WFDB rhythm note that begins it, if there is one.
        episode: the kind under which `Classification.episodes` lists it, if at all.
        decoded: whether the decoder decides it. The others are measured from labels and rates.
    """

    title: str
    colour: str
    note: str = ""
    episode: str = ""
    decoded: bool = False


# In the order of urgency: WFDB names one rhythm at a time, and the first that applies is written.
KINDS = {
    "VF": Kind("ventricular flutter or fibrillation", "#7f0000", "(VFL", "VT", True),
    "VT": Kind("ventricular tachycardia", "#d55e00", "(VT", "VT", True),
    "pause": Kind("pause", "#e69f00", "", "pause", True),
    "AF": Kind("atrial fibrillation or flutter", "#56b4e9", "(AFIB", "AF", True),
    "SVT": Kind("supraventricular tachycardia", "#0072b2", "(SVTA", "", True),
    "paced": Kind("paced rhythm", "#cc79a7", "(P", "paced", True),
    "bigeminy": Kind("ventricular bigeminy", "#8c510a", "(B"),
    "trigeminy": Kind("ventricular trigeminy", "#bf812d", "(T"),
    "bradycardia": Kind("bradycardia", "#009e73"),
    "tachycardia": Kind("tachycardia", "#6a3d9a"),
}
EPISODE_KINDS = tuple(sorted(name for name, kind in KINDS.items() if kind.episode == name))
