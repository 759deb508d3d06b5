"""Change a network as editing its case file would."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from asse_cli.arrays import Bools, Floats, Ints
from asse_cli.errors import ConfigError, Key, Mistake
from asse_cli.grid.checks import defects, refuse_file_defects
from asse_cli.grid.columns import EDIT_FIELDS, EDIT_NAMES, NONE
from asse_cli.grid.convert import of_bus_type, with_conventions
from asse_cli.grid.labels import mention
from asse_cli.grid.network import COSTS_OF, PARTS, Defect, Network
from asse_cli.grid.selection import ALL, Selection, select


@dataclass(frozen=True)
class Edit:
    matrix: str  # one of PARTS
    selection: Selection
    values: Mapping[str, float | Floats]  # by column: one for all the rows, or one for each
    key: Key = ()  # of the config
    places: Mapping[int, str] = field(default_factory=dict)  # if a table makes the edit: where each row is in it

    def mistake(self, network: Network, column: str, row: int, problem: str) -> Mistake:
        """`problem` has `{}` where the equipment is named."""
        problem = problem.replace("{}", mention(network, self.matrix, row, self.matrix), 1)
        if row in self.places:
            return Mistake(self.key, f"{self.places[row]}: {problem}")
        return Mistake((*self.key, column), problem)


def apply_edits(network: Network, edits: Sequence[Edit], source: str | None = None) -> Network:
    """Apply the edits in order, and check the result: steps between may be invalid. `source` is for messages.

    A filter sees what the edits before it have done.
    """
    inherited, selected, mistakes = set(defects(network)), [], list[Mistake]()
    for edit in edits:
        try:
            selected.append(select(network, edit.matrix, edit.selection, (*edit.key, edit.matrix)))
            network = _applied(network, edit, selected[-1])
        except ConfigError as error:
            mistakes += error.mistakes
    if mistakes:
        raise ConfigError(*mistakes)
    network = replace(network, branches=with_conventions(network.branches))
    found = list(defects(network))
    uncorrected = _uncorrected(network.defects, set(found), edits, selected)
    refuse_file_defects(replace(network, defects=uncorrected), source or network.name)
    _refuse_edits(network, [defect for defect in found if defect not in inherited], edits, selected)
    return replace(network, defects=())


def _applied(network: Network, edit: Edit, rows: Ints) -> Network:
    """With what follows from isolating a bus."""
    network = _edited(network, edit, rows)
    if "status" in edit.values:
        is_stranded = (np.asarray(edit.values["status"]) > 0) & ~_at_live_buses(network, edit.matrix)[rows]
        for row in rows[is_stranded].tolist():
            problem = "{} is at an isolated bus. First give that bus `type: 1`"
            raise ConfigError(edit.mistake(network, "status", row, problem))
    if np.any(edit.values.get("type") == NONE):
        for matrix in ("gen", "branch", "dcline"):
            network = _edited(network, Edit(matrix, ALL, {"status": 0}), ~_at_live_buses(network, matrix))
    return network


def _edited(network: Network, edit: Edit, rows: Ints | Bools) -> Network:
    values = {EDIT_FIELDS.get(name, name): value for name, value in edit.values.items()}
    if (kind := values.pop("type", None)) is not None:
        values |= of_bus_type(kind)
    part = getattr(network, PARTS[edit.matrix])
    columns = {name: getattr(part, name).copy() for name in values}
    for name, value in values.items():
        columns[name][rows] = value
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
    found: dict[tuple[int, str], list[tuple[int, str]]] = {}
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
        found.setdefault((index, name), []).append((row, defect.problem))
    mistakes = []
    for (index, name), ((row, problem), *others) in found.items():
        more = f" (and {len(others)} more)" if others else ""
        mistakes.append(edits[index].mistake(network, name, row, f"after all edits, {{}}: {problem}{more}"))
    if mistakes:
        raise ConfigError(*mistakes)
