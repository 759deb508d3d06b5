"""Parquet tables with units, and their way to and from NumPy."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from asse_cli.arrays import Floats
from asse_cli.store.atomic import replacing

BLOCK_VALUES = 8_000_000  # 64 MB of numbers: what is read, or put in a row group, at a time


def number_field(name: str, unit: str) -> pa.Field:
    return pa.field(name, pa.float64(), metadata={"unit": unit})


def number_columns(values: Floats) -> list[pa.Array]:
    """The columns of `values` (rows, columns), with NaN as null."""
    return [pa.array(column, mask=np.isnan(column)) for column in np.ascontiguousarray(values.T)]


def as_lists(values: np.ndarray) -> pa.Array:
    """A cell for each row of `values`, however many columns that has, which keeps a table narrow."""
    return pa.FixedSizeListArray.from_arrays(values.ravel(), values[0].size)


def from_lists(column: pa.Array | pa.ChunkedArray) -> np.ndarray:
    """The rows that `as_lists` was given, with no copy where that is possible."""
    if isinstance(column, pa.ChunkedArray):
        column = column.chunk(0) if column.num_chunks == 1 else column.combine_chunks()
    return column.flatten().to_numpy().reshape(len(column), -1)


def blocks(count: int, values_each: int) -> Iterator[slice]:
    """Cut `count` rows, or columns, into blocks that fit in memory."""
    size = max(1, BLOCK_VALUES // max(1, values_each))
    return (slice(start, min(start + size, count)) for start in range(0, count, size))


def write_parts(path: Path, schema: pa.Schema, parts: Iterable[pa.Table]) -> None:
    """Write one file with a row group a part, so that only one part is in memory at a time."""
    text = [field.name for field in schema if field.type == pa.string()]
    with (
        replacing(path) as partial,
        pq.ParquetWriter(partial, schema, use_dictionary=text, write_statistics=False) as writer,
    ):
        for part in parts:
            writer.write_table(part)


def write_table(path: Path, table: pa.Table) -> None:
    write_parts(path, table.schema, [table])


def table_of(schema: pa.Schema, rows: Sequence[Mapping[str, Any]]) -> pa.Table:
    """A long table, with NaN as null."""
    columns = [pa.array([row.get(field.name) for row in rows], field.type, from_pandas=True) for field in schema]
    return pa.table(columns, schema=schema)


def write_rows(path: Path, schema: pa.Schema, rows: Sequence[Mapping[str, Any]]) -> None:
    write_table(path, table_of(schema, rows))


def read_table(path: Path, columns: Sequence[str] | None = None) -> pa.Table:
    """The whole table, or those of the columns that it has."""
    with pq.ParquetFile(path) as file:
        return file.read(columns)


def read_batches(path: Path, columns: Sequence[str] | None = None, rows: int = 1) -> Iterator[pa.RecordBatch]:
    """A few rows at a time, for tables whose cells hold whole arrays."""
    with pq.ParquetFile(path) as file:
        for group in range(file.num_row_groups):
            yield from file.read_row_group(group, columns).to_batches(max_chunksize=rows)


def read_columns(path: Path, names: Sequence[str], rows: Any) -> Iterator[Floats]:
    """Each named column of numbers in turn, cut down to `rows` (a mask, indices or a slice)."""
    with pq.ParquetFile(path) as file:
        for block in blocks(len(names), file.metadata.num_rows):
            for column in file.read(names[block]).columns:
                yield np.array(column.to_numpy()[rows])
