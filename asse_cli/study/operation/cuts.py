"""Overloads after a contingency, as limits on the dispatch: each is linearised at the schedule in hand."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np
from scipy.sparse import csc_array

from asse_cli.arrays import Floats, Ints
from asse_cli.problems.conditions import Conditions
from asse_cli.problems.opf import Injections
from asse_cli.problems.power_flow import PowerFlow
from asse_cli.problems.scale import on_own_base
from asse_cli.problems.scenarios import Scenarios
from asse_cli.problems.schedule import Schedule
from asse_cli.problems.solutions import SolveStatus
from asse_cli.solvers.flow.backend import FlowSolver
from asse_cli.solvers.native.tightened import Cuts
from asse_cli.study.operation.exposure import Monitor

MOST_CUTS, CUTS_A_BRANCH = 60, 2  # the OPF's matrix is dense in them
NEAR = 0.1  # of a rating: a pair with less room than this gets a cut before it needs one
LEAST_SLOPE = 1e-4  # MVA for a MW


@dataclass(frozen=True)
class CutPairs:
    """Of a contingency and a branch that it may overload."""

    contingency: Ints
    branch: Ints

    @classmethod
    def chosen(cls, excesses: Floats, kept: "CutPairs") -> Self:
        """From (contingencies, branches), with the margins added. Those that are `kept` come first."""
        scores = np.nan_to_num(excesses, nan=-np.inf)
        is_worst = scores >= np.sort(scores, axis=0)[-min(CUTS_A_BRANCH, len(scores))]
        ranks = np.where(is_worst & (scores > -NEAR), scores, -np.inf)
        ranks[kept.contingency, kept.branch] = np.where(np.isfinite(scores), 0.0, -np.inf)[
            kept.contingency, kept.branch
        ]
        ranks[kept.contingency, kept.branch] += scores[kept.contingency, kept.branch].clip(0) + NEAR
        best = np.argsort(-ranks, axis=None, kind="stable")[: min(MOST_CUTS, np.isfinite(ranks).sum())]
        return cls(*np.unravel_index(best, ranks.shape))

    def keys(self, branches: int) -> Ints:
        return self.contingency * branches + self.branch

    def __getitem__(self, which: np.ndarray) -> Self:
        return type(self)(self.contingency[which], self.branch[which])


def cuts_for(monitor: Monitor, schedule: Schedule, pairs: CutPairs, excesses: Floats) -> tuple[Cuts, Floats]:
    """Those that take away each pair's excess; and the MVA that a unit of each excess is."""
    assert monitor.security
    flow = _with_generators_as_inputs(monitor, schedule)
    generators, (chosen, row) = flow.network.generators, np.unique(pairs.contingency, return_inverse=True)
    branches, column = np.unique(pairs.branch, return_inverse=True)
    solver, scenarios = FlowSolver(on_own_base(flow)), Scenarios.of(np.zeros((len(chosen), len(generators))))
    solutions = solver.solve(scenarios := replace(scenarios, out=monitor.security.out[chosen]))
    solved, gradients = (
        np.flatnonzero(solutions.status == SolveStatus.SOLVED),
        np.zeros((len(chosen), len(branches), len(generators))),
    )
    wanted = [("loading", branch) for branch in branches.tolist()]
    gradients[solved] = solver.differentiate(scenarios[solved], solutions.at(solved), wanted).gradients
    can_move = Conditions(flow, scenarios.mw, scenarios.out).generators_on & (generators.pmin_mw < generators.pmax_mw)
    rating_mva = flow.network.branches.rate_mva[pairs.branch]
    slopes = gradients[row, column] * can_move[row] * rating_mva[:, None]
    slopes[abs(slopes) < LEAST_SLOPE] = 0.0
    return Cuts(slopes, slopes @ schedule.pg_mw[0] - rating_mva * excesses), rating_mva


def _with_generators_as_inputs(monitor: Monitor, schedule: Schedule) -> PowerFlow:
    """The flow at the schedule's own inputs, with an input of 0 MW at each generator's bus."""
    assert monitor.security
    problem, mw = monitor.problem, schedule.mw[0]
    network, injections = Conditions(problem, schedule.mw).edited(0).network, problem.injections
    buses, branches, count = network.buses, network.branches, len(network.generators)
    buses = replace(buses, pd_mw=buses.pd_mw - injections.p @ mw, qd_mvar=buses.qd_mvar - injections.q @ mw)
    rating_mva = np.where(np.isfinite(branches.rate_mva), branches.rate_mva, monitor.security.rating_mva)
    p, none = (
        csc_array((np.ones(count), (network.generators.bus, np.arange(count))), (len(buses), count)),
        np.zeros(count),
    )
    return replace(
        problem,
        network=replace(network, buses=buses, branches=replace(branches, rate_mva=rating_mva)),
        injections=Injections(p, 0 * p, none > 0, none > 0, none),
        controls=None,
        schedule=replace(schedule, mw=none[None]),
    )
