"""What a recipe may say. docs/recipes.md describes the fields."""

from typing import Annotated, Any, Literal, Self

from pydantic import ConfigDict, Field, model_validator

from beatimg.classes import Classes
from beatimg.databases.card import Labelled
from beatimg.databases.task import WrittenOut
from beatimg.evaluation.protocols import Split
from beatimg.recipes.files import FORMAT_VERSION
from beatimg.recipes.review import Reviewing
from beatimg.segments.preparation import Preparation
from beatimg.settings import Settings
from beatimg.training.options import Training
from beatimg.training.transfer import Transfer

# The budgets of a recipe as it stands: a built-in one, and any other.
PAPER, CUSTOM = "paper", "custom"


def at_budget(budget: str) -> str:
    return "" if budget in (PAPER, CUSTOM) else f", at the {budget} budget"


class Data(Settings):
    databases: tuple[str, ...] = ("mitdb",)
    recordings: tuple[Labelled, ...] = ()
    weak: tuple[str, ...] = ()
    rhythms: tuple[str, ...] = ()
    records: tuple[str, ...] = ()
    exclude: tuple[str, ...] = ()
    lead: str | None = None
    peaks: Literal["annotated", "detected", "biosppy"] = "annotated"
    extra_leads: bool = False
    most_leads: int = Field(1, ge=1, le=12)
    task: WrittenOut | None = None
    classes: Classes = ("N", "S", "V", "F")
    keep: dict[str, Annotated[float, Field(gt=0, le=1)]] = Field(default_factory=dict)
    first_s: float | None = Field(None, ge=1, le=1e8)
    allow_partial: bool = False

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if not self.databases and not self.recordings and not self.weak:
            raise ValueError("name at least one of databases, recordings and weak")
        if self.task:
            object.__setattr__(self, "classes", tuple(self.task))
        return self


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
    also: dict[str, dict[str, Any]] = Field(default_factory=dict)
    array: str | None = None
    repeats: int = Field(1, ge=1, le=1000)
    metric: Literal["macro_f1", "macro_f1_nsv", "accuracy"] = "macro_f1"
    analyse: bool = True
    curve: str | None = None

    @model_validator(mode="after")
    def _has_levels(self) -> Self:
        if empty := [name for name, levels in self.factors.items() if not levels]:
            raise ValueError(f"the factor {empty[0]} has no levels")
        if self.curve and self.curve not in self.factors:
            raise ValueError(f"curve must be one of the factors: {', '.join(self.factors)}")
        return self


class Recipe(Settings):
    """A recipe with its budget and overrides applied."""

    format_version: int = FORMAT_VERSION
    name: str
    title: str = ""
    description: str = ""
    budget: str = PAPER
    budget_note: str = ""
    seed: int = Field(0, ge=0, lt=2**31)
    data: Data = Data()
    split: Split = Split()
    input: Preparation = Preparation()
    model: ModelChoice = ModelChoice()
    train: Training = Training()
    transfer: Transfer = Transfer()
    sweep: Sweep | None = None
    review: Reviewing | None = None

    @property
    def named(self) -> str:
        """The name for a message, with the budget unless it is the recipe as it stands."""
        return self.name + at_budget(self.budget)

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if self.train.smote and self.input.style == "context":
            raise ValueError("train.smote needs input.style: plot. A synthetic beat has no context")
        if self.train.smote and not self.input.by_beat:
            raise ValueError("train.smote mixes segments point by point, so it needs aligned beats")
        if self.train.made_up_share and self.input.style != "context":
            raise ValueError("train.synthetic_share needs input.style: context. Set it to 0")
        context = self.input.style == "context"
        plain = self.data.classes == ("N", "S", "V", "F") and not self.data.task
        if (self.train.findings or self.data.weak) and not plain:
            raise ValueError("train.findings and data.weak need the classes N, S, V and F")
        if self.train.findings and not context and not self.transfer.source:
            raise ValueError("train.findings needs input.style: context")
        if self.data.peaks != "annotated" and (self.train.findings or not self.input.by_beat):
            raise ValueError("data.peaks is for beats, and train.findings detects peaks by itself")
        if self.data.rhythms and not self.train.findings:
            raise ValueError("data.rhythms needs train.findings")
        untrained = not self.train.epochs
        if untrained and not self.transfer.source:
            raise ValueError("train.epochs: 0 only scores a model, so it needs transfer.source")
        if untrained and self.transfer.head != "keep":
            raise ValueError("a new transfer.head must be trained, but train.epochs is 0")
        if self.split.protocol == "test-only" and not untrained:
            raise ValueError("the protocol test-only trains nothing, so train.epochs must be 0")
        return self
