"""Tables written outside the run directory: as Parquet, or as CSV that a spreadsheet opens correctly."""

import codecs
import re
from collections.abc import Iterable
from pathlib import Path

import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv
import pyarrow.parquet as pq

from asse_cli.store.atomic import replacing
from asse_cli.store.provenance import mark
from asse_cli.store.tables import write_parts

FORMULA_START = r"^(\s*[=+\-@]|[\t\r])"  # a spreadsheet runs a cell that starts so, unless an apostrophe comes first


def write_outside(path: Path, schema: pa.Schema, parts: Iterable[pa.Table]) -> None:
    """CSV if the name says so, and else Parquet."""
    (_write_csv if path.suffix.lower() == ".csv" else write_parts)(path, schema, parts)
    mark(path)


def _write_csv(path: Path, schema: pa.Schema, parts: Iterable[pa.Table]) -> None:
    with replacing(path) as partial, partial.open("wb") as file:
        file.write(codecs.BOM_UTF8)  # without it, Excel reads UTF-8 as Windows-1252
        with pyarrow.csv.CSVWriter(file, _defused(schema.empty_table()).schema) as writer:
            for part in parts:
                writer.write_table(_defused(part))


def _defused(table: pa.Table) -> pa.Table:
    names = [re.sub(FORMULA_START, r"'\1", name) for name in table.column_names]
    return pa.table(list(map(_defused_column, table.columns)), names=names)


def _defused_column(column: pa.ChunkedArray) -> pa.ChunkedArray:
    if column.type == pa.string():
        return pc.replace_substring_regex(column, FORMULA_START, r"'\1")
    if pa.types.is_timestamp(column.type):  # a spreadsheet takes fractions of a second for a duration
        return column.cast(pa.timestamp("s"), safe=False)
    return column


def export_table(source: Path, target: Path) -> Path:
    with pq.ParquetFile(source) as file:
        write_outside(target, file.schema_arrow, map(file.read_row_group, range(file.num_row_groups)))
    return target
