"""Tables that need not fit in memory, and their way to and from NumPy."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from scipy.sparse import csr_array

from asse_cli.arrays import Floats

BLOCK_VALUES = 8_000_000  # 64 MB of numbers: what is in hand at a time


class LazyTable:
    """A table that is computed a block of rows at a time, whenever it is read. The store reads its files likewise."""

    def __init__(self, schema: pa.Schema, compute: Callable[[], Iterable[pa.Table]]) -> None:
        self.schema, self._compute = schema, compute

    @staticmethod
    def of(table: pa.Table) -> "LazyTable":
        return LazyTable(table.schema, lambda: [table])

    @staticmethod
    def of_rows(schema: pa.Schema, rows: Iterable[Sequence[Any]]) -> "LazyTable":
        """A long table, with NaN as null."""
        listed = list(rows)
        columns = [pa.array([row[k] for row in listed], kind, from_pandas=True) for k, kind in enumerate(schema.types)]
        return LazyTable.of(pa.table(columns, schema=schema))

    def blocks(self, names: Sequence[str] | None = None) -> Iterator[pa.Table]:
        return (block if names is None else block.select(names) for block in self._compute())

    def read(self, names: Sequence[str] | None = None) -> pa.Table:
        table = pa.concat_tables(list(self._compute()) or [self.schema.empty_table()])
        return table if names is None else table.select(names)

    def batches(self, names: Sequence[str] | None = None, rows: int = 1) -> Iterator[pa.RecordBatch]:
        """A few rows at a time, for tables whose cells hold whole arrays."""
        return (batch for block in self.blocks(names) for batch in block.to_batches(max_chunksize=rows))

    def columns(self, names: Sequence[str], rows: Any = slice(None)) -> Iterator[Floats]:
        """Each named column of numbers in turn, cut down to `rows` (a mask, indices or a slice)."""
        return (np.array(column.to_numpy()[rows]) for column in self.read(names).columns)


def blocks(count: int, values_each: int, most: int = BLOCK_VALUES) -> Iterator[slice]:
    """Cut `count` rows, or columns, into blocks of at most `most` values."""
    size = max(1, most // max(1, values_each))
    return (slice(start, min(start + size, count)) for start in range(0, count, size))


def regrouped(tables: Iterable[pa.Table], rows: int) -> Iterator[pa.Table]:
    """The same rows, so many at a time."""
    waiting: list[pa.Table] = []
    count = 0
    for table in tables:
        waiting.append(table)
        if (count := count + len(table)) >= rows:
            whole, left = pa.concat_tables(waiting), count % rows
            yield from (whole.slice(start, rows).combine_chunks() for start in range(0, count - left, rows))
            waiting, count = [whole.slice(count - left)], left
    if count:
        yield pa.concat_tables(waiting)


def number_field(name: str, unit: str) -> pa.Field:
    return pa.field(name, pa.float64(), metadata={"unit": unit})


def number_columns(values: Floats) -> list[pa.Array]:
    """The columns of `values` (rows, columns), with NaN as null."""
    columns = np.ascontiguousarray(values.T)
    has_nulls = (np.count_nonzero(np.isnan(columns), axis=1) > 0).tolist()
    return [pa.array(column, from_pandas=nulls) for column, nulls in zip(columns, has_nulls, strict=True)]


def as_lists(values: np.ndarray) -> pa.Array:
    """A cell for each row of `values`, however many columns that has, which keeps a table narrow."""
    return pa.FixedSizeListArray.from_arrays(values.ravel(), values[0].size)


def from_lists(column: pa.Array | pa.ChunkedArray) -> np.ndarray:
    """The rows that `as_lists` was given, with no copy where that is possible."""
    if isinstance(column, pa.ChunkedArray):
        column = column.chunk(0) if column.num_chunks == 1 else column.combine_chunks()
    return column.flatten().to_numpy().reshape(len(column), -1)


def sparse_lists(flags: csr_array) -> pa.Array:
    """A cell for each row, with the columns in which it has an entry."""
    return pa.ListArray.from_arrays(flags.indptr.astype(np.int32), flags.indices.astype(np.int32))


def from_sparse_lists(column: pa.ChunkedArray, width: int, values: pa.ChunkedArray | None = None) -> csr_array:
    """With the entries that `values` lists likewise, or else as flags."""
    starts, columns = np.r_[0, np.cumsum(pc.list_value_length(column).to_numpy())], pc.list_flatten(column).to_numpy()
    entries = np.ones(len(columns), bool) if values is None else pc.list_flatten(values).to_numpy()
    return csr_array((entries, columns, starts), (len(column), width), copy=True)
