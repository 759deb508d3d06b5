"""The reference power flow: PYPOWER's admittance matrix and Newton's method, a scenario at a time.

PYPOWER has one slack an island, and its own handling of Q limits is faulty. So an outer loop shares out what the slack
took, and moves buses between PV and PQ.
"""

import warnings
from dataclasses import replace
from typing import Any

import numpy as np

from asse_cli.arrays import Bools, Floats, Ints
from asse_cli.errors import InputError
from asse_cli.problems.conditions import Conditions
from asse_cli.problems.flow_solutions import NOT_FINITE, flow_solutions
from asse_cli.problems.opf import Problem
from asse_cli.problems.power_flow import PowerFlow
from asse_cli.problems.scenarios import Scenarios
from asse_cli.problems.set_points import DARK, SetPoints
from asse_cli.problems.solutions import Failure, Solutions
from asse_cli.solvers.pypower.case import branch_matrix, bus_matrix
from asse_cli.solvers.pypower.units import Sample

NOT_CONVERGED = Failure("PYPOWER did not converge", "PYPOWER's power flow did not converge")
TOLERANCE, ROUNDING = 1e-10, 1e-14  # p.u., and of the largest admittance
ROUNDS, ROUNDS_TOGETHER = 400, 12  # after the latter, only the bus that is furthest out switches


def unsupported(problem: Problem) -> str | None:
    network = problem.network
    if (network.generators.in_service & (network.generators.regulated_bus != network.generators.bus)).any():
        return "PYPOWER cannot have a generator regulate another bus than its own"
    return None if network.branches.in_service.any() else "PYPOWER cannot solve a case with no branch in service"


class PypowerFlow:
    def __init__(self, problem: PowerFlow) -> None:
        if reason := unsupported(problem):
            raise InputError(f"{problem.network.name}: {reason}; use the native backend")
        self._problem = problem

    def solve(self, scenarios: Scenarios) -> Solutions:
        problem, count, buses = self._problem, len(scenarios), len(self._problem.network.buses)
        points = SetPoints(problem, Conditions(problem, np.nan_to_num(scenarios.mw), scenarios.out), scenarios.steps)
        found = [np.full((count, width), np.nan) for width in (buses, buses, len(points.bus), len(points.bus), 1)]
        iterations, failures = np.zeros(count, np.int64), dict(points.unbalanced)
        failures |= dict.fromkeys(np.flatnonzero(~np.isfinite(scenarios.mw).all(axis=1)).tolist(), NOT_FINITE)
        for row in sorted(set(range(count)) - set(failures)):
            with warnings.catch_warnings(action="ignore"), np.errstate(all="ignore"):
                flow = _Flow(points, row)
                if flow.settle():
                    for array, values in zip(found, flow.results(), strict=True):
                        array[row] = values
                else:
                    failures[row] = NOT_CONVERGED
            iterations[row] = flow.iterations
        return flow_solutions(problem, scenarios, iterations, failures, found, np.arange(count))


class _Flow:
    """One scenario, in MW and MVAr. Dark buses stay in the matrix, as neither PV nor PQ."""

    def __init__(self, points: SetPoints, row: int) -> None:
        problem, mw, step = points.problem, points.conditions.mw[row], points.step[row]
        buses, self._base = problem.network.buses, problem.network.base_mva
        self._points, self._row, self._bus, self._island = points, row, points.bus, points.island[row]
        self._demand = buses.pd_mw + 1j * buses.qd_mvar - (problem.injections.p + 1j * problem.injections.q) @ mw
        self._admittances = self._admittance_matrix()
        self._tolerance = TOLERANCE + ROUNDING * abs(self._admittances).max()
        self._references, self._regulates = np.flatnonzero(points.is_reference[row]), points.vg[row] > 0
        self._set_point = np.full(len(buses), np.nan)
        self._set_point[self._bus[self._regulates]] = points.vg[row, self._regulates]
        self._q_fixed = np.where(self._regulates, 0.0, points.q_mvar[row])
        self._q_min, self._q_max = (self._at_buses(np.where(self._regulates, q[row], 0)) for q in points.q_range)
        self._side = np.zeros(len(buses))  # 1 at its Qmax, and −1 at its Qmin
        self._p, self.iterations = points.p_mw[row].clip(*(limit[row] for limit in points.p_range)), 0
        vm, va = problem.schedule.vm[step], np.radians(np.nan_to_num(problem.schedule.va_deg[step]))
        self._v = np.where(vm > 0, vm, 1.0) * np.exp(1j * va)
        self._start_angles = va

    def settle(self) -> bool:
        if self._points.problem.p_limits:
            self._share_out(self._demand.real)
        switches = 0
        for _ in range(ROUNDS):
            if not self._newton():
                return False
            if self._share_out(self._supply.real) > 10 * self._tolerance * self._base:
                continue
            if not (self._points.problem.q_limits and self._switch(switches < ROUNDS_TOGETHER)):
                return True
            switches += 1
        return False

    def results(self) -> tuple[Any, ...]:
        points, row, bus, regulates = self._points, self._row, self._bus, self._regulates
        p, rest = self._p.copy(), (self._supply.real - self._at_buses(self._p))[bus[self._references]]
        p[self._references] += rest
        least, most = (np.where(regulates, limit[row], 0.0) for limit in points.finite_q_range)
        span = regulates * np.where(self._at_buses(most - least)[bus] > 0, most - least, 1.0)
        above = (self._q_regulated - self._at_buses(least))[bus] * span / self._at_buses(span)[bus]
        va = np.degrees(self._start_angles + np.angle(self._v * np.exp(-1j * self._start_angles)))
        if points.problem.p_limits:
            va += (points.problem.network.buses.va_deg - va)[points.datum[row]]
        vm, va = np.where(self._island == DARK, np.nan, [abs(self._v), va])
        return vm, va, p, np.where(regulates, least + above, self._q_fixed), abs(rest).sum()

    def _admittance_matrix(self) -> Any:
        from pypower.makeYbus import makeYbus

        network, nothing = self._points.problem.network, np.zeros(len(self._island))
        branches = replace(network.branches, in_service=self._points.conditions.available[1][self._row])
        network = replace(network, buses=replace(network.buses, in_service=nothing == 0), branches=branches)
        bus, branch = bus_matrix(network, Sample([], nothing, nothing)), branch_matrix(network)
        bus[:, 0] -= 1
        branch[:, :2] -= 1
        return makeYbus(self._base, bus, branch)[0]

    def _at_buses(self, of_sources: Floats) -> Floats:
        return np.bincount(self._bus, of_sources, len(self._island)).astype(float)

    @property
    def _supply(self) -> Any:
        return self._base * self._v * (self._admittances @ self._v).conj() + self._demand

    @property
    def _q_regulated(self) -> Floats:
        return self._supply.imag - self._at_buses(self._q_fixed)

    def _newton(self) -> bool:
        """PYPOWER takes the P balances of `pv` and `pq`, and the Q balances of `pq`. So a reference that is at a limit
        on Q gets its voltage from the secant method."""
        holds, is_reference = (self._set_point > 0) & (self._side == 0), np.zeros(len(self._v), bool)
        is_reference[self._bus[self._references]] = True
        self._v[holds] *= self._set_point[holds] / abs(self._v[holds])
        limit = np.select([self._side > 0, self._side < 0], [self._q_max, self._q_min], 0.0)
        power = (self._at_buses(self._p) + 1j * (self._at_buses(self._q_fixed) + limit) - self._demand) / self._base
        is_other, floating = (self._island != DARK) & ~is_reference, np.flatnonzero(is_reference & ~holds)
        before = None
        for _ in range(30):
            if not self._newtonpf(power, is_reference, is_other & holds, is_other & ~holds):
                return False
            vm, excess = abs(self._v[floating]), (self._q_regulated - limit)[floating] / self._base
            if (is_met := abs(excess) < 10 * self._tolerance).all():
                return True
            move = -1e-4 * np.sign(excess) if before is None else -excess * (vm - before[0]) / (excess - before[1])
            self._v[floating] *= 1 + np.where(is_met, 0.0, move.clip(-0.05, 0.05)) / vm
            before = vm, excess
        return False

    def _newtonpf(self, power: Any, *kinds: Bools) -> bool:
        from pypower.newtonpf import newtonpf
        from pypower.ppoption import ppoption

        if not (kinds[1] | kinds[2]).any():
            return True
        options, buses = ppoption(VERBOSE=0, PF_TOL=self._tolerance, PF_MAX_IT=20), map(np.flatnonzero, kinds)
        self._v, converged, iterations = newtonpf(self._admittances, power, self._v, *buses, options)
        self.iterations += iterations
        return bool(converged)

    def _share_out(self, needed: Floats) -> float:
        """Set the sources to make what the buses of their islands need. Returns the largest change."""
        points, row, before = self._points, self._row, self._p.copy()
        for island in range(self._island.max() + 1):
            members = self._island[self._bus] == island
            moving: Ints = np.flatnonzero(members & (points.share[row] > 0))
            left = needed[self._island == island].sum() - self._p[members].sum() + self._p[moving].sum()
            arrays = (each[row, moving] for each in (points.p_mw, points.share, *points.p_range))
            self._p[moving] = _shared(left, *arrays)
        return float(abs(self._p - before).max())

    def _switch(self, together: bool) -> bool:
        q, above = self._q_regulated / self._base, abs(self._v) - self._set_point
        over, under = q - self._q_max / self._base, self._q_min / self._base - q
        out = np.where(self._side == 0, np.maximum(over, under), self._side * above * (self._q_max > self._q_min))
        out[np.isnan(self._set_point)] = 0.0
        switching = (out > 100 * self._tolerance) & (together | (out == out.max()))
        self._side[switching] = np.where(self._side == 0, np.sign(over - under), 0.0)[switching]
        return bool(switching.any())


def _shared(total: float, pg: Floats, share: Floats, least: Floats, most: Floats) -> Floats:
    """clip(pg + share·Δ), at the Δ that brings its sum nearest to the total. The sum is linear between corners."""
    if not len(pg):
        return pg
    far = (abs(total) + abs(pg).sum() + 1) / share.min()
    corners = np.unique(np.r_[(least - pg) / share, (most - pg) / share, -far, 0, far].clip(-far, far))
    delta = np.interp(total, np.clip(pg + share * corners[:, None], least, most).sum(axis=1), corners)
    return np.clip(pg + share * delta, least, most)
