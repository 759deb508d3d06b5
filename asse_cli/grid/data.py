"""Join the tables of `network.data` to a case."""

import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import zip_longest

import numpy as np

from asse_cli.arrays import Floats
from asse_cli.errors import ConfigError, InputError, Key, Mistake, counted
from asse_cli.grid.columns import EDIT_FIELDS, EDITABLE, FIELDS, RANGES
from asse_cli.grid.costs import Polynomial
from asse_cli.grid.edits import Edit
from asse_cli.grid.labels import NOUNS, buses_of, mention
from asse_cli.grid.network import PARTS, Cell, Network, auxiliary
from asse_cli.grid.outage_rates import OUTAGE_COLUMNS, PROBABILITY, outage_probability
from asse_cli.grid.selection import Finder, column_key, number_or_name

SCHEDULE = "schedule"  # in place of a matrix: the table of `operation.schedule`, whose rows are generators
COEFFICIENTS = ("c2", "c1", "c0")
COORDINATES = (("lat", "lon"), ("x", "y"))
NUMBERS = {  # the columns with a meaning, but for `name` and `ENDS`
    "bus": (*EDITABLE["bus"], *COORDINATES[0], *COORDINATES[1]),
    "gen": (*EDITABLE["gen"], *COEFFICIENTS, *OUTAGE_COLUMNS),
    "branch": (*EDITABLE["branch"], *OUTAGE_COLUMNS),
    "dcline": (*EDITABLE["dcline"], *OUTAGE_COLUMNS),
}
ENDS = {"bus": ("bus",), "gen": ("bus",), "branch": ("from", "to"), "dcline": ("from", "to")}  # checked, never changed

_LIMITS = {"rate_mva", *(FIELDS[column] for ranges in RANGES.values() for pair in ranges.items() for column in pair)}
_RULES: dict[str, tuple[Callable[[float], bool], str]] = {
    "status": (lambda value: value in (0, 1), "use 1 (in service) or 0 (out)"),
    "type": (lambda value: value in (1, 2, 3, 4), "use 1 (PQ), 2 (PV), 3 (reference) or 4 (isolated)"),
    "area": (lambda value: 0 <= value < 2**53 and value.is_integer(), "give a whole number from 0"),
    "vg": (lambda value: 0 < value < math.inf, "give a voltage in p.u., such as 1.02"),
    **dict.fromkeys(("rateB", "rateC"), (lambda value: value >= 0, "give MVA, or 0 to use rateA")),
    "c2": (lambda value: 0 <= value < math.inf, "give a finite number, and not a negative one"),
    "lat": (lambda value: abs(value) <= 90, "give degrees from -90 to 90, or name the coordinates x and y"),
    "lon": (lambda value: -180 <= value <= 360, "give degrees from -180 to 360, or name the coordinates x and y"),
    PROBABILITY: (lambda value: 0 <= value <= 1, "give a share from 0 to 1, or write % in the header"),
    **dict.fromkeys(OUTAGE_COLUMNS[1:], (lambda value: 0 <= value < math.inf, "give a finite number from 0")),
}


@dataclass(frozen=True)
class DataTable:
    """A table as it was read: its columns under our names, and their numbers in our units."""

    matrix: str
    source: str  # the file, and the sheet
    line_word: str
    lines: Sequence[int]  # (rows,)
    keys: Sequence[str] | None  # (rows,): numbers or names. None: the rows are in the case's order
    columns: Mapping[str, Sequence[Cell]]
    summaries: Sequence[int]  # the rows that are labelled like a total
    notes: Sequence[str]

    @property
    def key(self) -> Key:
        return key_of(self.matrix)

    def place(self, row: int) -> str:
        return f"{self.source}, {self.line_word} {self.lines[row]}"


def key_of(matrix: str) -> Key:
    """Where the config names the table."""
    return ("operation", SCHEDULE) if matrix == SCHEDULE else ("network", "data", matrix)


def rows_of(network: Network, table: DataTable) -> dict[int, int]:
    """The case's row for each of the table's."""
    return _in_order(network, table) if table.keys is None else _by_key(network, table, table.keys)


def join(network: Network, tables: Sequence[DataTable]) -> tuple[Network, list[Edit], list[str]]:
    """The network with the tables' attributes and costs, the edits that make their other changes, and notes.

    Buses come first, so that the other tables can use their names.
    """
    edits, notes, mistakes = list[Edit](), list[str](), list[Mistake]()
    for table in sorted(tables, key=lambda table: list(PARTS).index(table.matrix)):
        try:
            entries = _entries(network, table)
            network = _with_costs(_with_attributes(network, table, entries), table, entries)
        except InputError as error:
            mistakes.append(Mistake(table.key, str(error)))
            continue
        edits += _edits(network, table, entries)
        totals = sorted(set(table.summaries) - {entry.index for entry in entries})
        notes += [*table.notes, *(f"{table.place(row)} was left out as a total or other summary" for row in totals)]
    if mistakes:
        raise ConfigError(*mistakes)
    return network, edits, notes


def numbers(network: Network, matrix: str, column: str) -> Floats:
    """A column such as `outage_probability` or `lat`, for each row of the matrix. NaN where no table gives it."""
    cells = network.attributes.get(matrix, {}).get(column) or [None] * len(getattr(network, PARTS[matrix]))
    return np.array([cell if isinstance(cell, float) else np.nan for cell in cells])


@dataclass(frozen=True)
class _Entry:
    """A row of a table, with the equipment that it is about."""

    index: int  # in the table
    row: int  # in the case
    cells: dict[str, Cell]  # those that are not empty
    numbers: dict[str, float]  # those of them that are among `NUMBERS`


def _entries(network: Network, table: DataTable) -> list[_Entry]:
    entries, buses, numeric = [], Finder(network, "bus"), NUMBERS[table.matrix]
    for index, row in rows_of(network, table).items():
        cells: dict[str, Cell] = {name: its[index] for name, its in table.columns.items() if its[index] is not None}
        values = {name: cell for name, cell in cells.items() if name in numeric and isinstance(cell, float)}
        try:
            ends = [str(cells.pop(name)) for name in ENDS[table.matrix] if name in cells]
            _check_ends(network, table.matrix, row, [buses.one(number_or_name(end)) for end in ends])
            _check_numbers(table.matrix, values)
            if (probability := outage_probability(values)) is not None:
                cells[PROBABILITY] = probability
        except InputError as error:
            raise InputError(f"{table.place(index)}: {error}") from None
        entries.append(_Entry(index, row, cells, values))
    return entries


def _in_order(network: Network, table: DataTable) -> dict[int, int]:
    rows = np.flatnonzero(~auxiliary(network, table.matrix)).tolist()
    count, indices = len(rows), list(range(len(table.lines)))
    while len(indices) > count and indices[-1] in table.summaries:
        indices.pop()
    if len(indices) != count:
        raise InputError(
            f"{table.source} has {counted(len(indices), 'row')}, and {network.name} has "
            f"{counted(count, NOUNS[table.matrix])}. With `key: none`, give a row for each, in the case's order"
        )
    return dict(zip(indices, rows, strict=True))


def _by_key(network: Network, table: DataTable, keys: Sequence[str]) -> dict[int, int]:
    finder, index_of = Finder(network, table.matrix), dict[int, int]()
    for index, key in enumerate(keys):
        try:
            if not key:
                raise InputError(f"it names no {NOUNS[table.matrix]}. Give a number or a name, or remove the row")
            row = finder.one(number_or_name(key))
        except InputError as error:
            if index in table.summaries:
                continue
            fix = "" if index else ". If another column names them, set `key`; if the rows are in order, `key: none`"
            raise InputError(f"{table.place(index)}: {error}{fix}") from None
        if (first := index_of.setdefault(row, index)) != index:
            problem = f"{mention(network, table.matrix, row)} is already on {table.line_word} {table.lines[first]}"
            raise InputError(f"{table.place(index)}: {problem}. Keep one of the two")
    return {index: row for row, index in index_of.items()}


def _check_ends(network: Network, matrix: str, row: int, given: list[int]) -> None:
    actual = buses_of(network, matrix, row)
    if len(set(given) & set(actual)) < min(len(given), len(set(actual))):
        here, there = (" and ".join(mention(network, "bus", bus) for bus in buses) for buses in (given, actual))
        raise InputError(
            f"this row says {here}, but it is joined to {NOUNS[matrix]} "
            f"{network.buses.number[row] if matrix == 'bus' else row + 1}, which is at {there}. "
            "Correct the row, its key or the rows' order"
        )


def _check_numbers(matrix: str, values: Mapping[str, float]) -> None:
    for name, value in values.items():
        is_valid, fix = _RULES.get(name, (math.isfinite, "give a finite number"))
        if not is_valid(value) and EDIT_FIELDS.get(name) not in _LIMITS:
            raise InputError(f"{name} is {value:g}; {fix}")
    for first, second in COORDINATES if matrix == "bus" else ():
        if (first in values) != (second in values):
            raise InputError(f"give both {first} and {second}, or neither")


def _with_attributes(network: Network, table: DataTable, entries: Sequence[_Entry]) -> Network:
    """An empty cell leaves what the case file says."""
    matrix, count = table.matrix, len(getattr(network, PARTS[table.matrix]))
    attributes = dict(network.attributes.get(matrix, {}))
    spelt = {column_key(name): name for name in attributes}
    for name in dict.fromkeys(name for entry in entries for name in entry.cells):
        if name not in EDITABLE[matrix]:
            cells = list(attributes.pop(spelt.get(column_key(name), name), [None] * count))
            for entry in entries:
                cells[entry.row] = entry.cells.get(name, cells[entry.row])
            attributes[name] = tuple(cells)
    return replace(network, attributes={**network.attributes, matrix: attributes})


def _with_costs(network: Network, table: DataTable, entries: Sequence[_Entry]) -> Network:
    """A coefficient that a row leaves out stays as it is, or is 0 in a case without costs."""
    if not (priced := [entry for entry in entries if entry.numbers.keys() & COEFFICIENTS]):
        return network
    generators, faulty = network.generators, {each.row for each in network.defects if each.matrix == "gencost"}
    curves = list(generators.p_costs or [Polynomial((0.0,))] * len(generators))
    for entry in priced:
        curve, given = curves[entry.row], [entry.numbers.get(name) for name in COEFFICIENTS]
        kept = curve.coefficients if isinstance(curve, Polynomial) else ()
        if None in given and (not kept or any(kept[:-3]) or faulty & {None, entry.row}):
            problem = f"the cost of {mention(network, 'gen', entry.row)} is no quadratic in the case"
            raise InputError(f"{table.place(entry.index)}: {problem}; to replace it, give all of c2, c1 and c0")
        rising = zip_longest(given[::-1], kept[:-4:-1], fillvalue=0.0)
        curves[entry.row] = Polynomial(tuple(old if new is None else new for new, old in rising)[::-1])
    rows, needed = {entry.row for entry in priced}, np.flatnonzero(generators.in_service & ~generators.is_auxiliary)
    if generators.p_costs is None and (lacking := set(needed.tolist()) - rows):
        problem = f"{table.source} gives no cost for {mention(network, 'gen', min(lacking))}, and neither does the case"
        raise InputError(f"{problem}. Add it, or set network.cost_curve for those that the table leaves out")
    defects = tuple(each for each in network.defects if each.matrix != "gencost" or each.row not in {None, *rows})
    return replace(network, generators=replace(generators, p_costs=tuple(curves)), defects=defects)


def _edits(network: Network, table: DataTable, entries: Sequence[_Entry]) -> Iterator[Edit]:
    for name in EDITABLE[table.matrix]:
        if given := [entry for entry in entries if name in entry.numbers]:
            rows = np.array([entry.row for entry in given])
            chosen = network.buses.number[rows] if table.matrix == "bus" else rows + 1
            values = np.array([entry.numbers[name] for entry in given])
            places = {entry.row: table.place(entry.index) for entry in given}
            yield Edit(table.matrix, chosen.tolist(), {name: values}, table.key, places)
