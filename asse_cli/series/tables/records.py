"""The layout of a table of records, such as one of equipment.

Any of its cells may be a word or be empty, so no pattern of numbers marks its data. The header is found by its names.
"""

import re
from collections.abc import Iterator, Sequence
from statistics import mode

import numpy as np
import pyarrow as pa

from asse_cli.errors import InputError, some
from asse_cli.series.tables.cells import Look, Numbered, Row, cell, is_comment, look, squash, width
from asse_cli.series.tables.layout import NoTableError
from asse_cli.series.tables.scope import Scope
from asse_cli.series.tables.table import Column, Table

HEADER_ROWS = 100  # the header is among so many


def find_names(rows: Sequence[Numbered], scope: Scope) -> tuple[int, int]:
    """The index of the row that has most of the scope's names, or else of the first full one; and how many it has."""
    above = [index for index, (line, row) in enumerate(rows) if width(row) and not _is_data(line, scope)]
    if not (candidates := above[: -HEADER_ROWS - 1 : -1] if scope.lines else above[:HEADER_ROWS]):
        raise NoTableError(f"{scope.source} has no header{' above these lines' if scope.lines else ''}")
    usual = mode(width(rows[index][1]) for index in reversed(candidates))

    def rank(index: int) -> tuple[int, bool, bool]:
        row = rows[index][1]
        known = {squash(text.partition("(")[0].partition("[")[0]) for text in row} | set(map(squash, row))
        return len(known & (scope.names or set())), 2 * width(row) > usual, not is_comment(row)

    best = max(candidates, key=rank)
    return best, rank(best)[0]


def _is_data(line: int, scope: Scope) -> bool:
    return scope.lines is not None and line >= scope.lines.start


def records_from(rows: Sequence[Numbered], scope: Scope) -> Table:
    """Blank rows, comments, repeats of the header, a row of units and notes under the table are no records."""
    top, known = find_names(rows, scope)
    (line, names), body = rows[top], [entry for entry in rows[top + 1 :] if width(entry[1])]
    if not known and look(names[0]) is Look.NUMBER:
        raise NoTableError(f"{scope.place(line)}: this is data, with no header above it; add a row of column names")
    units = body.pop(0)[1] if body and _are_units(body[0][1]) and not scope.insists(body[0][0]) else ()
    body = [(line, row) for line, row in body if scope.allows(line) and _trimmed(row) != _trimmed(names)]
    aside = [(line, row) for line, row in rows[:top] if 1 < width(row) == width(names) and scope.allows(line)]
    aside += [(line, row) for line, row in body if _is_remark(row) and width(row) > 1]
    body = [(line, row) for line, row in body if not _is_remark(row)]
    while width(names) > 1 < len(body) and _is_note(body[-1][1]) and not scope.insists(body[-1][0]):
        aside.append(body.pop())
    for line, row in body:
        if width(row) > width(names):
            fix = "if its cells hold commas, put them in quotes or save the file with semicolons"
            error = InputError if known else NoTableError  # such as a workbook's sheet of notes
            raise error(f"{scope.place(line)}: {width(row)} fields under {width(names)} names; {fix}")
    columns = tuple(
        Column(
            " ".join(name.lstrip("# ").split()),
            pa.chunked_array([[cell(row, index) for _, row in body]], pa.string()),
            cell(units, index).strip() or None,
        )
        for index, name in enumerate(names[: width(names)])
    )
    lines = np.array([line for line, _ in body], np.int64)
    return Table(scope.source, columns, lines, scope.line_word, notes=tuple(_notes(sorted(aside), scope)))


def _trimmed(row: Row) -> list[str]:
    return [text.strip() for text in row[: width(row)]]


def _are_units(row: Row) -> bool:
    """With no key and no number, and with a unit, a dash or something in brackets."""
    units = ("mw", "mva", "mvar", "kw", "kva", "kvar", "kv", "pu", "h", "hr", "hours", "days", "deg", "ohm")
    has_unit = any(squash(text) in units or text.strip(" ([])") == "%" for text in row[1:])
    has_unit |= any(re.fullmatch(r"\[.+\]|\(.+\)|-", text.strip()) for text in row[1:])
    return has_unit and squash(row[0]) in ("", "unit", "units", *units) and Look.NUMBER not in map(look, row)


def _is_remark(row: Row) -> bool:
    """`#1` is a name."""
    return is_comment(row) and not row[0].lstrip()[1:2].isdecimal()


def _is_note(row: Row) -> bool:
    """Words with no value beside them."""
    return width(row) == 1 and look(row[0]) is Look.WORD and len(row[0].split()) > 1


def _notes(aside: Sequence[Numbered], scope: Scope) -> Iterator[str]:
    if shown := [f"{scope.line_word} {line} ({next(filter(str.strip, row)).strip()[:40]!r})" for line, row in aside]:
        yield f"{scope.source}: left out {some(shown)} as a title, a comment or a note"
