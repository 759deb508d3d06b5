"""The problem of least violation, which always has a solution: it is 0 if and only if the OPF is feasible.

Voltage and branch limits may be exceeded, and any equation may be left unbalanced, each at a linear penalty.
This is the ℓ1 elastic form (Gill, Murray and Saunders, 2002). A sum of absolute values, unlike a sum of squares, puts
the violation in few places. Generators keep their limits, and a reference bus keeps a fixed voltage, which would
otherwise be blamed for a whole feeder.
"""

from dataclasses import replace

import numpy as np

from asse_cli.arrays import Floats, Ints
from asse_cli.solvers.native.program import Program
from asse_cli.solvers.native.solver import Iterates
from asse_cli.solvers.native.units import DispatchUnit

# A p.u. of imbalance costs 1. Limits cost less, so that load goes unserved only where exceeding a limit would
# not serve it. A voltage or an angle is not a power, so its penalty is in proportion to the demand at a mean bus.
OVERLOAD_PENALTY = 0.05
PENALTY_PER_DEMAND = 0.5
LEAST_DEMAND = 1e-3  # p.u.


def relax(program: Program, may_unbalance: bool = True) -> Program:
    """The same variables, then a shortfall and a surplus for each equation but the flow variables'."""
    equations = range(program.first_flow * may_unbalance)
    imbalances = [DispatchUnit(0.0, np.inf, (1.0,), {row: sign}) for sign in (1.0, -1.0) for row in equations]
    units = (*(replace(unit, marginal_cost=(0.0,)) for unit in program.units), *imbalances)
    relaxed = replace(with_movable_voltages(program), units=units, loss_weight=0.0)
    soft_limits, first_at_end = network_limits(relaxed), len(relaxed.bounds.level)
    is_rating = np.isin(soft_limits, first_at_end + np.flatnonzero(program.circuit.limits.per_flow))
    penalties = np.where(is_rating, OVERLOAD_PENALTY, voltage_and_angle_penalty(program))
    ratings = soft_limits[is_rating] if len(program.varying_limits) else program.varying_limits
    return replace(relaxed, soft_limits=soft_limits, penalties=penalties, varying_limits=ratings)


def with_movable_voltages(program: Program) -> Program:
    return replace(program, released=tuple(len(program.circuit) + np.flatnonzero(~program.circuit.is_reference)))


def network_limits(program: Program) -> Ints:
    """Those on voltages, and then those at branch ends."""
    at_ends = len(program.bounds.level) + np.arange(len(program.circuit.limits.end))
    return np.concatenate([np.flatnonzero(program.bounds.variable < program.first_unit), at_ends])


def voltage_and_angle_penalty(program: Program) -> float:
    return PENALTY_PER_DEMAND * max(float(abs(program.demand).sum()) / len(program.circuit), LEAST_DEMAND)


def shortfalls(iterates: Iterates) -> Floats:
    """(samples, equations): the supply that each equation lacks. A surplus is negative."""
    lacking, spare = np.hsplit(iterates.variables[:, -2 * iterates.program.first_flow :], 2)
    return lacking - spare


def excesses(iterates: Iterates) -> Floats:
    """(samples, soft limits): by how much g exceeds 0."""
    soft = iterates.program.soft_limits
    return iterates.slacks[:, iterates.program.limit_count - len(soft) :] - iterates.slacks[:, soft]


def violation(iterates: Iterates) -> Floats:
    """(samples,): the objective."""
    exceeded = np.maximum(excesses(iterates), 0.0) * iterates.program.penalties
    return abs(shortfalls(iterates)).sum(axis=1) + exceeded.sum(axis=1)
