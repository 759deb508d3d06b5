"""From the name, number or pattern in a config to a table's columns."""

import re
from collections.abc import Callable, Sequence
from fnmatch import fnmatchcase

from asse_cli.errors import InputError, suggest
from asse_cli.inputs.tables.cells import squash
from asse_cli.inputs.tables.table import Column, Table
from asse_cli.inputs.tables.units import parse_unit

_LISTED = 60


def label(table: Table, column: Column) -> str:
    """A name that finds this column and no other, if the file allows one."""
    twins = sum(other.name == column.name for other in table.columns) > 1
    if twins and column.height_m:
        return f"{column.name} {column.height_m:g}m"
    return column.name or f"number {number(table, column)}"


def number(table: Table, column: Column) -> int:
    return next(index for index, other in enumerate(table.columns, start=1) if other is column)


def without_unit(name: str) -> str:
    """The name up to a unit in brackets."""
    for found in re.finditer(r"\s*[(\[]([^)\]]*)[)\]]", name):
        if found.start() and parse_unit(found[1]):
            return name[: found.start()]
    return name


def named(table: Table, wanted: str) -> list[Column]:
    """The columns that match best: exactly, but for case and punctuation, but for the unit, or by number."""
    loose = squash(wanted)
    tests: list[Callable[[Column], bool]] = [
        lambda column: column.name == wanted.strip(),
        lambda column: column.name.casefold() == wanted.strip().casefold(),
        lambda column: squash(column.name) == loose != "",
        lambda column: squash(without_unit(column.name)) == loose != "",
        lambda column: column.height_m is not None and squash(f"{column.name}{column.height_m:g}m") == loose,
        lambda column: column.unit is not None and loose in (squash(column.name + column.unit), squash(column.unit)),
    ]
    for test in tests:
        if found := list(filter(test, table.columns)):
            return found
    by_number = wanted.isdecimal() and not any(column.name.isdecimal() for column in table.columns)
    return [table.columns[int(wanted) - 1]] if by_number and 1 <= int(wanted) <= len(table.columns) else []


def find_column(table: Table, wanted: str) -> Column:
    found = named(table, wanted)
    if not found:
        hint = suggest(wanted, [column.name for column in table.columns if column.name])
        raise InputError(f"{table.source} has no column {wanted}{hint}; {listing(table, table.columns)}")
    if len(found) > 1:
        choices = " or ".join(f"{number(table, column)} ({label(table, column)})" for column in found)
        raise InputError(f"{table.source} has {len(found)} columns named {wanted}; choose one by its number: {choices}")
    return found[0]


def matching(columns: Sequence[Column], pattern: str) -> list[Column]:
    return [
        column
        for column in columns
        if column.name
        and any(fnmatchcase(n.lower(), pattern.lower()) for n in (column.name, without_unit(column.name)))
    ]


def listing(table: Table, columns: Sequence[Column]) -> str:
    names = [label(table, column) for column in columns if column.name]
    if not names:
        return f"it has no header, so give a column's number, 1 to {len(table.columns)}"
    more = f" and {len(names) - _LISTED:,} more" if len(names) > _LISTED else ""
    return f"its columns are {', '.join(names[:_LISTED])}{more}"
