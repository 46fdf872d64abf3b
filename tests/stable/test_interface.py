"""What programs may rely on. A line of interface.txt is never removed or changed."""

import dataclasses
import inspect
from pathlib import Path

import typer.main

import beatimg
from beatimg.cli.app import app
from beatimg.databases.catalogue import built_in_cards
from beatimg.databases.task import built_in_tasks
from beatimg.models.registry import _MODELS
from beatimg.recipes.files import built_in
from beatimg.recipes.schema import Recipe
from beatimg.settings import _keys

PINNED = Path(__file__).with_name("interface.txt")


def public(owner):
    return {name: found for name, found in vars(owner).items() if not name.startswith("_")}


def arguments(name, function):
    for place, p in enumerate(inspect.signature(function).parameters.values()):
        if p.name not in ("self", "cls") and not p.name.startswith("_"):
            default = "" if p.default is p.empty else f"={p.default!r}"
            where = f" at {place}" if p.kind is p.POSITIONAL_OR_KEYWORD else ""
            yield f"{name}({'**' * (p.kind is p.VAR_KEYWORD)}{p.name}{default}){where}"


def python_lines():
    for name in beatimg.__all__:
        found = getattr(beatimg, name)
        yield name
        if callable(found) and not (inspect.isclass(found) and issubclass(found, Exception)):
            yield from arguments(name, found)
        for member in public(found) if inspect.isclass(found) else ():
            yield f"{name}.{member}"
            if inspect.isroutine(method := getattr(found, member)):
                yield from arguments(f"{name}.{member}", method)


def command_lines(name, command):
    yield name
    for parameter in command.params:
        yield from (f"{name} {flag}" for flag in (*parameter.opts, *parameter.secondary_opts))
    for word, below in getattr(command, "commands", {}).items():
        yield from command_lines(f"{name} {word}", below)


def interface():
    named = {
        "database": built_in_cards(),
        "key": _keys(Recipe),
        "model": [name for name, entry in _MODELS.items() if entry.ours],
        "recipe": built_in(),
        "task": built_in_tasks(),
    }
    words = (f"{kind} {name}" for kind, names in named.items() for name in names)
    return {*python_lines(), *command_lines("beatimg", typer.main.get_command(app)), *words}


def test_nothing_that_was_public_is_gone():
    assert sorted(set(PINNED.read_text().splitlines()) - interface()) == []


def test_all_that_is_public_is_pinned():
    assert sorted(interface() - set(PINNED.read_text().splitlines())) == []


def test_all_that_is_public_has_a_docstring():
    for name in beatimg.__all__:
        found = getattr(beatimg, name)
        assert found.__doc__, name
        fields = (
            {f.name for f in dataclasses.fields(found)} if dataclasses.is_dataclass(found) else ()
        )
        for member in public(found) if inspect.isclass(found) else ():
            assert member in fields or getattr(found, member).__doc__, f"{name}.{member}"
