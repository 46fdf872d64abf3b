"""The sampling rate in lines of text. A number of hertz is one only where its line says so."""

import re
from collections.abc import Sequence

from beatimg.io.leads import is_plain_lead
from beatimg.recording import MAX_FS, MIN_FS

SECONDS = {
    **dict.fromkeys(("s", "sec", "secs", "second", "seconds", "sek", "sekunden"), 1.0),
    **dict.fromkeys(("ms", "msec", "millis", "millisecond", "milliseconds"), 1e-3),
    **dict.fromkeys(("us", "μs", "usec", "micros", "microsecond", "microseconds"), 1e-6),
    **dict.fromkeys(("ns", "nsec", "nanos", "nanosecond", "nanoseconds"), 1e-9),
    **dict.fromkeys(("min", "minutes"), 60.0),
}
_VALUE = r"(\d+(?:[.,]\d+)*(?:e[-+]?\d+)?)"
_TIME_UNIT = r"((?:milli|micro|[muµμ])?s(?:ec(?:onds?)?)?)(?![a-z])"
_RATE_KEY = (
    r"sampl\w{0,9}[ _-]?(?:rate|freq\w*)|samples?(?:[ _](?:per|a)[ _]|/)s(?:ec\w*)?|"
    r"(?:sampled|recorded|acquired|digiti[sz]ed) at|(?:data|acquisition|recording|scan)[ _]rate|"
    r"(?<!\w)(?:fs|sfreq|srate|sps|sampling)(?![a-z])|abtast\w+|messrate|[ée]chantillonnage|"
    r"muestreo|campionamento|amostragem|mostreig|bemonster\w+|samplings\w+|näytteenotto\w*|"
    r"próbkowania|vzorkov\w+(?: frekvenc\w)?|örnekleme \w+|mintavétel\w*(?: \w+)?|eșantionare|"
    r"дискретизаци\w|дискретизації|выборки|δειγματοληψίας|[采採取][样樣](?:[频頻速]?率)|"
    r"サンプ(?:ル|リング)(?:レート|周波数)|샘플(?:률|링? ?(?:속도|레이트|주파수))"
)
_BETWEEN = r"[\s\"':=,;|_()\[\]]{0,40}"
# A number that opens a range, such as 0.5-150 Hz, is a filter's.
_NO_RANGE = r"(?![\d.,]*\s*(?:-|–|to\b)\s*[.\d])"
_KEYED_RATE = re.compile(
    rf"(?:{_RATE_KEY})(?:{_BETWEEN}(?:in |of )?(k?hz))?{_BETWEEN}(?:of |is )?{_VALUE}{_NO_RANGE}"
    rf"{_BETWEEN}(khz)?",
    re.I,
)
# These words name a rate only where they are the whole key, and the value is in hertz.
_PLAIN_RATE = re.compile(
    rf"\W*(?:(?:ecg|ekg)[ _])?(?:rate|freq|frequen(?:cy|z|za|tie)|fréquence|frecuencia|частота)"
    rf"(?:{_BETWEEN}(k?)hz{_BETWEEN}{_VALUE}|{_BETWEEN}{_VALUE} ?(k?)(?:hz|hertz|hercios|гц))\W*",
    re.I,
)
_SAMPLES_A_SECOND = re.compile(
    rf"(?<![\d.,-]){_VALUE} ?(k?)(?:sps\b|sa?/s\b|samples?(?: per |/)s(?:ec|\b)|hz sampl)", re.I
)
_KEYED_STEP = re.compile(
    rf"(?:sampl\w{{0,9}}[ _-]?(?:interval|period)|^\W*interval){_BETWEEN}(?:{_TIME_UNIT})?"
    rf"{_BETWEEN}{_VALUE}{_BETWEEN}(?:{_TIME_UNIT})?",
    re.I,
)
_STEP_A_SAMPLE = re.compile(rf"(?<![\d.,]){_VALUE} ?{_TIME_UNIT}(?: per |/)sample", re.I)
_CHANNEL_RATE = re.compile(rf"\W*([^\W\d][\w ]{{0,15}}?)[ (\[@:,]+{_VALUE} ?(k?)hz\W*", re.I)
_OTHER_CHANNELS = re.compile(r"ppg|resp|eda|e[emo]g|acc", re.I)
# The band of an ECG amplifier ends here or below.
_HIGHEST_FILTER = 200
_WATCH_RATE = re.compile(rf"[^\d,;\t]+[,;\t]\W*{_VALUE}\s*[^\W\d]\D*")
_FILTER = re.compile(r"filt|notch|pass|mains|netz|band|cut.?off|line|power|[hl]pf", re.I)
_LONGEST_LINE = 20_000
_TIDY = str.maketrans(
    {"\u066b": ".", "\xa0": " ", "\u202f": " ", **dict.fromkeys("\u200e\u200f\u061c", "")}
)


def stated_rates(preamble: Sequence[str]) -> list[float]:
    """The distinct sampling rates that the lines above the samples give."""
    lines = [line[:_LONGEST_LINE].translate(_TIDY).strip() for line in preamble]
    rates = [rate for line in lines for rate in _rates_in(line)]
    return sorted(set(rates or _watch_rate(lines)))


def _rates_in(line: str) -> list[float]:
    rates = [
        _rate(m[2], f"{m[1]}{m[3]}".casefold().count("khz")) for m in _KEYED_RATE.finditer(line)
    ]
    if not rates:
        rates += [_rate(m[1], bool(m[2])) for m in _SAMPLES_A_SECOND.finditer(line)]
    if plain := _PLAIN_RATE.fullmatch(line):
        rate = _rate(plain[2] or plain[3], bool(plain[1] or plain[4]))
        rates += [rate] * (rate > 60)  # 50 or 60 Hz under such a key is the mains.
    steps = [(m[2], m[1] or m[3]) for m in _KEYED_STEP.finditer(line)]
    for text, unit in steps + [(m[1], m[2]) for m in _STEP_A_SAMPLE.finditer(line)]:
        unit_s = unit and SECONDS.get(re.sub(r"^([muμ])sec\w+", r"\1s", unit.casefold()), 0)
        if unit_s and (step := _readings(text)[0] * unit_s):
            rates.append(rate_of_step(step))
    return rates


def _watch_rate(lines: Sequence[str]) -> list[float]:
    """An Apple Watch's export, in any language, by the position of its rate.

    That ends the first block of keys. Empty lines follow, then the lead and the unit.
    """
    filled = [k for k, line in enumerate(lines) if line.strip(",;\t ")]
    for before, k in zip([None, *filled], filled, strict=False):
        if not (found := _WATCH_RATE.fullmatch(lines[k])) or _FILTER.search(lines[k]):
            continue
        rate, below = _rate(found[1], False), [lines[n] for n in filled if n > k]
        after_device = before is not None and re.search(r"Watch\d+,\d", lines[before])
        ends_block = len(below) == 2 and k + 1 not in filled
        in_microvolts = ends_block and re.search(r"(?:[µμu]V|мкВ)\W*$", below[1])
        if after_device or (in_microvolts and rate > _HIGHEST_FILTER):
            return [rate]
        if ends_block and 505 < rate < 520:
            return [rate]
    return []


def channel_rates(preamble: Sequence[str]) -> list[float]:
    """The rates in lines such as "ECG (500 Hz)", which are too high to be a filter's."""
    found = [m for line in preamble if (m := _CHANNEL_RATE.fullmatch(line[:200].strip()))]
    of_ecg = {_rate(m[2], bool(m[3])) for m in found if is_plain_lead(m[1])}
    others = {_rate(m[2], bool(m[3])) for m in found if _OTHER_CHANNELS.fullmatch(m[1])}
    return sorted(of_ecg | others) if of_ecg and min(of_ecg) > _HIGHEST_FILTER else []


def rate_of_step(step_s: float) -> float:
    """A step of 0.00277778 s is 360 Hz, written with few digits."""
    rate = 1 / step_s
    whole = round(rate) if rate < 1e9 else 0
    return float(whole) if abs(whole - rate) < 2e-4 * rate else rate


def _readings(text: str) -> list[float]:
    """The number with its last mark as a decimal one, and then as a grouping one."""
    whole, fraction = re.fullmatch(r"(.*?)(?:[.,](\d+(?:e.*)?))?", text, re.I).groups()  # type: ignore[union-attr]
    whole = re.sub("[.,]", "", whole)
    if fraction is None:
        return [float(whole)]
    return [float(f"{whole}.{fraction}"), *[float(whole + fraction)] * (len(fraction) == 3)]


def _rate(text: str, in_khz: int) -> float:
    """`500.000 Hz` is 500 and `1,000 Hz` is 1000: the limits leave room for one reading only."""
    rates = [reading * (1000 if in_khz else 1) for reading in _readings(text)]
    return next((rate for rate in rates if MIN_FS <= rate <= MAX_FS), rates[0])
