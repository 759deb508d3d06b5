"""The OPF with a margin kept from each voltage limit and rating, and what each margin costs.

Margins are elastic: one that cannot be kept, or only at a very high price, is missed by as little as it can be. The
arrays of margins have the buses' upper voltage limits, their lower ones, and the branches' ratings, in p.u. of each.
"""

from dataclasses import dataclass, replace

import numpy as np

from asse_cli.arrays import Floats
from asse_cli.problems.conditions import Conditions
from asse_cli.problems.opf import Problem
from asse_cli.problems.scale import on_own_base
from asse_cli.problems.solutions import Solutions, SolveStatus
from asse_cli.solvers.native.overrides import levels
from asse_cli.solvers.native.program import formulate
from asse_cli.solvers.native.readout import read_out
from asse_cli.solvers.native.relaxation import voltage_and_angle_penalty
from asse_cli.solvers.native.solver import InteriorPoint
from asse_cli.solvers.native.starts import low_flow_point, start_at
from asse_cli.solvers.native.strategy import BOLD, CAUTIOUS, MONOTONE, Batch

PENALTY = 300.0  # of a p.u. of flow, in mean marginal costs. That of a voltage is in proportion, as in `relaxation.py`
VOLTAGE_PENALTY = 20 * PENALTY


@dataclass(frozen=True)
class Tightened:
    solution: Solutions
    prices: Floats  # the rise in the objective for a p.u. more of each margin


class TightenedOpf:
    def __init__(self, problem: Problem) -> None:
        self._problem = on_own_base(problem)
        program, network = formulate(self._problem), problem.network
        bounds, circuit, buses = program.bounds, program.circuit, len(network.buses)
        voltages, ratings = (
            np.flatnonzero(bounds.variable < program.first_unit),
            np.flatnonzero(circuit.limits.per_flow),
        )
        of_voltages = circuit.buses[bounds.variable[voltages] - len(circuit)] + buses * (bounds.sign[voltages] < 0)
        self._margin = np.r_[of_voltages, 2 * buses + circuit.ends.branch[circuit.limits.end[ratings]]]
        self._is_rating, limits = self._margin >= 2 * buses, np.r_[voltages, len(bounds.level) + ratings]
        penalties = np.where(self._is_rating, PENALTY, VOLTAGE_PENALTY * voltage_and_angle_penalty(program))
        self._solver = InteriorPoint(replace(program, soft_limits=limits, penalties=penalties, varying_limits=limits))
        self._cold = low_flow_point(program)

    def solve(self, mw: Floats, margins: Floats) -> Tightened | None:
        """At one row of MW. None if the solver finds no solution, as where the generators cannot meet the demand."""
        program, at, own = self._solver.program, Conditions(self._problem, mw[None]), margins[self._margin]
        level = levels(program, at)  # of a rating R, R/2 on |S|²/2R
        widening = np.where(self._is_rating, level * ((1 - own) ** 2 - 1), -own)
        for settings in (BOLD, MONOTONE, CAUTIOUS):
            start = start_at(self._solver, self._cold, at, settings.first_barrier, widening)
            if (found := self._solver.run(start, settings, at, widening)).converged[0]:
                duals = found.limit_duals[:, program.soft_limits] * np.where(self._is_rating, 2 * level * (1 - own), 1)
                prices = (
                    np.bincount(self._margin, duals[0], len(margins)) * program.price_scale * program.network.base_mva
                )
                iterations = found.progress["iterations"].astype(np.int64)
                batch = Batch(at, found, np.array([SolveStatus.SOLVED]), iterations, [None])
                return Tightened(replace(read_out(batch, at), mw=at.mw), prices)
        return None
