"""From a recipe's name, a budget and overrides to one checked `Recipe`."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from beatimg.classifier.model import ModelConfig
from beatimg.errors import BeatimgError, unknown
from beatimg.models.registry import full_options, get_entry, published_normalisation
from beatimg.raster.styles import normalisation
from beatimg.recipes.files import Overrides, RecipeLike, merge, parse_overrides, recipe_values
from beatimg.recipes.schema import ModelChoice, Recipe
from beatimg.segments.preparation import Preparation

_BY_SIZE = ("smoke", "cpu", "paper")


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
    own = str(values.get("budget", "paper"))
    budget = budget or own
    if budget != own and budget not in budgets:
        raise BeatimgError(f"{source}: {unknown('budget', budget, [own, *budgets])}")
    values = merge(merge(values, budgets.get(budget) or {}), {"budget": budget})
    values = merge(values, parse_overrides(overrides))
    if seed is not None:
        values["seed"] = seed
    chosen = Recipe.parse(values, source)
    own_rate = get_entry(chosen.model.name).fs
    if own_rate and "fs" not in chosen.input.model_fields_set and not chosen.transfer.source:
        chosen = changed(chosen, {"input.fs": own_rate})
    below = _BY_SIZE[: _BY_SIZE.index(budget)] if budget in _BY_SIZE else ()
    smaller = [name for name in below if set(budgets.get(name) or ()) - {"budget_note"}]
    return chosen, smaller


def changed(recipe: Recipe, overrides: Mapping[str, Any]) -> Recipe:
    return Recipe.parse(merge(recipe.model_dump(mode="json"), overrides), recipe.name)


def completed(recipe: Recipe) -> Recipe:
    """The recipe with what its model implies written out: all options, and the normalisation."""
    name, preparation = recipe.model.name, recipe.input
    found: dict[str, Any] = {"model": {"name": name, **full_options(name, recipe.model.options)}}
    if get_entry(name).dims == 2:
        mean, std = normalisation(preparation)
        if published := published_normalisation(name):
            mean, std = (
                own or ((float(np.mean(given)),) if preparation.grey else given)
                for own, given in zip((preparation.mean, preparation.std), published, strict=True)
            )
        found["input"] = {"mean": mean, "std": std}
    if recipe.train.findings:
        found["input.quality"] = "network"
    return changed(recipe, found)


def inherited(recipe: Recipe, source: ModelConfig) -> Recipe:
    """The recipe with its source's preprocessing and network, wherever it has left the defaults."""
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
