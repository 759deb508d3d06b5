"""The values that a case file can hold, and the limits on their size."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, TypeAlias

from numpy.typing import NDArray

MAX_FILE_BYTES = 100 * 2**20  # the largest public cases, of 80,000 buses, take about a quarter of this
MAX_CELLS = 10_000_000  # in one matrix; those cases have about 2 million
MAX_ROWS = 2_000_000  # the lines of a RAW or UCTE file, or the elements of an XML one
MAX_NESTING = 30  # of brackets, blocks or structs

WORKAROUND = "run the file in MATLAB or Octave, write the case with `save -v7 grid.mat mpc`, and use grid.mat"


class ReadError(Exception):
    """What is wrong with a file, and on which line if that is known where it is raised."""

    def __init__(self, problem: str, line: int | None = None) -> None:
        super().__init__(problem)
        self.line = line


class UnknownFormat(ReadError):
    """The file is not of the reader's format at all. The message goes on to list the formats."""


def unsupported(what: str, line: int | None = None) -> ReadError:
    return ReadError(f"{what} is not supported in a case file. Write it another way, or {WORKAROUND}", line)


Rows: TypeAlias = tuple[tuple[str | float | None, ...], ...]


@dataclass(frozen=True)
class Opaque:
    """A value whose content no OPF needs, such as a cell array of names."""

    is_empty: bool = False
    is_text: bool = False
    rows: Rows = ()  # its texts and single numbers, if they are known


Array: TypeAlias = NDArray[Any]  # always 2-D, of floats or of booleans
Struct: TypeAlias = dict[str, "Value"]
Value: TypeAlias = Array | str | Opaque | Struct


def is_empty(value: Value) -> bool:
    if isinstance(value, Opaque):
        return value.is_empty
    return not (len(value) if isinstance(value, str | dict) else value.size)


def is_text(value: Value) -> bool:
    """Whether it holds no numbers."""
    if isinstance(value, dict):
        return all(map(is_text, value.values()))
    return isinstance(value, str) or is_empty(value) or (isinstance(value, Opaque) and value.is_text)


def rows_of(rows: Sequence[Sequence[Value]]) -> Rows:
    """The `rows` of a cell array: none unless all are as long, and each cell is one text, one number or empty."""
    cells = [cell for row in rows for cell in row if not isinstance(cell, str)]
    if len(set(map(len, rows))) > 1 or any(isinstance(cell, Opaque | dict) or cell.size > 1 for cell in cells):
        return ()
    return tuple(tuple(map(_content, row)) for row in rows)


def _content(cell: Any) -> str | float | None:
    return cell if isinstance(cell, str) else float(cell.item()) if cell.size else None


def check_rows(count: int) -> None:
    if count > MAX_ROWS:
        raise ReadError(f"its {count:,} lines or elements are over the limit of {MAX_ROWS:,}")


def check_cells(count: float) -> None:
    if not count <= MAX_CELLS:
        raise ReadError(f"a matrix of {count:,.0f} cells is over the limit of {MAX_CELLS:,}")
