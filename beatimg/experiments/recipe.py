"""What a recipe may say. docs/recipes.md describes the fields."""

from typing import Annotated, Any, Literal, Self

from pydantic import ConfigDict, Field, field_validator, model_validator

from beatimg.databases.labels import BeatClass
from beatimg.evaluation.splits import Split
from beatimg.experiments.library import FORMAT_VERSION
from beatimg.segments.preparation import Preparation
from beatimg.settings import Settings
from beatimg.training.options import Training


class Data(Settings):
    databases: tuple[str, ...] = Field(("mitdb",), min_length=1)
    records: tuple[str, ...] = ()
    exclude: tuple[str, ...] = ()
    lead: str | None = None
    extra_leads: bool = False
    classes: tuple[BeatClass, ...] = Field(("N", "S", "V", "F"), min_length=2)
    keep: dict[BeatClass, Annotated[float, Field(gt=0, le=1)]] = Field(default_factory=dict)
    first_s: float | None = Field(None, ge=1, le=1e8)
    allow_partial: bool = False

    @field_validator("classes")
    @classmethod
    def _distinct(cls, classes: tuple[str, ...]) -> tuple[str, ...]:
        if len(set(classes)) < len(classes):
            raise ValueError("a class is listed twice")
        return classes


class ModelChoice(Settings):
    """A network's name. Any further key is one of that network's options."""

    model_config = ConfigDict(extra="allow")
    name: str = "densenet-compact"

    @property
    def options(self) -> dict[str, Any]:
        return dict(self.model_extra or {})


class Sweep(Settings):
    # A recipe key with a list of its values, or any name with named groups of overrides.
    factors: dict[str, list[Any] | dict[str, dict[str, Any]]] = Field(default_factory=dict)
    array: str | None = None
    repeats: int = Field(1, ge=1, le=1000)
    metric: Literal["macro_f1", "macro_f1_nsv", "accuracy"] = "macro_f1"
    analyse: bool = True

    @model_validator(mode="after")
    def _has_levels(self) -> Self:
        if empty := [name for name, levels in self.factors.items() if not levels]:
            raise ValueError(f"the factor {empty[0]} has no levels")
        return self


class Recipe(Settings):
    """A recipe with its budget and overrides applied."""

    format_version: int = FORMAT_VERSION
    name: str
    title: str = ""
    description: str = ""
    budget: str = "paper"
    budget_note: str = ""
    seed: int = Field(0, ge=0, lt=2**31)
    data: Data = Data()
    split: Split = Split()
    input: Preparation = Preparation()
    model: ModelChoice = ModelChoice()
    train: Training = Training()
    sweep: Sweep | None = None

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if self.train.smote and self.input.style == "context":
            raise ValueError("train.smote needs input.style: plot. A made-up beat has no context")
        return self
