"""A recipe whose data is a folder of images."""

from pathlib import Path

import numpy as np

from beatimg.databases.card import Card
from beatimg.databases.catalogue import select
from beatimg.datasets.image_folder import LEAK, ImageFolder, check_image_keys, is_image_folder
from beatimg.errors import BeatimgError, unknown, warn
from beatimg.recipes.schema import Recipe
from beatimg.segments.table import Segments


def load_images(recipe: Recipe) -> tuple[Segments, Card, list[str], str]:
    """The images of the recipe's classes and records, their card, notes and a digest."""
    data = recipe.data
    others = data.databases[1:] or data.recordings or data.weak
    if others or not is_image_folder(data.databases[0]):
        raise BeatimgError(
            f"{recipe.name} takes images, so data.databases must be one folder of class folders."
        )
    check_image_keys(recipe.input, recipe.train.augment, recipe.name)
    if data.task or data.first_s or data.extra_leads or recipe.transfer.retention:
        raise BeatimgError(
            f"{recipe.name}: data.task, data.first_s, data.extra_leads and transfer.retention need "
            "recordings, and the data is images."
        )
    folder = ImageFolder(Path(data.databases[0]).expanduser())
    if strange := [name for name in data.keep if name not in folder.classes]:
        raise unknown("class", strange[0], folder.classes)
    card, segments = folder.card(), folder.segments()
    records = {record for _, record in select([card], data.records)}
    records -= {record for _, record in select([card], data.exclude)} if data.exclude else set()
    notes = [] if folder.has_patients else [LEAK]
    for note in notes:
        warn(note)
    if left_out := [name for name in folder.classes if name not in data.classes]:
        notes.append(f"Class folders outside data.classes were left out: {', '.join(left_out)}.")
    chosen = np.isin(segments.record, list(records)) & np.isin(segments.label, data.classes)
    if not chosen.any():
        raise BeatimgError(f"{folder.folder} holds no image of {', '.join(data.classes)}.")
    return segments[chosen], card, notes, folder.digest()
