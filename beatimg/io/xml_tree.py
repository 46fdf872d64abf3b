"""Parsing XML without expanding an entity or fetching anything, through defusedxml."""

import re
from pathlib import Path
from typing import Any
from xml.etree.ElementTree import Element, ParseError, TreeBuilder

from beatimg.errors import BeatimgError
from beatimg.io.text.decode import open_text

_BLOCK_CHARACTERS = 1 << 20
_MOST_ELEMENTS = 500_000
# Carts write these into their statements, though XML forbids them.
_CONTROL = re.compile(r"[\x00-\x08\x0b\x0c\x0e-\x1f]")
_PROLOG = re.compile(r"<\?.*?\?>|<!--.*?-->|<!DOCTYPE[^\[>]*(?:\[.*?\]\s*)?>|\s+", re.S)


def root_name(text: str) -> str | None:
    """The name of the outermost element if `text` begins an XML document, or "" if it is cut."""
    start = 0
    while found := _PROLOG.match(text, start):
        start = found.end()
    if root := re.compile(r"<(?:[\w.-]+:)?([^\W\d][\w.-]*)[\s/>]").match(text, start):
        return root[1]
    return "" if text.lstrip().startswith(("<?xml", "<!DOCTYPE")) else None


def entity_error(path: Path) -> BeatimgError:
    return BeatimgError(
        f"{path} defines XML entities, which no ECG format needs and beatimg never expands. Remove "
        "its DOCTYPE and each use of them, or export it again."
    )


class _Builder(TreeBuilder):
    """Names lose their namespace, which differs between a format's versions."""

    def __init__(self, path: Path) -> None:
        super().__init__()
        self.path, self.count = path, 0

    def start(self, tag: Any, attrs: Any) -> Element:
        self.count += 1
        if self.count > _MOST_ELEMENTS:
            raise BeatimgError(
                f"{self.path} is past the limit of {_MOST_ELEMENTS:,} XML elements. Export the "
                "signal without its annotations, or as EDF."
            )
        return super().start(tag.rpartition("}")[2], attrs)

    def end(self, tag: Any) -> Element:
        return super().end(tag.rpartition("}")[2])


def parse_xml(path: Path) -> Element:
    from defusedxml import DefusedXmlException
    from defusedxml.ElementTree import DefusedXMLParser

    parser = DefusedXMLParser(target=_Builder(path))
    try:
        # The encoding is found from the bytes, since an edited file often declares the wrong one.
        with open_text(path) as file:
            block = file.read(_BLOCK_CHARACTERS).lstrip()
            while block:
                parser.feed(_CONTROL.sub(" ", block))
                block = file.read(_BLOCK_CHARACTERS)
        return parser.close()
    except DefusedXmlException:
        raise entity_error(path) from None
    except ParseError as error:
        raise BeatimgError(
            f"{path} is corrupt or truncated: its XML breaks at line {error.position[0]:,}. Get a "
            "fresh copy."
        ) from None


def text_in(element: Element, name: str) -> str:
    """The text of the first element at the path `name`, or ""."""
    return (element.findtext(name) or "").strip()


def number(text: str | None, default: float = 0.0) -> float:
    """A number as a cart writes it, which is with a decimal comma in some countries."""
    return float(text.replace(",", ".")) if text and text.strip() else default
