"""Playing the person in a review: reference labels answer its questions."""

from collections.abc import Callable, Iterator

import numpy as np

from beatimg.analysis.result import Classification
from beatimg.beats import UNREADABLE
from beatimg.evaluation.metrics import MAIN_CLASSES
from beatimg.recipes.review import Reviewing
from beatimg.review.api import Review

QUESTIONS, WRONG, RANDOM, MENDING = "questions", "wrong", "random", "mending"


def titles_of(settings: Reviewing) -> dict[str, str]:
    return {
        QUESTIONS: "The review's questions",
        WRONG: f"The same, with one answer in {settings.wrong_one_in} wrong",
        RANDOM: "Random questions",
        MENDING: "Correcting the least certain beats alone",
    }


def play(
    result: Classification, true: np.ndarray, settings: Reviewing, rng: np.random.Generator
) -> Iterator[tuple[str, int, np.ndarray]]:
    """Each way of answering, with each count of answers and the labels (n,) after it.

    `true` (n,) is empty for a peak that is no beat. The answer to that is Q.
    """
    review, answers = Review(result), np.where(np.isin(true, result.classes), true, UNREADABLE)
    readable = np.flatnonzero(result.readable)
    by_chance = iter(rng.permutation(readable).tolist())
    by_doubt = iter(readable[np.argsort(result.probabilities[readable].max(1))].tolist())

    def asked() -> Iterator[int]:
        while beats := review.ask(settings.at_a_time):
            yield from beats

    def right(beat: int, turn: int) -> str:
        return str(answers[beat])

    slip = rng.integers(settings.wrong_one_in)
    likely = [name for name in result.classes if name in MAIN_CLASSES]

    def at_times_wrong(beat: int, turn: int) -> str:
        others = [name for name in likely or result.classes if name != answers[beat]]
        slips = turn % settings.wrong_one_in == slip
        return str(rng.choice(others or [UNREADABLE])) if slips else right(beat, turn)

    ways: dict[str, tuple[Iterator[int], Callable[[int, int], str]]] = {
        QUESTIONS: (asked(), right),
        WRONG: (asked(), at_times_wrong),
        RANDOM: (by_chance, right),
        MENDING: (by_doubt, right),
    }
    for way, (beats, answer) in ways.items():
        given = 0
        for count in settings.counts:
            while given < count and (beat := next(beats, None)) is not None:
                review.answer(beat, answer(beat, given), spread=way != MENDING)
                given += 1
            yield way, count, review.result.labels
        for _ in range(given):
            review.undo()
