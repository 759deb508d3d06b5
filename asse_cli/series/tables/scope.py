"""Which rows of a file the user asks for, and how they ask."""

import re
import sys
from dataclasses import dataclass

from asse_cli.errors import InputError


@dataclass(frozen=True)
class Scope:
    source: str  # the file, and the sheet
    lines: range | None = None  # that hold the data, if the user has said so
    every_row: bool = False  # no row is a summary, whatever its label
    prefix: str = "series."  # of the options that a message names: config keys, or "--" for flags
    line_word: str = "line"
    names: frozenset[str] | None = None  # for a table of records: those that its header may have, squashed

    def place(self, line: int) -> str:
        return f"{self.source}, {self.line_word} {line}"

    def allows(self, line: int) -> bool:
        return self.lines is None or line in self.lines

    def insists(self, line: int) -> bool:
        """Whether a row of values on this line is data, whatever else it looks like."""
        return self.every_row if self.lines is None else line in self.lines


def parse_lines(text: str, prefix: str) -> range:
    """5-28, 5- for all from the fifth on, or 5."""
    found = re.fullmatch(r"(\d{1,15})(?:(-)(\d{1,15})?)?", text.replace(" ", "").replace("–", "-"))
    if found and (lines := range(int(found[1]), int(found[3] or (sys.maxsize - 1 if found[2] else found[1])) + 1)):
        return lines
    raise InputError(f"{prefix}lines is {text!r}; give the first and last line of data, as in 5-28, or 5- for the rest")
