"""A training's settings and scores in TensorBoard, MLflow or W&B, through accelerate's trackers."""

import json
import os
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from functools import partial
from importlib.util import find_spec
from pathlib import Path
from typing import Any

from beatimg import distributed
from beatimg.errors import BeatimgError, warn

PROJECT = "beatimg"
Log = Callable[[Mapping[str, Any], int], None]


def check_trackers(names: Sequence[str]) -> None:
    if missing := [name for name in names if not find_spec(name)]:
        raise BeatimgError(f"train.log_with needs {missing[0]}. Run: pip install {missing[0]}")


@contextmanager
def tracking(
    names: Sequence[str], run: str, folder: Path, settings: Mapping[str, Any]
) -> Iterator[Log]:
    """A function of some values and their epoch. `settings` has dotted keys.

    A tracker that fails is dropped with a warning, so that no training is lost to a server.
    """
    trackers: dict[str, Any] = {}

    def attempt(name: str, work: Callable[[], object]) -> None:
        try:
            work()
        except Exception as error:
            trackers.pop(name, None)
            warn(f"Logging to {name} failed, and the run continues without it: {error}")

    def start(name: str) -> None:
        trackers[name] = _started(name, run, folder)
        trackers[name].store_init_configuration({k: _plain(v) for k, v in settings.items()})

    def log(values: Mapping[str, Any], epoch: int) -> None:
        numbers = {key: float(value) for key, value in values.items() if value is not None}
        for name, tracker in list(trackers.items()):
            attempt(name, partial(tracker.log, numbers, step=epoch))

    for name in dict.fromkeys(names) if distributed.is_main() else ():
        attempt(name, partial(start, name))
    opened = dict(trackers)
    try:
        yield log
    finally:
        for name, tracker in opened.items():
            attempt(name, tracker.finish)


def _started(name: str, run: str, folder: Path) -> Any:
    from accelerate import PartialState, tracking

    PartialState()  # The trackers ask it which process they are in.
    if name == "tensorboard":
        tracker = tracking.TensorBoardTracker(folder.name, folder.parent)
    elif name == "mlflow":
        tracker = tracking.MLflowTracker(PROJECT, run_name=run)
    else:
        folder.mkdir(parents=True, exist_ok=True)
        project = os.environ.get("WANDB_PROJECT", PROJECT)
        tracker = tracking.WandBTracker(project, name=run, dir=str(folder))
    # Older releases of accelerate start a tracker when it is made.
    getattr(tracker, "start", lambda: None)()
    return tracker


def _plain(value: Any) -> Any:
    return value if isinstance(value, int | float | str) else json.dumps(value)
