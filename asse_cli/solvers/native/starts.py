"""Points from which to start, when no solution is at hand."""

import numpy as np
from scipy.sparse import coo_array, diags_array
from scipy.sparse.linalg import splu

from asse_cli.arrays import Floats
from asse_cli.problems.conditions import Conditions
from asse_cli.solvers.native.program import Program
from asse_cli.solvers.native.solver import InteriorPoint, Iterates

FIXED_TIE, VOLTAGE_TIE = 1e9, 1.0  # p.u. of admittance that tie a bus to its fixed value, or to its middle voltage
LEAK = 1e-14  # of a bus's admittance, so that rounding leaves no pivot at 0
WIDE_POWER_RANGE, WIDE_VOLTAGE_RANGE = 1e3, 0.5  # p.u.: such limits are a way of writing "none"


def low_flow_point(program: Program) -> Floats:
    """Variables at which little power flows, with the units in the middle of their ranges.

    A flat start drives huge flows through phase shifters and off-nominal taps of low impedance. Here the angles and
    the logarithms of the voltages match the transformers' ratios, by least squares weighted by admittance.
    """
    count, ends, branches = len(program.circuit), program.circuit.ends, program.network.branches
    weight, from_end = abs(ends.y_far), np.where(ends.is_from, 1.0, -1.0)
    neighbours = coo_array((weight, (ends.near, ends.far)), shape=(count, count))

    def match(across_branches: Floats, wanted: Floats, tie: Floats) -> Floats:
        rhs = np.bincount(ends.near, weight * from_end * across_branches[ends.branch], count) + tie * wanted
        matrix = (diags_array((1 + LEAK) * neighbours.sum(axis=1) + tie) - neighbours).tocsc()
        return splu(matrix, "NATURAL", diag_pivot_thresh=0, relax=1, panel_size=1).solve(rhs)  # buses are in order

    middle, tie = _middle(program), np.where(program.movable, 0.0, FIXED_TIE)
    angles, voltages, point = slice(count), slice(count, 2 * count), middle.copy()
    point[angles] = match(np.radians(branches.shift_deg), middle[angles], tie[angles])
    point[voltages] = np.exp(match(np.log(abs(branches.tap)), np.log(middle[voltages]), tie[voltages] + VOLTAGE_TIE))
    return np.where(program.movable, point, middle)


def _middle(program: Program) -> Floats:
    """The middle of each variable's range. If that is wide, its nearest point to 0, or to 1 for a voltage."""
    (lower, upper), count = program.ranges, len(program.circuit)
    usual, widest = np.zeros(len(lower)), np.full(len(lower), WIDE_POWER_RANGE)
    usual[count : 2 * count], widest[count : 2 * count] = 1.0, WIDE_VOLTAGE_RANGE
    width = np.where(upper - lower < widest, upper - lower, 0.0)
    middle = np.where(width > 0, lower + width / 2, np.clip(usual, lower, upper))
    # Equal generators with concave costs would stay equal, at a saddle, if they started so.
    concave = program.first_unit + np.flatnonzero([min(u.marginal_cost[1:], default=0) < 0 for u in program.units])
    middle[concave] += np.linspace(-0.25, 0.25, len(concave)) * width[concave]
    return middle


def start_at(
    solver: InteriorPoint,
    variables: Floats,
    at: Conditions,
    barrier: float,
    widening: Floats | float = 0.0,
    penalties: Floats | None = None,
) -> Iterates:
    """An iterate with every slack·dual at the barrier, and no slack below it, even where its limit is exceeded.

    For a relaxed program, `variables` leaves out the imbalances.
    """
    program, start = solver.program, Iterates.zeros(solver.program)
    is_relaxed = len(variables) < len(program.movable) or len(program.soft_limits)
    start.variables[0] = np.pad(variables, (0, len(program.movable) - len(variables)), constant_values=barrier)
    start.variables[0] = np.where(program.movable, start.variables[0], np.clip(start.variables[0], *program.ranges))
    start.duals[0, : len(program.circuit)] = 0.0 if is_relaxed else 1.0 - program.loss_weight
    with solver.linearised(start, at, widening) as layout:
        values = layout.limits.rows["value"][:, 0].copy()
    slacks = np.maximum(-values, barrier)

    # A soft limit's slack s and excess t solve t − s = g and barrier/s + barrier/t = penalty.
    soft, penalties = program.soft_limits, program.penalties if penalties is None else penalties
    middle = barrier / penalties + np.hypot(barrier / penalties, values[soft] / 2)
    slacks[soft], slacks[len(slacks) - len(soft) :] = middle - values[soft] / 2, middle + values[soft] / 2
    start.slacks[0], start.limit_duals[0] = slacks, barrier / slacks
    return start
