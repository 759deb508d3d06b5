"""Find a table among a file's rows: its header, its data, and the titles above them.

The commonest pattern of numbers and times among the rows marks the data. The header is the row of words above it.
"""

import re
from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from itertools import chain

import pyarrow as pa

from asse_cli.errors import InputError
from asse_cli.series.tables.cells import SAMPLE_ROWS, Look, Mark, Numbered, Row, cell, look, mark, sample, squash, width
from asse_cli.series.tables.header import Header, find_header, height_in
from asse_cli.series.tables.patterns import Pattern, commonest_pattern, fits, looks, may_be_data, pattern_of
from asse_cli.series.tables.scope import Scope
from asse_cli.series.tables.table import Column

HEAD_ROWS = 3000  # the data must start within so many
_COUNTER_NAME = re.compile(r"(?i)^(hour|hr|he$|stunde)|period$")
_SHORTEST_TABLE = 3  # fewer rows under a header of their own, above a longer table, are metadata


class NoTableError(InputError):
    """The rows hold no numbers."""


@dataclass(frozen=True)
class Layout:
    pattern: Pattern
    header: Header
    width: int
    label: int | None  # the first column of words that most rows fill
    marks: frozenset[Mark]  # that set a row apart when that column bears them
    above: tuple[tuple[str, ...], ...]

    @property
    def key(self) -> int:
        """The column that tells data from notes."""
        return min(self.pattern)

    @property
    def anchors(self) -> list[int]:
        """The key, and a time of day beside its date: in a row of data, each holds what the pattern says."""
        beside = self.pattern.get(self.key + 1)
        is_hour = beside is Look.NUMBER and _COUNTER_NAME.search(cell(self.header.names, self.key + 1))
        is_split = self.pattern[self.key] is Look.TIME and (beside is Look.TIME or is_hour)
        return [self.key, self.key + 1] if is_split else [self.key]

    def columns(self, cells: Iterable[pa.ChunkedArray]) -> tuple[Column, ...]:
        header, columns = self.header, []
        for index, column in enumerate(cells):
            name, unit = " ".join(cell(header.names, index).split()), cell(header.units, index).strip() or None
            levels = tuple(filter(None, (cell(row, index).strip() for row in [*header.levels, header.heights])))
            columns.append(Column(name, column, unit, height_in(cell(header.heights, index)), levels))
        return tuple(columns)


def find_layout(head: Sequence[Numbered], scope: Scope) -> Layout:
    rows = [row for _, row in head]
    pattern, _ = commonest_pattern(sample(rows))
    if not pattern:
        raise NoTableError(f"{scope.source} holds no table of numbers")
    start = _first_data_row(rows, pattern)
    header = find_header(head, start, pattern, scope)
    data = [row for row in rows[header.start : header.start + SAMPLE_ROWS] if fits(row, pattern)]
    columns = width(header.names) or max(map(width, data), default=max(pattern) + 1)
    others = (index for index in range(columns) if index not in pattern)
    label = next((i for i in others if 2 * sum(bool(cell(row, i).strip()) for row in data) > len(data)), None)
    above = [row for row in rows[: min(start, header.start)] if any(map(squash, row)) or "%" in row]
    above = [row for row in above if row is not rows[header.top] and row is not header.units]
    return Layout(pattern, header, columns, label, _telling_marks(data, label, pattern), tuple(map(tuple, above)))


def _telling_marks(data: Sequence[Row], label: int | None, pattern: Pattern) -> frozenset[Mark]:
    """A row with a time of its own is no summary, and a mark that the first row and most others bear is a name."""
    if label is None:
        return frozenset()
    marks = {Mark.COMMENT} if Look.TIME in pattern.values() else set(Mark)
    if label:
        marks.discard(Mark.COMMENT)
    borne = [mark(cell(row, label)) for row in data]
    return frozenset(marks - {borne[0]} if 2 * Counter(borne)[borne[0]] > len(borne) else marks)


def _first_data_row(rows: Sequence[Row], pattern: Pattern) -> int:
    typical = next(index for index, row in enumerate(rows) if pattern_of(row) == pattern)
    fitting = (index for index, row in enumerate(rows) if fits(row, pattern))
    first = next(fitting)
    start = next((index for index in chain([first], fitting) if not _is_metadata(rows, index, typical, pattern)), first)
    top = next(index for index, row in enumerate(rows) if width(row))
    for index in range(start - 1, -1, -1):
        if may_be_data(rows[index], pattern) and not (index == top and _are_odd_names(rows[index], pattern)):
            start = index
        elif width(rows[index]):
            break
    return start + (start == top and _are_odd_names(rows[top], pattern))


def _is_metadata(rows: Sequence[Row], start: int, typical: int, pattern: Pattern) -> bool:
    """Whether a new header follows this row very soon, or before the first row that has exactly the pattern."""
    soon = [index for index in range(start, min(start + 2 * _SHORTEST_TABLE, len(rows))) if any(rows[index])]
    after_gaps = (index for index in range(start + 1, typical) if not any(rows[index - 1]))
    return any(
        all(found is Look.WORD for found, _ in looks(rows[index], pattern)) and rows[index] not in rows[:start]
        for index in chain(soon[1:_SHORTEST_TABLE], after_gaps)
    )


def _are_odd_names(row: Row, pattern: Pattern) -> bool:
    """Whether a file's first row is its header, though it may pass for data: `x`, or `,0,1` over an unnamed index."""
    cells = [cell(row, index).strip() for index in pattern]
    if len(cells) > 1 and not row[0].strip() and 0 in pattern:
        return all(text.isdecimal() or len(text) == 1 for text in cells[1:])
    return all(len(text) == 1 and text.isalpha() and look(text) is Look.MISSING for text in cells)
