"""Write docs/api.md from the docstrings of the names in `beatimg.__all__`."""

import inspect
import re
from pathlib import Path
from typing import Any

import beatimg

PAGE = Path(__file__).parents[1] / "docs/api.md"
TOP = """# Python API

This page is made from the docstrings. Every name here is `beatimg.<name>`, and
[keeps working](../CONTRIBUTING.md#what-stays-stable) in later releases. For a start, see
[the tutorial](python.md).
"""


def call(name: str, function: Any) -> str:
    """The signature without its types, which the docstring gives in words."""
    kept = [
        p.replace(annotation=p.empty)
        for p in inspect.signature(function).parameters.values()
        if p.name != "self" and not p.name.startswith("_")
    ]
    return f"`{name}{inspect.Signature(kept)}`"


def prose(owner: Any) -> str:
    """A docstring as Markdown: each entry under "Args:" or "Attributes:" is an item of a list."""
    parts = []
    for block in (inspect.getdoc(owner) or "").split("\n\n"):
        heading, _, body = block.partition("\n")
        if heading in ("Args:", "Attributes:"):
            entries = (" ".join(x.split()).partition(": ") for x in re.split(r"\n(?= {4}\S)", body))
            parts.append("\n".join(f"- `{names}`: {text}" for names, _, text in entries))
        else:
            parts.append(" ".join(block.split()))
    return "\n\n".join(parts)


def section(name: str) -> str:
    found = getattr(beatimg, name)
    parts = [f"## {name}", *([] if inspect.isclass(found) else [call(name, found)]), prose(found)]
    for member in vars(found) if inspect.isclass(found) else ():
        own = getattr(found, member, None)
        if not member.startswith("_") and (inspect.isroutine(own) or isinstance(own, property)):
            shown = [call(member, own)] if inspect.isroutine(own) else []
            parts += [f"### {name}.{member}", *shown, prose(own)]
    return "\n\n".join(parts) + "\n"


def page() -> str:
    names = sorted(set(beatimg.__all__) - {"__version__"}, key=lambda x: (x.casefold(), x))
    return "\n".join([TOP, *map(section, names)])


if __name__ == "__main__":
    PAGE.write_text(page(), "utf-8")
