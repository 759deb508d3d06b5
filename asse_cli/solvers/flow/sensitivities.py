"""The derivatives of outputs by the inputs' MW, from those of the voltages and of the sources' powers."""

from collections import defaultdict
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import coo_array

from asse_cli.arrays import Floats, Ints
from asse_cli.problems.admittances import end_admittances
from asse_cli.problems.conditions import Conditions
from asse_cli.problems.dark import dark_demand_slopes
from asse_cli.problems.flow_solutions import may_be_dark
from asse_cli.problems.power_flow import PowerFlow
from asse_cli.problems.quantities import cost_curves, cost_factors, marginal_cost
from asse_cli.problems.scenarios import Scenarios
from asse_cli.problems.solutions import Solutions
from asse_cli.solvers.flow.configurations import Configurations
from asse_cli.solvers.flow.readout import split
from asse_cli.solvers.interface import Wanted

AT_CAP_MW = 1e-9


@dataclass(frozen=True)
class Directions:
    """The kernel differentiates by each input's injections, and then by a MW of each generator that an input caps."""

    mismatches: Floats  # (directions, 2 · buses)
    caps: coo_array  # (generators, inputs)

    @classmethod
    def of(cls, problem: PowerFlow) -> Self:
        network, injections, controls = problem.network, problem.injections, problem.controls
        caps = coo_array(controls.capacity if controls else (len(network.generators), injections.p.shape[1]))
        of_caps = np.zeros((caps.nnz, 2 * len(network.buses)))
        of_caps[np.arange(caps.nnz), network.generators.bus[caps.row]] = 1.0
        injected = np.vstack([np.hstack([injections.p.T.toarray(), injections.q.T.toarray()]), of_caps])
        return cls(np.ascontiguousarray(-injected / network.base_mva), caps)


def gradients_of(
    configurations: Configurations,
    configuration: Ints,
    scenarios: Scenarios,
    solutions: Solutions,
    directions: Directions,
    changes: Floats,
    wanted: Wanted,
) -> Floats:
    """(samples, outputs, inputs), from the kernel's changes (samples, directions, fields)."""
    points, inputs = configurations.set_points, scenarios.mw.shape[1]
    problem = points.problem
    conditions, buses = Conditions(problem, scenarios.mw, scenarios.out), len(problem.network.buses)
    for place, (row, column, factor) in enumerate(zip(*directions.caps.coords, directions.caps.data, strict=True)):
        changes[:, inputs + place, 2 * buses + row] += 1.0
        is_capped = abs(solutions.pg_mw[:, row] - conditions.cap_mw[:, row]) <= AT_CAP_MW
        is_capped &= conditions.generators_on[:, row]
        changes[:, column] += factor * is_capped[:, None] * changes[:, inputs + place]
    vm, va, p, q, slack, _ = split(changes[:, :inputs], buses, len(points.bus))
    if configurations.needs_turning[configuration].any():
        va = va - np.take_along_axis(va, points.datum[configuration][:, None], axis=2)
    slopes, places = _Slopes(problem, conditions, solutions, vm, va, p, q, slack), defaultdict(list)
    for place, (group, _) in enumerate(wanted):
        places[group].append(place)
    gradients = np.empty((len(scenarios), len(wanted), inputs))
    for group, chosen in places.items():
        gradients[:, chosen] = slopes.of(group, np.array([wanted[place][1] for place in chosen])).swapaxes(1, 2)
    return gradients


@dataclass(frozen=True)
class _Slopes:
    """Arrays are (samples, inputs, elements)."""

    problem: PowerFlow
    conditions: Conditions
    solutions: Solutions
    vm: Floats
    va: Floats
    p: Floats
    q: Floats
    slack: Floats

    def of(self, group: str, index: Ints) -> Floats:
        match group:
            case "vm" | "pg" | "qg" | "slack":
                return {"vm": self.vm, "pg": self.p, "qg": self.q, "slack": self.slack}[group][..., index]
            case "va":
                return np.degrees(self.va[..., index])
            case "pf" | "qf":
                slopes = self._flows(index, np.zeros((1, 1), np.int64))[1]
                return slopes.real if group == "pf" else slopes.imag
            case "loading":
                return self._loading(index)
            case "loss":
                every = np.flatnonzero(self.problem.network.branches.in_service)
                at_from, at_to = (self._flows(every, np.array([[end]]))[1].real for end in (0, 1))
                return (at_from + at_to).sum(axis=2, keepdims=True)
            case "cost":
                return self._cost()[..., None]
            case "dark":
                return self._dark()[..., None]
            case "angle":
                branches = self.problem.network.branches
                across = self.va[..., branches.from_bus[index]] - self.va[..., branches.to_bus[index]]
                return np.degrees(across) * self.conditions.branches_on[:, None, index]
        raise KeyError(group)

    @cached_property
    def _admittances(self) -> NDArray[np.complex128]:
        """(near or far, from or to, branches), in MVA."""
        network = self.problem.network
        admittances = np.zeros((2, 2, len(network.branches)), complex)
        admittances[..., network.branches.in_service] = end_admittances(network)
        admittances *= network.base_mva
        return admittances

    def _powers(self, index: Ints, end: Ints) -> tuple[Any, ...]:
        """At an end (0: from) of each branch in each sample: the own and the mutual power, and the two buses."""
        branches, sample = self.problem.network.branches, np.arange(len(self.vm))[:, None]
        ends, (y_near, y_far) = np.array([branches.from_bus, branches.to_bus]), self._admittances[:, end, index]
        near, far, voltage = ends[end, index], ends[1 - end, index], self._voltage
        on = self.conditions.available[1][:, index]
        own = on * y_near.conj() * abs(voltage[sample, near]) ** 2
        return own, on * voltage[sample, near] * (y_far * voltage[sample, far]).conj(), near, far

    @cached_property
    def _voltage(self) -> NDArray[np.complex128]:
        return np.nan_to_num(self.solutions.vm * np.exp(1j * np.radians(self.solutions.va_deg)))

    @cached_property
    def _log_voltage(self) -> NDArray[np.complex128]:
        """The slopes of ln V, (samples, buses, inputs)."""
        slopes = self.vm / np.nan_to_num(self.solutions.vm, nan=1.0)[:, None] + 1j * self.va
        return np.ascontiguousarray(slopes.swapaxes(1, 2))

    def _flows(self, index: Ints, end: Ints) -> tuple[NDArray[np.complex128], NDArray[np.complex128]]:
        """The power that enters there (samples, branches), and its slopes."""
        (own, mutual, near, far), sample = self._powers(index, end), np.arange(len(self.vm))[:, None]
        at_near, at_far = self._log_voltage[sample, near], self._log_voltage[sample, far]
        slopes = 2 * own[..., None] * at_near.real + mutual[..., None] * (at_near + at_far.conj())
        return own + mutual, slopes.swapaxes(1, 2)

    def _loading(self, index: Ints) -> Floats:
        at_from, at_to = (abs(sum(self._powers(index, np.array([[end]]))[:2])) for end in (0, 1))
        flow, slopes = self._flows(index, np.where(at_to > at_from, 1, 0))
        controls, factor = self.problem.controls, self.conditions.rating_factor[:, index]
        rating = self.problem.network.branches.rate_mva[index] * factor
        of_loading = (slopes * (np.exp(-1j * np.angle(flow)) / rating)[:, None]).real
        if controls:
            of_loading -= (abs(flow) / rating / factor)[:, None] * controls.rating.tocsr()[index].toarray().T
        return of_loading

    def _cost(self) -> Floats:
        """(samples, inputs). DC lines stay at their set-points."""
        total, controls = np.zeros(self.vm.shape[:2]), self.problem.controls
        for name, curves, in_service in cost_curves(self.problem.network):
            if name != "dc_mw":
                powers, factors = getattr(self.solutions, name).T, cost_factors(self.problem, self.solutions, name)
                marginal = in_service * factors * np.column_stack(list(map(marginal_cost, curves, powers)))
                total += ((self.p if name == "pg_mw" else self.q)[..., : len(curves)] * marginal[:, None]).sum(axis=2)
                if controls and controls.cost.nnz:
                    costs = np.column_stack([curve(power) for curve, power in zip(curves, powers, strict=True)])
                    total += (costs * self.conditions.generators_on) @ controls.cost
        return total

    def _dark(self) -> Floats:
        is_dark = np.isnan(self.solutions.vm) & may_be_dark(self.problem)
        if not is_dark.any():
            return np.zeros(self.vm.shape[:2])
        return dark_demand_slopes(self.problem, is_dark, self.conditions.mw)
