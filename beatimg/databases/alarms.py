"""Records that end in a bedside monitor's alarm, which experts found true or false."""

from dataclasses import dataclass, replace

from beatimg.databases.card import Card
from beatimg.errors import BeatimgError
from beatimg.io.readers.wfdb import read_header
from beatimg.recording import Recording

ASYSTOLE = "Asystole"
# The common names of the ventricular alarms.
VENTRICULAR = {"Ventricular_Tachycardia": "VT", "Ventricular_Flutter_Fib": "VFIB"}
# What raised an alarm lies within this time before it.
WINDOW_S = 16
_EXCERPT_S = 60


@dataclass(frozen=True)
class Alarm:
    kind: str
    true: bool

    @property
    def name(self) -> str:
        """The common name of the rhythm. All but a true ventricular alarm are "OTHER"."""
        return VENTRICULAR.get(self.kind, "OTHER") if self.true else "OTHER"


def alarm_of(card: Card, record: str) -> Alarm:
    """From the header's two comments, such as "Asystole" and "False alarm"."""
    comments = [line.strip() for line in read_header(card.base(record)).comments]
    if len(comments) < 2 or comments[1] not in ("True alarm", "False alarm"):
        raise BeatimgError(f"{card.base(record)}.hea names no alarm. Get a fresh copy.")
    return Alarm(comments[0], comments[1] == "True alarm")


def before_alarm(card: Card, recording: Recording) -> Recording:
    """The last minute before the alarm. A shorter excerpt than `card.alarm_s` ends in it."""
    assert card.alarm_s
    stop = min(len(recording.signal), round(card.alarm_s * recording.fs))
    first = max(0, stop - round(_EXCERPT_S * recording.fs))
    return replace(recording, signal=recording.signal[first:stop])
