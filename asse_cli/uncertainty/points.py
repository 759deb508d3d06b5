"""A table of input values at which to predict, as `samples.parquet` or as people save it. No row is left out unsaid."""

import logging
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path
from typing import TypeAlias

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from asse_cli.arrays import Bools, Floats
from asse_cli.config.kinds.base import InputSpec
from asse_cli.errors import InputError, counted, some, suggest
from asse_cli.series.columns import listing, named, number
from asse_cli.series.tables.cells import Mark
from asse_cli.series.tables.files import read_tables
from asse_cli.series.tables.numbers import read_numbers
from asse_cli.series.tables.table import Column, Table, is_text
from asse_cli.series.tables.units import parse_unit
from asse_cli.series.values import column_unit, hinted_unit
from asse_cli.uncertainty.build import Inputs

Labels: TypeAlias = dict[str, pa.ChunkedArray]  # the columns that are no inputs
MISSING_MARKS = (-999, -999.9, -9999, -9999.9, -99999)
_NO_LABELS = ("split", "round")  # of samples.parquet
_WHOLE_NUMBER = r"^(0|-?[1-9]\d{0,17})$"
_LISTED = 5

log = logging.getLogger(__name__)


def read_points(
    path: Path, inputs: Inputs, sheet: str | None = None, lines: str | None = None, decimal: str | None = None
) -> tuple[Floats, Labels, Bools]:
    """The values (rows, inputs) in the inputs' own units, the file's other columns, and which rows are impossible."""
    if decimal not in (None, ".", ","):
        raise InputError(f"--decimal is '.' or ',', not {decimal!r}")
    table = _choose(path, read_tables(path, sheet, lines, every_row=True, prefix="--"), inputs.names)
    columns = _columns(table, inputs.names)
    for note in table.notes:
        log.warning("%s.", note)
    values, impossible = np.empty((len(table), len(columns))), np.zeros(len(table), bool)
    for index, (column, spec) in enumerate(zip(columns, inputs.specs, strict=True)):
        values[:, index] = _values(table, column, spec, decimal)
        impossible |= _impossible(table, column, spec, values[:, index])
    labels = _labels(table, columns)
    for cells in filter(is_text, labels.values()):
        if (row := pc.index(pc.match_substring_regex(cells, Mark.TOTAL.value, ignore_case=True), True).as_py()) >= 0:
            log.warning("%s: %r was read as a point. If it is a total, remove it.", table.place(row), str(cells[row]))
    return values, labels, impossible


def _choose(path: Path, tables: list[Table], names: Sequence[str]) -> Table:
    """The one table that has a column for each input. A choice among several is the user's."""
    counts = [sum(bool(named(table, name)) for name in names) for table in tables]
    chosen = tables[counts.index(max(counts))]
    if max(counts) < len(names):
        return chosen
    if len(rivals := [table for table, count in zip(tables, counts, strict=True) if count == len(names)]) > 1:
        rivals.sort(key=lambda table: (table.source, table.lines[0]))
        listed = " or ".join(f"`{_flags(table, rivals)}`" for table in rivals[:_LISTED])
        raise InputError(f"{path} holds {len(rivals)} tables of inputs; choose one, with {listed}")
    for table, count in zip(tables, counts, strict=True):
        is_below = table.source == chosen.source and table.lines[0] > chosen.lines[-1]
        if is_below and table.lines[0] == chosen.lines[-1] + 2:
            place = f"{table.source}, {table.line_word} {table.lines[0] - 1}"
            fix = f"correct it, or read only the rows above it with `--lines {chosen.span()}`"
            raise InputError(f"{place}: {table.columns[-1].name!r} is not a number; {fix}")
        if is_below or (count and table is not chosen):
            log.warning("%s: the table on %s was not read, as it lacks inputs.", table.source, table.extent())
    return chosen


def _flags(table: Table, rivals: Sequence[Table]) -> str:
    sheet = [f'--sheet "{table.sheet}"'] if table.sheet else []
    shares_sheet = sum(other.source == table.source for other in rivals) > 1
    return " ".join([*sheet, *([f"--lines {table.span()}"] if shares_sheet else [])])


def _columns(table: Table, names: Sequence[str]) -> list[Column]:
    found = {name: named(table, name) for name in names}
    if absent := [name for name in names if not found[name]]:
        hint = suggest(absent[0], [column.name for column in table.columns])
        raise InputError(f"{table.source} has no column for {some(absent)}{hint}; {listing(table, table.columns)}")
    owners: dict[Column, str] = {}
    for name, (column, *twins) in found.items():
        if twins:
            raise InputError(f"{table.source} has {len(twins) + 1} columns named {name}; rename all but one")
        if (owner := owners.setdefault(column, name)) != name:
            raise InputError(f"{table.source}: {column.name} may be {owner} or {name}; give each input its own column")
    return [column for column, *_ in found.values()]


def _values(table: Table, column: Column, spec: InputSpec, decimal: str | None) -> Floats:
    values, unit = read_numbers(table, column, decimal, spec.is_small), spec.unit
    if len(gaps := np.flatnonzero(~np.isfinite(values) | np.isin(values, MISSING_MARKS))):
        raise table.fault(int(gaps[0]), f"{column.name} has no value. Fill it in, or remove the row")
    stated, own = column_unit(table, column, spec), parse_unit(unit)
    if stated and own and (stated.quantity != own.quantity or stated.is_energy):
        raise InputError(f"{table.source}: {column.name} is in {stated.name}, but this input takes {unit}. Convert it")
    if not stated and own and (hint := hinted_unit(table, column, (own.quantity,), own)):
        fix = f"put a known unit in its name, as in `{column.name} ({'pu' if unit == '1' else unit})`"
        raise InputError(f"{table.source}: {column.name} {hint}; {fix}")
    return values * stated.factor if stated else values


def _impossible(table: Table, column: Column, spec: InputSpec, values: Floats) -> Bools:
    """Such values are flagged and not refused, because the tails of a run's own distributions may hold them."""
    low, high = spec.possible
    wrong = (values < low) | (values > high)
    if wrong.any():
        row = int(wrong.argmax())
        amount = f"{values[row]:g}" if spec.unit == "1" else f"{values[row]:g} {spec.unit}"
        flagged = f"Flagged {counted(wrong.sum(), 'such row')} as outside"
        log.warning("%s: %s of %s is not possible. %s.", table.place(row), column.name, amount, flagged)
    row = int(np.argmax(np.where(wrong, -np.inf, values)))
    if not wrong[row] and (reason := spec.peak_warning(values[row])):
        log.warning("%s, column %s: %s", table.place(row), column.name, reason)
    return wrong


def _labels(table: Table, used: Sequence[Column]) -> Labels:
    labels: Labels = {}
    taken = set(used)
    for column in table.columns:
        kind = column.cells.type
        if column in taken or pa.types.is_nested(kind) or pa.types.is_binary(kind):
            continue
        if column.name in _NO_LABELS and any(other.name == "sample_id" for other in table.columns):
            continue
        if column.name or any(column.cells.unique().to_pylist()):
            is_free = column.name and column.name not in labels
            labels[column.name if is_free else f"{column.name or 'column'}_{number(table, column)}"] = _label(column)
    return labels


def _label(column: Column) -> pa.ChunkedArray:
    """Whole numbers as integers, and any other text as it is written."""
    cells = pc.utf8_trim_whitespace(column.cells) if is_text(column.cells) else column.cells
    with suppress(pa.ArrowInvalid):
        is_whole = is_text(cells) and pc.all(pc.match_substring_regex(cells, _WHOLE_NUMBER)).as_py()
        if is_whole or pa.types.is_floating(cells.type):
            return cells.cast(pa.int64())
    return cells
