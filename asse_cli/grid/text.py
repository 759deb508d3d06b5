"""The text of a grid file, in any of the encodings and line ends that its writers use."""

import codecs
from collections.abc import Iterator

from asse_cli.grid.values import UnknownFormat, check_rows

HEAD_BYTES = 8192


def decode(data: bytes) -> str:
    """Letters beyond ASCII occur only in comments and names, so Windows-1252 will do for all but UTF."""
    if data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        text = data.decode("utf-16", "replace")
    elif b"\0" in data[:2]:
        text = data.decode("utf-16-le" if data[0] else "utf-16-be", "replace")
    else:
        try:
            text = data.decode("utf-8-sig")
        except UnicodeDecodeError:
            text = data.removeprefix(codecs.BOM_UTF8).decode("cp1252", "replace")
    if "\0" in text:
        raise UnknownFormat("not a text file")
    return text.replace("\r\n", "\n").replace("\r", "\n")


def head_of(data: bytes) -> bytes:
    """The start of a file, by which to recognise it. ASCII in it reads the same in any of those encodings."""
    head = data[:HEAD_BYTES]
    for mark in (codecs.BOM_UTF8, codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE):
        head = head.removeprefix(mark)
    return head.replace(b"\0", b"").replace(b"\r", b"\n")


def numbered_lines(text: str) -> Iterator[tuple[int, str]]:
    check_rows(text.count("\n"))
    return enumerate(text.split("\n"), 1)
