"""Tables as Parquet files. Arrow's threads are not used: on a wide file they double the processor time of a read."""

from collections.abc import Iterator, Sequence
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from asse_cli.arrays import Floats
from asse_cli.store.atomic import replacing
from asse_cli.study.blocks import LazyTable, blocks


class ParquetTable(LazyTable):
    """It reads no more of its file than is asked for."""

    def __init__(self, path: Path) -> None:
        self.path = path

    @cached_property
    def schema(self) -> pa.Schema:
        return pq.read_schema(self.path)

    def blocks(self, names: Sequence[str] | None = None) -> Iterator[pa.Table]:
        with pq.ParquetFile(self.path) as file:
            for group in range(file.num_row_groups):
                yield file.read_row_group(group, names, use_threads=False)

    def read(self, names: Sequence[str] | None = None) -> pa.Table:
        with pq.ParquetFile(self.path) as file:
            return file.read(names, use_threads=False)

    def columns(self, names: Sequence[str], rows: Any = slice(None)) -> Iterator[Floats]:
        with pq.ParquetFile(self.path) as file:
            for block in blocks(len(names), file.metadata.num_rows):
                for column in file.read(names[block], use_threads=False).columns:
                    yield np.array(column.to_numpy()[rows])


def write_table(path: Path, table: LazyTable) -> None:
    """With a row group a block, so that only one block is in memory at a time."""
    text = [field.name for field in table.schema if field.type == pa.string()]
    options = {"use_dictionary": text, "write_statistics": False}
    with replacing(path) as partial, pq.ParquetWriter(partial, table.schema, **options) as writer:
        for block in table.blocks():
            writer.write_table(block)
