"""Fitting the decoder's settings by coordinate ascent."""

from collections.abc import Callable

from pydantic import ValidationError

from beatimg.decoding.settings import DecoderSettings, steps

# The score that a setting must gain for the square of its distance from the default, in steps.
# Few patients have each rhythm, so a setting that they hardly decide stays near its default.
_PENALTY = 0.002


def fit_settings(
    score: Callable[[DecoderSettings], float],
    rounds: int = 2,
    report: Callable[[str, float], None] = lambda name, value: None,
) -> DecoderSettings:
    """The settings with the highest penalised `score` that the search finds from the defaults.

    Each setting in turn moves by its step for as long as that gains. `report` hears of each move.
    """
    defaults, sizes = DecoderSettings(), steps()
    known: dict[DecoderSettings, float] = {}

    def penalised(settings: DecoderSettings) -> float:
        if settings not in known:
            away = ((getattr(settings, x) - getattr(defaults, x)) / sizes[x] for x in sizes)
            known[settings] = score(settings) - _PENALTY * sum(x * x for x in away)
        return known[settings]

    def moved(settings: DecoderSettings, name: str, by: float) -> DecoderSettings:
        value = round(getattr(settings, name) + by, 6)
        try:
            return DecoderSettings.model_validate(settings.model_dump() | {name: value})
        except ValidationError:
            return settings

    best = defaults
    for _ in range(rounds):
        for name, step in sizes.items():
            for by in (step, -step):
                while penalised(candidate := moved(best, name, by)) > penalised(best):
                    best = candidate
                    report(name, getattr(best, name))
    return best
