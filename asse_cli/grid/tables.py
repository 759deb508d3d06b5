"""A network as tables that a person can read, and back again without loss."""

from collections.abc import Mapping
from dataclasses import asdict, fields
from typing import Any

import numpy as np
import pyarrow as pa

from asse_cli.grid.costs import CostCurve, PiecewiseLinear, Polynomial
from asse_cli.grid.network import (
    DEFAULT,
    END_SHUNTS,
    MATPOWER,
    Attributes,
    Branches,
    Buses,
    DcLines,
    Defect,
    Generators,
    Network,
)

_EQUIPMENT: dict[str, Any] = {"buses": Buses, "generators": Generators, "branches": Branches, "dc_lines": DcLines}

_BUS_COLUMNS = ("bus", "from_bus", "to_bus", "regulated_bus")
_COST_COLUMNS = ("p_costs", "q_costs", "costs")
_ZERO_IF_ABSENT = ("g", *END_SHUNTS)
_CURVE = pa.struct([(name, pa.list_(pa.float64())) for name in ("coefficients", "power", "cost")])
_ATTRIBUTES = pa.schema(
    {"matrix": pa.string(), "column": pa.string(), "texts": pa.list_(pa.string()), "numbers": pa.list_(pa.float64())}
)


def to_tables(network: Network) -> dict[str, pa.Table]:
    """A table of the network, and one of each kind of equipment in the case's order. Buses are named by number."""
    defects = {"faults": [list(map(asdict, network.defects))]} if network.defects else {}
    reading = {"format": [network.format], "notes": [list(network.notes)]} if network.format != MATPOWER else {}
    tables = {"network": pa.table({"name": [network.name], "base_mva": [network.base_mva], **defects, **reading})}
    for name in _EQUIPMENT:
        equipment, columns = getattr(network, name), {}
        for column, values in vars(equipment).items():
            if column in _ZERO_IF_ABSENT and not values.any():
                continue
            if column in _BUS_COLUMNS:
                columns[column] = network.buses.number[values]
            elif column not in _COST_COLUMNS:
                columns[column] = values
            elif values is not None:
                columns[column] = pa.array([asdict(curve) for curve in values], _CURVE)
        tables[name] = pa.table(columns)
    return tables | {"attributes": _attributes_table(network.attributes)}


def from_tables(tables: Mapping[str, pa.Table]) -> Network:
    index_of = {number: index for index, number in enumerate(tables["buses"]["number"].to_pylist())}

    def read(table: pa.Table, column: str) -> object:
        if column in _COST_COLUMNS:
            return tuple(map(_curve, table[column].to_pylist())) if column in table.column_names else None
        if column not in table.column_names:
            return np.zeros(len(table)) if column in _ZERO_IF_ABSENT else DEFAULT
        if column in _BUS_COLUMNS:
            return np.array([index_of[number] for number in table[column].to_pylist()], np.int64)
        return table[column].to_numpy().copy()

    equipment = {
        name: kind(**{field.name: read(tables[name], field.name) for field in fields(kind)})
        for name, kind in _EQUIPMENT.items()
    }
    (whole,) = tables["network"].to_pylist()
    defects = tuple(Defect(**defect) for defect in whole.pop("faults", ()))
    whole["notes"] = tuple(whole.get("notes", ()))
    return Network(**whole, **equipment, defects=defects, attributes=_attributes(tables.get("attributes")))


def _attributes_table(attributes: Attributes) -> pa.Table:
    rows = [
        {
            "matrix": matrix,
            "column": column,
            "texts": [cell if isinstance(cell, str) else None for cell in cells],
            "numbers": [None if isinstance(cell, str) else cell for cell in cells],
        }
        for matrix, columns in attributes.items()
        for column, cells in columns.items()
    ]
    return pa.Table.from_pylist(rows, _ATTRIBUTES)


def _attributes(table: pa.Table | None) -> Attributes:
    """Earlier versions stored none."""
    attributes: dict[str, dict[str, Any]] = {}
    for row in table.to_pylist() if table else ():
        cells = tuple(text or number for text, number in zip(row["texts"], row["numbers"], strict=True))
        attributes.setdefault(row["matrix"], {})[row["column"]] = cells
    return attributes


def _curve(row: dict[str, Any]) -> CostCurve:
    if row["coefficients"] is not None:
        return Polynomial(tuple(row["coefficients"]))
    return PiecewiseLinear(tuple(row["power"]), tuple(row["cost"]))
