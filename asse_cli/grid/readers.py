"""The table of grid readers. A new format is one file with a `read` function, and one row here."""

import re
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

from asse_cli.grid import matpower
from asse_cli.grid.case import Case
from asse_cli.grid.network import Network


@dataclass(frozen=True)
class GridReader:
    name: str
    read: Callable[[Path, bytes], Network | Case]  # from a file's path and content. Raises ReadError for a bad one
    suffixes: tuple[str, ...] = ()  # in lower case
    signature: bytes | None = None  # a pattern for the start of the content, which overrides the suffix
    extra: str | None = None  # the extra of asse-cli that installs what `read` imports
    cases: tuple[str, ...] = ()  # that it knows by name, with no file


DEFAULT_READER = GridReader("MATPOWER", matpower.read_script, (".m",))
READERS = [
    GridReader("PYPOWER", matpower.read_builtin, cases=matpower.BUILTIN_CASES),
    DEFAULT_READER,
    GridReader("MATPOWER", matpower.read_binary, (".mat",), signature=b"MATLAB "),
]


def reader_by_suffix(path: Path) -> GridReader | None:
    return next((reader for reader in READERS if path.suffix.lower() in reader.suffixes), None)


def reader_of(path: Path, data: bytes) -> GridReader:
    by_content = (reader for reader in READERS if reader.signature and re.match(reader.signature, data))
    return next(by_content, None) or reader_by_suffix(path) or DEFAULT_READER


def file_formats() -> str:
    """For messages: "a MATPOWER .m or .mat file"."""
    suffixes: dict[str, list[str]] = {}
    for reader in READERS:
        suffixes.setdefault(reader.name, []).extend(reader.suffixes)
    return ", or ".join(f"a {name} {' or '.join(endings)} file" for name, endings in suffixes.items() if endings)
