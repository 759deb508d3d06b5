"""A table of input values at which to predict, as `samples.parquet` or as people save it."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np
import pyarrow as pa

from asse_cli.arrays import Floats
from asse_cli.errors import InputError, suggest
from asse_cli.inputs.build import Inputs
from asse_cli.inputs.series.columns import find_column, listing, named
from asse_cli.inputs.series.values import column_unit
from asse_cli.inputs.tables.files import read_tables
from asse_cli.inputs.tables.numbers import read_numbers
from asse_cli.inputs.tables.table import Column, Table, is_text
from asse_cli.inputs.tables.units import parse_unit

LABELS = ("sample_id", "time")  # columns that are passed on to the predictions
MISSING_MARKS = (-999, -9999)


def read_points(path: Path, inputs: Inputs) -> tuple[Floats, dict[str, pa.ChunkedArray]]:
    """The values (rows, inputs) in the inputs' own units, and the columns that label the rows."""
    table = max(read_tables(path, None), key=len)
    if absent := [name for name in inputs.names if not named(table, name)]:
        hint = suggest(absent[0], [column.name for column in table.columns])
        raise InputError(f"{path} has no column for {_some(absent)}{hint}; {listing(table, table.columns)}")
    columns = [
        _values(table, find_column(table, name), kind, unit)
        for name, kind, unit in zip(inputs.names, inputs.kinds, inputs.units, strict=True)
    ]
    labels = {column.name: _label(column) for column in table.columns if column.name in LABELS}
    return np.column_stack(columns), labels


def _values(table: Table, column: Column, kind: str, unit: str) -> Floats:
    values = read_numbers(table, column, is_small=kind in ("wind", "load"))
    if len(gaps := np.flatnonzero(~np.isfinite(values) | np.isin(values, MISSING_MARKS))):
        raise table.fault(int(gaps[0]), f"{column.name} has no value. Fill it in, or remove the row")
    stated, own = column_unit(table, column, kind), parse_unit(unit)
    if stated and own and (stated.quantity != own.quantity or stated.is_energy):
        raise InputError(f"{table.source}: {column.name} is in {stated.name}, but this input takes {unit}. Convert it")
    return values * stated.factor if stated else values


def _label(column: Column) -> pa.ChunkedArray:
    try:
        return column.cells.cast(pa.int64()) if column.name == "sample_id" and is_text(column.cells) else column.cells
    except pa.ArrowInvalid:
        return column.cells


def _some(names: Sequence[str]) -> str:
    return ", ".join(names[:5]) + (f" and {len(names) - 5} more inputs" if len(names) > 5 else "")
