"""From a recipe's name, a budget and overrides to one checked `Recipe`."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from beatimg.classifier.model import ModelConfig
from beatimg.datasets.image_folder import ImageFolder, image_preparation, is_image_folder
from beatimg.errors import BeatimgError, unknown
from beatimg.models.registry import full_options, get_entry, published_normalisation
from beatimg.raster.encodings import check_encoding
from beatimg.raster.styles import normalisation
from beatimg.recipes.files import (
    Overrides,
    RecipeLike,
    built_in,
    merge,
    parse_overrides,
    recipe_values,
)
from beatimg.recipes.schema import CUSTOM, PAPER, ModelChoice, Recipe
from beatimg.segments.preparation import Preparation

_BY_SIZE = ("smoke", "cpu", PAPER)


def resolve(
    recipe: RecipeLike,
    overrides: Overrides | None = None,
    budget: str | None = None,
    seed: int | None = None,
) -> tuple[Recipe, list[str]]:
    """The recipe, and the names of its budgets that are smaller than the chosen one."""
    values = recipe_values(recipe)
    source = "The recipe" if isinstance(recipe, Mapping) else recipe
    budgets = values.pop("budgets", None) or {}
    if not isinstance(budgets, dict) or not all(
        isinstance(b or {}, dict) for b in budgets.values()
    ):
        raise BeatimgError(f"{source}: budgets holds a group of overrides for each budget's name.")
    is_ours = (isinstance(recipe, str) and recipe in built_in()) or {PAPER, CUSTOM} & {*budgets}
    default = str(values.get("budget", PAPER if is_ours else CUSTOM))
    # Releases 0.1 and 0.2 called every recipe as it stands "paper", so that name still selects it.
    if not budget or (budget == PAPER and default == CUSTOM and PAPER not in budgets):
        budget = default
    if budget != default and budget not in budgets:
        raise BeatimgError(f"{source}: {unknown('budget', budget, [default, *budgets])}")
    values = merge(merge(values, budgets.get(budget) or {}), {"budget": budget})
    values = merge(values, parse_overrides(overrides))
    if seed is not None:
        values["seed"] = seed
    chosen = _for_images(Recipe.parse(values, source))
    own_rate = get_entry(chosen.model.name).fs
    if own_rate and "fs" not in chosen.input.model_fields_set and not chosen.transfer.source:
        chosen = changed(chosen, {"input.fs": own_rate})
    size = PAPER if budget == CUSTOM else budget
    below = _BY_SIZE[: _BY_SIZE.index(size)] if size in _BY_SIZE else ()
    smaller = [name for name in below if set(budgets.get(name) or ()) - {"budget_note"}]
    return chosen, smaller


def _for_images(recipe: Recipe) -> Recipe:
    """A folder of images brings its classes and its split, where the recipe gives none."""
    names = recipe.data.databases
    if len(names) != 1 or not is_image_folder(names[0]):
        return recipe
    folder = ImageFolder(Path(names[0]).expanduser())
    found: dict[str, Any] = {"input.segmentation": "image"}
    if "classes" not in recipe.data.model_fields_set:
        found["data.classes"] = folder.classes
    if "protocol" not in recipe.split.model_fields_set:
        found["split"] = folder.default_split()
    if get_entry(recipe.model.name).dims == 1:
        raise BeatimgError(f"{recipe.model.name} takes signals, and {names[0]} holds images.")
    return changed(recipe, found)


def changed(recipe: Recipe, overrides: Mapping[str, Any]) -> Recipe:
    return Recipe.parse(merge(recipe.model_dump(mode="json"), overrides), recipe.name)


def completed(recipe: Recipe) -> Recipe:
    """The recipe with what its model implies written out: all options, and the normalisation."""
    name, preparation = recipe.model.name, recipe.input
    found: dict[str, Any] = {"model": {"name": name, **full_options(name, recipe.model.options)}}
    check_encoding(preparation.encoding, get_entry(name).dims)
    if get_entry(name).dims == 2:
        mean, std = normalisation(preparation)
        if published := published_normalisation(name, preparation.shape(2)[0]):
            mean, std = preparation.mean or published[0], preparation.std or published[1]
        found["input"] = {"mean": mean, "std": std}
    if recipe.train.findings:
        found["input.quality"] = "network"
    return changed(recipe, found)


def inherited(recipe: Recipe, source: ModelConfig) -> Recipe:
    """The recipe with its source's preprocessing and network, wherever it has left the defaults."""
    if recipe.input.segmentation == "image" and source.dims == 2:
        source = source.model_copy(update={"input": image_preparation(source.input)})
    for key, value in recipe.input:
        theirs = getattr(source.input, key)
        if value not in (theirs, getattr(Preparation(), key)):
            raise BeatimgError(
                f"{recipe.name}: input.{key} is {value}, but the source was trained with {theirs}. "
                "Its preprocessing comes along with its weights, so leave that key out."
            )
    model = recipe.model.model_dump()
    if recipe.model.name in (source.model, ModelChoice().name):
        model = {"name": source.model, **source.options, **recipe.model.options}
    values = recipe.model_dump(mode="json") | {"input": source.input, "model": model}
    return Recipe.parse(values, recipe.name)
