"""The `review` section of a recipe, which answers a review's questions from reference labels."""

from typing import Annotated, Literal

from pydantic import Field, field_validator

from beatimg.settings import Settings


class Reviewing(Settings):
    """docs/review.md describes the fields."""

    model: str | None = None
    answers: tuple[Annotated[int, Field(ge=0, le=10_000)], ...] = (0, 5, 10, 20, 50)
    headline: int = Field(20, ge=1, le=10_000)
    at_a_time: int = Field(1, ge=1, le=100)
    wrong_one_in: int = Field(10, ge=1, le=10_000)
    peaks: Literal["detected", "annotated"] = "detected"

    @field_validator("answers")
    @classmethod
    def _rising(cls, answers: tuple[int, ...]) -> tuple[int, ...]:
        return tuple(sorted(set(answers)))

    @property
    def counts(self) -> list[int]:
        """The numbers of answers after which the labels are scored."""
        return sorted({0, self.headline, *self.answers})
