"""The multipliers of the ratings, in $/MVAh.

A rating R that an input scales by f is the limit |S|²/2R ≤ f²·R/2. One more unit of f·R raises that level by f.
"""

import numpy as np
from scipy.sparse import csr_array

from asse_cli.arrays import Floats, Ints
from asse_cli.problems.conditions import Conditions
from asse_cli.solvers.native.program import Program
from asse_cli.solvers.native.solver import Iterates


def ratings_of(program: Program) -> tuple[Ints, Ints]:
    """The limits that are ratings, and the branch of each. A branch has one at each end that could reach it."""
    circuit = program.circuit
    rated = np.flatnonzero(circuit.limits.per_flow)
    return len(program.bounds.level) + rated, circuit.ends.branch[circuit.limits.end[rated]]


def shadow_prices(iterates: Iterates, conditions: Conditions) -> Floats:
    """(samples, branches), for both ends together."""
    program, (limits, branch) = iterates.program, ratings_of(iterates.program)
    shape = len(program.network.branches), program.limit_count
    summing = csr_array((np.full(len(limits), program.price_scale), (branch, limits)), shape)
    return (summing @ iterates.limit_duals.T).T * conditions.rating_factor
