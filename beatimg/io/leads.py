"""Choosing one channel of a file by its name."""

import re
from collections.abc import Sequence

from beatimg.errors import BeatimgError

_STANDARD = r"(?:ml|d)?i{1,3}|d[123]|av[rlf]|(?:m?v|mc?l|c[mcs])[1-9]|v[1-9]v[1-9]"
_ECG = re.compile(r"(?<![a-z])(?:ecg|ekg|экг)|心电|心電|ele[ck]tro[ck]ardio")


def _bare(name: str) -> str:
    """The lead alone: "ECG Lead II (mV)" becomes "ii"."""
    name = re.sub(r"[(\[].*?[)\]]", "", name.casefold())
    return re.sub(r"ecg|ekg|lead|ableitung|[\W_]", "", name)


def is_ecg(name: str) -> bool:
    return bool(_ECG.search(name.casefold()) or re.fullmatch(_STANDARD, _bare(name)))


def is_plain_lead(name: str) -> bool:
    """Whether `name` names an ECG lead and says nothing else."""
    rest = re.sub(r"(?:[mu\u03bc]v|raw)$", "", _bare(name))
    short = all(len(inside) <= 8 for inside in re.findall(r"[(\[](.*?)[)\]]", name))
    return short and is_ecg(name) and bool(re.fullmatch(rf"{_STANDARD}|\d?\d?", rest))


def find_lead(names: Sequence[str], lead: str | int, source: object) -> int:
    """The channel called `lead`, or else the one at that position, counted from 0."""
    wanted = str(lead).strip()
    if isinstance(lead, str):
        for same in (str.strip, str.casefold, _without_units, _bare):
            hits = [i for i, name in enumerate(names) if same(name) == same(wanted) != ""]
            if hits and (len(hits) == 1 or same is str.strip):
                return hits[0]
    if wanted.isdecimal() and int(wanted) < len(names):
        return int(wanted)
    raise BeatimgError(f"{source} has no lead {wanted!r}. It has: {listing(names)}.")


def _without_units(name: str) -> str:
    return re.sub(r"[(\[].*?[)\]]", "", name).strip().casefold()


def best_lead(names: Sequence[str]) -> int | None:
    """Lead II where there is one, else the first channel named like an ECG, else None."""
    ecg = [i for i, name in enumerate(names) if is_ecg(name)]
    second = [i for i in ecg if _bare(names[i]) in ("ii", "mlii", "dii", "d2")]
    return (second or ecg)[0] if ecg else None


def choose_lead(names: Sequence[str], lead: str | int | None, source: object) -> int:
    if lead is not None:
        return find_lead(names, lead, source)
    best = 0 if len(names) == 1 else best_lead(names)
    if best is None:
        raise BeatimgError(
            f"{source}: no channel is named like an ECG. Pass --lead with one of: {listing(names)}."
        )
    return best


def listing(names: Sequence[str]) -> str:
    return ", ".join(name[:40] or str(i) for i, name in enumerate(names[:64]))
