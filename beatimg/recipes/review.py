"""The `review` section of a recipe, which answers a review's questions from reference labels."""

from pydantic import NonNegativeInt

from beatimg.settings import Settings


class Reviewing(Settings):
    answers: tuple[NonNegativeInt, ...] = (0, 5, 10, 20, 50)
