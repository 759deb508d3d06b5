"""YAML as plain data, with the place where each key was written.

PyYAML parses it. Its constructor is not used: that loses the lines, takes a repeated key silently, reads YAML 1.1's
scalars, and has no limit on what aliases expand to.
"""

import codecs
import re
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import yaml

from asse_cli.errors import InputError, Key

# Limits far above real use: a config with 1,000 inputs has 100 kB, 6 levels and 15,000 values.
MAX_BYTES = 4_000_000
MAX_DEPTH = 30
MAX_VALUES = 200_000  # once aliases are expanded


@dataclass(frozen=True)
class Origin:
    place: str  # "study.yaml:12" or "--set seed=2"
    folder: Path  # what a path written there is relative to


@dataclass(frozen=True)
class Document:
    data: Any
    origins: dict[Key, Origin]

    def origin(self, key: Key) -> Origin:
        """Where the key was written or, if it was not, the nearest mapping around it."""
        while key not in self.origins:
            key = key[:-1]
        return self.origins[key]


def read_document(path: Path) -> Document:
    try:
        with path.open("rb") as file:
            content = file.read(MAX_BYTES + 1)
    except OSError as error:
        raise InputError(f"{path}: cannot be read: {error.strerror}. Check the config's path.") from None
    if len(content) > MAX_BYTES:
        raise InputError(f"{path}: larger than {MAX_BYTES:,} bytes, so it is not a config. Data belongs in a `series`.")
    text = _decode(content).replace("\N{NO-BREAK SPACE}", " ")  # pasted from a web page, and invisible
    return parse_document(text, str(path), path.absolute().parent)


def parse_document(text: str, name: str, folder: Path, *, numbered: bool = True) -> Document:
    """Parse YAML. `name` starts each message, followed by the line if `numbered`."""

    def place(mark: yaml.Mark | None) -> str:
        return f"{name}:{mark.line + 1}" if mark and numbered else name

    try:
        loader = _Loader(text)
        root = loader.get_single_node()
        data = None if root is None else loader.build(root, ())
    except yaml.MarkedYAMLError as error:
        raise InputError(f"{place(error.problem_mark)}: {_explain(error)}") from None
    except yaml.YAMLError:
        raise InputError(f"{name}: holds characters that are not text. Save it as UTF-8.") from None
    origins = {key: Origin(place(mark), folder) for key, mark in loader.key_marks.items()}
    return Document(data, {(): Origin(name, folder), **origins})


def _decode(content: bytes) -> str:
    if content.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return content.decode("utf-16", errors="replace")
    try:
        return content.decode("utf-8-sig")
    except UnicodeDecodeError:
        return content.decode("cp1252", errors="replace")


def _explain(error: yaml.MarkedYAMLError) -> str:
    if isinstance(error, _Refusal):
        return str(error.problem)
    if "'\\t'" in str(error.problem):
        return "a tab, which YAML does not allow here. Use spaces."
    start = f" that starts on line {error.context_mark.line + 1}" if error.context_mark else ""
    context = f" ({error.context}{start})" if error.context else ""
    return f"not valid YAML: {error.problem}{context}. Check the indentation, brackets and quotes."


class _Refusal(yaml.MarkedYAMLError):
    """Valid YAML that a config may not hold."""


class _Loader(yaml.SafeLoader):
    """Refuses tags and deep nesting as it parses, and leaves the types of plain scalars to `_scalar`."""

    def __init__(self, text: str) -> None:
        super().__init__(text)
        self.key_marks: dict[Key, yaml.Mark] = {}
        self.depth = self.values = 0

    def compose_node(self, parent: yaml.Node | None, index: yaml.Node | int | None) -> yaml.Node:
        event = self.peek_event()
        if getattr(event, "tag", None):
            raise _Refusal(problem=f"the tag {event.tag} is not allowed. Remove it.", problem_mark=event.start_mark)
        if self.depth > MAX_DEPTH:
            raise _Refusal(problem=f"nested deeper than {MAX_DEPTH} levels.", problem_mark=event.start_mark)
        self.depth += 1
        node = super().compose_node(parent, index)
        self.depth -= 1
        return node

    def build(self, node: yaml.Node, key: Key, depth: int = 0) -> Any:
        """A node as lists, mappings and scalars. Each use of an alias becomes a copy of its own."""
        self.values += 1
        if self.values > MAX_VALUES or depth > MAX_DEPTH:
            problem = f"aliases expand past the limit of {MAX_VALUES:,} values in {MAX_DEPTH} levels. Use fewer."
            raise _Refusal(problem=problem, problem_mark=node.start_mark)
        if isinstance(node, yaml.MappingNode):
            return self._mapping(node, key, depth + 1)
        if isinstance(node, yaml.SequenceNode):
            self.key_marks.update({(*key, index): item.start_mark for index, item in enumerate(node.value)})
            return [self.build(item, (*key, index), depth + 1) for index, item in enumerate(node.value)]
        return node.value if getattr(node, "style", None) else _scalar(node.value)

    def _mapping(self, node: yaml.MappingNode, key: Key, depth: int) -> dict[str, Any]:
        mapping: dict[str, Any] = {}
        lines: dict[str, int] = {}
        for name, value in sorted(node.value, key=lambda pair: pair[0].value != "<<"):  # own keys override merged ones
            if not isinstance(name, yaml.ScalarNode):
                raise _Refusal(problem="a key must be a plain name.", problem_mark=name.start_mark)
            if name.value in lines:
                problem = f"the key {name.value} is already on line {lines[name.value]}. Keep one of the two."
                raise _Refusal(problem=problem, problem_mark=name.start_mark)
            lines[name.value] = name.start_mark.line + 1
            if name.value == "<<":
                mapping.update(self._merged(value, key, depth))
            else:
                self.key_marks[*key, name.value] = name.start_mark
                mapping[name.value] = self.build(value, (*key, name.value), depth)
        return mapping

    def _merged(self, node: yaml.Node, key: Key, depth: int) -> dict[str, Any]:
        merged: dict[str, Any] = {}
        for source in reversed(node.value) if isinstance(node, yaml.SequenceNode) else [node]:
            if not isinstance(source, yaml.MappingNode):
                raise _Refusal(problem="<< takes a mapping, or a list of them.", problem_mark=source.start_mark)
            merged.update(self.build(source, key, depth))
        return merged


_WORDS = {"": None, "~": None, "null": None, "true": True, "false": False}
_INTEGER = re.compile(r"[-+]?[0-9][0-9_]{0,29}(?<!_)")
_REAL = re.compile(r"[-+]?([0-9]+(\.[0-9]*)?|\.[0-9]+)(e[-+]?[0-9]+)?")
_NOT_FINITE = re.compile(r"[-+]?\.(inf|nan)")


def _scalar(text: str) -> Any:
    """Type a plain scalar by YAML 1.2's rules. In PyYAML's YAML 1.1, 1e-5 is text, 010 is 8 and `no` is false."""
    word = text.lower()
    if word in _WORDS:
        return _WORDS[word]
    if _INTEGER.fullmatch(word):
        return int(word.replace("_", ""))
    if _REAL.fullmatch(word):
        return float(word)
    return float(word.replace(".", "")) if _NOT_FINITE.fullmatch(word) else text


class _Dumper(yaml.SafeDumper):
    """Quotes the text that `_scalar` would take for something else."""

    def represent_str(self, data: str) -> yaml.ScalarNode:
        return self.represent_scalar("tag:yaml.org,2002:str", data, style=None if _scalar(data) == data else "'")


_Dumper.add_representer(str, _Dumper.represent_str)


def to_yaml(data: Any) -> str:
    return yaml.dump(data, Dumper=_Dumper, sort_keys=False, allow_unicode=True, default_flow_style=None, width=120)
