"""The model that a recipe starts from. A source recipe is trained once, and then reused."""

import hashlib
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from pathlib import Path

from beatimg import distributed
from beatimg.classifier.bundled import (
    BUNDLED_NAME,
    RECIPE_OF,
    get_model,
    list_weights,
    shipped_name,
)
from beatimg.classifier.model import Model, read_model
from beatimg.console import say
from beatimg.databases.gather import digest_of
from beatimg.errors import BeatimgError, unknown, warn
from beatimg.experiments.data import Beats, load_beats, records_at_hand
from beatimg.experiments.folder import METRICS, RECIPE, Run
from beatimg.experiments.images import load_images
from beatimg.experiments.resume import is_finished, refuse_occupied
from beatimg.experiments.runner import Job, announce, begin_run, recipe_text
from beatimg.files import cache_folder, free_path
from beatimg.recipes.files import built_in, find_recipe, read_recipe
from beatimg.recipes.resolve import changed, completed, inherited, resolve
from beatimg.recipes.schema import Recipe
from beatimg.segments.preparation import Preparation


def begin_from_source(
    recipe: Recipe,
    folder: Path,
    load: Callable[[Recipe], Beats] = load_beats,
    near: Sequence[Path] = (),
    waiting: tuple[str, ...] = (),
    *,
    or_next: bool = False,
    reuse: bool = False,
) -> Job:
    """`begin_run`, after the recipe's source. That is looked for in the folders `near` too."""
    source, notes = None, list[str]()
    if recipe.transfer.source:
        # A mistake in the target should not wait for hours of training the source.
        distributed.on_main(lambda: None if or_next else refuse_occupied(folder, reuse=reuse))
        if recipe.input.segmentation != "image":
            records_at_hand(recipe)
        source, notes = _source_of(recipe, (folder.parent, *near), waiting)
        recipe = inherited(recipe, source.config)
    return begin_run(recipe, folder, load, source, notes, or_next=or_next, reuse=reuse)


def source_preparation(recipe: Recipe) -> Preparation:
    """The preparation that the recipe will run with. No source is trained to find it."""
    waiting: list[str] = []
    while (name := recipe.transfer.source) and name not in waiting:
        if model := _trained(name):
            return model.config.input
        waiting.append(name)
        recipe = _source_recipe(recipe, name)[0]
    return recipe.input


def _trained(name: str) -> Model | None:
    """The model that `name` stands for, or None for a recipe."""
    if name == BUNDLED_NAME:
        return get_model(None)
    if not shipped_name(name) and (name in built_in() or Path(name).suffix in (".yaml", ".yml")):
        return None
    if len(Path(name).parts) == 1 and not Path(name).exists() and name not in RECIPE_OF:
        raise unknown("recipe or weights", name, [BUNDLED_NAME, *list_weights(), *built_in()])
    return get_model(name)


def _source_recipe(recipe: Recipe, name: str) -> tuple[Recipe, list[str]]:
    budgets = read_recipe(find_recipe(name)).get("budgets") or ()
    budget = recipe.budget if recipe.budget in budgets else None
    return resolve(name, recipe.transfer.source_overrides, budget)


def _source_of(
    recipe: Recipe, near: Sequence[Path], waiting: tuple[str, ...]
) -> tuple[Model, list[str]]:
    name = recipe.transfer.source
    assert name
    if model := _trained(name):
        return model, []
    if name in waiting:
        raise BeatimgError(f"{recipe.name}: transfer.source goes round in a circle.")
    wanted, smaller = _source_recipe(recipe, name)
    if wanted.sweep:
        raise BeatimgError(f"The source {name} is a sweep. Name the folder of one of its trials.")
    images = wanted.input.segmentation == "image"
    digest = load_images(wanted)[3] if images else digest_of(records_at_hand(wanted)[1])
    key = hashlib.sha256(f"{recipe_text(wanted)}{digest}".encode()).hexdigest()[:12]
    cached = cache_folder() / "runs" / f"{Path(name).stem}-{wanted.budget}-{key}"
    places = (*near, Path("runs"))
    if run := distributed.on_main(
        lambda: _whole(cached) or next(_finished(wanted, digest, places), None)
    ):
        say(f"Starting from {wanted.name}, as trained in {run.folder}")
    else:
        say(f"Training the source {wanted.name} first. It is kept for next time in {cached}")
        distributed.on_main(lambda: _set_aside_if_damaged(cached))
        job = begin_from_source(wanted, cached, near=near, waiting=(*waiting, name), reuse=True)
        run = job.finish(lambda seconds: announce(seconds, wanted, smaller))
    notes = [run.metrics["budget_note"], *run.metrics["notes"]]
    if len(run.metrics["folds"]) > 1:
        notes.append("Its first fold's model was taken.")
    return read_model(run.model), [f"Source {wanted.name}: {note}" for note in notes if note]


def _whole(folder: Path) -> Run | None:
    """The finished run in `folder`, if its model loads."""
    with suppress(BeatimgError):
        run = Run.open(folder)
        read_model(run.model)
        return run if {"budget_note", "notes", "folds"} <= set(run.metrics) else None
    return None


def _set_aside_if_damaged(cached: Path) -> None:
    if is_finished(cached) and not _whole(cached):
        warn(f"{cached} is corrupt, so it is set aside and trained again.")
        with suppress(OSError):  # Another run that shares the cache may have been quicker.
            cached.rename(free_path(cached.with_name(f"{cached.name}-corrupt")))


def _finished(wanted: Recipe, digest: str, places: Sequence[Path]) -> Iterator[Run]:
    """The runs in `places` of this very recipe, on the same records and labels."""
    for place in places:
        for metrics in sorted(place.glob(f"*/{METRICS}")):
            with suppress(BeatimgError, OSError):
                run = Run.open(metrics.parent)
                if run.metrics.get("data_digest") == digest:
                    # A budget that changes nothing is the same training under another name.
                    theirs = changed(resolve(run.folder / RECIPE)[0], {"budget": wanted.budget})
                    if theirs == completed(wanted) and _whole(run.folder):
                        yield run
