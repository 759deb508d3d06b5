"""Change a network as editing its case file would."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from asse_cli.arrays import Bools, Floats, Ints
from asse_cli.errors import ConfigError, Key, Mistake
from asse_cli.grid.additions import Addition, with_rows
from asse_cli.grid.checks import defects, refuse_file_defects
from asse_cli.grid.columns import EDIT_FIELDS, EDIT_NAMES, NONE
from asse_cli.grid.convert import of_bus_type, with_conventions
from asse_cli.grid.costs import CostCurve
from asse_cli.grid.labels import NOUNS, mention, mentions
from asse_cli.grid.network import COSTS_OF, PARTS, Cell, Defect, Network
from asse_cli.grid.ratings import RATINGS
from asse_cli.grid.selection import ALL, Selection, column_key, select

STRANDED = "{} is at an isolated bus. First give that bus `type: 1`"


@dataclass(frozen=True)
class Edit:
    matrix: str  # one of PARTS
    selection: Selection | Addition
    values: Mapping[str, float | Floats]  # by column: one for all the rows, or one for each
    key: Key = ()  # of the config
    places: Mapping[int, str] = field(default_factory=dict)  # if a table makes the edit: where each row is in it
    scale: Mapping[str, float] = field(default_factory=dict)  # by column, or `cost`: a factor, applied before `values`
    cost: CostCurve | None = None  # of generators
    attributes: Mapping[str, Cell] = field(default_factory=dict)  # such as `name` and `outage_probability`

    @property
    def keys(self) -> list[str]:
        """Those of its own that a mistake may be reported under."""
        adds = isinstance(self.selection, Addition)
        return [*self.values, *self.scale, *["cost"] * bool(self.cost), *["add"] * adds] or [self.matrix]

    def mistake(self, network: Network, column: str, row: int, problem: str) -> Mistake:
        """`problem` has `{}` where the equipment is named."""
        problem = problem.replace("{}", mention(network, self.matrix, row, self.matrix), 1)
        if row in self.places:
            return Mistake(self.key, f"{self.places[row]}: {problem}")
        return Mistake((*self.key, *["scale"] * (column in self.scale), column), problem)


def apply_edits(network: Network, edits: Sequence[Edit], source: str | None = None) -> Network:
    """Apply the edits in order, and check the result: steps between may be invalid. `source` is for messages.

    A filter sees what the edits before it have done.
    """
    inherited, selected, mistakes = set(defects(network)), [], list[Mistake]()
    for edit in edits:
        try:
            if isinstance(edit.selection, Addition):
                network, rows = with_rows(network, edit.matrix, edit.selection, edit.key)
                network = _commissioned(network, edit, rows)
            else:
                rows = select(network, edit.matrix, edit.selection, (*edit.key, edit.matrix))
            selected.append(rows)
            network = _applied(_described(_priced(_scaled(network, edit, rows), edit, rows), edit, rows), edit, rows)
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


def _commissioned(network: Network, edit: Edit, rows: Ints) -> Network:
    """New rows are in service, even those like one that is out. A generator that is given a `vg` holds it."""
    if edit.matrix == "gen":
        generators, buses = network.generators, network.buses
        if generators.p_costs and edit.cost is None and getattr(edit.selection, "like", None) is None:
            fix = "Give (c2, c1, c0), such as `cost: [0, 45, 0]` for 45 $/MWh"
            raise ConfigError(Mistake((*edit.key, "add"), f"a new generator needs a cost. {fix}"))
        holds = np.isin(np.arange(len(buses)), generators.bus[rows]) & ("vg" in edit.values)
        is_pv = buses.is_pv | (holds & buses.in_service & ~buses.is_reference)
        network = replace(network, buses=replace(buses, is_pv=is_pv))
    if "status" in edit.values:
        return network
    for row in rows[~_at_live_buses(network, edit.matrix)[rows]].tolist():
        raise ConfigError(edit.mistake(network, "add", row, STRANDED))
    return _edited(network, Edit(edit.matrix, ALL, {"status": 1}), rows)


def _scaled(network: Network, edit: Edit, rows: Ints) -> Network:
    """No limit stays no limit. `rateA` takes with it the emergency ratings that have no factor of their own."""
    factors = {name: factor for name, factor in edit.scale.items() if name != "cost"}
    part = with_conventions(network.branches) if edit.matrix == "branch" else getattr(network, PARTS[edit.matrix])
    values = {}
    for name, factor in (dict.fromkeys(RATINGS, factors["rateA"]) | factors if "rateA" in factors else factors).items():
        old = getattr(part, EDIT_FIELDS[name])[rows]
        if name in RATINGS and name in factors:
            old = np.where(np.isinf(old), part.rate_mva[rows], old)
        if name in factors and np.isinf(old).all():
            problem = f"{name} is no limit on {mentions(network, edit.matrix, rows)}, so a factor changes nothing"
            raise ConfigError(Mistake((*edit.key, "scale", name), f"{problem}. Give it a value instead"))
        values[name] = old * factor if factor else np.zeros(len(rows))
    return _edited(network, Edit(edit.matrix, ALL, values), rows)


def _priced(network: Network, edit: Edit, rows: Ints) -> Network:
    """A new curve replaces the cost of P. A factor scales that of Q too."""
    generators, factor, chosen = network.generators, edit.scale.get("cost"), set(rows.tolist())
    if edit.cost is None and factor is None:
        return network
    if generators.p_costs is None:
        problem = f"{network.name} has no costs, so {{}} cannot have one. Set network.cost_curve for the others"
        raise ConfigError(edit.mistake(network, "cost", rows[0], problem))

    def changed(curves: Sequence[CostCurve], new: CostCurve | None) -> tuple[CostCurve, ...]:
        times = 1.0 if factor is None else factor
        return tuple(new or old.times(times) if row in chosen else old for row, old in enumerate(curves))

    q_costs = generators.q_costs and changed(generators.q_costs, None)
    generators = replace(generators, p_costs=changed(generators.p_costs, edit.cost), q_costs=q_costs)
    kept = (each for each in network.defects if not (edit.cost and each.matrix == "gencost" and each.row in chosen))
    return replace(network, generators=generators, defects=tuple(kept))


def _described(network: Network, edit: Edit, rows: Ints) -> Network:
    if not edit.attributes:
        return network
    part, chosen = getattr(network, PARTS[edit.matrix]), set(rows.tolist())
    columns = dict(network.attributes.get(edit.matrix, {}))
    if name := edit.attributes.get("name"):
        if len(set(part.element[rows]) if edit.matrix == "branch" else rows) > 1:
            problem = f"this would name {len(rows)} rows alike. Give each {NOUNS[edit.matrix]} an edit of its own"
            raise ConfigError(Mistake((*edit.key, "name"), problem))
        for row in {row for row, other in enumerate(columns.get("name", ())) if other == name} - chosen:
            raise ConfigError(edit.mistake(network, "name", row, "{} already has this name. Choose another"))
    spelt = {column_key(column): column for column in columns}
    for column, cell in edit.attributes.items():
        cells = columns.pop(spelt.get(column_key(column), column), (None,) * len(part))
        cells = tuple(cell if row in chosen else old for row, old in enumerate(cells))
        if any(each is not None for each in cells):
            columns[column] = cells
    return replace(network, attributes={**network.attributes, edit.matrix: columns})


def _applied(network: Network, edit: Edit, rows: Ints) -> Network:
    """With what follows from isolating a bus."""
    network = _edited(network, edit, rows)
    if "status" in edit.values:
        is_stranded = (np.asarray(edit.values["status"]) > 0) & ~_at_live_buses(network, edit.matrix)[rows]
        for row in rows[is_stranded].tolist():
            raise ConfigError(edit.mistake(network, "status", row, STRANDED))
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
            for name in edit.keys
        )
        found.setdefault((index, name), []).append((row, defect.problem))
    mistakes = []
    for (index, name), ((row, problem), *others) in found.items():
        more = f" (and {len(others)} more)" if others else ""
        mistakes.append(edits[index].mistake(network, name, row, f"after all edits, {{}}: {problem}{more}"))
    if mistakes:
        raise ConfigError(*mistakes)
