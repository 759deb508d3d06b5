"""Delimited text, in any common encoding and with any common delimiter."""

import codecs
import csv
import io
import re
from collections.abc import Iterable, Iterator
from dataclasses import replace
from itertools import islice, takewhile

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv

from asse_cli.errors import InputError
from asse_cli.series.tables.cells import SUBTOTALS, Look, Numbered, Row, cell, look, sample
from asse_cli.series.tables.layout import HEAD_ROWS, Layout, find_layout
from asse_cli.series.tables.numbers import likelier_mark
from asse_cli.series.tables.patterns import commonest_pattern
from asse_cli.series.tables.records import find_names, records_from
from asse_cli.series.tables.rows import tables_above, tables_from
from asse_cli.series.tables.scope import Scope
from asse_cli.series.tables.table import Table, is_text

_DELIMITERS = ("\t", ";", "|", ",")  # a tie goes to the earlier: a comma may also be a decimal mark
_SPACES = " "
_NO_DELIMITER = "\x1f"  # for a single column
_HEAD_BYTES = 2**22
_CODE = re.compile(r"\s*(0\d|\d{16})")  # as a float, it would lose digits


def read_text(data: bytes, scope: Scope) -> list[Table]:
    source = scope.source
    data = _as_utf8(data, source)
    head = [line.decode(errors="replace") for line in data[:_HEAD_BYTES].splitlines(keepends=True)[:HEAD_ROWS]]
    if "".join(head[:5]).lstrip().startswith(("{", "<")):
        raise InputError(f"{source} is JSON, XML or a web page, not a table; download it as CSV")
    try:
        if scope.names is not None:
            return [_records(data, head, scope)]
        delimiter = _delimiter(head)
        numbered = list(_rows(head, delimiter))
        layout = find_layout(numbered, scope)
    except csv.Error as error:
        raise InputError(f"{source} is not a table of text ({error}); is a quote left open?") from None
    if layout.header.start >= len(numbered):
        raise InputError(f"{source} has a header but no rows")
    first_line = numbered[layout.header.start][0]
    offset = sum(len(line.encode()) for line in head[: first_line - 1])
    body = [row for _, row in numbered[layout.header.start :]]
    decimal = _decimal_mark(body, delimiter)
    numbers = [index for index, kind in layout.pattern.items() if kind is Look.NUMBER]
    if scope.every_row:  # its labels are passed on
        numbers = [index for index in numbers if not any(_CODE.match(cell(row, index)) for row in sample(body))]
    cells = None if delimiter == _SPACES else _read_regular(data, offset, delimiter, decimal, numbers, layout)
    if cells is None:
        lines = islice(io.TextIOWrapper(io.BytesIO(data), "utf-8", newline=""), first_line - 1, None)
        tables = tables_from(layout, _strict_rows(lines, delimiter, first_line, source), scope)
    else:
        tables = [_regular_table(cells, first_line, layout, scope)]
    tables += tables_above(layout, numbered, scope)
    return [replace(table, decimal=decimal) for table in tables]


def _records(data: bytes, head: list[str], scope: Scope) -> Table:
    delimiter = _delimiter_of_records(head, scope)
    lines = io.TextIOWrapper(io.BytesIO(data), "utf-8", newline="")
    rows = list(_strict_rows(lines, delimiter, 1, scope.source))
    return replace(records_from(rows, scope), decimal=_decimal_mark([row for _, row in rows], delimiter))


def _delimiter_of_records(head: list[str], scope: Scope) -> str:
    """The one that lays bare the most of the expected names, and then the most rows as long as their header."""

    def score(delimiter: str) -> tuple[bool, int, int]:
        rows = [(line, row) for line, text in enumerate(head, 1) for _, row in _rows([text], delimiter)]
        top, known = find_names(rows, scope)
        count = len(rows[top][1])
        alike = sum(len(row) == count for _, row in rows[top + 1 :])
        return count > 1 and any(len(row) > 1 for _, row in rows[top + 1 :]), known, alike

    if score(best := max(_DELIMITERS, key=score))[0]:
        return best
    return _SPACES if _delimiter(head) == _SPACES and score(_SPACES)[0] else _NO_DELIMITER


def _as_utf8(data: bytes, source: str) -> bytes:
    start, encoding = data[:1000], None
    if start.startswith((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE)):
        encoding = "utf-32"
    elif start.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        encoding = "utf-16"
    elif start.count(0) > len(start) / 3:
        encoding = "utf-16-be" if start[0] == 0 else "utf-16-le"
    elif not data.isascii():
        try:
            data.decode()
        except UnicodeDecodeError:
            encoding = "cp1252"
    if encoding:
        data = data.removeprefix(codecs.BOM_UTF8).decode(encoding, errors="replace").encode()
    if data[:1000].count(0) > 1:
        raise InputError(f"{source} is not text, Parquet or xlsx; save it as CSV")
    while data.startswith(codecs.BOM_UTF8):
        data = data.removeprefix(codecs.BOM_UTF8)
    return data.rstrip(b"\x1a")  # the end-of-file mark of DOS


def _rows(lines: Iterable[str], delimiter: str, first_line: int = 1, strict: bool = False) -> Iterator[Numbered]:
    """Each row with the line on which it starts."""
    if delimiter == _SPACES:
        lines = (line.expandtabs().strip() + "\n" for line in lines)
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True, strict=strict)
    line = first_line
    for row in reader:
        yield line, row
        line = first_line + reader.line_num


def _strict_rows(lines: Iterable[str], delimiter: str, first_line: int, source: str) -> Iterator[Numbered]:
    """An open quote would swallow the rows after it."""
    line = first_line - 1
    try:
        for line, row in _rows(lines, delimiter, first_line, strict=True):
            yield line, row
    except csv.Error as error:
        raise InputError(f"{source}, line {line + 1}: {error}; mend the quotes there") from None


def _delimiter(head: list[str]) -> str:
    """The delimiter that lays bare the most numbers and times."""
    lines = [row[0] for row in sample([[line] for line in head if line.strip()])]

    def score(delimiter: str) -> int:
        rows = [row for line in lines if delimiter in line for _, row in _rows([line], delimiter)]
        return commonest_pattern([row for row in rows if len(row) > 1])[1]

    scores = {delimiter: score(delimiter) for delimiter in _DELIMITERS}
    best = max(scores, key=scores.__getitem__)
    one_column = sum(map(_is_number, lines))
    names = [line for line in takewhile(lambda line: not _is_number(line), head) if line.strip()]
    if best == "," and 2 * one_column > len(lines) and names and "," not in names[-1]:  # 8,1 under a single name
        return _NO_DELIMITER
    if scores[best] > one_column / 2:
        return best
    return _SPACES if score(_SPACES) > 2 * one_column else _NO_DELIMITER


def _is_number(line: str) -> bool:
    return look(line.strip().strip('"')) is Look.NUMBER


def _decimal_mark(rows: list[Row], delimiter: str) -> str | None:
    """As the first rows show it. Failing that, a file delimited by commas has decimal points."""
    shown = likelier_mark(text for row in sample(rows) for text in row)
    return shown or ("." if delimiter in (",", _SPACES) else None)


def _read_regular(
    data: bytes, offset: int, delimiter: str, decimal: str | None, numbers: list[int], layout: Layout
) -> pa.Table | None:
    """Read with Arrow's far quicker parser, if every line from `offset` on is a whole row of data."""
    width, end = layout.width, len(data)
    while end > offset and data[end - 1] in b"\r\n":
        end -= 1
    body = pa.py_buffer(data)[offset:end]
    cells = _parse(body, delimiter, width, numbers, decimal) if decimal else None
    if cells is None:
        cells = _parse(body, delimiter, width, [], ".")
    if cells is None or (data.find(b'"', offset) >= 0 and data.count(b"\n", offset, end) + 1 != cells.num_rows):
        return None
    if cells.num_rows and cells.column(0)[-1].as_py() == "":
        return None
    for index in layout.anchors:
        column = cells.column(index) if index < width else None
        if column is None or column.null_count:
            return None
        if is_text(column):
            starts = pc.unique(pc.utf8_slice_codeunits(pc.utf8_ltrim_whitespace(column), 0, 1)).to_pylist()
            if not all(map(str.isdigit, starts)) or look(column[-1].as_py()) is not layout.pattern[index]:
                return None
            if pc.any(pc.match_substring_regex(column, "|".join(SUBTOTALS), ignore_case=True)).as_py():
                return None
    if layout.label is not None and layout.marks:
        marked = "|".join(mark.value for mark in layout.marks)
        if pc.any(pc.match_substring_regex(pc.unique(cells.column(layout.label)), marked, ignore_case=True)).as_py():
            return None
    return cells


def _regular_table(cells: pa.Table, first_line: int, layout: Layout, scope: Scope) -> Table:
    lines = np.arange(first_line, first_line + cells.num_rows)
    if scope.lines:
        first, stop = np.searchsorted(lines, [scope.lines.start, scope.lines.stop])
        cells, lines = cells.slice(first, stop - first), lines[first:stop]
    notes = tuple(layout.header.notes)
    return Table(scope.source, layout.columns(cells.columns), lines, margins=layout.above, notes=notes)


def _parse(body: pa.Buffer, delimiter: str, width: int, numbers: list[int], decimal: str) -> pa.Table | None:
    types = {str(index): pa.float64() if index in numbers else pa.string() for index in range(width)}
    naming = pyarrow.csv.ReadOptions(column_names=list(types))
    parsing = pyarrow.csv.ParseOptions(delimiter=delimiter, ignore_empty_lines=False)
    typing = pyarrow.csv.ConvertOptions(column_types=types, check_utf8=False, decimal_point=decimal)
    try:
        return pyarrow.csv.read_csv(pa.BufferReader(body), naming, parsing, typing)
    except pa.ArrowInvalid:
        return None
