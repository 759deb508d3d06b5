"""Change a network as editing its case file would."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from asse_cli.arrays import Bools, Ints
from asse_cli.errors import ConfigError, Key, Mistake
from asse_cli.grid.checks import defects, refuse_file_defects
from asse_cli.grid.columns import EDIT_NAMES, FIELDS, NONE, REF
from asse_cli.grid.convert import with_conventions
from asse_cli.grid.network import COSTS_OF, PARTS, Defect, Network

_FIELDS = {EDIT_NAMES.get(column, column.lower()): name for column, name in FIELDS.items()} | {"status": "in_service"}


@dataclass(frozen=True)
class Edit:
    matrix: str  # one of PARTS
    numbers: Sequence[int] | None  # bus numbers, or rows from 1; None for all
    values: Mapping[str, float]


def apply_edits(network: Network, edits: Sequence[Edit], source: str | None = None) -> Network:
    """Apply the edits in order, and check the result: steps between may be invalid. `source` is for messages."""
    selected, inherited = _select(network, edits), set(defects(network))
    for index, (edit, rows) in enumerate(zip(edits, selected, strict=True)):
        network = _edited(network, edit, rows)
        if edit.values.get("status") and (stranded := rows[~_at_live_buses(network, edit.matrix)[rows]]).size:
            problem = f"{_name(network, edit.matrix, stranded[0])} is at an isolated bus. First give that bus `type: 1`"
            raise ConfigError(Mistake(_key(index, "status"), problem))
        if edit.values.get("type") == NONE:
            for matrix in ("gen", "branch", "dcline"):
                network = _edited(network, Edit(matrix, None, {"status": 0}), ~_at_live_buses(network, matrix))
    network = replace(network, branches=with_conventions(network.branches))
    found = list(defects(network))
    uncorrected = _uncorrected(network.defects, set(found), edits, selected)
    refuse_file_defects(replace(network, defects=uncorrected), source or network.name)
    _refuse_edits(network, [defect for defect in found if defect not in inherited], edits, selected)
    return replace(network, defects=())


def _key(index: int, name: str) -> Key:
    return "network", "edit", index, name


def _numbers(network: Network, matrix: str) -> Ints:
    return network.buses.number if matrix == "bus" else np.arange(len(getattr(network, PARTS[matrix]))) + 1


def _name(network: Network, matrix: str, row: int) -> str:
    return f"{matrix} {network.buses.number[row] if matrix == 'bus' else row + 1}"


def _select(network: Network, edits: Sequence[Edit]) -> list[Ints]:
    """The rows, from 0, that each edit changes."""
    selected, mistakes = [], []
    for index, edit in enumerate(edits):
        row_of = {number: row for row, number in enumerate(_numbers(network, edit.matrix).tolist())}
        numbers = list(row_of) if edit.numbers is None else edit.numbers
        if not row_of:
            problem = f"{network.name} has no {edit.matrix} rows, so this edit matches nothing. Remove it"
        elif absent := [number for number in numbers if number not in row_of]:
            span = f"its {'buses are numbered' if edit.matrix == 'bus' else 'rows are'} {min(row_of)} to {max(row_of)}"
            problem = f"{network.name} has no {edit.matrix} {', '.join(map(str, absent[:10]))} ({span})"
        else:
            selected.append(np.array([row_of[number] for number in numbers]))
            continue
        mistakes.append(Mistake(_key(index, edit.matrix), problem))
    if mistakes:
        raise ConfigError(*mistakes)
    return selected


def _edited(network: Network, edit: Edit, rows: Ints | Bools) -> Network:
    values = {_FIELDS.get(name, name): value for name, value in edit.values.items()}
    if (kind := values.pop("type", None)) is not None:
        values |= {"in_service": kind != NONE, "is_reference": kind == REF}
    part = getattr(network, PARTS[edit.matrix])
    columns = {field: getattr(part, field).copy() for field in values}
    for field, value in values.items():
        columns[field][rows] = value
    return replace(network, **{PARTS[edit.matrix]: replace(part, **columns)})


def _at_live_buses(network: Network, matrix: str) -> Bools:
    part, live = getattr(network, PARTS[matrix]), network.buses.in_service
    return live[part.bus] if matrix == "gen" else live[part.from_bus] & live[part.to_bus]


def _uncorrected(
    written: Sequence[Defect], found: set[Defect], edits: Sequence[Edit], selected: Sequence[Ints]
) -> tuple[Defect, ...]:
    """The file's bad cells that no edit replaces, and its other defects that are still `found`."""
    edited = zip(edits, selected, strict=True)
    cells = {(edit.matrix, row, name.lower()) for edit, rows in edited for row in rows.tolist() for name in edit.values}

    def remains(defect: Defect) -> bool:
        if defect.column is None:
            return replace(defect, line=None) in found
        return (defect.matrix, defect.row, EDIT_NAMES.get(defect.column, defect.column).lower()) not in cells

    return tuple(filter(remains, written))


def _refuse_edits(network: Network, caused: Sequence[Defect], edits: Sequence[Edit], selected: Sequence[Ints]) -> None:
    """Report each defect under the last edit of its row, preferring an edit of a column that the defect names."""
    found: dict[Key, list[str]] = {}
    rows_of = [set(rows.tolist()) for rows in selected]
    for defect in caused:
        matrix = COSTS_OF.get(defect.matrix, defect.matrix)
        row = (defect.row or 0) % len(getattr(network, PARTS[matrix]))  # costs on Q follow those on P
        words = defect.problem.lower().replace("_", "").split()
        *_, index, name = max(
            (edit.matrix == matrix and row in rows, name.lower() in words, index, name)
            for index, (edit, rows) in enumerate(zip(edits, rows_of, strict=True))
            for name in edit.values
        )
        found.setdefault(_key(index, name), []).append(f"{_name(network, matrix, row)}: {defect.problem}")
    counts = {key: f" (and {len(problems) - 1} more)" if problems[1:] else "" for key, problems in found.items()}
    if found:
        raise ConfigError(*(Mistake(key, f"after all edits, {found[key][0]}{more}") for key, more in counts.items()))
