"""Choosing a file's channels by their names."""

import re
from collections.abc import Sequence
from numbers import Integral

from beatimg.errors import BeatimgError

# One lead's name or number, several of them, or None for the default.
Leads = str | int | Sequence[str | int] | None

MOST_LEADS = 3
TWELVE = ("I", "II", "III", "aVR", "aVL", "aVF", "V1", "V2", "V3", "V4", "V5", "V6")

_STANDARD = (
    r"(?:ml|d)?i{1,3}|d[123]|av[rlf]|(?:m?v|modv|mc?l|c[mcsh])[1-9]|v[1-9]v[1-9]|v[1-6]r|v[xyz]"
    r"|v|mcl"  # A bedside monitor's one chest lead.
)
_ECG = re.compile(r"(?<![a-z])(?:ecg|ekg|экг)|心电|心電|심전도|ele[ck]tro[ck]ardio")
# A channel that is computed from the ECG, or describes it, often has "ECG" in its name too.
_DERIVED = {
    *("hr", "rr", "rri", "bpm", "heartrate", "rate", "pulse", "ibi", "hrv", "edr", "resp"),
    *("respiration", "status", "quality", "sqi", "marker", "markers", "event", "events", "flag"),
    *("peak", "peaks", "onsets", "offsets", "phase", "label", "labels", "annotation", "trigger"),
    *("annotations", "impedance", "off", "rpeaks", "interval", "intervals"),
}
# These say so only as a name's first or last word: "ecg_time" is no ECG, and "real time ECG" is.
_ABOUT = {"time", "times", "timestamp", "timestamps", "t", "ts", "fs", "srate", "id", "index"}
_PROCESSED = re.compile(r"filt|clean|smooth|denois|detrend|norm|envelope|deriv(?!at)")
_ELECTRODES = {"lara": "i", "llra": "ii", "llla": "iii"}
_LIMB = {"1": "i", "2": "ii", "3": "iii"}
# Beside lead II, a right and a left chest lead show most that is new. Limb leads come after them.
_DIRECTIONS = (("v1", "v2", "v3", "mcl1", "mcl", "v"), ("v5", "v6", "v4"))
_FALLBACKS = ("v2", "v6", "v3", "v4", "i", "iii", "avl", "avf", "avr")


def words(name: str) -> list[str]:
    """`timeMs` and `time [ms]` both become ["time", "ms"]."""
    return re.findall(r"[^\W\d_]+", re.sub(r"(?<=[a-z]{2})(?=[A-Z])", " ", name).casefold())


def _without_units(name: str) -> str:
    return re.sub(r"[(\[].*?[)\]]", "", name).strip().casefold()


def _bare(name: str) -> str:
    """The lead alone: "ECG Lead II (mV)" becomes "ii"."""
    return re.sub(r"ecg|ekg|lead|ableitung|[\W_]", "", _without_units(name))


def _standard(name: str) -> str:
    """The standard lead that `name` stands for, such as "ii" for MLII, D2 and LL-RA, or ""."""
    if pair := re.search(r"(?<![a-z])(l[al])[-_ ]?([lr]a)(?![a-z])", name.casefold()):
        return _ELECTRODES.get(pair[1] + pair[2], "")
    if not re.fullmatch(_STANDARD, bare := _bare(name)):
        return ""
    limb = re.fullmatch(r"(?:ml|d)(i+)|d([123])", bare)
    return limb[1] or _LIMB[limb[2]] if limb else bare


def standard_name(name: str) -> str:
    """The usual spelling of one of the twelve leads, such as "aVR" for "Lead AVR", or ""."""
    return next((lead for lead in TWELVE if lead.casefold() == _standard(name)), "")


def is_derived(name: str) -> bool:
    tokens = words(_without_units(name))
    return bool(_DERIVED & set(tokens) or _ABOUT & {*tokens[:1], *tokens[-1:]})


def is_ecg(name: str) -> bool:
    # A lower-case v is a variable, such as a velocity.
    if _without_units(name) == "v" and "V" not in name[:2]:
        return False
    return bool(_ECG.search(name.casefold()) or _standard(name)) and not is_derived(name)


def is_plain_lead(name: str) -> bool:
    """Whether `name` names an ECG lead and says nothing else."""
    rest = re.sub(r"(?:[mu\u03bc]v|raw)$", "", _bare(name))
    short = all(len(inside) <= 8 for inside in re.findall(r"[(\[](.*?)[)\]]", name))
    return short and is_ecg(name) and bool(re.fullmatch(rf"{_STANDARD}|\d?\d?", rest))


def find_lead(names: Sequence[str], lead: str | int, source: object) -> int:
    """The channel called `lead`, or else the one at that position, counted from 0."""
    wanted = str(lead).strip()
    if isinstance(lead, str):
        for same in (str.strip, str.casefold, _without_units, _bare, _standard):
            hits = [i for i, name in enumerate(names) if same(name) == same(wanted) != ""]
            if hits and (len(hits) == 1 or same is str.strip):
                return hits[0]
    if wanted.isdecimal() and len(wanted) < 10 and int(wanted) < len(names):
        return int(wanted)
    raise BeatimgError(f"{source} has no lead {wanted!r}. It has: {listing(names)}.")


def find_leads(names: Sequence[str], lead: Leads, source: object) -> list[int]:
    """The channels that `lead` names, each once and in its order."""
    if isinstance(lead, str):
        whole = lead.strip().casefold() in (name.strip().casefold() for name in names)
        wanted: list[object] = [lead] if whole else [p for p in lead.split(",") if p.strip()]
    else:
        wanted = list(lead) if isinstance(lead, list | tuple) else [lead]
    found: list[int] = []
    for one in wanted:
        if isinstance(one, bool) or not isinstance(one, str | Integral):
            raise BeatimgError(f"A lead is a name or a number, not {one!r}.")
        index = find_lead(names, one if isinstance(one, str) else int(one), source)
        # A name that is given twice means the next channel of that name.
        twins = [k for k, name in enumerate(names) if name == names[index] == one]
        found.append(next((k for k in twins if k not in found), index))
    if not found:
        raise BeatimgError(f"{source}: no lead is named. It has: {listing(names)}.")
    return list(dict.fromkeys(found))


def best_lead(names: Sequence[str]) -> int | None:
    """Lead II where there is one, else the first channel named like an ECG, else None."""
    ecg = [i for i, name in enumerate(names) if is_ecg(name)]
    second = [i for i in ecg if _standard(names[i]) == "ii"]
    # A lone V may also stand for volts.
    certain = [i for i in ecg if _without_units(names[i]) != "v"]
    return (second or certain or ecg)[0] if ecg else None


def choose_leads(
    names: Sequence[str], lead: Leads, source: object, all_ecg: bool = False
) -> list[int]:
    """The channels that `lead` names, or else up to three ECG leads with the best one first.

    `all_ecg` says that the format holds nothing but ECG leads, whatever their names are.
    """
    if lead is not None:
        return find_leads(names, lead, source)
    first = best_lead(names)
    if first is None and not (len(names) == 1 or (names and all_ecg)):
        raise BeatimgError(
            f"{source}: no channel is named like an ECG. Pass --lead with one of: {listing(names)}."
        )
    return with_further_leads(names, first or 0, all_ecg)


def with_further_leads(names: Sequence[str], first: int, all_ecg: bool = False) -> list[int]:
    """`first`, and up to two more ECG leads that look in other directions."""
    # A filtered copy of a lead, or the same lead in other units, shows nothing new.
    directions = {_standard(names[first]) or first: first}
    for k, name in enumerate(names):
        # Beside a standard lead such as ii, a lower-case v is the chest lead.
        is_lead = all_ecg or is_ecg(name) or (name == "v" and _standard(names[first]))
        if k != first and is_lead and not _PROCESSED.search(name.casefold()):
            directions.setdefault(_standard(name) or k, k)
    if _PROCESSED.search(names[first].casefold()):
        return [first]
    chest = [next((d for d in group if d in directions), None) for group in _DIRECTIONS]
    ranked = [directions[d] for d in (*chest, *_FALLBACKS) if d is not None and d in directions]
    return list(dict.fromkeys([first, *ranked, *directions.values()]))[:MOST_LEADS]


def choose_lead(names: Sequence[str], lead: Leads, source: object) -> int:
    return choose_leads(names, lead, source)[0]


def listing(names: Sequence[str]) -> str:
    return ", ".join(name[:40] or str(i) for i, name in enumerate(names[:64]))
