"""A table as a file holds it, whatever its format."""

from dataclasses import dataclass

import pyarrow as pa

from asse_cli.arrays import Ints
from asse_cli.errors import InputError


@dataclass(frozen=True, eq=False)
class Column:
    name: str  # as written; empty if the file gives none
    cells: pa.ChunkedArray  # text, or already typed
    unit: str | None = None  # as the file states it apart from the name: in a row of units, a legend or metadata
    height_m: float | None = None
    levels: tuple[str, ...] = ()  # what the other rows of the header call it


@dataclass(frozen=True, eq=False)
class Table:
    source: str  # the file, and the sheet
    columns: tuple[Column, ...]
    lines: Ints  # (rows,): where each row is in the file, from 1
    line_word: str = "line"
    margins: tuple[tuple[str, ...], ...] = ()  # the rows above and below the table
    decimal: str | None = None  # the mark that typed columns were read with, and that holds where no cell settles it
    notes: tuple[str, ...] = ()
    sheet: str | None = None
    prefix: str = "series."  # of the options that a message names

    def __len__(self) -> int:
        return len(self.lines)

    def place(self, row: int) -> str:
        return f"{self.source}, {self.line_word} {self.lines[row]}"

    def span(self) -> str:
        """Its lines, as the option `lines` takes them."""
        return f"{self.lines[0]}-{self.lines[-1]}"

    def extent(self) -> str:
        return f"{self.line_word}s {self.span()}"

    def fault(self, row: int, problem: str) -> InputError:
        return InputError(f"{self.place(row)}: {problem}")


def is_text(cells: pa.ChunkedArray) -> bool:
    return pa.types.is_string(cells.type)
