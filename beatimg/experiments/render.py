"""A recipe's beats as PNG files in split and class folders, with a manifest and a contact sheet."""

import re
from collections import Counter
from pathlib import Path

import numpy as np
from PIL import Image, ImageDraw

from beatimg.classifier.bundled import get_model
from beatimg.console import progress_bar
from beatimg.datasets.image_folder import MANIFEST
from beatimg.errors import BeatimgError, warn
from beatimg.experiments.data import Beats, load_beats
from beatimg.experiments.folds import split_beats
from beatimg.experiments.source import source_preparation
from beatimg.files import PathLike, atomic, occupied, write_csv
from beatimg.raster.encodings import check_encoding
from beatimg.raster.styles import images_of
from beatimg.recipes.schema import Recipe
from beatimg.segments.preparation import Preparation
from beatimg.segments.table import Segments

SHEET = "contact-sheet.png"
_COLUMNS = ("file", "split", "label", "record", "patient", "sample")
_CHUNK = 256
_ON_SHEET = 10
_GAP, _CAPTION = 4, 14


def render(
    recipe: Recipe, folder: Path, limit: int | None, fold: int = 1, model: PathLike | None = None
) -> dict[str, dict[str, int]]:
    """Write `<split>/<class>/<record>_<sample>.png`: all beats, or a random `limit` a folder.

    The images are those of `model`, or else of the recipe or its source. `fold` counts from 1.
    Returns the counts by split and class. No folder is empty, or ImageFolder would fail.
    """
    if occupied(folder):
        raise BeatimgError(f"{folder} already exists and is not empty. Choose another --out.")
    preparation = get_model(model).config.input if model else source_preparation(recipe)
    check_encoding(preparation.encoding)
    recipe = recipe.model_copy(update={"input": preparation})
    beats, rng = load_beats(recipe), np.random.default_rng(recipe.seed)
    chosen: dict[tuple[str, str], Segments] = {
        (split, name): beats.segments[rng.permutation(members)[:limit]]
        for split, rows in _splits(beats, recipe, fold).items()
        for name in recipe.data.classes
        if len(members := rows[beats.segments.label[rows] == name])
    }
    manifest, taken = [], Counter[str]()
    with progress_bar() as bar:
        task = bar.add_task("Writing images", total=sum(map(len, chosen.values())))
        for (split, name), segments in chosen.items():
            for start in range(0, len(segments), _CHUNK):
                part = segments[start : start + _CHUNK]
                columns = (x.tolist() for x in (part.record_name, part.patient, part.sample))
                for image, *row in zip(images_of(part, preparation), *columns, strict=True):
                    stem = re.sub(r"[/\\:]", "_", f"{row[0]}_{row[2]:07}").lstrip("._")
                    taken[stem] += 1
                    stem += f"-{taken[stem]}" * (taken[stem] > 1)
                    file = Path(split, name, f"{stem}.png")
                    _save(Image.fromarray(image), folder / file)
                    manifest.append((file.as_posix(), split, name, *row))
                bar.advance(task, len(part))
    write_csv(folder / MANIFEST, _COLUMNS, sorted(manifest))
    _save(_contact_sheet(chosen, preparation), folder / SHEET)
    counts: dict[str, dict[str, int]] = {}
    for (split, name), segments in chosen.items():
        counts.setdefault(split, {})[name] = len(segments)
    return counts


def _splits(beats: Beats, recipe: Recipe, fold: int) -> dict[str, np.ndarray]:
    """The rows of each split. Data that cannot be split, such as one record, stays together."""
    try:
        folds = split_beats(beats, recipe)[0]
    except BeatimgError as error:
        warn(f"The images are not divided into training and test. {error}")
        return {"": np.arange(len(beats.segments))}
    if not 1 <= fold <= len(folds):
        raise BeatimgError(f"There is no fold {fold}: {recipe.name} has 1 to {len(folds)}.")
    return vars(folds[fold - 1])


def _save(image: Image.Image, path: Path) -> None:
    with atomic(path, durable=False) as temporary:
        image.save(temporary, "png")


def _contact_sheet(chosen: dict[tuple[str, str], Segments], how: Preparation) -> Image.Image:
    """A row for each class, from the first split that has it."""
    rows: dict[str, Segments] = {}
    for (_, name), segments in chosen.items():
        rows.setdefault(name, segments[:_ON_SHEET])
    width, height = how.size + _GAP, how.size + _GAP + _CAPTION
    sheet = Image.new("RGB", (_ON_SHEET * width + _GAP, len(rows) * height + _GAP), "#d9dde1")
    pen = ImageDraw.Draw(sheet)
    for row, (name, shown) in enumerate(rows.items()):
        for column, image in enumerate(images_of(shown, how)):
            x, y = _GAP + column * width, _GAP + row * height
            pen.text((x, y), f"{name}  {shown.record_name[column]}", "black")
            sheet.paste(Image.fromarray(image), (x, y + _CAPTION))
    return sheet
