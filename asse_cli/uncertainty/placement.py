"""Where on the network each input acts, once `each` and column patterns have been expanded."""

import math
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from asse_cli.arrays import Floats, Ints
from asse_cli.config.inputs import MAX_INPUTS, RESERVED_NAMES
from asse_cli.config.kinds.base import Connection, InputSpec
from asse_cli.config.selection import FROM_NAME
from asse_cli.errors import ConfigError, Key, Mistake, some
from asse_cli.grid.labels import mention, with_names
from asse_cli.grid.network import Network
from asse_cli.grid.selection import ALL, Finder, number_or_name, spans
from asse_cli.series.diagnostics import Diagnostics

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
    demand_mw: float = 0.0  # for a load: its MW when its value rises by 1
    generator: int | None = None  # the index of the generator that it stands in for

    @property
    def key(self) -> Key:
        return ("inputs", self.owner)


def place(
    inputs: Mapping[str, InputSpec], columns: Mapping[str, Sequence[str]], network: Network, diagnostics: Diagnostics
) -> list[Variable]:
    """The variables of the entries that are sound. `columns` names the series of each entry that has any."""
    variables: list[Variable] = []
    finders = {matrix: Finder(network, matrix) for matrix in ("bus", "gen")}
    for owner, spec in inputs.items():
        for name in columns.get(owner, [owner]):
            with diagnostics.under(("inputs", owner)):
                rows = _rows(name, owner, spec.connection, network, finders)
                variables += (_loads if spec.is_load else _sources)(name, owner, spec, rows, network, diagnostics.notes)
        if len(variables) > MAX_INPUTS:
            raise ConfigError(Mistake(("inputs", owner), f"makes over {MAX_INPUTS:,} inputs, the limit; share some"))
    diagnostics.mistakes.extend([*_name_clashes(variables), *_place_clashes(variables, network)])
    return variables


def _sources(name: str, owner: str, spec: InputSpec, rows: Ints, network: Network, notes: list[str]) -> list[Variable]:
    at, variables = spec.connection, []
    if len(rows) > 1 and not at.each:
        matched = some([*(mention(network, at.key, row) for row in rows[:5]), *rows[5:]])
        fix = "Name one, or add `each: true` for an input at each"
        raise ConfigError(Mistake(("inputs", owner, at.key), f"this is one plant, but it matches {matched}. {fix}"))
    q = math.copysign(math.tan(math.acos(abs(at.power_factor))), at.power_factor)
    for row in rows.tolist():
        bus, generator = (network.generators.bus[row], row) if at.key == "gen" else (row, None)
        if generator is not None:
            notes += _lost_support(owner, generator, network)
        own = f"{name}_{network.buses.number[bus] if generator is None else row + 1}" if at.each else name
        variables.append(Variable(own, owner, spec, np.array([bus]), np.ones(1), np.array([q]), generator=generator))
    return variables


def _lost_support(owner: str, row: int, network: Network) -> list[str]:
    generators = network.generators
    low, high, bus = generators.qmin_mvar[row], generators.qmax_mvar[row], network.buses.number[generators.bus[row]]
    if not generators.in_service[row] or low == high == 0:
        return []
    return [
        f"inputs.{owner}.gen: the plant replaces {mention(network, 'gen', row)}, and so removes its reactive support "
        f"({low:g} to {high:g} MVAr). To keep that, give `bus: {bus}` in place of `gen`, and add the edit "
        f"`network: {{edit: [{{gen: {row + 1}, pmin: 0, pmax: 0}}]}}`; the generator's cost at 0 MW is then still paid"
    ]


def _loads(name: str, owner: str, spec: InputSpec, named: Ints, network: Network, notes: list[str]) -> list[Variable]:
    at = spec.connection
    loaded = named[(network.buses.pd_mw[named] != 0) | (network.buses.qd_mvar[named] != 0)]
    if not len(loaded):
        where = mention(network, "bus", named[0]) if len(named) == 1 else "these buses"
        problem = f"{network.name} has no demand at {where} to multiply; for a new load, use kind: injection, below 0"
        raise ConfigError(Mistake(("inputs", owner, at.key), problem))
    if at.key == "bus" and _singly(at.value) and len(idle := np.setdiff1d(named, loaded)):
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


def _rows(name: str, owner: str, at: Connection, network: Network, finders: Mapping[str, Finder]) -> Ints:
    """The indices of the buses, or the generators, that an input names."""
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
        rows = finders[at.key].select(at.value, key, live=at.key == "bus", once=True)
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
        needed = "starts with a bus's number, or is a bus's name" if matrix == "bus" else "is a generator's"
        raise ConfigError(Mistake(key, f"from_name needs a name that {needed}: {error.mistakes[0].problem}")) from None


def _singly(selection: object) -> bool:
    """Whether it is a list of numbers and names."""
    return isinstance(selection, list) and not any(isinstance(item, dict) or item == ALL for item in selection)


def _name_clashes(variables: list[Variable]) -> list[Mistake]:
    """Letter case does not tell names apart, because it does not in SQL or in a spreadsheet's look-ups."""
    mistakes = []
    taken = dict.fromkeys(RESERVED_NAMES, "a column of the result tables")
    for variable in variables:
        if holder := taken.get(variable.name.lower()):
            mistakes.append(Mistake(variable.key, f"the name {variable.name} is taken by {holder}; rename one"))
        taken.setdefault(variable.name.lower(), f"inputs.{variable.owner}")
    return mistakes


def _place_clashes(variables: list[Variable], network: Network) -> list[Mistake]:
    """Two loads on one bus, or two plants for one generator; once for each pair of entries."""
    mistakes: dict[tuple[str, str], Mistake] = {}
    holders: dict[str, Variable] = {}
    for variable in variables:
        places = [] if variable.generator is None else [f"generator {variable.generator + 1}"]
        if variable.spec.is_load:
            places = [f"the load at bus {number}" for number in network.buses.number[variable.buses]]
        for spot in places:
            if (first := holders.setdefault(spot, variable)) is not variable:
                problem = f"{with_names(spot, network)} already belongs to the input {first.name}; it can have only one"
                key = (*variable.key, variable.spec.connection.key)
                mistakes.setdefault((first.owner, variable.owner), Mistake(key, problem))
    return list(mistakes.values())
