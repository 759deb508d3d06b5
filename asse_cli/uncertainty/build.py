"""The uncertain inputs of a study: how to draw them, and what they inject."""

from collections import defaultdict
from dataclasses import dataclass, replace
from functools import cache, cached_property
from typing import Self

import numpy as np
from scipy.sparse import csc_array
from scipy.special import ndtr

from asse_cli.arrays import Bools, Floats, Ints
from asse_cli.config.history import HistorySpec
from asse_cli.config.inputs import Uncertainty
from asse_cli.config.kinds.base import InputSpec
from asse_cli.grid.network import Network
from asse_cli.problems.opf import Controls
from asse_cli.problems.plants import PlantSite
from asse_cli.series.diagnostics import Diagnostics
from asse_cli.uncertainty.dependence import build_dependence
from asse_cli.uncertainty.designs import EDGE, Design
from asse_cli.uncertainty.distributions import Distribution
from asse_cli.uncertainty.history import History
from asse_cli.uncertainty.latent import Latent
from asse_cli.uncertainty.marginals import build_marginals
from asse_cli.uncertainty.outages import Outages, build_outages
from asse_cli.uncertainty.placement import Variable, place
from asse_cli.uncertainty.sampler import Sampler


@dataclass(frozen=True)
class Inputs:
    """Those whose value is a number have a column each. The outages are apart."""

    names: tuple[str, ...]
    specs: tuple[InputSpec, ...]
    p_map: csc_array  # (buses, inputs): MW injected for each MW of the input
    q_map: csc_array
    typical_mw: Floats  # (inputs,): the mean
    marginals: tuple[Distribution | None, ...]  # None for a series
    independent: bool
    rows: int | None  # how many rows of the history `draw` can be given; None if it needs none
    replaced_generators: Ints  # indices of the generators that plants stand in for, to be switched off
    notes: tuple[str, ...]  # besides the history's
    outages: Outages | None
    controls: Controls | None
    plants: tuple[PlantSite, ...]
    variables: tuple[Variable, ...]
    _sampler: Sampler

    @property
    def units(self) -> tuple[str, ...]:
        return tuple(spec.unit for spec in self.specs)

    @property
    def is_power(self) -> Bools:
        """(inputs,): its MW is a real one, and no stand-in for a factor on a cost or a rating."""
        return np.array([not (spec.sets and spec.multiplies) for spec in self.specs], bool)

    @property
    def net(self) -> Floats:
        """(inputs,): what a MW of each adds to the supply, less the demand."""
        return self.p_map.sum(axis=0) + (self.controls.capacity.sum(axis=0) if self.controls else 0)

    @property
    def renew_rows(self) -> bool:
        """Whether outages or errors make a row of the series worth using again."""
        return bool(self.outages or self._sampler.forecasts)

    @property
    def are_drawn(self) -> bool:
        """Whether anything is random but the choice of a row of the series."""
        return bool(self.dimensions or self.outages)

    def megawatts(self, values: Floats) -> Floats:
        """Each input's MW, (samples, inputs), from values of the same shape."""
        result = np.empty(values.shape)
        for column, variable in enumerate(self.variables):
            result[:, column] = variable.megawatts(values[:, column])
        return result

    def draw(self, count: int, design: Design, rng: np.random.Generator, rows: Ints | None = None) -> Floats:
        """Values, (count, inputs). Series that are drawn as rows take those in `rows`, (count,)."""
        return self._sampler.draw(count, design, rng, rows)

    @property
    def dimensions(self) -> int:
        """Of the latent normal variables."""
        return self._sampler.dimensions

    @property
    def dimension_names(self) -> list[str]:
        """After the inputs that they are drawn for."""
        sampler = self._sampler
        of_regimes = [f"{self.names[columns[0]]}\nregime" for columns, _ in sampler.regimes]
        return of_regimes + [self.names[column] for column in sorted([*sampler.quantiles, *sampler.forecasts])]

    def of_levels(self, points: Floats, rows: Ints | None) -> Floats:
        """Values, (samples, inputs), from points in the unit cube, (samples, dimensions)."""
        return self._sampler.at(points, rows)

    def at(self, latent: Latent) -> Floats:
        """Values, (samples, inputs)."""
        return self._sampler.at(ndtr(latent.z).clip(EDGE, 1 - EDGE), latent.rows)

    def at_row(self, row: int) -> Self:
        """With a history of that row alone."""
        sampler, typical_mw = self._sampler.at_row(row), self.typical_mw.copy()
        for column, series in sampler.recorded.items():
            variable, forecast = self.variables[column], sampler.forecasts.get(column)
            values = forecast.typical() if forecast else series
            typical_mw[column] = variable.megawatts(values).mean()
        return replace(self, typical_mw=typical_mw, independent=not sampler.copulas, rows=1, _sampler=sampler)

    @cached_property
    def tail_indices(self) -> Floats:
        """For each input, the power of 1/p with which its MW grows at the level p: 1 for Cauchy's distribution."""
        levels, values = np.array([1e-12, 1e-9, 0.5, 1 - 1e-9, 1 - 1e-12]), np.zeros((5, len(self.names)))
        at_levels = cache(lambda quantile: quantile(levels))
        for column, quantile in self._sampler.quantiles.items():
            values[:, column] = at_levels(quantile)
        for column, forecast in self._sampler.forecasts.items():
            values[:, column] = forecast.at_widest(levels)
        distances = np.abs((mw := self.megawatts(values)) - mw[2])
        growth = np.divide(
            distances[[0, 4]], distances[[1, 3]], out=np.ones((2, len(self.names))), where=distances[[1, 3]] > 0
        )
        return np.log(growth.max(axis=0).clip(1)) / np.log(1000)


def build_inputs(uncertainty: Uncertainty, network: Network, history: History | None) -> Inputs:
    """Check the inputs against the network, and raise all their mistakes at once."""
    diagnostics = Diagnostics()
    if history is None and uncertainty.history != HistorySpec(hours_per_year=uncertainty.history.hours_per_year):
        diagnostics.notes.append("`history` has no effect: no input has a series")
    columns: dict[str, list[str]] = defaultdict(list)
    for reading in history.readings if history else ():
        columns[reading.owner].append(reading.name)
    variables = place(uncertainty, columns, network, diagnostics)
    dependence = build_dependence(uncertainty, variables, history, diagnostics)
    marginals = build_marginals(uncertainty, variables, history, dependence.fitted, diagnostics)
    replaced = np.array([v.generator for v in variables if v.generator is not None], dtype=np.int64)
    outages = build_outages(uncertainty.outages, network, replaced, diagnostics) if uncertainty.outages else None
    diagnostics.raise_mistakes()
    ordered = [marginals[variable.name] for variable in variables]
    column_of = {variable.name: column for column, variable in enumerate(variables)}
    sampler = Sampler(
        quantiles={column: marginal.quantile for column, marginal in enumerate(ordered) if marginal.quantile},
        recorded={column: marginal.values for column, marginal in enumerate(ordered) if not marginal.quantile},
        copulas=[([column_of[name] for name in names], copula) for names, copula in dependence.copulas],
        regimes=[([column_of[name] for name in names], regimes) for names, regimes in dependence.regimes],
        forecasts={column: marginal.forecast for column, marginal in enumerate(ordered) if marginal.forecast},
    )
    return Inputs(
        names=tuple(column_of),
        specs=tuple(variable.spec for variable in variables),
        p_map=_bus_map(variables, [variable.p for variable in variables], network),
        q_map=_bus_map(variables, [variable.q for variable in variables], network),
        typical_mw=np.array([v.megawatts(marginals[v.name].typical).mean() for v in variables]),
        marginals=tuple(marginal.distribution for marginal in ordered),
        independent=not sampler.copulas and len(sampler.recorded) < 2,
        rows=len(history) if history and sampler.recorded else None,
        replaced_generators=replaced,
        notes=tuple(dict.fromkeys(diagnostics.notes)),
        outages=outages,
        controls=_controls(variables, network),
        plants=tuple(filter(None, (each.as_plant(column, network) for column, each in enumerate(variables)))),
        variables=tuple(variables),
        _sampler=sampler,
    )


def _bus_map(variables: list[Variable], entries: list[Floats], network: Network) -> csc_array:
    return _columns([variable.buses for variable in variables], entries, len(network.buses))


def _controls(variables: list[Variable], network: Network) -> Controls | None:
    def setting(name: str, count: int) -> csc_array:
        own = [(each, slice(None if each.spec.sets == name else 0)) for each in variables]
        return _columns([each.controlled[rows] for each, rows in own], [each.per_mw[rows] for each, rows in own], count)

    if not any(variable.spec.sets for variable in variables):
        return None
    generators, branches = len(network.generators), len(network.branches)
    return Controls(setting("capacity", generators), setting("cost", generators), setting("rating", branches))


def _columns(rows: list[Ints], entries: list[Floats], count: int) -> csc_array:
    places = (
        np.concatenate([np.zeros(0, np.int64), *rows]),
        np.repeat(np.arange(len(rows)), np.array(list(map(len, rows)), int)),
    )
    matrix = csc_array((np.concatenate([np.zeros(0), *entries]), places), shape=(count, len(rows)))
    matrix.eliminate_zeros()
    return matrix
