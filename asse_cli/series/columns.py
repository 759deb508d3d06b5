"""From the name, number or pattern in a config to a table's columns."""

import re
from collections.abc import Callable, Sequence
from fnmatch import fnmatchcase
from itertools import pairwise

from asse_cli.config.history import SeriesSpec
from asse_cli.errors import InputError, some, suggest
from asse_cli.series.tables.cells import squash
from asse_cli.series.tables.table import Column, Table
from asse_cli.series.tables.units import parse_unit

_LISTED = 60
_SAMPLE = 100
_COUNTER = re.compile(r"|unnamed\d+|(index)?level\d|index|idx|i|id|n|nr|no|row|x|t|(time)?step|hour|period|sampleid")


def choose_table(tables: Sequence[Table], series: SeriesSpec, notes: list[str]) -> Table:
    """The first table that has the series' column. Others that could be meant are named in a note."""
    holders = [table for table in tables if not series.column or named(table, series.column)]
    holders = [table for table in holders if not series.columns or matching(table.columns, series.columns)]
    if len(sheets := dict.fromkeys(table.source for table in holders)) > 1:
        raise InputError(f"both {' and '.join(sheets)} could be meant; set series.sheet")
    chosen = holders[0] if holders else max(tables, key=len)
    is_by_name = series.columns or (series.column and not series.column.isdecimal())
    last = without_unit(chosen.columns[-1].name)
    others = [table for table in holders if is_by_name or table.lines[0] > chosen.lines[0] or named(table, last)]
    others = [next(table for table in tables if table.source == chosen.source), *others]
    if unread := next((table for table in others if table is not chosen), None):
        fix = f"; for that one, set series.lines to {unread.span()}" if unread in holders else ""
        notes.append(f"{chosen.source}: read the table on {chosen.extent()}, not that on {unread.extent()}{fix}")
    return chosen


def label(table: Table, column: Column) -> str:
    """A name that finds this column and no other."""
    if column.name and sum(other.name == column.name for other in table.columns) == 1:
        return column.name
    names = [*_full_names(column, column.name)[:1], f"number {number(table, column)}"]
    return next((name for name in names if named(table, name) == [column]), names[-1])


def input_name(table: Table, column: Column) -> str:
    """The column's name without its unit, and with what tells it from others of that name."""
    name = without_unit(column.name)
    has_twin = sum(other.name == column.name for other in table.columns) > 1
    if has_twin and column.height_m is None and column.levels and column.levels[-1].isdecimal():
        has_own = sum(other.levels[-1:] == column.levels[-1:] for other in table.columns) == 1
        return column.levels[-1] if has_own else f"{column.levels[-1]} {name}"  # a bus's number leads
    return next(iter(_full_names(column, name)), name) if has_twin else name


def _full_names(column: Column, name: str) -> list[str]:
    """The name with the column's height, and with the other rows of the header, before or after it."""
    height = [f"{name} {column.height_m:g}m"] if column.height_m is not None else []
    joined = [" ".join(parts) for parts in ([name, *column.levels], [*column.levels, name]) if column.levels]
    pairs = [text for level in column.levels for text in (f"{name} {level}", f"{level} {name}")]
    return [*height, *joined, *pairs] if len(column.levels) == 1 else [*joined, *height, *pairs]


def number(table: Table, column: Column) -> int:
    return table.columns.index(column) + 1


def without_unit(name: str) -> str:
    """The name up to a unit in brackets."""
    for found in re.finditer(r"\s*[(\[（【]([^)\]）】]*)[)\]）】]", name):
        if found.start() and parse_unit(found[1]):
            return name[: found.start()]
    return name


def named(table: Table, wanted: str) -> list[Column]:
    """The columns that match best: exactly, but for case and punctuation, but for the unit, or by number."""
    loose, placed = squash(wanted), _at_position(table, wanted)
    tests: list[Callable[[Column], bool]] = [
        lambda column: column.name == wanted.strip(),
        lambda column: column.name.casefold() == wanted.strip().casefold(),
        lambda column: squash(column.name) == loose != "",
        lambda column: squash(without_unit(column.name)) == loose != "",
        lambda column: any(
            squash(text) == loose
            for name in (column.name, without_unit(column.name))
            for text in _full_names(column, name)
        ),
        lambda column: column.unit is not None and loose in (squash(column.name + column.unit), squash(column.unit)),
        lambda column: column is placed,
        lambda column: loose != "" and loose in map(squash, map(without_unit, column.levels)),
    ]
    return next((found for test in tests if (found := list(filter(test, table.columns)))), [])


def _at_position(table: Table, wanted: str) -> Column | None:
    """`number 4` is always a position. So is 4, unless numbers name the columns."""
    found = re.fullmatch(r"(?i)(number )?(\d{1,9})", wanted.strip())
    if not found or not 1 <= int(found[2]) <= len(table.columns) or (not found[1] and _has_numbers_as_names(table)):
        return None
    return table.columns[int(found[2]) - 1]


def _has_numbers_as_names(table: Table) -> bool:
    names = (name for c in table.columns for name in (c.name, *(c.levels if c.height_m is None else ())))
    return any(name.isdecimal() and name != "0" for name in names)


def find_column(table: Table, wanted: str) -> Column:
    found = named(table, wanted)
    if not found:
        hint = suggest(wanted, [column.name for column in table.columns if column.name])
        raise InputError(f"{table.source} has no column {wanted}{hint}; {listing(table, table.columns)}")
    if len(found) > 1:
        how, choices = "as", " or ".join(label(table, column) for column in found)
        if not _has_numbers_as_names(table):
            how, choices = "by its number:", " or ".join(f"{number(table, c)} ({label(table, c)})" for c in found)
        raise InputError(f"{table.source} has {len(found)} columns named {wanted}; choose one {how} {choices}")
    return found[0]


def matching(columns: Sequence[Column], pattern: str) -> list[Column]:
    def matches(column: Column) -> bool:
        names = (column.name, without_unit(column.name), *_full_names(column, column.name))
        return any(fnmatchcase(name.lower(), pattern.lower()) for name in names)

    return without_indices([column for column in columns if column.name and matches(column)])


def without_indices(columns: list[Column]) -> list[Column]:
    """Without those that only number the rows, if any other is left."""
    has_names = any(column.name for column in columns)
    return [column for column in columns if not _is_index(column, has_names)] or columns


def _is_index(column: Column, has_names: bool) -> bool:
    """Whole numbers that count up in ones, or, where a header leaves the column unnamed, that do not repeat."""
    if not _COUNTER.fullmatch(name := squash(column.name)) or (column.name.strip("#") and not name):
        return False
    texts = [str(cell).strip().removesuffix(".0") for cell in column.cells.slice(0, _SAMPLE).to_pylist()]
    if not all(map(str.isdecimal, texts)):
        return False
    if has_names and (not name or name.startswith(("unnamed", "index"))):
        return len(set(texts)) == len(texts)
    return all(int(b) - int(a) == 1 for a, b in pairwise(texts))


def listing(table: Table, columns: Sequence[Column]) -> str:
    names = [label(table, column) for column in columns if column.name]
    if not names:
        return f"it has no header, so give a column's number, 1 to {len(table.columns)}"
    return f"its columns are {some(names, _LISTED)}"
