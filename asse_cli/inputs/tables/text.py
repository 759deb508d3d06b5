"""Delimited text, in any common encoding and with any common delimiter."""

import codecs
import csv
import io
from collections.abc import Iterable, Iterator
from dataclasses import replace
from itertools import islice, takewhile

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv

from asse_cli.errors import InputError
from asse_cli.inputs.tables.cells import Look, is_aside, look
from asse_cli.inputs.tables.layout import HEAD_ROWS, Layout, Row, collect, commonest_pattern, find_layout, sample
from asse_cli.inputs.tables.numbers import likelier_mark
from asse_cli.inputs.tables.table import Table, is_text

_DELIMITERS = ("\t", ";", "|", ",")  # a tie goes to the earlier: a comma may also be a decimal mark
_SPACES = " "
_NO_DELIMITER = "\x1f"  # for a single column
_HEAD_BYTES = 2**22


def read_text(data: bytes, source: str) -> Table:
    data = _as_utf8(data, source)
    head = [line.decode(errors="replace") for line in data[:_HEAD_BYTES].splitlines(keepends=True)[:HEAD_ROWS]]
    if "".join(head[:5]).lstrip().startswith(("{", "<")):
        raise InputError(f"{source} is JSON, XML or a web page, not a table; download it as CSV")
    try:
        delimiter = _delimiter(head)
        numbered = list(_rows(head, delimiter))
        layout = find_layout([row for _, row in numbered], source)
    except csv.Error as error:
        raise InputError(f"{source} is not a table of text ({error}); is a quote left open?") from None
    if layout.start >= len(numbered):
        raise InputError(f"{source} has a header but no rows")
    first_line = numbered[layout.start][0]
    offset = sum(len(line.encode()) for line in head[: first_line - 1])
    body = [row for _, row in numbered[layout.start :]]
    decimal = _decimal_mark(body, delimiter)
    table = _read_regular(data, offset, first_line, delimiter, decimal, layout, source)
    if table is None:
        lines = islice(io.TextIOWrapper(io.BytesIO(data), "utf-8", newline=""), first_line - 1, None)
        table = collect(layout, _strict_rows(lines, delimiter, first_line, source), source, "line")
    return replace(table, decimal=decimal)


def _as_utf8(data: bytes, source: str) -> bytes:
    start = data[:1000]
    if start.startswith((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE)):
        encoding = "utf-32"
    elif start.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        encoding = "utf-16"
    elif start.count(0) > len(start) / 3:
        encoding = "utf-16-be" if start[0] == 0 else "utf-16-le"
    elif data.isascii():
        encoding = None
    else:
        try:
            data.decode()
            encoding = None
        except UnicodeDecodeError:
            encoding = "cp1252"
    if encoding:
        data = data.removeprefix(codecs.BOM_UTF8).decode(encoding, errors="replace").encode()
    if data[:1000].count(0) > 1:
        raise InputError(f"{source} is not text, Parquet or xlsx; save it as CSV")
    while data.startswith(codecs.BOM_UTF8):
        data = data.removeprefix(codecs.BOM_UTF8)
    return data.rstrip(b"\x1a")  # the end-of-file mark of DOS


def _rows(lines: Iterable[str], delimiter: str, first_line: int = 1, strict: bool = False) -> Iterator[tuple[int, Row]]:
    """Each row with the line on which it starts."""
    if delimiter == _SPACES:
        lines = (line.expandtabs().strip() + "\n" for line in lines)
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True, strict=strict)
    line = first_line
    for row in reader:
        yield line, row
        line = first_line + reader.line_num


def _strict_rows(lines: Iterable[str], delimiter: str, first_line: int, source: str) -> Iterator[tuple[int, Row]]:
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
    shown = likelier_mark(cell for row in sample(rows) for cell in row)
    return shown or ("." if delimiter in (",", _SPACES) else None)


def _read_regular(
    data: bytes, offset: int, first_line: int, delimiter: str, decimal: str | None, layout: Layout, source: str
) -> Table | None:
    """Read with Arrow's far quicker parser, if every line from `offset` on is a whole row of data."""
    width, end = len(layout.names), len(data)
    while end > offset and data[end - 1] in b"\r\n":
        end -= 1
    if delimiter == _SPACES or layout.key >= width:
        return None
    body = pa.py_buffer(data)[offset:end]
    numbers = [index for index, kind in layout.pattern.items() if kind is Look.NUMBER]
    cells = _parse(body, delimiter, width, numbers, decimal) if decimal else None
    if cells is None:
        cells = _parse(body, delimiter, width, [], ".")
    if cells is None or (data.find(b'"', offset) >= 0 and data.count(b"\n", offset, end) + 1 != cells.num_rows):
        return None
    key = cells.column(layout.key)
    if key.null_count:
        return None
    if is_text(key):
        starts = pc.unique(pc.utf8_slice_codeunits(key, 0, 1)).to_pylist()
        if not all(map(str.isdigit, starts)) or look(key[-1].as_py()) is not layout.pattern[layout.key]:
            return None
    if layout.key and is_text(labels := cells.column(0)) and any(map(is_aside, pc.unique(labels).to_pylist())):
        return None
    lines = np.arange(first_line, first_line + cells.num_rows)
    return Table(source, layout.columns(cells.columns), lines, margins=layout.above)


def _parse(body: pa.Buffer, delimiter: str, width: int, numbers: list[int], decimal: str) -> pa.Table | None:
    types = {str(index): pa.float64() if index in numbers else pa.string() for index in range(width)}
    try:
        return pyarrow.csv.read_csv(
            pa.BufferReader(body),
            pyarrow.csv.ReadOptions(column_names=list(types)),
            pyarrow.csv.ParseOptions(delimiter=delimiter, ignore_empty_lines=False),
            pyarrow.csv.ConvertOptions(column_types=types, check_utf8=False, decimal_point=decimal),
        )
    except pa.ArrowInvalid:
        return None
