"""How a network is trained."""

from typing import Literal, Self

from pydantic import Field, PositiveFloat, model_validator

from beatimg.datasets.augmentation import Augment
from beatimg.datasets.samplers import Sampler
from beatimg.settings import Settings

# Both names of a key work. A run's `recipe.yaml` holds the second, which every release reads.
ALIASES = {"synthetic_share": "made_up_share", "synthetic_records": "made_up_records"}


class Training(Settings):
    """The `train` section of a recipe. docs/recipes.md describes the fields."""

    epochs: int = Field(10, ge=0)
    epoch_beats: int | None = Field(None, ge=2)
    batch_size: int = Field(64, ge=2)

    optimizer: Literal["adamw", "adam", "sgd", "rmsprop"] = "adamw"
    lr: float = Field(1e-3, gt=0)
    momentum: float = Field(0.9, ge=0, lt=1)
    nesterov: bool = False
    weight_decay: float = Field(0.0, ge=0)
    schedule: Literal["constant", "plateau", "one-cycle", "cosine"] = "constant"
    plateau_patience: int = Field(5, ge=1)
    patience: int | None = Field(None, ge=1)

    sampler: Sampler = "shuffle"
    class_mix: dict[str, PositiveFloat] = Field(default_factory=dict)
    own_share: float = Field(0.5, gt=0, lt=1)
    loss: Literal["cross-entropy", "focal", "en"] = "cross-entropy"
    focal_gamma: float = Field(2.0, ge=0, le=20)
    class_weights: bool = False
    label_smoothing: float = Field(0.0, ge=0, lt=1)
    smote: bool = False
    made_up_share: float = Field(0.0, ge=0, lt=1, alias="synthetic_share")
    made_up_records: int = Field(300, ge=1, le=100_000, alias="synthetic_records")
    findings: bool = False
    weak_share: float = Field(0.25, ge=0, lt=1)
    noisy_share: float = Field(0.0, ge=0, lt=1)
    noisy_records: int = Field(300, ge=1, le=100_000)
    rehearsal_share: float = Field(0.0, ge=0, lt=1)
    hard_normals: float = Field(0.0, ge=0, le=1000)
    augment: Augment = Augment()

    calibrate: bool = False
    validation_beats: int | None = Field(None, ge=1)
    precision: Literal["auto", "fp32", "bf16"] = "auto"
    checkpoint_s: float = Field(60.0, ge=0)
    workers: int = Field(0, ge=0, le=256)
    log_with: tuple[Literal["tensorboard", "mlflow", "wandb"], ...] = ()

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if self.nesterov and self.optimizer == "sgd" and not self.momentum:
            raise ValueError("nesterov needs a momentum above 0")
        if self.loss == "en" and (self.class_weights or self.label_smoothing):
            raise ValueError("class_weights and label_smoothing need loss: cross-entropy")
        if self.loss == "focal" and self.label_smoothing:
            raise ValueError("label_smoothing needs loss: cross-entropy")
        if self.noisy_share and not self.findings:
            raise ValueError(
                "noisy_share teaches a network to know artefacts, so it needs train.findings"
            )
        if self.findings and self.made_up_share + self.weak_share + self.noisy_share >= 1:
            raise ValueError("synthetic_share, weak_share and noisy_share must total less than 1")
        return self
