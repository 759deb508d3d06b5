"""New branches and generators. They follow the rows that a network has, which keep their numbers."""

from collections.abc import Mapping
from dataclasses import dataclass, fields, replace
from itertools import count
from typing import Any, TypeVar

import numpy as np

from asse_cli.arrays import Ints
from asse_cli.errors import ConfigError, Key, Mistake
from asse_cli.grid.costs import Polynomial
from asse_cli.grid.labels import mentions, name_of
from asse_cli.grid.network import COSTS_OF, PARTS, Branches, Cell, Defect, Generators, Network
from asse_cli.grid.selection import Selection, select

ENDS = {"gen": {"bus": "bus"}, "branch": {"from": "from_bus", "to": "to_bus"}}  # keys of an edit, and their fields
IDENTIFIERS = ("name", "id", "ckt")  # the attributes that a twin does not inherit

Part = TypeVar("Part", Branches, Generators)


@dataclass(frozen=True)
class Addition:
    like: Selection | None  # the rows to copy. None: one blank row
    ends: Mapping[str, Selection]  # by the keys of `ENDS`: a bus each


def with_rows(network: Network, matrix: str, addition: Addition, key: Key) -> tuple[Network, Ints]:
    """The network with new rows, which are out of service until their edit is applied; and those rows."""
    ends = {ENDS[matrix][end]: _one_bus(network, bus, (*key, end)) for end, bus in addition.ends.items()}
    part = getattr(network, PARTS[matrix])
    if addition.like is None:
        like = None
        new = _blank_generator(network, **ends) if matrix == "gen" else _blank_branch(**ends)
    else:
        like = select(network, matrix, addition.like, (*key, "like"))
        new = _moved(network, _copied(part, like), ends)
    rows = len(part) + np.arange(len(new))
    new = replace(new, in_service=np.zeros(len(new), bool))
    if isinstance(new, Branches):  # copies of the windings of one transformer fail together, and apart from it
        _, first, piece = np.unique(new.element, return_index=True, return_inverse=True)
        new = replace(new, element=rows[first[piece]])
    attributes = {**network.attributes, matrix: _attributes(network, matrix, like)}
    defects = _defects(network, matrix, like)
    return replace(network, **{PARTS[matrix]: _joined(part, new)}, attributes=attributes, defects=defects), rows


def _one_bus(network: Network, selection: Selection, key: Key) -> int:
    if len(buses := select(network, "bus", selection, key)) > 1:
        raise ConfigError(Mistake(key, f"this is {mentions(network, 'bus', buses)}. Give one, and an edit for each"))
    return int(buses[0])


def _blank_branch(from_bus: int, to_bus: int) -> Branches:
    """A line with no limits."""
    values = dict.fromkeys(("r", "x", "b", "g", "shift_deg"), 0.0)
    values |= {"tap": 1.0, "rate_mva": np.inf, "angmin_deg": -np.inf, "angmax_deg": np.inf}
    columns = {name: np.array([value]) for name, value in values.items()}
    return Branches(np.array([from_bus]), np.array([to_bus]), np.zeros(1, bool), **columns)


def _blank_generator(network: Network, bus: int) -> Generators:
    """With every limit at 0, and no cost."""
    old, free = network.generators, (Polynomial((0.0,)),)
    columns: dict[str, Any] = {each.name: np.zeros(1) for each in fields(old) if each.name.endswith(("_mw", "_mvar"))}
    columns |= {"p_costs": old.p_costs and free, "q_costs": old.q_costs and free}
    return Generators(np.array([bus]), np.zeros(1, bool), vg=np.array([_voltage_at(network, bus)]), **columns)


def _voltage_at(network: Network, bus: int) -> float:
    """The set-point that agrees with the generators that already hold the bus, or else with the case's voltage."""
    old = network.generators
    held = old.vg[old.in_service & (old.regulated_bus == bus) & (old.vg > 0)]
    return float(held[0] if len(held) else network.buses.vm[bus] or 1.0)


def _copied(part: Part, rows: Ints) -> Part:
    def taken(column: Any) -> Any:
        return column[rows] if isinstance(column, np.ndarray) else column and tuple(column[row] for row in rows)

    return replace(part, **{name: taken(column) for name, column in vars(part).items()})


def _moved(network: Network, part: Part, ends: Mapping[str, int]) -> Part:
    values: dict[str, Any] = dict(ends)
    if isinstance(part, Generators):
        values["is_auxiliary"] = False
        if ends:
            values |= {"regulated_bus": ends["bus"], "vg": _voltage_at(network, ends["bus"])}
    columns: dict[str, Any] = {name: np.full(len(part), value) for name, value in values.items()}
    return replace(part, **columns)


def _joined(old: Part, new: Part) -> Part:
    def both(first: Any, second: Any) -> Any:
        return np.concatenate([first, second]) if isinstance(first, np.ndarray) else first and first + second

    return replace(old, **{name: both(column, getattr(new, name)) for name, column in vars(old).items()})


def _attributes(network: Network, matrix: str, like: Ints | None) -> dict[str, tuple[Cell, ...]]:
    old = network.attributes.get(matrix, {})
    if like is None:
        return {column: (*cells, None) for column, cells in old.items()}
    found = {
        column: (*cells, *(None if column in IDENTIFIERS else cells[row] for row in like))
        for column, cells in old.items()
    }
    part = getattr(network, PARTS[matrix])
    names = old.get("name") or (None,) * len(part)
    pieces = (part.element if matrix == "branch" else np.arange(len(part)))[like].tolist()
    taken, given = set(names), dict[int, str]()
    for row, piece in zip(like.tolist(), pieces, strict=True):
        if piece not in given:
            name = f"twin of {name_of(network, matrix, row) or row + 1}"
            spellings = (f"{name} ({number})" if number > 1 else name for number in count(1))
            given[piece] = next(each for each in spellings if each not in taken)
            taken.add(given[piece])
    return found | {"name": (*names, *(given[piece] for piece in pieces))}


def _defects(network: Network, matrix: str, like: Ints | None) -> tuple[Defect, ...]:
    """A twin has its original's bad cells. Costs on Q follow those on P, so their rows move."""
    before, added, found = len(getattr(network, PARTS[matrix])), 1 if like is None else len(like), []
    for defect in network.defects:
        if defect.row is None or COSTS_OF.get(defect.matrix, defect.matrix) != matrix:
            found.append(defect)
            continue
        block, row = divmod(defect.row, before)
        twins = [] if like is None or defect.column is None else (before + np.flatnonzero(like == row)).tolist()
        found += [replace(defect, row=block * (before + added) + each) for each in (row, *twins)]
    return tuple(found)
