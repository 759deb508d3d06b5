"""The network as each scenario leaves it: what runs, which islands there are, and the limits that inputs move."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Self

import numpy as np
from scipy.sparse import coo_array, csc_array, csr_array
from scipy.sparse.csgraph import connected_components

from asse_cli.arrays import Bools, Floats, Ints
from asse_cli.grid.network import Generators
from asse_cli.grid.outages import Elements
from asse_cli.problems.dark import NO_DEMAND_MW
from asse_cli.problems.opf import Problem


@dataclass(frozen=True)
class Conditions:
    """Every array has a row a scenario, and is computed on first use. No row depends on another."""

    problem: Problem
    mw: Floats
    out: csr_array | None = None  # as in `Scenarios`

    @classmethod
    def typical(cls, problem: Problem) -> Self:
        return cls(problem, problem.injections.typical_mw[None])

    def __len__(self) -> int:
        return len(self.mw)

    def __getitem__(self, rows: Any) -> Self:
        return replace(self, mw=self.mw[rows], out=None if self.out is None else self.out[rows])

    @cached_property
    def available(self) -> list[Bools]:
        """Which generators, branches and DC lines are in service and not out, be they dark or not."""
        elements = Elements(self.problem.network)
        available = np.tile(elements.in_service, (len(self), 1))
        if self.out is not None:
            available[self.out.nonzero()] = False
        return elements.split(available)

    @cached_property
    def generators_on(self) -> Bools:
        return self.available[0] & self.is_live[:, self.problem.network.generators.bus]

    @cached_property
    def branches_on(self) -> Bools:
        return self.available[1] & self.is_live[:, self.problem.network.branches.from_bus]

    @property
    def dc_lines_on(self) -> Bools:
        return self.available[2]

    @cached_property
    def island(self) -> Ints:
        """(scenarios, buses): the first bus of each one's island."""
        branches, intact = self.problem.network.branches, self._intact_island
        island = np.tile(intact, (len(self), 1))
        if len(rows := np.flatnonzero((self.available[1] != branches.in_service).any(axis=1))):
            island[rows] = _first_buses(self.problem, self.available[1][rows])
        return island

    @cached_property
    def split(self) -> Ints:
        """The scenarios whose outages make more islands."""
        return np.flatnonzero((self.island != self._intact_island).any(axis=1))

    @cached_property
    def is_live(self) -> Bools:
        """(scenarios, buses): in an island with a DC line, or a running generator whose Pmax is above 0.

        A grid that has no such source even when it is intact lives on its inputs, except where it is cut off.
        """
        network = self.problem.network
        if not self.problem.ranges_vary:
            return np.broadcast_to(network.buses.in_service, (len(self), len(network.buses)))
        generators, lines, (running, _, linked) = network.generators, network.dc_lines, self.available
        if not ((generators.in_service & (generators.pmax_mw > 0)).any() or lines.in_service.any()):
            return network.buses.in_service & ~self.is_cut_off
        scenario, source = np.hstack([running & (self.capacity_mw > 0), linked, linked]).nonzero()
        has_source, buses = np.zeros(self.island.shape, bool), np.r_[generators.bus, lines.from_bus, lines.to_bus]
        has_source[scenario, self.island[scenario, buses[source]]] = True
        return np.take_along_axis(has_source, self.island, axis=1)

    @cached_property
    def is_cut_off(self) -> Bools:
        """(scenarios, buses): parted from the main grid. That is the part with the most demand, or else most buses."""
        buses, intact, island = self.problem.network.buses, self._intact_island, self.island[self.split]
        size = _island_sums(island, np.maximum(buses.pd_mw, 0) + 1e-6) - 1e-7 * island / len(buses)
        largest, cut_off = np.zeros(island.shape), np.zeros(self.island.shape, bool)
        np.maximum.at(largest, (np.arange(len(island))[:, None], intact), size)
        cut_off[self.split] = size < largest[:, intact]
        return cut_off

    @cached_property
    def is_idle(self) -> Bools:
        """(scenarios, buses): cut off with no demand above its generators' Pmin, so that no price is unique."""
        network, injections, rows = self.problem.network, self.problem.injections, self.split
        demand = network.buses.pd_mw + network.buses.gs_mw - (injections.p @ self.mw[rows].T).T
        np.subtract.at(demand.T, network.generators.bus, self.p_range[0][rows].T)
        lines, idle = network.dc_lines, np.zeros(self.island.shape, bool)
        for ends in (lines.from_bus, lines.to_bus):
            np.add.at(demand.T, ends, np.where(self.dc_lines_on[rows], np.inf, 0).T)
        idle[rows] = abs(_island_sums(self.island[rows], demand)) <= NO_DEMAND_MW
        return idle

    @cached_property
    def capacity_mw(self) -> Floats:
        """(scenarios, generators): Pmax, as inputs cap it."""
        return np.minimum(self.problem.network.generators.pmax_mw, self.cap_mw)

    @cached_property
    def cap_mw(self) -> Floats:
        """(scenarios, generators): infinite where no input caps it."""
        controls = self.problem.controls
        return self._set_by(controls and controls.capacity, len(self.problem.network.generators), np.inf)

    @cached_property
    def p_range(self) -> tuple[Floats, Floats]:
        """Each generator's least and greatest MW: 0 if it is off. Pmin falls with a cap, and when it is stranded."""
        pmin, on = self.problem.network.generators.pmin_mw, self.generators_on
        least = np.minimum(np.where(self._is_stranded, np.minimum(pmin, 0), pmin), self.capacity_mw)
        return np.where(on, least, 0), np.where(on, self.capacity_mw, 0)

    @cached_property
    def q_range(self) -> tuple[Floats, Floats]:
        generators, on = self.problem.network.generators, self.generators_on
        free = down_to_zero(generators)
        least, most = (
            np.where(on, np.where(self._is_stranded, getattr(free, name), getattr(generators, name)), 0)
            for name in ("qmin_mvar", "qmax_mvar")
        )
        return least, most

    @cached_property
    def cost_factor(self) -> Floats:
        """(scenarios, generators), on the whole of each one's cost curves."""
        controls = self.problem.controls
        return self._set_by(controls and controls.cost, len(self.problem.network.generators), 1.0)

    @cached_property
    def rating_factor(self) -> Floats:
        """(scenarios, branches)"""
        controls = self.problem.controls
        return self._set_by(controls and controls.rating, len(self.problem.network.branches), 1.0)

    def edited(self, row: int) -> Problem:
        """One scenario as a problem of its own, whose equipment is fixed. Its dark buses are out of service."""
        network, factors = self.problem.network, self.cost_factor[row].tolist()
        (pmin, pmax), (qmin, qmax) = ([end[row] for end in each] for each in (self.p_range, self.q_range))
        p_costs, q_costs = (
            curves and tuple(curve.times(factor) for curve, factor in zip(curves, factors, strict=True))
            for curves in (network.generators.p_costs, network.generators.q_costs)
        )
        limits = {"pmin_mw": pmin, "pmax_mw": pmax, "qmin_mvar": qmin, "qmax_mvar": qmax}
        ratings = network.branches.rate_mva * self.rating_factor[row]
        network = replace(
            network,
            buses=replace(network.buses, in_service=self.is_live[row]),
            generators=replace(
                network.generators, in_service=self.generators_on[row], p_costs=p_costs, q_costs=q_costs, **limits
            ),
            branches=replace(network.branches, in_service=self.branches_on[row], rate_mva=ratings),
            dc_lines=replace(network.dc_lines, in_service=self.dc_lines_on[row]),
        )
        return replace(self.problem, network=network, may_fail=None, controls=None)

    @property
    def _is_stranded(self) -> Bools:
        return self.is_cut_off[:, self.problem.network.generators.bus]

    @cached_property
    def _intact_island(self) -> Ints:
        return _first_buses(self.problem, self.problem.network.branches.in_service[None])[0]

    def _set_by(self, control: csc_array | None, count: int, otherwise: float) -> Floats:
        if control is None or not control.nnz:
            return np.broadcast_to(otherwise, (len(self), count))
        return np.where(control.sum(axis=1) != 0, (control @ self.mw.T).T, otherwise)


def down_to_zero(generators: Generators) -> Generators:
    """With the limits of stranded ones, which need not produce P or Q. Consumers keep theirs."""
    produces = generators.pmin_mw >= 0
    return replace(
        generators,
        pmin_mw=np.minimum(generators.pmin_mw, 0),
        qmin_mvar=np.where(produces, np.minimum(generators.qmin_mvar, 0), generators.qmin_mvar),
        qmax_mvar=np.where(produces, np.maximum(generators.qmax_mvar, 0), generators.qmax_mvar),
    )


def _first_buses(problem: Problem, closed: Bools) -> Ints:
    """For each row of `closed` (rows, branches). All rows are searched at once, as copies of the grid in one graph."""
    branches, count = problem.network.branches, len(problem.network.buses)
    copy, branch = closed.nonzero()
    ends, nodes = (
        (count * copy + branches.from_bus[branch], count * copy + branches.to_bus[branch]),
        count * len(closed),
    )
    found, label = connected_components(coo_array((np.ones(len(copy)), ends), (nodes, nodes)), directed=False)
    first = np.full(found, count)
    np.minimum.at(first, label, np.arange(nodes) % count)
    return first[label].reshape(len(closed), count)


def _island_sums(island: Ints, values: Floats) -> Floats:
    """(scenarios, buses): the sum over each bus's island."""
    places = island + island.shape[1] * np.arange(len(island))[:, None]
    return np.bincount(places.ravel(), np.broadcast_to(values, island.shape).ravel(), island.size)[places]
