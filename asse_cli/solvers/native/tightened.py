"""The OPF with a margin kept from each voltage limit and rating, and what each margin costs.

Margins are elastic: one that cannot be kept, or only at a very high price, is missed by as little as it can be. The
arrays of margins have the buses' upper voltage limits, their lower ones, and the branches' ratings, in p.u. of each.
"""

from dataclasses import dataclass, replace

import numpy as np

from asse_cli.arrays import Bools, Floats
from asse_cli.problems.conditions import Conditions
from asse_cli.problems.opf import Problem
from asse_cli.problems.scale import on_own_base
from asse_cli.problems.solutions import Solutions, SolveStatus
from asse_cli.solvers.native.overrides import levels
from asse_cli.solvers.native.program import Program, formulate
from asse_cli.solvers.native.readout import read_out
from asse_cli.solvers.native.relaxation import excesses, voltage_and_angle_penalty
from asse_cli.solvers.native.solver import InteriorPoint, Iterates
from asse_cli.solvers.native.starts import low_flow_point, start_at
from asse_cli.solvers.native.strategy import BOLD, CAUTIOUS, MONOTONE, Batch
from asse_cli.solvers.native.units import DispatchUnit

PENALTY = 300.0  # of a p.u. of flow, in mean marginal costs. That of a voltage is in proportion, as in `relaxation.py`
VOLTAGE_PENALTY = 20 * PENALTY
MOSTLY, RAISE, RAISES = 0.6, 8.0, 4  # see `TightenedOpf.solve`
NOISE = 1e-7  # p.u.


@dataclass(frozen=True)
class Cuts:
    """Further elastic limits, which are linear in the dispatch: slopes @ pg ≤ most_mw."""

    slopes: Floats  # (cuts, generators)
    most_mw: Floats


@dataclass(frozen=True)
class Tightened:
    solution: Solutions
    prices: Floats  # the rise in the objective for a p.u. more of each margin
    is_missed: Bools
    cut_prices: Floats  # the same for a MW less of each cut
    cut_is_missed: Bools


class TightenedOpf:
    def __init__(self, problem: Problem) -> None:
        self._problem = on_own_base(problem)
        self._program = program = formulate(self._problem)
        bounds, circuit, buses = program.bounds, program.circuit, len(problem.network.buses)
        self._voltages = np.flatnonzero(bounds.variable < program.first_unit)  # these come first, with cuts too
        self._ratings = np.flatnonzero(circuit.limits.per_flow)
        of_voltages = circuit.buses[bounds.variable[self._voltages] - len(circuit)]
        of_ratings = circuit.ends.branch[circuit.limits.end[self._ratings]]
        self._margin = np.r_[of_voltages + buses * (bounds.sign[self._voltages] < 0), 2 * buses + of_ratings]
        self._is_rating = self._margin >= 2 * buses
        self._plain = self._prepared(program)

    def solve(self, mw: Floats, margins: Floats, cuts: Cuts | None = None) -> Tightened | None:
        """At one row of MW. None if the solver finds no solution, as where the generators cannot meet the demand.

        Linear penalties would give up one margin whole, and the limit behind it, to keep others. So the penalty of one
        that is mostly missed is raised, and the OPF solved again.
        """
        count = len(cuts.most_mw) if cuts else 0
        solver, cold = self._prepared(_with_cuts(self._program, cuts)) if cuts and count else self._plain
        program, at, own = solver.program, Conditions(self._problem, mw[None]), margins[self._margin]
        level = levels(program, at)  # of a rating R, R/2 on |S|²/2R
        widening = np.where(self._is_rating, level * ((1 - own) ** 2 - 1), -own)
        penalties, found = program.penalties, None
        for _ in range(RAISES + 1):
            if not (again := _run(solver, cold, at, widening, penalties)):
                break
            found = again
            if not (is_lost := excesses(found)[0] > NOISE - MOSTLY * widening[0]).any():
                break
            penalties = np.where(is_lost, RAISE * penalties, penalties)
        if not found:
            return None
        duals = found.limit_duals[:, program.soft_limits] * np.where(self._is_rating, 2 * level * (1 - own), 1)
        iterations, scale = found.progress["iterations"].astype(np.int64), program.price_scale
        solution = read_out(Batch(at, found, np.array([SolveStatus.SOLVED]), iterations, [None]), at)
        return Tightened(
            replace(solution, mw=at.mw),
            np.bincount(self._margin, duals[0], len(margins)) * scale * program.network.base_mva,
            np.bincount(self._margin, excesses(found)[0] > NOISE, len(margins)) > 0,
            scale * abs(found.duals[0, self._program.first_flow :][:count]),
            found.variables[0, len(program.movable) - count :] > NOISE,
        )

    def _prepared(self, program: Program) -> tuple[InteriorPoint, Floats]:
        limits = np.r_[self._voltages, len(program.bounds.level) + self._ratings]
        penalties = np.where(self._is_rating, PENALTY, VOLTAGE_PENALTY * voltage_and_angle_penalty(self._program))
        elastic = replace(program, soft_limits=limits, penalties=penalties, varying_limits=limits)
        return InteriorPoint(elastic), low_flow_point(program)


def _run(solver: InteriorPoint, cold: Floats, at: Conditions, widening: Floats, penalties: Floats) -> Iterates | None:
    """The penalties enter through the start alone: a soft limit's two duals keep their sum."""
    for settings in (BOLD, MONOTONE, CAUTIOUS):
        start = start_at(solver, cold, at, settings.first_barrier, widening, penalties)
        if (found := solver.run(start, settings, at, widening)).converged[0]:
            return found
    return None


def _with_cuts(program: Program, cuts: Cuts) -> Program:
    """Each is a relation between units: slopes @ pg + room − excess = most. The excesses are the last units."""
    first, count = program.first_flow, len(cuts.most_mw)
    of_units = (program.sums["pg_mw"].T @ cuts.slopes.T)[program.first_unit :]
    offsets = cuts.slopes @ [quantity.offset for quantity in program.quantities["pg_mw"]]
    units = [
        replace(unit, supplies=unit.supplies | {first + int(cut): float(own[cut]) for cut in np.flatnonzero(own)})
        for unit, own in zip(program.units, of_units, strict=True)
    ]
    for cost, sign in ((0.0, 1.0), (PENALTY, -1.0)):
        units += [DispatchUnit(0.0, np.inf, (cost,), {first + cut: sign}) for cut in range(count)]
    totals = np.pad(cuts.most_mw / program.network.base_mva - offsets, (0, count % 2))  # they are eliminated in twos
    return replace(program, units=tuple(units), demand=np.insert(program.demand, first, totals))
