"""The columns that hold the parameters of a series' error. They are cleaned and aligned with the series."""

from collections.abc import Callable

import numpy as np

from asse_cli.arrays import Floats, Ints
from asse_cli.config.kinds.base import InputSpec
from asse_cli.config.series_errors import LOCATIONS, SPREADS
from asse_cli.errors import InputError
from asse_cli.series.columns import label
from asse_cli.series.faults import without_marks
from asse_cli.series.tables.table import Column, Table
from asse_cli.series.tables.units import Unit
from asse_cli.series.values import column_unit


def parameter_name(owner: str, parameter: str) -> str:
    """Among the series of a block."""
    return f"inputs.{owner}.error.{parameter}"


def read_parameter(
    parameter: str, spec: InputSpec, unit: Unit, table: Table, column: Column, raw: Floats, rows: Ints, notes: list[str]
) -> Floats:
    """In `unit`, which is that of the series in its file, or else as a plain number. `raw` holds the table's `rows`."""
    assert spec.series
    where = f"column {label(table, column)}"

    def cell(row: int) -> str:
        return f"{table.place(rows[row])}, {where}"

    values = without_marks(raw, spec.series.missing, False, 0, cell, notes)
    if np.isnan(values).all():
        raise InputError(f"{table.source}, {where} holds no values")
    if parameter in SPREADS:
        _refuse_negative(values, parameter, cell)
    return values * _factor(parameter, spec, unit, column_unit(table, column, spec), f"{table.source}, {where}")


def _refuse_negative(values: Floats, parameter: str, cell: Callable[[int], str]) -> None:
    if (wrong := values < 0).any():
        row = int(wrong.argmax())
        raise InputError(f"{cell(row)}: {values[row]:g} is below 0, which `{parameter}` cannot be; 0 means no error")


def _factor(parameter: str, spec: InputSpec, unit: Unit, stated: Unit | None, where: str) -> float:
    assert spec.error
    if stated is None:
        return 1.0
    if parameter not in (*LOCATIONS, *SPREADS) or spec.error.relative:
        if stated.quantity != "ratio":
            fix = "remove `relative`, or " * spec.error.relative + "choose another column"
            raise InputError(f"{where} is in {stated.name}, but `{parameter}` has no unit here; {fix}")
        return stated.factor
    if (stated.quantity, stated.is_energy) != (unit.quantity, unit.is_energy):
        fix = "add `relative: true` if it is a share of the series" if stated.quantity == "ratio" else "convert it"
        raise InputError(f"{where} is in {stated.name}, but the series is in {unit.name}; {fix}")
    return stated.factor / unit.factor
