"""Excel workbooks. Formulas give their saved results, and are never evaluated."""

import re
import warnings
import zipfile
from collections.abc import Iterator
from dataclasses import replace
from datetime import datetime, time, timedelta
from itertools import chain, islice
from pathlib import Path
from typing import Any

from asse_cli.errors import InputError
from asse_cli.series.tables.cells import Numbered, Row
from asse_cli.series.tables.layout import HEAD_ROWS, NoTableError, find_layout
from asse_cli.series.tables.records import records_from
from asse_cli.series.tables.rows import tables_above, tables_from
from asse_cli.series.tables.scope import Scope
from asse_cli.series.tables.table import Table

_PERCENT_STYLE = re.compile(rb"""numFmtId=["'](9|10)["']|%""")  # 9 and 10 are the built-in 0% and 0.00%
_LITERAL = re.compile(r'"[^"]*"|[\\_*].')  # in a number format: shown, but without effect on the number


def read_workbook(path: Path, sheet: str | None, scope: Scope, max_bytes: int) -> list[Table]:
    """The tables of the named sheet, or of every sheet."""
    import openpyxl

    try:
        with zipfile.ZipFile(path) as archive:
            if "xl/workbook.xml" not in archive.namelist():
                raise InputError(f"{path} is a zip archive but no xlsx workbook; unpack it, or save it as xlsx or CSV")
            if sum(entry.file_size for entry in archive.infolist()) > max_bytes:
                raise InputError(f"{path} unpacks to more than {max_bytes >> 20:,} MiB; save the columns in use as CSV")
            styles = archive.read("xl/styles.xml") if "xl/styles.xml" in archive.namelist() else b""
        with path.open("rb") as file, warnings.catch_warnings():
            warnings.simplefilter("ignore")  # about styles and extensions, which do not touch the values
            book = openpyxl.load_workbook(file, read_only=True, data_only=True)
            return _tables(book, path, sheet, scope, bool(_PERCENT_STYLE.search(styles)))
    except (zipfile.BadZipFile, KeyError, ValueError, SyntaxError, EOFError) as error:
        raise InputError(f"{path} is damaged ({error}); save or download it again") from None


def _tables(book: Any, path: Path, sheet: str | None, scope: Scope, has_percent: bool) -> list[Table]:
    pages = [page for page in book.worksheets if sheet is None or page.title.strip().lower() == sheet.strip().lower()]
    if not pages:
        raise InputError(f"{path} has no sheet {sheet}; its sheets are {', '.join(book.sheetnames)}")
    tables = []
    for page in pages:
        within = replace(scope, source=f"{path}, sheet {page.title}", line_word="row")
        rows = enumerate(_rows(page, has_percent), start=1)
        try:
            found = _of_numbers(rows, within) if scope.names is None else [records_from(list(rows), within)]
        except NoTableError:
            continue
        tables += [replace(table, decimal=".", sheet=page.title) for table in found]
    if not tables:
        raise InputError(f"{path} holds no table of numbers; if they come from formulas, save it again in Excel")
    return tables


def _of_numbers(rows: Iterator[Numbered], scope: Scope) -> list[Table]:
    head = list(islice(rows, HEAD_ROWS))
    layout = find_layout(head, scope)
    return [*tables_from(layout, chain(head[layout.header.start :], rows), scope), *tables_above(layout, head, scope)]


def _rows(page: Any, has_percent: bool) -> Iterator[Row]:
    page.reset_dimensions()  # some writers understate a sheet's size
    text = _formatted_text if has_percent else _text  # values are quicker to read without their formats
    for row in page.iter_rows(values_only=not has_percent):
        yield [text(cell) for cell in row]


def _formatted_text(cell: Any) -> str:
    """A cell that holds 0.3 and shows 30% is read as it shows, with all its digits."""
    if type(cell.value) in (int, float) and "%" in _LITERAL.sub("", cell.number_format):
        return f"{cell.value * 100:.15g}%"
    return _text(cell.value)


def _text(cell: Any) -> str:
    """Times are fractions of a day in a workbook, so they are rounded to the second."""
    if isinstance(cell, datetime):
        return (cell + timedelta(seconds=0.5)).isoformat(timespec="seconds")
    if isinstance(cell, time):
        cell = datetime.combine(datetime.min, cell) - datetime.min
    if isinstance(cell, timedelta):
        minutes, seconds = divmod(round(cell.total_seconds()), 60)
        return f"{minutes // 60}:{minutes % 60:02}:{seconds:02}"
    return "" if cell is None else str(cell)
