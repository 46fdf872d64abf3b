"""Choosing between the weights that ship with beatimg and a user's own."""

from functools import cache
from pathlib import Path

from beatimg.classifier.model import Model, read_model
from beatimg.files import PathLike

BUNDLED = Path(__file__).parent / "weights"


def get_model(model: PathLike | Model | None) -> Model:
    if isinstance(model, Model):
        return model
    return _bundled() if model is None else read_model(model)


@cache
def _bundled() -> Model:
    return read_model(BUNDLED)
