"""Points from which to start, when no solution is at hand."""

import numpy as np
from scipy.sparse import coo_array, diags_array
from scipy.sparse.linalg import spsolve

from asse_cli.arrays import Floats
from asse_cli.opf.native.program import Program
from asse_cli.opf.native.solver import Iterates, Solver

OPT = {"pull": 1.0, "slack": 0.1}


def quiet_point(program: Program) -> Floats:
    """Variables at which little power flows, with the units in the middle of their ranges.

    A flat start drives huge flows through phase shifters and off-nominal taps of low impedance. Here the angles and
    the logarithms of the voltages match the transformers' ratios, by least squares weighted by admittance.
    """
    lower, upper = program.ranges
    count, ends = len(program.circuit), program.circuit.ends
    point = np.clip(0.0, lower, upper)
    point[count : 2 * count] = np.clip(1.0, lower, upper)[count : 2 * count]
    bounded = np.isfinite(upper - lower)
    point[bounded] = (lower[bounded] + upper[bounded]) / 2

    weight = abs(ends.y_far)
    branches, from_end = program.network.branches, np.repeat([1.0, -1.0], len(weight) // 2)
    laplacian = diags_array(np.bincount(ends.near, weight, count), dtype=float) - coo_array(
        (weight, (ends.near, ends.far)), shape=(count, count)
    )

    def match(differences: Floats, wanted: Floats, pull: Floats) -> Floats:
        forces = np.bincount(ends.near, weight * from_end * differences[ends.branch], count) + pull * wanted
        return spsolve((laplacian + diags_array(pull)).tocsc(), forces)

    angles, voltages = slice(count), slice(count, 2 * count)
    fixed = np.where(program.movable, 0.0, 1e9)
    fitted = point.copy()
    fitted[angles] = match(np.radians(branches.shift_deg), point[angles], fixed[angles])
    fitted[voltages] = np.exp(match(np.log(abs(branches.tap)), np.log(point[voltages]), fixed[voltages] + OPT["pull"]))
    return np.where(program.movable, fitted, point)


def centred(solver: Solver, variables: Floats, mw: Floats, barrier: float, price: float) -> Iterates:
    program = solver.program
    start = Iterates.zeros(program)
    start.variables[0] = variables
    with solver.linearised(start, mw) as layout:
        values = layout.limits.rows["value"][:, 0].copy()
    start.prices[0, : len(program.circuit)] = price
    slacks = np.maximum(-values, OPT["slack"])
    start.slacks[0] = slacks
    start.limit_prices[0] = barrier / slacks
    return start
