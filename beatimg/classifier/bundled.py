"""Choosing between the weights that ship with beatimg and a user's own."""

import os
from functools import cache
from pathlib import Path

from beatimg.arrays import kind_of
from beatimg.classifier.model import Model, read_model
from beatimg.errors import BeatimgError
from beatimg.files import PathLike

BUNDLED = Path(__file__).parent / "weights"


def load_model(path: PathLike | None = None) -> Model:
    """Load a trained model, for `classify` or for a training loop of your own.

    Args:
        path: a model's or a run's folder. The default is the bundled weights.

    Returns:
        A `Model` with `network` and `classes`. It is a copy of its own, so training it changes
        no other.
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
    return _bundled() if model is None else read_model(model)


@cache
def _bundled() -> Model:
    return read_model(BUNDLED)
