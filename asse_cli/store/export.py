"""Tables written outside the run directory: as Parquet, or as CSV that a spreadsheet opens correctly."""

import codecs
import re
from pathlib import Path

import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv

from asse_cli.store.atomic import replacing
from asse_cli.store.provenance import mark
from asse_cli.store.tables import write_table
from asse_cli.study.blocks import LazyTable

FORMULA_START = r"^(\s*[=+\-@]|[\t\r])"  # a spreadsheet runs a cell that starts so, unless an apostrophe comes first


def write_outside(path: Path, table: LazyTable) -> Path:
    """CSV if the name says so, and else Parquet."""
    (_write_csv if path.suffix.lower() == ".csv" else write_table)(path, table)
    mark(path)
    return path


def _write_csv(path: Path, table: LazyTable) -> None:
    with replacing(path) as partial, partial.open("wb") as file:
        file.write(codecs.BOM_UTF8)  # without it, Excel reads UTF-8 as Windows-1252
        with pyarrow.csv.CSVWriter(file, _defused(table.schema.empty_table()).schema) as writer:
            for block in table.blocks():
                writer.write_table(_defused(block))


def _defused(table: pa.Table) -> pa.Table:
    names = [re.sub(FORMULA_START, r"'\1", name) for name in table.column_names]
    return pa.table(list(map(_defused_column, table.columns)), names=names)


def _defused_column(column: pa.ChunkedArray) -> pa.ChunkedArray:
    if column.type == pa.string():
        return pc.replace_substring_regex(column, FORMULA_START, r"'\1")
    if pa.types.is_list(column.type):  # of rows that are out. With commas, a spreadsheet would read 1,234 as a number
        return pc.binary_join(column.cast(pa.list_(pa.string())), " ")
    if pa.types.is_timestamp(column.type):  # a spreadsheet takes fractions of a second for a duration
        return column.cast(pa.timestamp("s"), safe=False)
    return column
