"""Derivatives by the inputs that set a capacity, a cost or a rating, with the iterate held still.

Such an input enters only through polynomials of low degree, so a central difference of those is as good as exact.
"""

from collections.abc import Callable
from dataclasses import replace

import numpy as np
from numpy.polynomial.polynomial import polyval
from scipy.sparse import eye_array

from asse_cli.arrays import Floats, Ints
from asse_cli.problems.conditions import Conditions
from asse_cli.problems.quantities import generation_cost, loadings
from asse_cli.problems.solutions import Solutions
from asse_cli.solvers.native.derivatives import DUAL_REGULARISATION
from asse_cli.solvers.native.overrides import levels, supply
from asse_cli.solvers.native.shadow_prices import shadow_prices
from asse_cli.solvers.native.solver import Iterates

STEP = 1e-5  # of the input's value, or of the MVA base if that is more


class ControlSlopes:
    def __init__(self, iterates: Iterates, conditions: Conditions) -> None:
        self._iterates, self._program, self._conditions = iterates, iterates.program, conditions
        controls = conditions.problem.controls
        self.inputs = controls.inputs if controls else np.zeros(0, np.int64)

    def right_hand_sides(self) -> tuple[Ints, Floats]:
        """The iterate's columns whose conditions move, and minus their derivatives (samples, all inputs, columns)."""
        program, columns = self._program, Iterates.columns(self._program)
        of_units, of_limits = columns.variables[0, program.first_unit :], columns.limit_duals[0, program.varying_limits]
        every = np.r_[columns.duals[0], of_units, of_limits]
        slopes = self._slopes(self._residuals, len(every))
        moving = np.flatnonzero(slopes.any(axis=(0, 2)))
        rhs = np.zeros((*self._conditions.mw.shape, len(moving)))
        rhs[:, self.inputs] = -slopes[:, moving].swapaxes(1, 2)
        return every[moving], rhs

    def direct(self, group: str, index: Ints, solutions: Solutions) -> Floats | float:
        """(samples, outputs, these inputs), of the outputs of a group at these rows of the case."""
        problem, program, variables = self._conditions.problem, self._program, self._iterates.variables

        def power(name: str, at: Conditions) -> Floats:
            return problem.network.base_mva * program.powers(name, variables, at)

        def cost(at: Conditions) -> Floats:
            return generation_cost(problem, replace(solutions, mw=at.mw, pg_mw=power("pg_mw", at)))[:, None]

        measures: dict[str, Callable[[Conditions], Floats]] = {
            "pg": lambda at: power("pg_mw", at)[:, index],
            "loading": lambda at: loadings(problem, replace(solutions, mw=at.mw), index),
            "shadow_price": lambda at: shadow_prices(self._iterates, at)[:, index],
            **dict.fromkeys(("cost", "total_cost"), cost),
        }
        return self._slopes(measures[group], len(index)) if group in measures else 0.0

    def _slopes(self, function: Callable[[Conditions], Floats], count: int) -> Floats:
        """(samples, count, these inputs)"""
        mw, base = self._conditions.mw, self._program.network.base_mva
        slopes = np.zeros((len(mw), count, len(self.inputs)))
        for place, column in enumerate(self.inputs):
            step = STEP * np.maximum(abs(mw), base) * (np.arange(mw.shape[1]) == column)
            above, below = (function(replace(self._conditions, mw=mw + sign * step)) for sign in (1, -1))
            slopes[:, :, place] = (above - below) / (2 * step[:, [column]])
        return slopes

    def _residuals(self, at: Conditions) -> Floats:
        """What inputs can move of the mismatches, of the units' gradients, and of the steps in the limits' duals."""
        program, terms, iterates, found = self._program, self._program.terms, self._iterates, supply(self._program, at)
        x, limits = iterates.variables[:, program.first_unit :], program.varying_limits
        to_equations, to_units = (
            eye_array(program.first_unit).tocsr()[terms.equation],
            eye_array(x.shape[1]).tocsr()[terms.unit],
        )
        mismatch = found.demand - (found.coefficients * x[:, terms.unit]) @ to_equations
        gradient = (
            polyval(x, found.costs, tensor=False) - (found.coefficients * iterates.duals[:, terms.equation]) @ to_units
        )
        duals = iterates.limit_duals[:, limits]
        weight = duals / (iterates.slacks[:, limits] + DUAL_REGULARISATION * duals)
        return np.hstack([mismatch, gradient, weight * levels(program, at)])
