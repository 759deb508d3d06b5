"""Where on the network each input acts, once `each` and column patterns have been expanded."""

import math
import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from asse_cli.arrays import Floats, Ints
from asse_cli.config.inputs import MAX_INPUTS, RESERVED_NAMES, Uncertainty
from asse_cli.config.kinds.base import Connection, InputSpec, PowerSource
from asse_cli.config.selection import FROM_NAME
from asse_cli.errors import ConfigError, Key, Mistake
from asse_cli.grid.labels import NOUNS, mention, mentions, with_names
from asse_cli.grid.network import Network
from asse_cli.grid.selection import Finder, is_broad, number_or_name, spans
from asse_cli.problems.plants import PlantSite
from asse_cli.series.diagnostics import Diagnostics
from asse_cli.uncertainty.controls import settable, setting

_NO_NET_DEMAND = 1e-3  # of the apparent demand: below it, dividing by the net MW would magnify everything else


@dataclass(frozen=True)
class Variable:
    """One random variable: a column of the samples."""

    name: str
    owner: str  # its entry under `inputs`
    spec: InputSpec
    buses: Ints  # indices
    p: Floats  # (buses,): MW injected for each of its MW
    q: Floats
    demand_mw: float = 0.0  # for a load or a factor: its MW when its value rises by 1
    generator: int | None = None  # the index of the generator that it stands in for
    controlled: Ints = field(default_factory=lambda: np.zeros(0, np.int64))  # the rows whose property it sets
    per_mw: Floats = field(default_factory=lambda: np.zeros(0))  # (controlled,): what it sets them to, for each MW

    @property
    def key(self) -> Key:
        return ("inputs", self.owner)

    def as_plant(self, column: int, network: Network) -> PlantSite | None:
        """One with no rating of its own has that of the generator that it stands in for, or caps."""
        if self.spec.absent or not (self.spec.curtailable or self.spec.sets == "capacity"):
            return None
        capped = int(self.controlled[0]) if self.spec.sets == "capacity" else None
        generators, row = network.generators, self.generator if capped is None else capped
        rated_mw = getattr(self.spec, "rated_mw", None) or (0 if row is None else float(generators.pmax_mw[row]))
        bus = int(self.buses[0] if capped is None else generators.bus[capped])
        return PlantSite(self.name, column, bus, capped, rated_mw if 0 < rated_mw < math.inf else None)

    def megawatts(self, values: Floats) -> Floats:
        return 0.0 * values if self.spec.absent else self.spec.megawatts(values, self.demand_mw)


def place(
    uncertainty: Uncertainty, columns: Mapping[str, Sequence[str]], network: Network, diagnostics: Diagnostics
) -> list[Variable]:
    """The variables of the entries that are sound. `columns` names the series of each entry that has any."""
    variables: list[Variable] = []
    finders = {matrix: Finder(network, matrix) for matrix in ("bus", "gen", "branch")}
    for owner, spec in uncertainty.numeric_inputs.items():
        for name in columns.get(owner, [owner]):
            with diagnostics.under(("inputs", owner)):
                variables += _placed(name, owner, spec, network, finders, diagnostics.notes)
        if len(variables) > MAX_INPUTS:
            raise ConfigError(Mistake(("inputs", owner), f"makes over {MAX_INPUTS:,} inputs, the limit; share some"))
    diagnostics.mistakes.extend([*_name_clashes(variables, uncertainty.outages), *_place_clashes(variables, network)])
    return variables


def _placed(
    name: str, owner: str, spec: InputSpec, network: Network, finders: Mapping[str, Finder], notes: list[str]
) -> list[Variable]:
    """An absent input acts nowhere, so its place matters only where it decides the variables or their size."""
    nowhere = Variable(name, owner, spec, np.zeros(0, np.int64), np.zeros(0), np.zeros(0))
    if spec.absent and isinstance(spec, PowerSource) and not spec.each:
        return [nowhere]
    rows = _rows(name, owner, spec.connection, network, finders, live=bool(spec.sets))
    build = _loads if spec.is_load else _controls if spec.sets else _sources
    found = build(name, owner, spec, rows, network, [] if spec.absent else notes)
    return [replace(nowhere, name=each.name, demand_mw=each.demand_mw) for each in found] if spec.absent else found


def _sources(name: str, owner: str, spec: InputSpec, rows: Ints, network: Network, notes: list[str]) -> list[Variable]:
    at, variables = spec.connection, []
    _check_single(owner, at, rows, network)
    q = math.copysign(math.tan(math.acos(abs(at.power_factor))), at.power_factor)
    for row in rows.tolist():
        bus, generator = (network.generators.bus[row], row) if at.key == "gen" else (row, None)
        if generator is not None:
            notes += _lost_support(owner, generator, network)
        own = f"{name}_{network.buses.number[bus] if generator is None else row + 1}" if at.each else name
        variables.append(Variable(own, owner, spec, np.array([bus]), np.ones(1), np.array([q]), generator=generator))
    return variables


def _controls(name: str, owner: str, spec: InputSpec, rows: Ints, network: Network, notes: list[str]) -> list[Variable]:
    at, nowhere, variables = spec.connection, (np.zeros(0, np.int64), np.zeros(0), np.zeros(0)), []
    if not spec.multiplies:
        _check_single(owner, at, rows, network)
    rows = settable(spec, rows, network, ("inputs", owner, at.key))
    for own in rows[:, None] if at.each else [rows]:
        (size, per_mw), own_name = setting(spec, own, network), f"{name}_{own[0] + 1}" if at.each else name
        variables.append(Variable(own_name, owner, spec, *nowhere, size, controlled=own, per_mw=per_mw))
    return variables


def _check_single(owner: str, at: Connection, rows: Ints, network: Network) -> None:
    if len(rows) > 1 and not at.each:
        problem = f"this is one plant, but it matches {mentions(network, at.key, rows)}"
        raise ConfigError(
            Mistake(("inputs", owner, at.key), f"{problem}. Name one, or add `each: true` for an input at each")
        )


def _lost_support(owner: str, row: int, network: Network) -> list[str]:
    generators = network.generators
    low, high = generators.qmin_mvar[row], generators.qmax_mvar[row]
    if not generators.in_service[row] or low == high == 0:
        return []
    return [
        f"inputs.{owner}.gen: the plant replaces {mention(network, 'gen', row)}, and so removes its reactive support "
        f"({low:g} to {high:g} MVAr). To keep that and its cost, make the input `kind: capacity`"
    ]


def _loads(name: str, owner: str, spec: InputSpec, named: Ints, network: Network, notes: list[str]) -> list[Variable]:
    at = spec.connection
    loaded = named[(network.buses.pd_mw[named] != 0) | (network.buses.qd_mvar[named] != 0)]
    if not len(loaded):
        where = mention(network, "bus", named[0]) if len(named) == 1 else "these buses"
        problem = f"{network.name} has no demand at {where} to multiply; for a new load, use kind: injection, below 0"
        raise ConfigError(Mistake(("inputs", owner, at.key), problem))
    if (
        at.key == "bus"
        and isinstance(at.value, list)
        and not is_broad(at.value)
        and len(idle := np.setdiff1d(named, loaded))
    ):
        listed = ", ".join(mention(network, "bus", bus).removeprefix("bus ") for bus in idle)
        notes.append(f"inputs.{owner}.bus: {network.name} has no demand at bus {listed}, so nothing varies there")
    if not at.each:
        return [_load(name, owner, spec, loaded, network)]
    return [_load(f"{name}_{network.buses.number[bus[0]]}", owner, spec, bus, network) for bus in loaded[:, None]]


def _load(name: str, owner: str, spec: InputSpec, buses: Ints, network: Network) -> Variable:
    """Where the buses have no net MW (only Q, or demands that cancel), their MVA is the measure instead."""
    p, q = network.buses.pd_mw[buses], network.buses.qd_mvar[buses]
    net, apparent = float(p.sum()), float(np.hypot(p, q).sum())
    demand = net if abs(net) > _NO_NET_DEMAND * apparent else apparent
    return Variable(name, owner, spec, buses, -p / demand, -q / demand, demand)


def _rows(name: str, owner: str, at: Connection, network: Network, finders: Mapping[str, Finder], live: bool) -> Ints:
    """The indices of the buses, generators or branches that an input names."""
    buses, key = network.buses, ("inputs", owner, at.key)
    if at.key == "area":
        areas, known = at.value if isinstance(at.value, list) else [at.value], set(buses.area.tolist())
        if unknown := [area for area in areas if area not in known]:
            has = f"its areas are {spans(buses.area)}"
            raise ConfigError(*(Mistake(key, f"{network.name} has no area {area} ({has})") for area in unknown))
        return np.flatnonzero(np.isin(buses.area, areas) & buses.in_service)
    if at.value == FROM_NAME:
        rows = _from_name(name, at.key, key, finders[at.key])
    else:  # a case often has the units that plants stand in for switched off
        rows = finders[at.key].select(at.value, key, live=at.key == "bus" or live, once=True)
    if at.key == "branch":
        return rows
    at_buses = network.generators.bus[rows] if at.key == "gen" else rows
    if isolated := [mention(network, "bus", bus) for bus in at_buses[~buses.in_service[at_buses]]]:
        fix = "choose a connected bus"
        raise ConfigError(*(Mistake(key, f"{bus} of {network.name} is isolated; {fix}") for bus in isolated))
    return rows


def _from_name(name: str, matrix: str, key: Key, finder: Finder) -> Ints:
    """The bus whose number starts the input's name, or else the equipment that has this name."""
    if matrix == "bus" and (digits := re.match(r"\d+", name)):
        return finder.select(int(digits[0]), key)
    try:
        return finder.select(number_or_name(name), key)
    except ConfigError as error:
        needed = "starts with a bus's number, or is a bus's name" if matrix == "bus" else f"is a {NOUNS[matrix]}'s"
        raise ConfigError(Mistake(key, f"from_name needs a name that {needed}: {error.mistakes[0].problem}")) from None


def _name_clashes(variables: list[Variable], outages: Iterable[str]) -> list[Mistake]:
    """Letter case does not tell names apart, because it does not in SQL or in a spreadsheet's look-ups."""
    mistakes = []
    taken = dict.fromkeys(RESERVED_NAMES, "a column of the result tables")
    for name, owner in [*((each.name, each.owner) for each in variables), *((name, name) for name in outages)]:
        if holder := taken.get(name.lower()):
            mistakes.append(Mistake(("inputs", owner), f"the name {name} is taken by {holder}; rename one"))
        taken.setdefault(name.lower(), f"inputs.{owner}")
    return mistakes


def _place_clashes(variables: list[Variable], network: Network) -> list[Mistake]:
    """Two loads on one bus, two plants for one generator, two factors on one thing; once for each pair of entries."""
    mistakes: dict[tuple[str, str], Mistake] = {}
    holders: dict[str, Variable] = {}
    for variable in variables:
        places = [] if variable.generator is None else [f"generator {variable.generator + 1}"]
        if variable.spec.sets == "capacity":
            places = [f"generator {row + 1}" for row in variable.controlled]
        elif variable.spec.sets:
            noun = NOUNS[variable.spec.connection.key]
            places = [f"the {variable.spec.sets} of {noun} {row + 1}" for row in variable.controlled]
        if variable.spec.is_load:
            places = [f"the load at bus {number}" for number in network.buses.number[variable.buses]]
        for spot in places:
            if (first := holders.setdefault(spot, variable)) is not variable:
                problem = f"{with_names(spot, network)} already belongs to the input {first.name}; it can have only one"
                key = (*variable.key, variable.spec.connection.key)
                mistakes.setdefault((first.owner, variable.owner), Mistake(key, problem))
    return list(mistakes.values())
