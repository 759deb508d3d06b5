"""The XML of an XIIDM file, as a tree of records. Nothing that it names is fetched or expanded."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

from asse_cli.grid.formats.equipment import Data
from asse_cli.grid.formats.records import CUT_SHORT, Record
from asse_cli.grid.labels import tidy
from asse_cli.grid.text import decode
from asse_cli.grid.values import MAX_NESTING, ReadError, UnknownFormat, check_rows

MAX_ATTRIBUTES = 200  # of one element. XIIDM has about 50 at most, and lxml lists them in quadratic time


@dataclass(frozen=True, slots=True)
class XmlElement(Record):
    tag: str = ""  # without its namespace
    children: tuple["XmlElement", ...] = ()

    def all(self, *tags: str) -> list["XmlElement"]:
        return [child for child in self.children if child.tag in tags]

    def first(self, *tags: str) -> "XmlElement | None":
        return next((child for child in self.children if child.tag in tags), None)

    def within(self, *tags: str) -> Iterator["XmlElement"]:
        """At any depth in networks, substations and voltage levels."""
        for child in self.children:
            if child.tag in tags:
                yield child
            if child.tag in ("network", "substation", "voltageLevel"):
                yield from child.within(*tags)

    def spelling(self, *names: str) -> str:
        """Of the names that versions have given an attribute, the one that it has."""
        return next((name for name in names if self.has(name)), names[-1])

    @property
    def data(self) -> Data:
        return {"id": self.text("id"), "name": self.text("name")}


def parse(data: bytes) -> XmlElement:
    from lxml import etree

    text = decode(data).lstrip(" \t\n")
    check_rows(text.count("<") - text.count("</"))
    if re.match(r"(?s)(?:\s++|<\?.*?\?>|<!--.*?-->)*+<!DOCTYPE", text):
        raise ReadError("it has a DOCTYPE, which XIIDM never does and which could name other files. Remove it")
    if not text.startswith("<"):
        raise UnknownFormat("not an XIIDM file, which is XML")
    parser = etree.XMLParser(encoding="utf-8", resolve_entities=False, no_network=True, load_dtd=False)
    try:
        root = etree.fromstring(text.encode(), parser)
    except etree.XMLSyntaxError as error:
        problem = re.sub(r", line \d+, column \d+$", "", tidy(str(error.msg)))[:200]
        raise ReadError(f"not valid XML: {problem}. {CUT_SHORT}", error.lineno) from None
    if not re.fullmatch(r"\{.*/iidm/.*\}network", root.tag):
        raise UnknownFormat("this XML is no XIIDM network")
    return _element(root, 1)


def _element(node: Any, depth: int) -> XmlElement:
    if depth > MAX_NESTING:
        raise ReadError(f"elements are nested beyond the limit of {MAX_NESTING}", node.sourceline)
    if len(node.attrib) > MAX_ATTRIBUTES:
        raise ReadError(f"an element has more than the limit of {MAX_ATTRIBUTES} attributes", node.sourceline)
    tag, fields = node.tag.rpartition("}")[2], {name: value for name, value in node.items() if value != "NaN"}
    children = tuple(_element(child, depth + 1) for child in node if isinstance(child.tag, str))
    return XmlElement(tidy(f"{tag} {fields.get('id', '')}"[:100]), fields, node.sourceline, tag, children)
