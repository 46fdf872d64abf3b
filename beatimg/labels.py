"""A caller's labels, which may be class names, WFDB beat symbols or integers."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from beatimg.arrays import as_array, kind_of
from beatimg.classes import CLASS_OF, CLASSES, usable_classes
from beatimg.errors import BeatimgError, unknown


def as_labels(given: Any, what: str) -> np.ndarray:
    """(n,) texts or integers. Whole floats, as a CSV of numbers gives them, become integers."""
    values = as_array(given, what)
    if values.dtype == object and values.ndim == 1:
        texts = all(isinstance(value, str) for value in values)
        values = values.astype(str) if texts else as_array(values.tolist(), what)
        values = values if texts or values.dtype.kind != "U" else values.astype(object)
    if values.ndim == 2 and values.shape[1] == 1:
        values = values[:, 0]
    whole = values.dtype.kind == "f" and np.isfinite(values).all() and not (values % 1).any()
    if values.ndim != 1 or not (whole or values.dtype.kind in "biuUS"):
        raise BeatimgError(
            f"{what} takes one class name, WFDB symbol or integer for each beat, with none "
            f"missing. This is {kind_of(given)} of shape {values.shape} and type {values.dtype}. "
            "From probabilities or one-hot rows, take argmax(1)."
        )
    return values.astype(str if values.dtype.kind in "US" else np.int64)


def as_classes(given: Any) -> tuple[str, ...]:
    names = [x.strip() for x in given.split(",")] if isinstance(given, str) else given
    names = as_array(names, "classes")
    if names.ndim != 1 or not all(isinstance(name, str) for name in names.tolist()):
        raise BeatimgError(f"classes takes a list of names, such as ['N', 'V'], not {given!r:.60}.")
    return tuple(names.tolist())


def named(labels: np.ndarray, classes: Sequence[str]) -> np.ndarray:
    """Class names for `as_labels`' values. A label that is not of `classes` is kept as it is.

    An integer is an index into `classes`, and a WFDB symbol stands for its EC57 class.
    """
    if labels.dtype.kind == "i":
        if outside := labels[(labels < 0) | (labels >= len(classes))].tolist():
            raise BeatimgError(
                f"The label {outside[0]} is no index into the {len(classes)} classes "
                f"{', '.join(classes)}. Integer labels count from 0."
            )
        return np.array(classes)[labels]
    distinct, rows = np.unique(labels, return_inverse=True)
    usual = {symbol: name for symbol, name in CLASS_OF.items() if symbol not in classes}
    return np.array([usual.get(text, text) for text in distinct.tolist()], str)[rows]


def classes_in(labels: np.ndarray) -> tuple[str, ...]:
    """The classes that `as_labels`' values imply: EC57's in their order, or else sorted names."""
    distinct = np.unique(labels).tolist()
    if labels.dtype.kind == "i":
        if distinct and not 0 <= distinct[0] <= distinct[-1] < 1000:
            raise BeatimgError(
                f"Integer labels are class indices from 0, but these run from {distinct[0]} to "
                f"{distinct[-1]}."
            )
        return tuple(f"class_{k}" for k in range(max(distinct, default=-1) + 1))
    if set(distinct) <= set(CLASS_OF):
        return tuple(name for name in CLASSES if name in map(CLASS_OF.get, distinct))
    return tuple(distinct)


def training_labels(given: Any, classes: Any) -> tuple[np.ndarray, tuple[str, ...]]:
    """Each beat's class name, and the classes in the order of a network's outputs."""
    labels = as_labels(given, "labels")
    names = classes_in(labels) if classes is None else as_classes(classes)
    try:
        usable_classes(names)
    except ValueError as error:
        hint = " Leave out annotations that are no beats." if {"+", "~", "|"} & set(names) else ""
        raise BeatimgError(f"The labels cannot be used: {error}.{hint}") from None
    labels = named(labels, names)
    if strange := sorted(set(labels.tolist()) - set(names)):
        raise BeatimgError(f"{unknown('label', strange[0], names)} Or leave those beats out.")
    return labels, names
