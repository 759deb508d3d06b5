"""Gather the rows of each table in a file, and say which were left out."""

from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import replace

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from asse_cli.errors import InputError, counted, some
from asse_cli.series.tables.cells import SUMMARIES, Look, Mark, Numbered, Row, cell, is_comment, look, mark, width
from asse_cli.series.tables.header import has_value
from asse_cli.series.tables.layout import HEAD_ROWS, Layout, NoTableError, find_layout
from asse_cli.series.tables.patterns import may_be_data, pattern_of
from asse_cli.series.tables.scope import Scope
from asse_cli.series.tables.table import Column, Table

_CHUNK_ROWS = 20_000


def tables_from(layout: Layout, rows: Iterable[Numbered], scope: Scope) -> list[Table]:
    """The table whose data start `rows`, and those that follow it."""
    table, rest = _collect(layout, iter(rows), scope)
    tables = [table]
    while rest:
        try:
            later = find_layout(rest[:HEAD_ROWS], scope)
            earlier = tables_above(later, rest, scope)
            found, rest = _collect(later, iter(rest[later.header.start :]), scope)
        except NoTableError:
            break
        except InputError as error:
            if scope.insists(rest[-1][0]):
                raise
            tables[0] = replace(table, notes=(*table.notes, f"A table under the first was not read: {error}"))
            break
        named = [found] if later.header.names else []
        tables += [replace(each, margins=(*layout.above, *each.margins)) for each in [*earlier, *named]]
    return tables


def tables_above(layout: Layout, head: Sequence[Numbered], scope: Scope) -> list[Table]:
    """The tables among the titles and metadata, which need not be tables at all."""
    rows = head[: layout.header.top]
    with suppress(InputError):
        upper = find_layout(rows, scope)
        tables = [*tables_above(upper, rows, scope), *tables_from(upper, rows[upper.header.start :], scope)]
        return [table for table in tables if any(column.name for column in table.columns)]
    return []


def _collect(layout: Layout, rows: Iterator[Numbered], scope: Scope) -> tuple[Table, list[Numbered]]:
    """The table, and the rows after it.

    Blank rows, comments, summaries and repeats of the header are passed over. Words after the last row of data are
    notes. Words between rows of data stay in the table, where they fail to be read as numbers or times.
    """
    body, key = _Body(layout, scope), layout.key
    held: list[Numbered] = []  # since the last row of data
    for line, row in rows:
        found = look(row[key]) if key < len(row) else Look.MISSING
        if found is Look.MISSING and not width(row):
            held.append((line, row))
        elif found is layout.pattern[key] or (may_be_data(row, layout.pattern) and not (held and _is_remark(row))):
            if held and _starts_another_table(held, layout):
                return body.table([]), [*held, (line, row), *rows]
            for entry in [*held, (line, row)]:
                body.add(*entry)
            held = []
        elif found is Look.NUMBER and width(row) > 1 and not held:  # a time that is spelt like a number
            body.add(line, row)
        else:
            held.append((line, row))
    return body.table(held), held


def _is_remark(row: Row) -> bool:
    """A title or a note. In a table whose first column holds labels, it looks like a row that lacks its values."""
    return width(row) == 1 and look(row[0]) is Look.WORD


def _starts_another_table(held: Sequence[Numbered], layout: Layout) -> bool:
    """Whether a header follows a blank row, other than the same header once more."""
    gap = next((index for index, (_, row) in enumerate(held) if not width(row)), len(held))
    after = [row for _, row in held[gap:] if width(row) and not is_comment(row)]
    return any(map(_may_be_names, after)) and not all(_is_repeat(row, layout) for row in after)


def _may_be_names(row: Row) -> bool:
    return width(row) > 1 and not pattern_of(row)


def _is_repeat(row: Row, layout: Layout) -> bool:
    header = layout.header
    return any(
        width(row) == width(other) and all(a.split() == b.split() for a, b in zip(row, other, strict=False))
        for other in (header.names, header.units, header.heights, *header.levels)
    )


class _Body:
    """A table's rows as they come, and the lines of those that are no data."""

    def __init__(self, layout: Layout, scope: Scope) -> None:
        self.layout, self.scope = layout, scope
        self.anchors = layout.anchors
        self.chunks: list[list[pa.Array]] = []
        self.rows: list[Row] = []
        self.lines: list[int] = []
        self.short: list[int] = []
        self.comments: list[Numbered] = []
        self.summaries: list[Numbered] = []
        self.strays: list[Numbered] = []

    def add(self, line: int, row: Row) -> None:
        if self.scope.allows(line) and not self._is_aside(line, row):
            self._keep(line, row)

    def _is_whole(self, row: Row) -> bool:
        return all(look(cell(row, index)) is self.layout.pattern[index] for index in self.anchors)

    def _is_aside(self, line: int, row: Row) -> bool:
        layout = self.layout
        if self._is_whole(row):
            found = mark(cell(row, layout.label)) if layout.label is not None and layout.marks else None
            if found not in layout.marks or self.scope.insists(line):
                return False
        elif not width(row) or _is_repeat(row, layout):
            return True
        else:
            found = Mark.COMMENT if is_comment(row) else next((m for m in map(mark, row) if m in SUMMARIES), None)
            must_stay = layout.width == 1 or (self.scope.every_row and has_value(row, layout.pattern))
            if not found or (must_stay and found is not Mark.COMMENT):
                return False  # and its error names the line
        if has_value(row, layout.pattern):
            (self.comments if found is Mark.COMMENT else self.summaries).append((line, row))
        return True

    def _keep(self, line: int, row: Row) -> None:
        columns = self.layout.width
        if len(row) > columns and width(row) > columns:
            fix = "if its numbers hold commas, put them in quotes or save the file with semicolons"
            raise InputError(f"{self.scope.place(line)}: {width(row)} fields under {columns} names; {fix}")
        if len(row) < columns and self.scope.line_word == "line":
            self.short.append(line)
        self.lines.append(line)
        self.rows.append(row if len(row) == columns else [*row, *[""] * columns][:columns])
        if len(self.rows) == _CHUNK_ROWS:
            self._flush()

    def _flush(self) -> None:
        self.chunks.append([pa.array([row[i] for row in self.rows], pa.string()) for i in range(self.layout.width)])
        self.rows.clear()

    def table(self, below: Sequence[Numbered]) -> Table:
        """`below` are the rows after the last that plainly is data."""
        self._add_last(below)
        self._flush()
        layout, scope = self.layout, self.scope
        columns = layout.columns(pa.chunked_array(parts) for parts in zip(*self.chunks, strict=True))
        summaries = dict(self.summaries)
        notes = [row for line, row in below if width(row) and not (line in summaries or is_comment(row))]
        margins = (*layout.above, *map(tuple, notes[:HEAD_ROWS]))
        lines = np.array(self.lines, dtype=np.int64)
        return Table(scope.source, columns, lines, scope.line_word, margins, notes=tuple(self._notes(columns[0])))

    def _add_last(self, below: Sequence[Numbered]) -> None:
        """Up to another header, a row that fills the table's width may be data with a fault."""
        pattern, is_adjacent = self.layout.pattern, True
        for line, row in below:
            is_adjacent &= width(row) > 0
            if not is_adjacent and _may_be_names(row) and not has_value(row, pattern):
                break
            if not self.scope.allows(line) or self._is_aside(line, row):
                continue
            if width(row) > max(pattern) and (is_adjacent or has_value(row, pattern)):
                if self.scope.insists(line):
                    self._keep(line, row)
                else:
                    self.strays.append((line, row))

    def _notes(self, labels: Column) -> Iterator[str]:
        yield from self.layout.header.notes
        is_timed = Look.TIME in self.layout.pattern.values()
        if not is_timed and 0 < pc.index(labels.cells, "").as_py() == len(self.lines) - 1:
            fix = f"if it is a total, set {self.scope.prefix}lines to {self.lines[0]}-{self.lines[-2]}"
            if not self.scope.insists(self.lines[-1]):
                yield f"{self.scope.place(self.lines[-1])} has an empty first cell, and was read as data; {fix}"
        if self.comments:
            yield f"{self._left_out(self.comments)} as a comment; remove the # from any that is data"
        if self.summaries:
            labelled = [line for line, row in self.summaries if self._is_whole(row)]
            first, last = min(labelled + self.lines, default=0), max(labelled + self.lines, default=0)
            fix = f"; if all are data, set {self.scope.prefix}lines to {first}-{last}" if labelled else ""
            yield f"{self._left_out(self.summaries)} as a total or other summary{fix}"
        if self.strays:
            yield f"{self._left_out(self.strays)} as a note under the table; correct any that is data"
        if self.short:
            problem = f"line {self.short[0]} has fewer fields than the header ({counted(len(self.short), 'such row')})"
            yield f"{self.scope.source}: {problem}; the last values were taken as missing"

    def _left_out(self, rows: Sequence[Numbered]) -> str:
        shown = [
            f"{self.scope.line_word} {line} ({next((t for t in row if look(t) is Look.WORD), row[0]).strip()[:40]!r})"
            for line, row in rows
        ]
        return f"{self.scope.source}: left out {some(shown)}"
