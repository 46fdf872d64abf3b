"""`beatimg.finetune`: the recipe `finetune`, fitted to a user's data and source model."""

import hashlib
import os
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from beatimg import distributed
from beatimg.arrays import as_path, kind_of
from beatimg.classes import CLASSES
from beatimg.classifier.bundled import get_model, reference_to
from beatimg.classifier.model import Model, write_model
from beatimg.databases.card import Labelled
from beatimg.databases.catalogue import catalogue
from beatimg.databases.in_memory import card_of, registered
from beatimg.databases.recording_list import file_column
from beatimg.databases.user_files import annotated, classified, is_label_file, labelled_in
from beatimg.datasets.from_arrays import as_annotated
from beatimg.datasets.image_folder import is_image_folder
from beatimg.datasets.weak import has_beat_labels
from beatimg.devices import Device, training_on, using
from beatimg.errors import BeatimgError, unknown, warn
from beatimg.experiments.data import load_beats
from beatimg.experiments.folder import Run
from beatimg.experiments.resume import refuse_occupied
from beatimg.experiments.runner import announce, begin_run, check_model
from beatimg.files import PathLike, cache_folder
from beatimg.io.read import exists
from beatimg.io.results import BEATS
from beatimg.recipes.files import Overrides, merge, parse_overrides
from beatimg.recipes.resolve import inherited, resolve
from beatimg.recipes.schema import Recipe
from beatimg.recording import Recording

# With fewer, one patient's luck would be the whole score.
_PATIENTS_FOR_A_HOLD_OUT = 8
_EPOCH_BEATS = (640, 6400)
_LEAST_BEATS, _LEAST_RECORDINGS = 12, 3
_LIST = "labels.csv"

Paths = PathLike | Sequence[PathLike]


def finetune(
    data: Paths | Recording | Sequence[Recording],
    *,
    labels: Paths = (),
    model: PathLike | Model | None = None,
    fs: float | None = None,
    lead: str | int | None = None,
    records: Sequence[str] | str = (),
    classes: Sequence[str] | None = None,
    head: str | None = None,
    freeze: int | str | None = None,
    early_lr_share: float | None = None,
    lr: float | None = None,
    epochs: int | None = None,
    overrides: Overrides | None = None,
    seed: int | None = None,
    out: PathLike | None = None,
    device: Device = "auto",
) -> Run:
    """Adapt a trained model to labelled beats, and score it on a quarter that is held back.

    Args:
        data: one or more of: a corrected `beats.csv`, or the folder that `classify` wrote it to;
            a CSV that gives recordings one label each, in the columns `file` and `label`;
            a recording; a folder of annotated recordings; a name from `beatimg data list`; a
            `Recording` with annotations.
        labels: a `beats.csv` for each recording in `data`, in the same order.
        model: a loaded model, a name from `list_weights()`, or a model's or run's folder. The
            default is the bundled weights.
        fs, lead: as for `beatimg.read`. The default is what `classify` was given.
        records: the records or named sets to take. The default is all.
        classes: the new model's classes. The default is the source's.
        head: "keep", "new", or the name of a network to put on top of the convolutions. The
            default keeps the head, unless the classes change.
        freeze: "none", "all", the number of blocks from the input on, or the last one's name.
        early_lr_share: the first block's share of the learning rate. It rises to 1 at the head.
        lr, epochs: of the training.
        overrides: changes to any other key of the recipe `finetune`, as for `beatimg.run`.
        seed, out, device: as for `beatimg.run`.

    Returns:
        The run. `run.model` is the new model, `run.metrics` has its scores, and
        `run.metrics["transfer"]["before"]` has the source's on the same beats.

    Example:
        >>> run = beatimg.finetune("my-folder", epochs=1, overrides={"train.epoch_beats": 64})
        >>> beatimg.load_model(run.model).classes
        ('N', 'S', 'V', 'F')
    """
    folder = Path("runs", "finetune") if out is None else as_path(out, "out")
    with training_on(device):
        distributed.on_main(lambda: None if out is None else refuse_occupied(folder))
    model = _stored(model) if isinstance(model, Model) else model
    source, items = (
        get_model(model),
        list(data) if isinstance(data, Iterator | list | tuple | set) else [data],
    )
    loose = [item for item in items if isinstance(item, Recording)]
    card = card_of(as_annotated(loose, "finetune")) if loose else None
    paths = _listed([item for item in items if not isinstance(item, Recording)])
    task = bool(source.config.task) or tuple(classes or source.classes) != CLASSES[:4]
    named = _data(paths, _listed(labels), fs, None if lead is None else str(lead), task)
    named["data.databases"] += [card.name] if card else []
    chosen = {
        **named,
        "data.records": records,
        "data.classes": source.config.classes if classes is None else classes,
        "data.task": source.config.task if classes is None else None,
        "transfer.source": reference_to(model),
        "transfer.head": head,
        "transfer.freeze": freeze,
        "transfer.early_lr_share": early_lr_share,
        "train.lr": lr,
        "train.epochs": epochs,
    }
    given = merge({}, {key: value for key, value in chosen.items() if value is not None})
    given = merge(given, parse_overrides(overrides))

    def recipe_with(defaults: dict[str, Any]) -> Recipe:
        recipe = resolve("finetune", merge(merge({}, defaults), given), seed=seed)[0]
        return inherited(recipe, source.config)

    defaults: dict[str, Any] = {}
    if any(map(is_image_folder, paths)):
        defaults["train.augment"] = {}  # The recipe's acts on signals.
    if recipe_with(defaults).data.classes != source.config.classes:
        defaults["transfer.head"] = "new"
    check_model(recipe := recipe_with(defaults), source)
    if fs and recipe.data.weak:
        raise BeatimgError("A list of recordings gives their rates itself. Add a column fs to it.")
    with registered(card):
        beats = load_beats(recipe)
    whole = not recipe.data.databases and not recipe.data.recordings
    if whole and len(set(beats.segments.patient)) < _LEAST_RECORDINGS:
        raise BeatimgError(
            "Training on some recordings and scoring on others takes those of at least "
            f"{_LEAST_RECORDINGS} patients. Label more."
        )
    if not whole:
        _check_labels(np.r_[beats.segments.label, beats.weak.label], recipe.data.classes)
    if whole or len(set(beats.segments.patient)) >= _PATIENTS_FOR_A_HOLD_OUT:
        defaults["split.protocol"] = "patient-holdout"
    defaults["train.epoch_beats"] = int(
        np.clip(len(beats.segments) + len(beats.weak), *_EPOCH_BEATS)
    )
    recipe = recipe_with(defaults)
    job = begin_run(recipe, folder, lambda _: beats, source, or_next=out is None)
    with using(device):
        return job.finish(lambda seconds: announce(seconds, recipe, ()))


def _stored(model: Model) -> Path:
    """A loaded model as it is now, in the cache, where the run's recipe can name it."""
    digest = hashlib.sha256(model.config.model_dump_json().encode())
    for tensor in model.network.state_dict().values():
        digest.update(tensor.cpu().contiguous().numpy().tobytes())
    folder = cache_folder() / "models" / digest.hexdigest()[:16]
    write_model(model, folder)
    return folder


def _listed(paths: Any) -> list[str]:
    items = list(paths) if isinstance(paths, Iterable) and not isinstance(paths, str) else [paths]
    if strange := [item for item in items if not isinstance(item, str | os.PathLike)]:
        raise BeatimgError(
            f"finetune takes paths or annotated Recordings, not {kind_of(strange[0])}. Wrap an "
            "array as beatimg.Recording(signal, fs, annotations=beatimg.Annotations(...))."
        )
    return [os.path.expanduser(item) for item in items]


def _data(
    items: list[str], labels: list[str], fs: float | None, lead: str | None, task: bool
) -> dict[str, Any]:
    """The recipe keys for what the user named. With `task`, a recording's label is a class."""
    if labels and len(labels) != len(items):
        raise BeatimgError(
            f"There are {len(items)} recordings and {len(labels)} label files. Give --labels once "
            "for each recording, in the same order."
        )
    for name in labels:
        if not os.path.exists(name):
            raise BeatimgError(f"The label file {name} does not exist.")
    databases, recordings, weak = list[str](), list[Labelled](), list[str]()
    for k, item in enumerate(items):
        path = Path(item)
        listed = next(
            filter(file_column, (path, path / _LIST, *map(Path, labels[k : k + 1]))), None
        )
        if listed:
            weak.append(str(listed.resolve()))
        elif labels:
            table = Path(labels[k])
            recordings.append(classified(table / BEATS if table.is_dir() else table, path))
        elif item in catalogue():
            (databases if has_beat_labels(catalogue()[item]) or task else weak).append(item)
        elif path.is_dir() and (fs or (path / BEATS).is_file()):
            recordings += labelled_in(path) or [classified(path / BEATS)]
        elif path.is_dir():
            databases.append(str(path.resolve()))
        else:
            recordings.append(_labelled(path))
    read_with = {key: value for key, value in (("fs", fs), ("lead", lead)) if value is not None}
    return {
        "data.databases": databases,
        "data.recordings": [own.model_dump(mode="json") | read_with for own in recordings],
        "data.weak": weak,
        "data.lead": lead,
    }


def _labelled(path: Path) -> Labelled:
    if not exists(path):
        hint = "" if path.suffix else f" {unknown('database', str(path), catalogue())}"
        raise BeatimgError(f"{path} does not exist.{hint}")
    if is_label_file(path):
        return classified(path)
    if found := annotated(path.absolute()):
        return found
    raise BeatimgError(
        f"{path} has no labels. Run `beatimg classify` on it, correct the {BEATS} that it writes, "
        "and pass that with --labels."
    )


def _check_labels(labels: np.ndarray, classes: Sequence[str]) -> None:
    if len(labels) < _LEAST_BEATS:
        raise BeatimgError(
            f"Only {len(labels)} beats are labelled with {', '.join(classes)}. Training on some "
            f"and scoring on others takes at least {_LEAST_BEATS}."
        )
    if absent := [name for name in classes if name not in labels]:
        warn(
            f"No beat is labelled {' or '.join(absent)}. The new model may miss such beats, and "
            "its scores cannot show that."
        )
