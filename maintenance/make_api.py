"""Write docs/api.md, an index, from the docstrings of the names in `beatimg.__all__`."""

import inspect
import re
from pathlib import Path
from typing import Any

import beatimg

PAGE = Path(__file__).parents[1] / "docs/api.md"
TOP = """# Python API

Every name here is `beatimg.<name>`, and [keeps working](../CONTRIBUTING.md#what-stays-stable) in
later releases. `help(beatimg.classify)` describes each argument and the result, and has an example.
To start, see [the tutorial](python.md).
"""


def call(name: str, function: Any) -> str:
    """The signature without its types, which the docstring gives in words."""
    kept = [
        p.replace(annotation=p.empty)
        for p in inspect.signature(function).parameters.values()
        if p.name != "self" and not p.name.startswith("_")
    ]
    return f"`{name}{inspect.Signature(kept)}`"


def summary(owner: Any) -> str:
    """The first paragraph of a docstring."""
    return " ".join((inspect.getdoc(owner) or "").split("\n\n")[0].split())


def section(name: str) -> str:
    found = getattr(beatimg, name)
    if not inspect.isclass(found):
        return f"- {call(name, found)}\n\n  {summary(found)}\n"
    listed = (inspect.getdoc(found) or "").partition("Attributes:")[2].partition("\n\n")[0]
    names = ", ".join(re.findall(r"^ {4}([\w, ]+):", listed, re.M))
    lines = [f"### {name}\n", summary(found) + f" Attributes: `{names}`." * bool(names) + "\n"]
    for key in (key for key in vars(found) if not key.startswith("_")):
        if inspect.isroutine(member := getattr(found, key, None)):
            lines.append(f"- {call(key, member)}: {summary(member)}")
        elif isinstance(member, property):
            lines.append(f"- `{key}`: {summary(member)}")
    return "\n".join(lines).rstrip() + "\n"


def page() -> str:
    names = sorted(set(beatimg.__all__) - {"__version__"})
    classes = [name for name in names if inspect.isclass(getattr(beatimg, name))]
    functions = [name for name in names if name not in classes]
    parts = ["## Functions\n", *map(section, functions), "## Classes\n", *map(section, classes)]
    return "\n".join([TOP, *parts])


if __name__ == "__main__":
    PAGE.write_text(page(), "utf-8")
