"""A task: the target classes, each with the common names that it covers."""

import os
import re
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Annotated, Any, Self

from pydantic import BeforeValidator

from beatimg.classes import usable_classes
from beatimg.databases.dictionary import kinds
from beatimg.errors import BeatimgError, unknown
from beatimg.io.sheet import read_sheet

REST = "*"
# Such a column would be ignored, and each class taken for a label of its own.
_NEARLY = ("label", "names", "members")
Members = dict[str, tuple[str, ...]]


@dataclass(frozen=True)
class Task:
    """The first class is the normal one, which yields to any other."""

    members: Members

    @classmethod
    def of_names(cls, names: Iterable[str]) -> Self:
        """Each of those `names` that the dictionary knows, as a class of its own."""
        return cls({name: (name,) for name in names if name in kinds()})

    @property
    def classes(self) -> tuple[str, ...]:
        return tuple(self.members)

    @cached_property
    def _named(self) -> dict[str, str]:
        return {name: own for own, names in self.members.items() for name in names}

    @cached_property
    def kinds(self) -> set[str]:
        return {kinds()[name] for name in self._named if name != REST}

    def class_of(self, names: Collection[str]) -> str:
        """The class of whatever carries these labels, or "" if there is none or no single one."""
        named = {self._named[name] for name in names if name in self._named}
        if len(abnormal := named - {self.classes[0]}) > 1:
            return ""
        others = any(name not in self._named and kinds()[name] in self.kinds for name in names)
        rest = [self._named[REST]] if others and REST in self._named else []
        return next(iter([*abnormal, *rest, *named]), "")


def built_in_tasks() -> dict[str, Path]:
    return {path.stem: path for path in sorted(Path(__file__).with_name("tasks").glob("*.csv"))}


def read_task(name: str | os.PathLike[str]) -> Task:
    """A built-in task by its name, or a CSV file with the columns `class` and `labels`."""
    path = built_in_tasks().get(str(name), Path(os.path.expanduser(name)))
    if not os.path.isfile(path):
        raise BeatimgError(
            f"{unknown('task', str(name), built_in_tasks())} Or give the path of a CSV file."
        )
    members: dict[str, list[str]] = {}
    for line, row in read_sheet(path, ("class",), spill="labels"):
        if strange := [key for key, cell in row.items() if cell and key in _NEARLY]:
            raise BeatimgError(f"{path}: name the column {strange[0]!r} `labels`.")
        if not row["class"]:
            raise BeatimgError(f"{path}, line {line}: these labels have no class.")
        try:
            names = _common(row.get("labels") or row["class"])
        except BeatimgError as error:
            raise BeatimgError(f"{path}, line {line}: {error}") from None
        members.setdefault(row["class"], []).extend(names)
    try:
        return Task(_checked(members))
    except ValueError as error:
        raise BeatimgError(f"{path}: {error}.") from None


def _common(text: str) -> list[str]:
    names = [name.upper() for name in re.split(r"[\s,;|]+", text) if name]
    if strange := [name for name in names if name != REST and name not in kinds()]:
        raise unknown("label", strange[0][:40], kinds())
    return names


def _checked(members: Mapping[str, Sequence[str]]) -> Members:
    if len(usable_classes(tuple(members))) < 2:
        raise ValueError("a task needs at least two classes")
    owners: dict[str, str] = {}
    for own, names in members.items():
        if not names:
            raise ValueError(f"the class {own} has no labels")
        for name in names:
            if owners.setdefault(name, own) != own:
                raise ValueError(f"the label {name} stands in both {owners[name]} and {own}")
    return {own: tuple(dict.fromkeys(names)) for own, names in members.items()}


def members_of(given: Any) -> Members:
    """A task from a recipe: a name, a path, or classes with their labels written out."""
    try:
        if isinstance(given, str | os.PathLike):
            return read_task(given).members
        if not isinstance(given, Mapping):
            raise ValueError("a task is a name, the path of a CSV file, or classes with labels")
        texts = {
            str(own): " ".join(map(str, names)) if isinstance(names, list | tuple) else names or own
            for own, names in given.items()
        }
        return _checked({own: _common(str(text)) for own, text in texts.items()})
    except BeatimgError as error:
        raise ValueError(str(error)) from None


WrittenOut = Annotated[Members, BeforeValidator(members_of)]
