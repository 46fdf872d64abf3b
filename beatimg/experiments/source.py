"""The model that a recipe starts from. A source recipe is trained once, and then reused."""

import hashlib
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from pathlib import Path

from beatimg.console import say
from beatimg.databases.gather import digest_of
from beatimg.errors import BeatimgError
from beatimg.experiments.data import Beats, load_beats, records_at_hand
from beatimg.experiments.folder import METRICS, RECIPE, Run, refuse_occupied
from beatimg.experiments.library import built_in, find_recipe, read_recipe
from beatimg.experiments.recipe import Recipe
from beatimg.experiments.resolve import changed, completed, inherited, resolve
from beatimg.experiments.runner import announce, recipe_text, run_recipe
from beatimg.files import cache_folder
from beatimg.inference.bundled import get_model
from beatimg.training.saved import Model, load_model

BUNDLED = "bundled"


def run_from_source(
    recipe: Recipe,
    folder: Path,
    on_estimate: Callable[[float], None],
    load: Callable[[Recipe], Beats] = load_beats,
    near: Sequence[Path] = (),
    waiting: tuple[str, ...] = (),
) -> Run:
    """Run a recipe, after its source. That is looked for among the run folders in `near` too."""
    if not recipe.transfer.source:
        return run_recipe(recipe, folder, on_estimate, load)
    # A mistake in the target should not wait for hours of training the source.
    refuse_occupied(folder)
    records_at_hand(recipe)
    source, notes = _source_of(recipe, (folder.parent, *near), waiting)
    return run_recipe(inherited(recipe, source.config), folder, on_estimate, load, source, notes)


def _source_of(
    recipe: Recipe, near: Sequence[Path], waiting: tuple[str, ...]
) -> tuple[Model, list[str]]:
    name = recipe.transfer.source
    assert name
    if name == BUNDLED:
        return get_model(None), []
    if name not in built_in() and Path(name).suffix not in (".yaml", ".yml"):
        if len(Path(name).parts) == 1 and not Path(name).exists():
            find_recipe(name)  # It names the nearest recipes.
        return load_model(name), []
    if name in waiting:
        raise BeatimgError(f"{recipe.name}: transfer.source goes round in a circle.")
    budgets = read_recipe(find_recipe(name)).get("budgets") or ()
    budget = recipe.budget if recipe.budget in budgets else None
    wanted, smaller = resolve(name, recipe.transfer.source_overrides, budget)
    if wanted.sweep:
        raise BeatimgError(f"The source {name} is a sweep. Name the folder of one of its trials.")
    digest = digest_of(records_at_hand(wanted)[1])
    key = hashlib.sha256(f"{recipe_text(wanted)}{digest}".encode()).hexdigest()[:12]
    cached = cache_folder() / "runs" / f"{Path(name).stem}-{wanted.budget}-{key}"
    run = Run.open(cached) if (cached / METRICS).is_file() else None
    if run := run or next(_finished(wanted, digest, (*near, Path("runs"))), None):
        say(f"Starting from {wanted.name}, as trained in {run.folder}")
    else:
        say(f"Training the source {wanted.name} first. It is kept for next time in {cached}")
        run = run_from_source(
            wanted,
            cached,
            lambda seconds: announce(seconds, wanted, smaller),
            near=near,
            waiting=(*waiting, name),
        )
    notes = [run.metrics["budget_note"], *run.metrics["notes"]]
    if len(run.metrics["folds"]) > 1:
        notes.append("Its first fold's model was taken.")
    return load_model(run.model), [f"Source {wanted.name}: {note}" for note in notes if note]


def _finished(wanted: Recipe, digest: str, places: Sequence[Path]) -> Iterator[Run]:
    """The runs in `places` of this very recipe, on the same records and labels."""
    for place in places:
        for metrics in sorted(place.glob(f"*/{METRICS}")):
            with suppress(BeatimgError, OSError):
                run = Run.open(metrics.parent)
                if run.metrics.get("data_digest") == digest:
                    # A budget that changes nothing is the same training under another name.
                    theirs = changed(resolve(run.folder / RECIPE)[0], {"budget": wanted.budget})
                    if theirs == completed(wanted):
                        yield run
