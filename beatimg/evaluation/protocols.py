"""The protocols that a recipe can ask for, and what each means in plain words."""

from typing import Literal, Self

from pydantic import Field, model_validator

from beatimg.settings import Settings


class Split(Settings):
    """The `split` section of a recipe. docs/recipes.md describes the fields."""

    protocol: Literal[
        "patient-fixed",
        "patient-holdout",
        "patient-kfold",
        "leave-one-patient-out",
        "published-folds",
        "intra-fixed",
        "intra-holdout",
        "intra-kfold",
        "patient-specific",
        "test-only",
    ] = "patient-holdout"
    train: tuple[str, ...] = ()
    validation: tuple[str, ...] = ()
    test: tuple[str, ...] = ()
    test_share: float = Field(0.2, gt=0, lt=1)
    test_per_class: int | None = Field(None, ge=1)
    validation_share: float = Field(0.1, gt=0, lt=1)
    validation_by: Literal["patient", "beat", "fold"] | None = None
    labelled_patients: int | None = Field(None, ge=1)
    adapt_s: float = Field(300.0, gt=0)
    folds: int = Field(5, ge=2)
    max_folds: int | None = Field(None, ge=1)
    seed: int = Field(0, ge=0, lt=2**32)

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if self.fixed and not self.test:
            raise ValueError(f"{self.protocol} needs the records of split.test")
        if not self.fixed and ((self.train and not self.rotates) or self.validation or self.test):
            raise ValueError(
                f"{self.protocol} chooses by itself, so split.train, split.validation and "
                "split.test must be empty. Name the records in data.records"
            )
        if not self.fixed and self.test_share_used + self.validation_share >= 1:
            raise ValueError("the test and validation shares leave nothing to train on")
        if self.test_per_class and self.protocol != "intra-holdout":
            raise ValueError("test_per_class needs the protocol intra-holdout")
        if self.validation_by == "fold" and (not self.rotates or self.folds < 3):
            raise ValueError("validation_by: fold needs a protocol with at least 3 folds")
        if self.labelled_patients and not self.by_patient:
            raise ValueError("labelled_patients needs a patient-wise protocol")
        return self

    @property
    def by_patient(self) -> bool:
        """Whether the test patients are new to the model."""
        return not self.protocol.startswith("intra") and not self.specific

    @property
    def specific(self) -> bool:
        return self.protocol == "patient-specific"

    @property
    def fixed(self) -> bool:
        return self.protocol.endswith("fixed") or self.specific

    @property
    def kfold(self) -> bool:
        return self.protocol.endswith("kfold")

    @property
    def rotates(self) -> bool:
        """Whether each part of the data is the test set in turn."""
        return self.kfold or self.protocol in ("leave-one-patient-out", "published-folds")

    @property
    def validates_by_patient(self) -> bool:
        return self.validation_by == "patient" or (self.validation_by != "beat" and self.by_patient)

    @property
    def overlap(self) -> float:
        """The share of a sliding window that the next one repeats, if no split can part them."""
        return 0.5 if self.by_patient and self.validates_by_patient else 0.0

    @property
    def test_share_used(self) -> float:
        return (
            1 / self.folds if self.kfold else 0.0 if self.fixed or self.rotates else self.test_share
        )


def describe(split: Split, run: int, units: str = "beats") -> str:
    """`run` is the number of folds that were run, and `units` what was cut from the records."""
    if split.protocol == "test-only":
        return "Test only: a model that was trained elsewhere was scored on every beat, unchanged."
    if split.specific:
        beside = f", beside beats of {' '.join(split.train)}," if split.train else ""
        return (
            f"Patient-specific: for each record of {' '.join(split.test)}, a model was trained on "
            f"its first {split.adapt_s:g} s{beside} and tested on the rest. The scores are pooled. "
            "They hold only where someone labels the start of every new recording."
        )
    unit = "patients" if split.by_patient else units
    if split.fixed:
        train = " ".join(split.train) or "all other records"
        how = f"Trained on {train}, and tested on {' '.join(split.test)}."
    elif split.rotates:
        how = {
            "leave-one-patient-out": "Each patient was a fold. ",
            "published-folds": "The folds were the database's own. ",
        }.get(
            split.protocol,
            f"The {unit} were divided into {split.folds} folds, stratified by class. ",
        )
        how += (
            f"Each of {run} folds was the test set of its own model, and the scores are pooled."
            if run > 1
            else "One fold was the test set."
        )
        how += f" Only records of {' '.join(split.train)} were trained on." * bool(split.train)
    elif split.test_per_class:
        how = (
            f"The test set has {split.test_per_class} {units} a class, or half of a smaller class."
        )
    else:
        how = f"About {split.test_share:.0%} of the {unit} were held out as the test set."
    if split.labelled_patients:
        how += f" Of the other patients, the labels of at most {split.labelled_patients} were used."
    validation = "patients" if split.validates_by_patient else units
    how += f" Validation {validation} came from outside the test set, which steered nothing."
    if split.by_patient:
        return f"Inter-patient: the scores are for people whom the model never saw. {how}"
    return (
        "Intra-patient: the same people can stand in training and test, so the scores overstate "
        f"how the model does on anyone new. {how}"
    )
