"""Choosing between the weights that ship with beatimg and a model's folder."""

import os
from functools import cache
from pathlib import Path

from beatimg.arrays import kind_of
from beatimg.classifier.model import CONFIG, WEIGHTS, Model, read_model
from beatimg.errors import BeatimgError, unknown
from beatimg.files import PathLike

BUNDLED = Path(__file__).parent / "weights"
BUNDLED_NAME = "bundled"
# One folder for each further set of weights. maintenance/pack_weights.py writes them.
READY = Path(__file__).parent / "ready"
RECIPE_OF = {"ds1": "inter-patient", "densenet-mitdb": "densenet-mitdb"}


def list_weights() -> list[str]:
    """The names of the ready weights that this install holds, beside the bundled default.

    Every `model=` and `--model` takes them. docs/models.md says what each was trained on.

    Example:
        >>> "ds1" in beatimg.list_weights()
        True
    """
    return [name for name in RECIPE_OF if (READY / name / WEIGHTS).is_file()]


def load_model(path: PathLike | None = None) -> Model:
    """Load a trained model, for `classify` or for a training loop of your own.

    Args:
        path: a name from `list_weights()`, or a model's or a run's folder. A folder of the same
            name wins. The default is the bundled weights.

    Returns:
        A `Model` with `network` and `classes`. It is a new copy, so training it changes no other.

    Example:
        >>> beatimg.load_model("ds1").classes
        ('N', 'S', 'V', 'F')
    """
    return read_model(BUNDLED) if path is None else get_model(path)


def get_model(model: PathLike | Model | None) -> Model:
    if isinstance(model, Model):
        return model
    if not isinstance(model, str | os.PathLike | None):
        hint = " Save a network with beatimg.save_model first." * hasattr(model, "forward")
        raise BeatimgError(
            "A model is what beatimg.load_model gives, or the path of a model's or a run's "
            f"folder, and this is {kind_of(model)}.{hint}"
        )
    if model is None:
        return _bundled()
    if name := shipped_name(model):
        return read_model(BUNDLED if name == BUNDLED_NAME else READY / name)
    path = Path(os.path.expanduser(model))
    if len(path.parts) == 1 and not os.path.exists(path):
        if recipe := RECIPE_OF.get(path.name):
            raise BeatimgError(
                f"This install does not hold the weights {path.name}. Train them with `beatimg run "
                f"{recipe}`, and give that run's folder as the model."
            )
        names = unknown("weights", path.name, [BUNDLED_NAME, *list_weights()])
        raise BeatimgError(f"The model folder {path} is missing. {names}")
    return read_model(model)


def shipped_name(model: PathLike) -> str | None:
    """`model`, if it names weights in the package and no model in the working folder."""
    name = os.fspath(model)
    if name not in (BUNDLED_NAME, *list_weights()):
        return None
    return None if Path(name, CONFIG).exists() or Path(name, "model").is_dir() else name


def reference_to(model: PathLike | None) -> str:
    """How a stored recipe names `model`, so that it is found from any working folder."""
    if model is None:
        return BUNDLED_NAME
    return shipped_name(model) or os.path.abspath(os.path.expanduser(model))


@cache
def _bundled() -> Model:
    return read_model(BUNDLED)
