"""Finding recipes and reading their files. Nothing here imports torch."""

import os
import re
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

from beatimg.arrays import kind_of
from beatimg.errors import BeatimgError, unknown
from beatimg.files import PathLike, check_version, shipped
from beatimg.io.text.decode import open_text
from beatimg.recipes.yaml_text import parse_yaml
from beatimg.training.options import ALIASES

FORMAT_VERSION = 1
_MOST_CHARACTERS = 1_000_000
_MOST_PARENTS = 10
# One task replaces another whole.
_TASK = ["data", "task"]
_WHOLE = (_TASK, ["transfer", "source_overrides"])

RecipeLike = PathLike | Mapping[str, Any]
Overrides = Mapping[str, Any] | Iterable[str]


def built_in() -> dict[str, Path]:
    def order(path: Path) -> str:
        return re.sub(r"\d+", lambda number: number[0].zfill(4), path.stem)

    return {path.stem: path for path in sorted(shipped("configs").glob("*.yaml"), key=order)}


def find_recipe(name: PathLike, beside: Path = Path()) -> Path:
    """A built-in recipe's file, a YAML file, or the recipe of a run folder."""
    if isinstance(name, str) and name in built_in():
        return built_in()[name]
    path = beside / os.path.expanduser(name)
    for candidate in (path, path / "recipe.yaml"):
        if os.path.isfile(candidate):
            return candidate
    if path.suffix in (".yaml", ".yml") or len(Path(name).parts) > 1:
        raise BeatimgError(f"The recipe {path} does not exist. `beatimg recipes` lists ours.")
    raise unknown("recipe", str(name), built_in())


def read_recipe(path: Path, depth: int = 0) -> dict[str, Any]:
    """A recipe file's values, laid over those of the recipe that it `extends`."""
    with open_text(path) as file:
        text = file.read(_MOST_CHARACTERS)
    values = parse_yaml(text, path) if len(text) < _MOST_CHARACTERS else None
    if not isinstance(values, dict):
        raise BeatimgError(f"{path} is not a recipe. `beatimg recipes inter-patient` prints one.")
    return _extended({"name": path.stem} | values, path, path.parent, depth)


def recipe_values(recipe: RecipeLike) -> dict[str, Any]:
    """The values of a built-in recipe, of a YAML file, or of a dict with the same keys."""
    if isinstance(recipe, Mapping):
        named = {"name": "recipe"} | {str(key): value for key, value in recipe.items()}
        return _extended(named, "The recipe", Path(), 0)
    if not isinstance(recipe, str | os.PathLike):
        raise BeatimgError(
            f"A recipe is a built-in name, a YAML file's path or a dict, not {kind_of(recipe)}."
        )
    return read_recipe(find_recipe(recipe))


def _extended(values: dict[str, Any], source: object, beside: Path, depth: int) -> dict[str, Any]:
    check_version(values.get("format_version", FORMAT_VERSION), FORMAT_VERSION, source)
    if (parent := values.pop("extends", None)) is None:
        return merge({}, values)
    if depth > _MOST_PARENTS:
        raise BeatimgError(f"{source}: `extends` goes round in a circle.")
    return merge(read_recipe(find_recipe(str(parent), beside), depth + 1), values)


def merge(base: Mapping[str, Any], changes: Mapping[str, Any], at: str = "") -> dict[str, Any]:
    """`base` with `changes` laid over it. `train.lr: 1` means the same as `train: {lr: 1}`.

    An empty mapping clears its key, and a new model name drops the old model's options.
    """
    merged = dict(base)
    section = at.split(".")[2:-1] if at.startswith("budgets.") else at.split(".")[:-1]
    if section == ["model"] and changes.get("name", base.get("name")) != base.get("name"):
        merged = {}
    # The model's name goes first, so that it does not drop the options given beside it.
    for key, value in sorted(changes.items(), key=lambda item: item[0] != "model.name"):
        # The names of factors and of overrides are dotted keys themselves.
        is_factor = section in (
            ["sweep", "factors"],
            ["sweep", "also"],
            ["transfer", "source_overrides"],
        )
        if "." in key and not is_factor:
            key, rest = key.split(".", 1)
            value = {rest: value}
        key = ALIASES.get(key, key) if section[-1:] == ["train"] else key
        if isinstance(value, Mapping) and value and not is_factor and [*section, key] != _TASK:
            old = merged.get(key)
            value = merge(old if isinstance(old, Mapping) else {}, value, f"{at}{key}.")
        merged[key] = value
    return merged


def dotted(changes: Mapping[str, Any], at: str = "") -> dict[str, Any]:
    """`changes` with one dotted key for each value, so that two of them can share a section."""
    flat: dict[str, Any] = {}
    for key, value in changes.items():
        path = f"{at}{key}"
        is_section = isinstance(value, Mapping) and value and path.split(".") not in _WHOLE
        flat |= dotted(value, f"{path}.") if is_section else {path: value}
    return flat


def parse_overrides(overrides: Overrides | None) -> dict[str, Any]:
    """Overrides as a mapping. Texts such as `train.lr=1e-3` have YAML on the right."""
    if isinstance(overrides, Mapping):
        return {str(key): value for key, value in overrides.items()}
    texts = [overrides] if isinstance(overrides, str) else overrides or ()
    texts = list(texts) if isinstance(texts, Iterable) else None
    if texts is None or not all(isinstance(text, str) for text in texts):
        raise BeatimgError(
            f"overrides takes a dict or texts such as 'train.epochs=5', not {overrides!r:.60}."
        )
    parsed = {}
    for text in texts:
        key, equals, value = text.partition("=")
        if not equals or not key.strip():
            raise BeatimgError(f"{text!r} is no override. Write key.path=value: train.epochs=5.")
        parsed[key.strip()] = parse_yaml(value, f"The value of {key}")
    return parsed
