"""Running the scorecard's cases, and adding up their tallies."""

import warnings
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence
from pathlib import Path
from typing import Any

from beatimg.analysis.classify import classify
from beatimg.analysis.result import Classification
from beatimg.classifier.model import Model
from beatimg.console import progress_bar
from beatimg.databases.card import Card
from beatimg.databases.catalogue import built_in_cards, get_card
from beatimg.databases.gather import Chosen, gather, in_short
from beatimg.databases.load import skipping
from beatimg.datasets.augmentation import NOISE_DATABASE
from beatimg.errors import BeatimgError, BeatimgWarning, unknown
from beatimg.scorecard.annotated import annotated_cases
from beatimg.scorecard.cases import Calls, Case, Tallies, Trial
from beatimg.scorecard.interference import noise_cases
from beatimg.scorecard.lines import LINES
from beatimg.scorecard.whole import whole_cases

PARTS = HELD_OUT, DEVELOPMENT = ("held-out", "development")
# The scores of the last release, which `maintenance/score_release.py` measures.
EARLIER, EARLIER_SCORES = "0.2", Path(__file__).with_name("release-0.2.json")


def records_of(part: str, allow_partial: bool) -> Chosen:
    """Each card says which of its patients are in the part."""
    if part not in PARTS:
        raise unknown("part", part, PARTS)
    cards = [get_card(name) for name, card in built_in_cards().items() if part in card.sets]
    chosen = [(card, name) for card in cards for name in card.sets[part]]
    noise = get_card(NOISE_DATABASE)
    chosen += [(noise, name) for name in noise.records]
    return gather(chosen, allow_partial, complete=False)[0]


def cases_of(records: Sequence[tuple[Card, str]], part: str) -> Iterator[Case]:
    with progress_bar() as bar:
        for card, record in bar.track(records, description="Labelling records"):
            with skipping(card, record, {}):
                if card.kind == "noise":
                    yield from noise_cases(card, record, part == HELD_OUT)
                elif card.kind == "recordings":
                    yield from whole_cases(card, record)
                else:
                    yield from annotated_cases(card, record)


def result_of(trial: Trial, model: Model | None) -> Classification | None:
    """None if the recording is refused."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", BeatimgWarning)
        try:
            return classify(trial.source, peaks=trial.peaks, model=model)
        except BeatimgError:
            return None


def calls_of(trial: Trial, model: Model | None = None) -> Calls:
    if (result := result_of(trial, model)) is None:
        return Calls()
    return Calls(result.samples, result.labels, result.episodes, bool(result.warnings))


def added_up(tallies: Iterable[Tallies]) -> dict[str, list[float]]:
    """Each line's numerator and denominator."""
    sums = defaultdict[str, list[float]](lambda: [0.0, 0.0])
    for case in tallies:
        for key, part, whole in case:
            sums[key][0] += float(part)
            sums[key][1] += float(whole)
    return {line.key: [round(x, 6) for x in sums[line.key]] for line in LINES}


def scorecard(
    records: Sequence[tuple[Card, str]], call: Callable[[Trial], Calls], part: str = HELD_OUT
) -> dict[str, Any]:
    """The `lines`, and the `records` behind them."""
    lines = added_up(case.tally(*map(call, case.trials)) for case in cases_of(records, part))
    cards, names = {card.name: card for card, _ in records}, {}
    for name, card in cards.items():
        used = {record for owner, record in records if owner.name == name}
        # A set of every fifth record would otherwise be listed one by one.
        among = card.sets[part] if card.nested or card.alarm_s else card.records
        names[name] = f"{len(used)} of its set" if among != card.records else in_short(among, used)
    return {"lines": lines, "records": names}
