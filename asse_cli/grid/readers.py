"""The table of grid readers. A new format is one file with a `read` function, and one row here."""

import re
from collections.abc import Callable
from dataclasses import dataclass
from importlib import import_module
from pathlib import Path

from asse_cli.grid import matpower
from asse_cli.grid.case import Case
from asse_cli.grid.formats.unread import unread_by_content, unread_by_suffix
from asse_cli.grid.network import MATPOWER, Network
from asse_cli.grid.text import head_of
from asse_cli.grid.values import ReadError

Read = Callable[[Path, bytes], Network | Case]


@dataclass(frozen=True)
class GridReader:
    name: str
    read: Read  # from a file's path and content. Raises ReadError for a bad one
    suffixes: tuple[str, ...] = ()  # its own, in lower case
    signature: bytes | None = None  # a pattern for the start of the content
    extra: str | None = None  # the extra of asse-cli that installs what `read` imports
    cases: tuple[str, ...] = ()  # that it knows by name, with no file
    shared_suffixes: tuple[str, ...] = ()  # that other formats, and configs, have too


def _on_demand(module: str) -> Read:
    """The `read` of a module under `formats`, which is imported only for a file of its format."""
    return lambda path, data: import_module(f"asse_cli.grid.formats.{module}").read(path, data)


DEFAULT_READER = GridReader(
    MATPOWER, matpower.read_script, (".m",), rb"(?ms).*?^[ \t]*+(?:function\s+mpc|mpc\.\w+\s*=)"
)
READERS = [
    GridReader("PYPOWER", matpower.read_builtin, cases=matpower.BUILTIN_CASES),
    DEFAULT_READER,
    GridReader(MATPOWER, matpower.read_binary, (".mat",), rb"MATLAB "),
    GridReader("PSS/E RAW", _on_demand("psse.raw"), (".raw",), rb"(?:\s*+@!.*+)*+\s*+[01][ \t]*[, \t][ \t]*\d"),
    GridReader("PSS/E RAWX", _on_demand("psse.rawx"), (".rawx",), rb'(?s)\s*\{.*?"caseid"'),
    GridReader(
        "pandapower", _on_demand("pandapower.convert"), (), rb'(?s)\s*\{.*?"pandapowerNet"', shared_suffixes=(".json",)
    ),
    GridReader(
        "XIIDM",
        _on_demand("xiidm.convert"),
        (".xiidm", ".iidm"),
        rb"(?s)\s*<.*?/schema/iidm/",
        extra="formats",
        shared_suffixes=(".xml",),
    ),
    GridReader("UCTE", _on_demand("ucte"), (".uct", ".ucte"), rb"\s*##(?:C[ \t]+\d{4}\.\d\d\.\d\d|N\s+##Z)"),
]


def reader_by_suffix(path: Path) -> GridReader | None:
    return next((reader for reader in READERS if path.suffix.lower() in reader.suffixes), None)


def reader_of(path: Path, data: bytes) -> GridReader:
    """By content, or else by suffix. A file that has the suffix of another format may be the wrong file."""
    named, head = reader_by_suffix(path), head_of(data)
    if unread := unread_by_content(head):
        raise ReadError(str(unread))
    found = [reader for reader in READERS if reader.signature and re.match(reader.signature, head)]
    if named in found:
        return named
    if found and named and found[0].name != named.name:
        suffix = (*found[0].suffixes, *found[0].shared_suffixes)[0]
        problem = f"its name says {named.name}, but its content is {found[0].name}"
        raise ReadError(f"{problem}. If it is the right file, rename it to {path.stem}{suffix}")
    if not found and not named and (unread := unread_by_suffix(path)):
        raise ReadError(str(unread))
    shared = [reader for reader in READERS if path.suffix.lower() in reader.shared_suffixes]
    return next(filter(None, (*found, named, *shared)), DEFAULT_READER)


def file_formats() -> str:
    """For messages: "a file of MATPOWER (.m, .mat) or UCTE (.uct)"."""
    suffixes: dict[str, list[str]] = {}
    for reader in READERS:
        suffixes.setdefault(reader.name, []).extend(reader.suffixes[:1] or reader.shared_suffixes)
    *first, last = (f"{name} ({', '.join(endings)})" for name, endings in suffixes.items() if endings)
    return f"a file of {', '.join(first)} or {last}"
