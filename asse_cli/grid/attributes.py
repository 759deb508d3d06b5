"""The descriptive data of a case file: names, fuels and the like, a value for each row of a matrix."""

import math
import re
from collections.abc import Iterator, Sequence

from asse_cli.grid.case import Case, Matrix
from asse_cli.grid.labels import tidy
from asse_cli.grid.network import Attributes, Cell
from asse_cli.grid.unmodelled import is_descriptive
from asse_cli.grid.values import Opaque

_FIELD = re.compile(r"(bus|gen|branch|line|dcline)(?:erator)?_?(\w+)")
_SYNONYMS = {"names": "name", "label": "name", "labels": "name", "fuels": "fuel", "types": "type"}
_OF_BUSES = {"baseKV": "BASE_KV", "zone": "ZONE"}  # columns of the bus matrix that no OPF needs


def attributes_of(bus: Matrix, *others: Matrix) -> Attributes:
    """From fields such as `bus_name` and `genfuel`. One that has no entry for each row is of no use."""
    counts = {matrix.name: len(matrix) for matrix in (bus, *others)}
    found: dict[str, dict[str, tuple[Cell, ...]]] = {
        "bus": {name: _cells(bus.written(column).tolist()) for name, column in _OF_BUSES.items()}
    }
    for field in sorted(bus.case.fields, key=lambda field: "name" in field.lower()):  # a name wins over a label
        if parts := _FIELD.fullmatch(field.lower()):
            matrix = "branch" if parts[1] == "line" else parts[1]
            for column, cells in _columns(bus.case, field, parts[2], counts[matrix]):
                name = _SYNONYMS.get(column, column)
                found.setdefault(matrix, {})[name] = _cells(cells, as_text=name == "name")
    return found


def _columns(case: Case, field: str, name: str, count: int) -> Iterator[tuple[str, Sequence[Cell]]]:
    """Of a field with several columns, those that `%column_names%` names, or else the first."""
    value, names = case.fields[field], [each.lower() for each in case.column_names.get(field, ())]
    rows = ((value,),) if isinstance(value, str) else value.rows if isinstance(value, Opaque) else ()
    columns = rows if len(rows) == 1 < count else list(zip(*rows, strict=True))
    if columns and len(columns[0]) == count:
        if len(names) == len(columns):
            yield from zip(names, columns, strict=True)
        elif is_descriptive(field):
            yield name, columns[0]


def _cells(cells: Sequence[Cell], as_text: bool = False) -> tuple[Cell, ...]:
    def clean(cell: Cell) -> Cell:
        if isinstance(cell, str):
            return tidy(cell) or None
        return None if cell is None or math.isnan(cell) else f"{cell:.15g}" if as_text else cell

    return tuple(map(clean, cells))
