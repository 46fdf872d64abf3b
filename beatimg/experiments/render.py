"""A recipe's beats as PNG files in class folders, and a contact sheet."""

from pathlib import Path

import numpy as np
from PIL import Image, ImageDraw

from beatimg.console import progress_bar
from beatimg.errors import BeatimgError
from beatimg.experiments.data import load_beats
from beatimg.files import atomic, occupied
from beatimg.raster.styles import draw
from beatimg.recipes.schema import Recipe
from beatimg.segments.table import Segments
from beatimg.segments.traces import traces

SHEET = "contact-sheet.png"
_CHUNK = 256
_ON_SHEET = 10
_GAP, _CAPTION = 4, 14


def render(recipe: Recipe, folder: Path, limit: int | None) -> dict[str, int]:
    """Write `<class>/<record>_<sample>.png`: all beats, or a random `limit` of each class.

    Returns the number of each class. One without beats gets no folder, or ImageFolder would fail.
    """
    if occupied(folder):
        raise BeatimgError(f"{folder} already exists and is not empty. Choose another --out.")
    segments, rng = load_beats(recipe).segments, np.random.default_rng(recipe.seed)
    chosen: dict[str, Segments] = {
        name: segments[rng.permutation(rows)[:limit]]
        for name in recipe.data.classes
        if len(rows := np.flatnonzero(segments.label == name))
    }
    with progress_bar() as bar:
        task = bar.add_task("Writing images", total=sum(map(len, chosen.values())))
        for name, own in chosen.items():
            for start in range(0, len(own), _CHUNK):
                part = own[start : start + _CHUNK]
                images = draw(traces(part, recipe.input), recipe.input)
                for image, record, sample in zip(
                    images, part.record_name, part.sample, strict=True
                ):
                    file = f"{record.replace('/', '_')}_{sample:07}.png"
                    _save(Image.fromarray(image), folder / name / file)
                bar.advance(task, len(part))
    _save(_contact_sheet(chosen, recipe), folder / SHEET)
    return {name: len(own) for name, own in chosen.items()}


def _save(image: Image.Image, path: Path) -> None:
    with atomic(path, durable=False) as temporary:
        image.save(temporary, "png")


def _contact_sheet(chosen: dict[str, Segments], recipe: Recipe) -> Image.Image:
    width, height = recipe.input.size + _GAP, recipe.input.size + _GAP + _CAPTION
    sheet = Image.new("RGB", (_ON_SHEET * width + _GAP, len(chosen) * height + _GAP), "#d9dde1")
    pen = ImageDraw.Draw(sheet)
    for row, (name, own) in enumerate(chosen.items()):
        shown = own[:_ON_SHEET]
        for column, image in enumerate(draw(traces(shown, recipe.input), recipe.input)):
            x, y = _GAP + column * width, _GAP + row * height
            pen.text((x, y), f"{name}  {shown.record_name[column]}", "black")
            sheet.paste(Image.fromarray(image), (x, y + _CAPTION))
    return sheet
