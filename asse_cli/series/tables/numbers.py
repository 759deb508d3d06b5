"""Numbers, with either decimal mark and any thousands separator."""

import re
from collections.abc import Iterable

import pyarrow as pa
import pyarrow.compute as pc

from asse_cli.arrays import Floats
from asse_cli.errors import InputError
from asse_cli.series.tables.cells import MISSING_WORDS, Look, look
from asse_cli.series.tables.providers import provider_decimal_mark
from asse_cli.series.tables.table import Column, Table, is_text

_SAMPLE = 500
_GAPS = " \u00a0\u202f\u2009'’"  # between thousands, beside either decimal mark
_EITHER = r"^[-+]?[1-9]\d{0,2}[.,]\d{3}$"  # 1.234 is about one in some countries, and over a thousand in others
_OTHER = {".": ",", ",": "."}


def _spelling(mark: str) -> str:
    gap = f"[{_OTHER[mark]}{_GAPS}]"
    whole = rf"\d+|[1-9]\d{{0,2}}(?:{gap}\d{{3}})+|[1-9]\d?(?:{gap}\d\d)+{gap}\d{{3}}"  # the last as in India
    return rf"^[-+]?(?:(?:{whole})(?:[{mark}]\d*)?|[{mark}]\d+)(?:e[-+]?\d+)?$"


def read_numbers(table: Table, column: Column, decimal: str | None = None, is_small: bool = False) -> Floats:
    """The column's values, NaN where missing. `is_small` says that they cannot run into thousands."""
    cells = column.cells
    if not is_text(cells):
        if not any(test(cells.type) for test in (pa.types.is_integer, pa.types.is_floating, pa.types.is_decimal)):
            raise InputError(f"{table.source}: the column {column.name} holds {cells.type}, not numbers")
        numbers = cells.cast(pa.float64(), safe=False).combine_chunks().to_numpy(zero_copy_only=False)
        if decimal and decimal != table.decimal and (numbers % 1 > 0).any():
            raise InputError(f"{table.source} has the decimal mark {table.decimal!r}; remove {table.prefix}decimal")
        return numbers
    cells = _tidy(cells)
    if is_in_percent(column):
        cells = _without_percent_signs(table, column, cells)
    mark = decimal or _decimal_mark(table, column, cells, is_small)
    if (row := pc.index(pc.match_substring_regex(cells, _spelling(mark)), False).as_py()) >= 0:
        written = column.cells[row].as_py().strip()
        problem = f"{written[:40]!r} in the column {column.name or 'that was asked for'} is not a number"
        if look(written) is Look.NUMBER:
            raise table.fault(row, f"{problem} with the decimal mark {mark!r}; write all its numbers in one way")
        raise table.fault(row, f"{problem}; correct it, or remove the row")
    cells = pc.replace_substring_regex(cells, f"[+{_OTHER[mark]}{_GAPS}]", "")
    return pc.replace_substring(cells, ",", ".").cast(pa.float64()).to_numpy()


def is_in_percent(column: Column) -> bool:
    """Whether the cells themselves carry a percent sign."""
    return is_text(column.cells) and bool(pc.any(pc.match_substring(column.cells, "%")).as_py())


def _without_percent_signs(table: Table, column: Column, cells: pa.ChunkedArray) -> pa.ChunkedArray:
    if (row := pc.index(pc.match_substring_regex(cells, r"^[^%]*[1-9][^%]*$"), True).as_py()) >= 0:
        problem = f"{cells[row].as_py()[:40]!r} in the column {column.name} is no percentage, but other cells are"
        raise table.fault(row, f"{problem}; write or format all its numbers in one way")
    return pc.replace_substring_regex(cells, f"[{_GAPS}]?%$", "")


def _tidy(cells: pa.ChunkedArray) -> pa.ChunkedArray:
    """Null where missing, and with a plain minus sign in front for −1, 1- and (1)."""
    cells = pc.utf8_lower(pc.utf8_ltrim(pc.utf8_trim_whitespace(cells), "'"))
    cells = pc.if_else(pc.is_in(cells, pa.array(MISSING_WORDS)), None, cells)
    if pc.any(pc.match_substring_regex(cells, r"[−(]|-$")).as_py():
        cells = pc.replace_substring_regex(cells, r"^(?:−(.+)|\((.+)\)|(.+)-)$", r"-\1\2\3")
    return cells


def _decimal_mark(table: Table, column: Column, cells: pa.ChunkedArray, is_small: bool) -> str:
    """From the column's own cells if any settles it, then from the other columns', then from the format."""
    marked = cells.filter(pc.match_substring_regex(cells, "[.,]"))
    if not len(marked):
        return "."
    if mark := likelier_mark(_first_texts(marked.filter(pc.invert(pc.match_substring_regex(marked, _EITHER))))):
        return mark
    example = marked[0].as_py()
    written = "." if "." in example else ","
    if is_small:
        return written
    others = (other.cells for other in table.columns if other is not column and is_text(other.cells))
    if mark := likelier_mark(text for other in others for text in _first_texts(other)) or provider_decimal_mark(table):
        return mark
    if table.decimal == written:
        return written
    problem = f"{example} may be {example.replace(',', '.')} or {example.replace(written, '')}"
    fix = f"set {table.prefix}decimal to '{written}' for the first, or '{_OTHER[written]}' for the second"
    raise table.fault(pc.index(cells, example).as_py(), f"{problem}, and no other cell settles it; {fix}")


def _first_texts(cells: pa.ChunkedArray) -> list[str]:
    return [text for text in cells.slice(0, _SAMPLE).to_pylist() if text]


def likelier_mark(texts: Iterable[str]) -> str | None:
    """The mark under which more of the texts are numbers."""
    point, comma = re.compile(_spelling(".")), re.compile(_spelling(","))
    texts = (text.strip().lower().rstrip(f"%{_GAPS}") for text in texts)
    lead = sum(bool(point.match(text)) - bool(comma.match(text)) for text in texts)
    return None if lead == 0 else "." if lead > 0 else ","
