"""Where on the network each input acts, once `each` and column patterns have been expanded."""

import math
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from asse_cli.arrays import Floats, Ints
from asse_cli.config.inputs import MAX_INPUTS, RESERVED_NAMES
from asse_cli.config.kinds.base import Connection, InputSpec
from asse_cli.errors import ConfigError, Key, Mistake
from asse_cli.grid.network import Network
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
    for owner, spec in inputs.items():
        for name in columns.get(owner, [owner]):
            with diagnostics.under(("inputs", owner)):
                variables += (_loads if spec.is_load else _source)(name, owner, spec, network, diagnostics.notes)
        if len(variables) > MAX_INPUTS:
            raise ConfigError(Mistake(("inputs", owner), f"makes over {MAX_INPUTS:,} inputs, the limit; share some"))
    diagnostics.mistakes.extend([*_name_clashes(variables), *_place_clashes(variables, network)])
    return variables


def _source(name: str, owner: str, spec: InputSpec, network: Network, notes: list[str]) -> list[Variable]:
    at = spec.connection
    buses, generator = _buses(name, owner, at, network), at.value - 1 if at.key == "gen" else None
    if generator is not None:
        notes += _lost_support(owner, generator, network)
    q = math.copysign(math.tan(math.acos(abs(at.power_factor))), at.power_factor)
    return [Variable(name, owner, spec, buses, np.ones(1), np.array([q]), generator=generator)]


def _lost_support(owner: str, row: int, network: Network) -> list[str]:
    generators = network.generators
    low, high, bus = generators.qmin_mvar[row], generators.qmax_mvar[row], network.buses.number[generators.bus[row]]
    if not generators.in_service[row] or low == high == 0:
        return []
    return [
        f"inputs.{owner}.gen: the plant replaces generator {row + 1}, and so removes its reactive support ({low:g} to "
        f"{high:g} MVAr). To keep that, give `bus: {bus}` in place of `gen`, and add the edit "
        f"`network: {{edit: [{{gen: {row + 1}, pmin: 0, pmax: 0}}]}}`; the generator's cost at 0 MW is then still paid"
    ]


def _loads(name: str, owner: str, spec: InputSpec, network: Network, notes: list[str]) -> list[Variable]:
    at = spec.connection
    named = _buses(name, owner, at, network)
    loaded = named[(network.buses.pd_mw[named] != 0) | (network.buses.qd_mvar[named] != 0)]
    if not len(loaded):
        where = f"bus {network.buses.number[named[0]]}" if len(named) == 1 else "these buses"
        problem = f"{network.name} has no demand at {where} to multiply; for a new load, use kind: injection, below 0"
        raise ConfigError(Mistake(("inputs", owner, at.key), problem))
    if at.key == "bus" and isinstance(at.value, list) and len(idle := np.setdiff1d(named, loaded)):
        listed = ", ".join(map(str, network.buses.number[idle]))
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


def _buses(name: str, owner: str, at: Connection, network: Network) -> Ints:
    """The indices of the buses that an input names."""
    buses, key = network.buses, ("inputs", owner, at.key)
    numbers = at.value if isinstance(at.value, list) else [at.value]
    if at.key == "area":
        known = set(buses.area.tolist())
        if unknown := [area for area in numbers if area not in known]:
            has = f"its areas are {_spans(buses.area)}"
            raise ConfigError(*(Mistake(key, f"{network.name} has no area {area} ({has})") for area in unknown))
        return np.flatnonzero(np.isin(buses.area, numbers) & buses.in_service)
    if at.value == "all":
        return np.flatnonzero(buses.in_service)
    if at.key == "gen":
        if at.value > (count := len(network.generators)):
            raise ConfigError(Mistake(key, f"{network.name} has no generator {at.value} (its rows are 1 to {count})"))
        numbers = [buses.number[network.generators.bus[at.value - 1]]]
    elif at.value == "from_name":
        if not (digits := re.match(r"\d+", name)):
            raise ConfigError(Mistake(key, f"from_name needs a name that starts with a bus's number, not {name}"))
        numbers = [int(digits[0])]
    found: dict[int, int] = {}
    problems = []
    for number in numbers:
        index = np.flatnonzero(buses.number == number)
        if not len(index):
            problems.append(f"{network.name} has no bus {number} (its buses are {_spans(buses.number)})")
        elif not buses.in_service[index[0]]:
            problems.append(f"bus {number} of {network.name} is isolated; choose a connected bus")
        elif number in found:
            problems.append(f"lists bus {number} twice")
        else:
            found[number] = index[0]
    if problems:
        raise ConfigError(*(Mistake(key, problem) for problem in problems))
    return np.array(list(found.values()), dtype=np.int64)


def _spans(numbers: Ints) -> str:
    """Such as "1 to 24, 101 to 124"."""
    ordered = np.unique(numbers)
    runs = np.split(ordered, np.flatnonzero(np.diff(ordered) > 1) + 1)
    if len(runs) > 6:
        return f"between {ordered[0]} and {ordered[-1]}, with gaps"
    return ", ".join(f"{run[0]} to {run[-1]}" if len(run) > 1 else str(run[0]) for run in runs)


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
                problem = f"{spot} already belongs to the input {first.name}; it can have only one"
                key = (*variable.key, variable.spec.connection.key)
                mistakes.setdefault((first.owner, variable.owner), Mistake(key, problem))
    return list(mistakes.values())
