"""The uncertain inputs of a study: how to draw them, and what they inject."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.sparse import csc_array

from asse_cli.arrays import Floats, Ints
from asse_cli.config.inputs import Uncertainty
from asse_cli.errors import ConfigError
from asse_cli.grid.network import Network
from asse_cli.inputs import power
from asse_cli.inputs.copulas import build_copula
from asse_cli.inputs.designs import Design, unit_points
from asse_cli.inputs.distributions import Distribution, Quantile, freeze, quantile_function
from asse_cli.inputs.groups import resolve_groups
from asse_cli.inputs.history import History
from asse_cli.inputs.placement import Variable, place

_LEVELS = (np.arange(4096) + 0.5) / 4096  # probabilities whose quantiles stand for a whole distribution
_IMPOSSIBLE_NOTED, _IMPOSSIBLE_REFUSED = 0.001, 0.1  # shares of a distribution


@dataclass(frozen=True)
class Inputs:
    names: tuple[str, ...]
    kinds: tuple[str, ...]
    units: tuple[str, ...]  # of the values
    p_map: csc_array  # (buses, inputs): MW injected for each MW of the input
    q_map: csc_array
    typical_mw: Floats  # (inputs,): the mean
    marginals: tuple[Distribution | None, ...]  # None for a series
    independent: bool
    rows: int | None  # how many rows of the history `draw` can be given; None if it needs none
    replaced_generators: Ints  # indices of the generators that plants stand in for, to be switched off
    notes: tuple[str, ...]  # besides the history's
    _variables: tuple[Variable, ...]
    _quantiles: dict[int, Quantile]
    _copulas: tuple[tuple[list[int], Callable[[Floats], Floats]], ...]
    _recorded: dict[int, Floats]

    def megawatts(self, values: Floats) -> Floats:
        """Each input's MW, (samples, inputs), from values of the same shape."""
        result = np.empty(values.shape)
        for column, variable in enumerate(self._variables):
            result[:, column] = power.megawatts(variable.spec, values[:, column], variable.demand_mw)
        return result

    def draw(self, count: int, design: Design, rng: np.random.Generator, rows: Ints | None = None) -> Floats:
        """Values, (count, inputs). Series that are drawn as rows take those in `rows`, (count,)."""
        if self._recorded and (rows is None or len(rows) != count):
            raise ValueError(f"drawing {count} samples needs as many rows of the history")
        values = np.empty((count, len(self.names)))
        values[:, list(self._quantiles)] = unit_points(count, len(self._quantiles), design, rng)
        for columns, copula in self._copulas:
            values[:, columns] = copula(values[:, columns])
        for column, quantile in self._quantiles.items():
            values[:, column] = quantile(values[:, column])
        for column, series in self._recorded.items():
            values[:, column] = series[rows]
        return values


def build_inputs(uncertainty: Uncertainty, network: Network, history: History | None) -> Inputs:
    """Check the inputs against the network, and raise all their mistakes at once."""
    variables, mistakes = place(uncertainty.inputs, {}, network)
    frozen, quantiles = {}, {}
    for owner, spec in uncertainty.inputs.items():
        if spec.distribution:
            try:
                frozen[owner] = freeze(spec.distribution, ("inputs", owner, "distribution"))
                quantiles[owner] = quantile_function(frozen[owner])
            except ConfigError as error:
                mistakes += error.mistakes
    if mistakes:
        raise ConfigError(*mistakes)
    names = [variable.name for variable in variables]
    groups, mistakes = resolve_groups(uncertainty.dependence, {v.name: v.owner for v in variables})
    if mistakes:
        raise ConfigError(*mistakes)
    copulas = [([names.index(n) for n in g.names], build_copula(g.spec, len(g.names), g.key)) for g in groups]
    recorded = {names.index(n): history.values[:, i] for i, n in enumerate(history.names)} if history else {}
    typical = [recorded[i] if i in recorded else quantiles[v.owner](_LEVELS) for i, v in enumerate(variables)]
    return Inputs(
        names=tuple(names),
        kinds=tuple(variable.spec.kind for variable in variables),
        units=tuple(power.UNITS[variable.spec.kind] for variable in variables),
        p_map=_bus_map(variables, [variable.p for variable in variables], network),
        q_map=_bus_map(variables, [variable.q for variable in variables], network),
        typical_mw=np.array(
            [power.megawatts(v.spec, values, v.demand_mw).mean() for v, values in zip(variables, typical, strict=True)]
        ),
        marginals=tuple(frozen.get(variable.owner) for variable in variables),
        independent=not groups and len(recorded) < 2,
        rows=len(history) if history else None,
        replaced_generators=np.array([v.generator for v in variables if v.generator is not None], dtype=np.int64),
        notes=(),
        _variables=tuple(variables),
        _quantiles={i: quantiles[v.owner] for i, v in enumerate(variables) if i not in recorded},
        _copulas=tuple(copulas),
        _recorded=recorded,
    )


def _bus_map(variables: list[Variable], entries: list[Floats], network: Network) -> csc_array:
    buses = np.concatenate([variable.buses for variable in variables])
    columns = np.repeat(np.arange(len(variables)), [len(variable.buses) for variable in variables])
    matrix = csc_array((np.concatenate(entries), (buses, columns)), shape=(len(network.buses), len(variables)))
    matrix.eliminate_zeros()
    return matrix
