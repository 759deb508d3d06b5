"""The loading of every branch in many flows, several times faster than `problems/quantities.py` finds it."""

import math

import numpy as np
from numpy.typing import NDArray

from asse_cli.arrays import Floats
from asse_cli.compiled import kernel, step
from asse_cli.grid.outages import Elements
from asse_cli.problems.admittances import end_admittances
from asse_cli.problems.opf import Problem
from asse_cli.problems.quantities import conditions_of
from asse_cli.problems.scale import on_own_base
from asse_cli.problems.solutions import Solutions

SECTORS = 2048
PHASORS = np.exp(1j * math.tau * np.arange(SECTORS) / SECTORS)


class Loadings:
    """Against these ratings, or else the network's. NaN for a branch that has none, or that is dark."""

    def __init__(self, problem: Problem, rating_mva: Floats | None = None) -> None:
        self._problem, network = problem, on_own_base(problem).network
        branches = network.branches
        rating_mva = branches.rate_mva if rating_mva is None else rating_mva
        # Unsigned, so that the kernel need not allow for indices from the end, which would take a third of its time.
        self._ends = np.column_stack([branches.from_bus, branches.to_bus]).astype(np.uint32)
        admittances = np.zeros((len(branches), 4), complex)
        admittances[branches.in_service] = np.vstack(end_admittances(network)).T
        self._admittances = (
            admittances * np.where(np.isfinite(rating_mva), network.base_mva / rating_mva, np.nan)[:, None]
        )

    def __call__(self, solutions: Solutions) -> Floats:
        """(samples, branches)"""
        vm, va_deg = (np.require(each, float, "W") for each in (solutions.vm, solutions.va_deg))
        found = _at_worse_ends(vm, va_deg, self._ends, self._admittances)
        if solutions.out is not None:
            sample, element = solutions.out.nonzero()
            branch = element - Elements(self._problem.network).of("branch", np.zeros(1, np.int64))
            is_branch = (branch >= 0) & (branch < found.shape[1])
            found[sample[is_branch], branch[is_branch]] *= 0
        if self._problem.controls and self._problem.controls.rating.nnz:
            found /= conditions_of(self._problem, solutions).rating_factor
        return found


@kernel
def _at_worse_ends(vm: Floats, va_deg: Floats, ends: NDArray[np.uint32], admittances: NDArray[np.complex128]) -> Floats:
    """|V·(y_near·V + y_far·V_far)|. The admittances are y_near at both ends, and then y_far."""
    found, voltage = np.empty((len(vm), len(ends))), np.empty(vm.shape[1], np.complex128)
    for sample in range(len(vm)):
        for bus in range(len(voltage)):
            voltage[bus] = vm[sample, bus] * _phasor(va_deg[sample, bus])
        for branch in range(len(ends)):
            start, end = ends[branch, 0], ends[branch, 1]
            at_from = admittances[branch, 0] * voltage[start] + admittances[branch, 2] * voltage[end]
            at_to = admittances[branch, 1] * voltage[end] + admittances[branch, 3] * voltage[start]
            from_squared = (at_from.real**2 + at_from.imag**2) * vm[sample, start] ** 2
            found[sample, branch] = math.sqrt(max(from_squared, (at_to.real**2 + at_to.imag**2) * vm[sample, end] ** 2))
    return found


@step
def _phasor(degrees: float) -> complex:
    """The nearest in a table, turned by Taylor's series for the rest. The C library would take most of the time."""
    sectors = degrees * (SECTORS / 360)
    nearest = math.floor(sectors + 0.5) if math.isfinite(sectors) else 0
    x = (sectors - nearest) * (math.tau / SECTORS)  # |x| < 0.0016, so the first term left out is below 1e-16
    return PHASORS[nearest & (SECTORS - 1)] * complex(1 - x * x * (0.5 - x * x * (1 / 24)), x - x * x * x * (1 / 6))
