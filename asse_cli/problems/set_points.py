"""What each source holds in a power flow, once a scenario's outages and capacities are known.

The sources are the generators, then the from ends of the DC lines, then their to ends.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from asse_cli.arrays import Bools, Floats, Ints
from asse_cli.grid.network import Network
from asse_cli.problems.conditions import Conditions
from asse_cli.problems.dark import island_name
from asse_cli.problems.power_flow import PowerFlow
from asse_cli.problems.solutions import Failure

DARK = -1  # in place of an island


def source_buses(network: Network) -> tuple[Ints, Ints]:
    """The bus that each source is at, and the bus whose voltage it regulates."""
    generators, ends = network.generators, np.r_[network.dc_lines.from_bus, network.dc_lines.to_bus]
    return np.r_[generators.bus, ends], np.r_[generators.regulated_bus, ends]


@dataclass(frozen=True)
class SetPoints:
    """Arrays are (scenarios, sources) unless they say otherwise, in MW and MVAr, and 0 for a source that is off."""

    problem: PowerFlow
    conditions: Conditions
    step: Ints  # (scenarios,)

    def __len__(self) -> int:
        return len(self.step)

    @cached_property
    def bus(self) -> Ints:
        """(sources,)"""
        return source_buses(self.problem.network)[0]

    @cached_property
    def island(self) -> Ints:
        """(scenarios, buses): the live islands, numbered from 0, or `DARK`."""
        first, is_live = self.conditions.island, self.conditions.is_live
        number = np.cumsum(is_live & (first == np.arange(first.shape[1])), axis=1) - 1
        return np.where(is_live, np.take_along_axis(number, first, axis=1), DARK)

    @cached_property
    def is_on(self) -> Bools:
        return self._of_sources(self.conditions.generators_on, np.tile(self.conditions.dc_lines_on, 2))

    @cached_property
    def p_mw(self) -> Floats:
        schedule, lines = self.problem.schedule, self.problem.network.dc_lines
        sent = schedule.dc_mw[self.step]
        ends = np.hstack([-sent, (1 - lines.loss1) * sent - lines.loss0_mw])
        return np.where(self.is_on, self._of_sources(schedule.pg_mw[self.step], ends), 0.0)

    @cached_property
    def p_range(self) -> tuple[Floats, Floats]:
        """A set-point outside a generator's limits widens them, but not past a capacity input."""
        pg, dc = np.hsplit(self.p_mw, [len(self.problem.network.generators)])
        least, most = self.conditions.p_range
        most = np.maximum(most, np.minimum(pg, np.where(self.conditions.generators_on, self.conditions.cap_mw, 0)))
        return self._of_sources(np.minimum(np.minimum(least, pg), most), dc), self._of_sources(most, dc)

    @cached_property
    def is_reference(self) -> Bools:
        """An island's first generator at a reference bus, or else its largest. As filed, it is as in MATPOWER."""
        buses, generators = self.problem.network.buses, self.problem.network.generators
        at_reference, on = buses.is_reference[generators.bus], self.conditions.generators_on
        if self.problem.p_limits:
            size = np.where(at_reference & (generators.pmax_mw > 0), np.inf, generators.pmax_mw)
            ranked = np.argsort(-size, kind="stable")
            return self._of_sources(_first_of_each(self.island[:, generators.bus], on, ranked), False)
        ranked = np.lexsort([generators.bus, ~buses.is_pv[generators.bus], ~at_reference])
        of_buses = _first_of_each(np.broadcast_to(generators.bus, on.shape), on & at_reference, ranked)
        return self._of_sources(of_buses | _first_of_each(self.island[:, generators.bus], on, ranked), False)

    @cached_property
    def share(self) -> Floats:
        """Where no running generator of an island has any, its reference has it all."""
        share = np.where(self.is_on, self._of_sources(self.problem.schedule.share[self.step], 0.0), 0.0)
        if not self.problem.p_limits:
            return np.zeros_like(share)
        return np.where(self.is_reference & ~self._in_island_with(share > 0), 1.0, share)

    @cached_property
    def regulated(self) -> Ints:
        """The bus whose voltage it regulates. That is its own while it is cut off from the one that it should."""
        wanted = source_buses(self.problem.network)[1]
        return np.where(self.island[:, wanted] == self.island[:, self.bus], wanted, self.bus)

    @cached_property
    def vg(self) -> Floats:
        """NaN where it holds its Q. Of several values for one bus, the last generator's counts, before a DC line's.

        The Q at one bus cannot hold two voltages, so there only the local sources regulate, or else the last. In an
        island where none does, the reference holds 1 p.u.
        """
        schedule, regulated = self.problem.schedule, self.regulated
        vg = np.where(self.is_on, self._of_sources(schedule.vg[self.step], schedule.dc_vm[self.step]), np.nan)
        if (count := len(self.problem.network.generators)) < len(self.bus):
            (scenario, generator), held = np.nonzero(vg[:, :count] > 0), np.full(self.island.shape, np.nan)
            held[scenario, regulated[scenario, generator]] = vg[scenario, generator]
            np.copyto(vg[:, count:], at_ends := held[:, self.bus[count:]], where=(at_ends > 0) & (vg[:, count:] > 0))
        if (regulated != self.bus).any():
            (scenario, source), aim = np.nonzero(vg > 0), np.zeros(self.island.shape, np.int64)
            aim[scenario, self.bus[source]] = regulated[scenario, source]
            aim[scenario, regulated[scenario, source]] = regulated[scenario, source]
            vg[aim[:, self.bus] != regulated] = np.nan
        return np.where(self.is_reference & ~self._in_island_with(vg > 0), 1.0, vg)

    @cached_property
    def q_mvar(self) -> Floats:
        """What it holds, if it does not regulate."""
        schedule = self.problem.schedule
        return np.where(self.is_on, self._of_sources(schedule.qg_mvar[self.step], schedule.dc_mvar[self.step]), 0.0)

    @cached_property
    def q_range(self) -> tuple[Floats, Floats]:
        """The sources that regulate one bus are at the same point of their ranges, as in MATPOWER."""
        lines, (least, most) = self.problem.network.dc_lines, self.conditions.q_range
        return (
            np.where(self.is_on, self._of_sources(least, np.r_[lines.qmin_from_mvar, lines.qmin_to_mvar]), 0.0),
            np.where(self.is_on, self._of_sources(most, np.r_[lines.qmax_from_mvar, lines.qmax_to_mvar]), 0.0),
        )

    @cached_property
    def finite_q_range(self) -> tuple[Floats, Floats]:
        """For sharing Q: in place of no limit stands the grid's whole demand, beyond the limit on the other side."""
        network, (least, most) = self.problem.network, self.q_range
        large = max(np.hypot(network.buses.pd_mw, network.buses.qd_mvar).sum(), network.base_mva)
        return (
            np.where(np.isinf(least), np.minimum(most, 0) - large, least),
            np.where(np.isinf(most), np.maximum(least, 0) + large, most),
        )

    @cached_property
    def datum(self) -> Ints:
        """(scenarios, buses): the bus of its island that keeps the case's angle, as in the OPF."""
        first, references = self.conditions.island, np.flatnonzero(self.problem.network.buses.is_reference)[::-1]
        datum = first.copy()
        datum[np.arange(len(self))[:, None], first[:, references]] = references
        return np.take_along_axis(datum, first, axis=1)

    @cached_property
    def unbalanced(self) -> dict[int, Failure]:
        """The scenarios in which a live island has no generator."""
        found = {}
        lacking = self.is_reference.sum(axis=1) <= self.island.max(axis=1)
        for scenario in np.flatnonzero(lacking | (not self.problem.p_limits)).tolist():
            island = self.island[scenario]
            for number in np.setdiff1d(island[island != DARK], island[self.bus[self.is_reference[scenario]]])[:1]:
                name = island_name(self.problem.network, np.flatnonzero(island == number))
                reason = f"the {name} has no running generator to take up its imbalance"
                found[scenario] = Failure(f"no generator in the {name}", reason)
        return found

    def _in_island_with(self, chosen: Bools) -> Bools:
        island, has_one = self.island[:, self.bus], np.zeros((len(self), self.island.max() + 2), bool)
        has_one[chosen.nonzero()[0], island[chosen]] = True
        return np.take_along_axis(has_one, island, axis=1)

    def _of_sources(self, of_generators: np.ndarray, of_ends: Any) -> Any:
        ends = np.broadcast_to(of_ends, (len(self), 2 * len(self.problem.network.dc_lines)))
        return np.hstack([of_generators, ends])


def _first_of_each(group: Ints, chosen: Bools, ranked: Ints) -> Bools:
    """In each row, the first of each group's chosen columns, in the order of `ranked`."""
    row, rank = chosen[:, ranked].nonzero()
    _, first = np.unique(row * (group.max(initial=0) + 1) + group[row, ranked[rank]], return_index=True)
    is_first = np.zeros(chosen.shape, bool)
    is_first[row[first], ranked[rank[first]]] = True
    return is_first
