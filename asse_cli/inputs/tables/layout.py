"""Find the table among a file's rows: its header, its data, and the titles and notes around them.

The commonest pattern of numbers and times among the rows marks the data. The header is the row of words above it.
"""

from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np
import pyarrow as pa

from asse_cli.errors import InputError
from asse_cli.inputs.findings import counted
from asse_cli.inputs.tables.cells import Look, is_aside, look, squash
from asse_cli.inputs.tables.table import Column, Table
from asse_cli.inputs.tables.units import parse_unit

Row: TypeAlias = Sequence[str]
Pattern: TypeAlias = dict[int, Look]  # the columns that hold numbers or times

HEAD_ROWS = 3000  # the data must start within so many
_SAMPLE_ROWS = 100
_SHORTEST_TABLE = 3  # fewer rows under a header of their own, above a longer table, are metadata
_HEADER_REACH = 5  # rows above the data
_CHUNK_ROWS = 20_000
_SAM_NAMES = frozenset({"temperature", "pressure", "speed", "direction"})
_SAM_SITE_FIELDS = 7  # up to the longitude


class NoTableError(InputError):
    """The rows hold no numbers."""


@dataclass(frozen=True)
class Layout:
    pattern: Pattern
    start: int  # the index of the first row of data
    names: tuple[str, ...]
    units: tuple[str, ...]
    heights: tuple[float | None, ...]
    above: tuple[tuple[str, ...], ...]

    @property
    def key(self) -> int:
        """The column that tells data from notes."""
        return min(self.pattern)

    def columns(self, cells: Iterable[pa.ChunkedArray]) -> tuple[Column, ...]:
        parts = zip(self.names, cells, self.units, self.heights, strict=True)
        return tuple(Column(name, column, unit or None, height) for name, column, unit, height in parts)


def sample(rows: Sequence[Row]) -> Sequence[Row]:
    filled = [row for row in rows if any(row)]
    return filled[:: max(1, len(filled) // _SAMPLE_ROWS)]


def commonest_pattern(rows: Sequence[Row]) -> tuple[Pattern, int]:
    """The pattern that covers the most cells, in more than one row if any does; and how many it covers."""
    covered: Counter[tuple[tuple[int, Look], ...]] = Counter()
    for row in rows:
        values = tuple((i, kind) for i, kind in enumerate(map(look, row)) if kind in (Look.NUMBER, Look.TIME))
        covered[values] += len(values)
    pattern, count = max(covered.items(), key=lambda item: (item[1] > len(item[0]), item[1]), default=((), 0))
    return dict(pattern), count


def find_layout(head: Sequence[Row], source: str) -> Layout:
    pattern, _ = commonest_pattern(sample(head))
    if not pattern:
        raise NoTableError(f"{source} holds no table of numbers")
    start = _first_data_row(head, pattern)
    width = max(_width(row) for row in head[start : start + _SAMPLE_ROWS] if _fits(row, pattern))
    above = [row for row in head[:start] if any(map(squash, row)) or "%" in row]
    names, units = _header(above, len(pattern))
    heights = _heights(head[start], names, above) if units else []
    width = _width(names) or width
    return Layout(
        pattern,
        start + bool(heights),
        tuple(" ".join(name.split()) for name in [*names, *[""] * width][:width]),
        tuple(unit.strip() for unit in [*units, *[""] * width][:width]),
        tuple([*heights, *[None] * width][:width]),
        tuple(tuple(row) for row in above if row is not names and row is not units),
    )


def _heights(row: Row, names: Row, above: list[Row]) -> list[float | None]:
    """SAM's wind files give each column's height in a row that looks like data, under the names and units."""
    words, cells = [squash(name) for name in names[: _width(names)]], [cell.strip() for cell in row[: _width(row)]]
    if "speed" not in words or not _SAM_NAMES.issuperset(words) or len(cells) != len(words):
        return []
    if not all(cell.replace(".", "", 1).isdecimal() for cell in cells):
        return []
    speeds, directions = (
        {float(cell) for cell, word in zip(cells, words, strict=True) if word == name}
        for name in ("speed", "direction")
    )
    has_site = len(above) > 2 and _width(above[0]) >= _SAM_SITE_FIELDS
    return [float(cell) for cell in cells] if has_site or speeds & directions - {0.0} else []


def _width(row: Row) -> int:
    return next((len(row) - index for index, cell in enumerate(reversed(row)) if cell.strip()), 0)


def _looks(row: Row, pattern: Pattern) -> list[tuple[Look, Look]]:
    return [(look(row[index]) if index < len(row) else Look.MISSING, kind) for index, kind in pattern.items()]


def _fits(row: Row, pattern: Pattern) -> bool:
    looks = _looks(row, pattern)
    matching = sum(found is wanted for found, wanted in looks)
    return 2 * matching > len(looks) and all(found in (wanted, Look.MISSING) for found, wanted in looks)


def _may_be_data(row: Row, pattern: Pattern) -> bool:
    """Whether a row next to the data belongs to it, even with cells that are missing or wrong."""
    (key, wanted), *others = _looks(row, pattern)
    if key is Look.MISSING:
        return all(found is not Look.WORD for found, _ in others) and any(cell.strip() for cell in row)
    return key is wanted


def _first_data_row(head: Sequence[Row], pattern: Pattern) -> int:
    fitting = (index for index, row in enumerate(head) if _fits(row, pattern))
    start = first = next(fitting)
    while _is_metadata(head, start, pattern):
        start = next(fitting, -1)
        if start < 0:
            start = first
            break
    for index in range(start - 1, -1, -1):
        if _may_be_data(head[index], pattern):
            start = index
        elif _width(head[index]):
            break
    return start


def _is_metadata(head: Sequence[Row], start: int, pattern: Pattern) -> bool:
    """Whether a header follows so soon that this row is no part of the table."""
    following = [row for row in head[start : start + 2 * _SHORTEST_TABLE] if any(row)][1:_SHORTEST_TABLE]
    return any(
        all(found is Look.WORD for found, _ in _looks(row, pattern)) and row not in head[:start] for row in following
    )


def _header(above: list[Row], filled: int) -> tuple[Row, Row]:
    """The row of names and the row of units, either of which may be absent. `filled` counts a data row's values."""
    nearest = above[: -_HEADER_REACH - 1 : -1]
    wide = [row for row in nearest if 2 * sum(bool(cell.strip()) for cell in row) > filled or _has_unit(row)]
    wide = wide or [row for row in nearest[:1] if not row[0].strip()]  # an unnamed index
    wide = [row for row in wide if not row[0].lstrip().startswith("#")] or wide
    if not wide or nearest[0][0].strip().upper() == "DATA PERIODS":  # the last line above an EPW file's data
        return (), ()
    if len(wide) > 1 and _are_units(wide[0]) and _width(wide[1]) >= _width(wide[0]) and not _are_units(wide[1]):
        words = [look(cell) is Look.WORD for cell in wide[1] if cell.strip()]
        if 2 * sum(words) > len(words):
            return wide[1], wide[0]
    return wide[0], ()


def _are_units(row: Row) -> bool:
    """Whether the row holds a unit that is known, or nothing but brackets and dashes after its first cell."""
    cells = [cell.strip() for cell in row[1:] if cell.strip()]
    unnamed = bool(cells) and all(cell[0] in "([" or look(cell) is Look.MISSING or len(cell) == 1 for cell in cells)
    return _has_unit(row) or (unnamed and not all(map(str.isalnum, cells)))


def _has_unit(row: Row) -> bool:
    return any(parse_unit(cell) for cell in row if len(cell.strip()) > 1 and look(cell) is Look.WORD)


def collect(layout: Layout, rows: Iterable[tuple[int, Row]], source: str, line_word: str) -> Table:
    """The table in `rows` (each with its line), which start at the first row of data.

    Blank rows, comments, totals and repeats of the header are passed over. Words after the last row of data are notes.
    Words between rows of data stay in the table, where they fail to be read as numbers or times.
    """
    width, key = len(layout.names), layout.key
    chunks: list[list[pa.Array]] = []
    lines: list[int] = []
    kept: list[Row] = []
    held: list[tuple[int, Row]] = []
    short: list[int] = []
    notes = []
    after_blank = False

    def keep(line: int, row: Row) -> None:
        if len(row) > width and _width(row) > width:
            fix = "if its numbers hold commas, put them in quotes or save the file with semicolons"
            raise InputError(f"{source}, {line_word} {line}: {_width(row)} fields under {width} names; {fix}")
        if len(row) < width and line_word == "line":
            short.append(line)
        lines.append(line)
        kept.append(row if len(row) == width else [*row, *[""] * width][:width])
        if len(kept) == _CHUNK_ROWS:
            flush()

    def flush() -> None:
        chunks.append([pa.array([row[index] for row in kept], pa.string()) for index in range(width)])
        kept.clear()

    for line, row in rows:
        found = look(row[key]) if key < len(row) else Look.MISSING
        blank = found is Look.MISSING and not any(cell.strip() for cell in row)
        if not blank and is_aside(row[0]):
            continue
        if found is layout.pattern[key] or (not blank and _may_be_data(row, layout.pattern)):
            if held and after_blank and _starts_another_table(held[-1][1]):
                notes.append(f"{source}: the table that starts on {line_word} {held[-1][0]} was not read")
                break
            for entry in [*held, (line, row)]:
                keep(*entry)
            held, after_blank = [], False
        elif blank:
            after_blank = True
        elif found is Look.NUMBER and _width(row) > 1 and not held:  # a time that is spelt like a number
            keep(line, row)
        elif not _is_repeat(row, layout):
            held.append((line, row))
    flush()
    if stray := [line for line, row in held if _width(row) == width and Look.NUMBER in map(look, row)]:
        notes.append(f"{source}: {line_word} {stray[0]} and those after it were taken as notes, not data")
    if short:
        notes.append(
            f"{source}: line {short[0]} has fewer fields than the header ({counted(len(short), 'such row')}); "
            "the last values were taken as missing"
        )
    columns = layout.columns(pa.chunked_array(parts) for parts in zip(*chunks, strict=True))
    margins = (*layout.above, *(tuple(row) for _, row in held[:HEAD_ROWS]))
    return Table(source, columns, np.array(lines, dtype=np.int64), line_word, margins, notes=tuple(notes))


def _is_repeat(row: Row, layout: Layout) -> bool:
    cells = [" ".join(cell.split()) for cell in row[: _width(row)]]
    return any(cells == list(header[: _width(header)]) for header in (layout.names, layout.units))


def _starts_another_table(row: Row) -> bool:
    return _width(row) > 1 and all(look(cell) is Look.WORD for cell in row[: _width(row)])
