"""Parametric sensitivities (Fiacco, 1976): the derivatives of outputs by the inputs' MW, continued past their limits.

They come from differentiating the KKT conditions, whose matrix is the one that the solver factorises.
"""

from collections import defaultdict
from dataclasses import replace

import numpy as np
from numpy.polynomial.polynomial import polyval
from scipy.sparse import csr_array, vstack

from asse_cli.arrays import Floats, Ints
from asse_cli.problems.conditions import Conditions
from asse_cli.problems.opf import Problem
from asse_cli.problems.scenarios import Scenarios
from asse_cli.problems.solutions import Solutions
from asse_cli.simd import LANES
from asse_cli.solvers.interface import Sensitivities, Wanted
from asse_cli.solvers.native.control_slopes import ControlSlopes
from asse_cli.solvers.native.overrides import amounts
from asse_cli.solvers.native.overshoot import Overshoot
from asse_cli.solvers.native.slopes import Slopes, Terms, share_weights
from asse_cli.solvers.native.solver import InteriorPoint, Iterates

NUMBERS_A_BLOCK = 2**17  # of the steps in hand at a time: 1 MiB, which stays in a processor's cache


class Differentiator:
    def __init__(self, problem: Problem, solver: InteriorPoint, overshoot: Overshoot) -> None:
        self._problem, self._solver, self._program, self._overshoot = problem, solver, solver.program, overshoot
        self._columns = Iterates.columns(solver.program)

    def __call__(self, scenarios: Scenarios, solutions: Solutions, wanted: Wanted) -> Sensitivities:
        mw, conditions = scenarios.mw, Conditions(self._problem, scenarios.mw, scenarios.out)
        solutions = replace(solutions, mw=mw, out=scenarios.out)
        iterates, places = Iterates(self._program, np.array(solutions.state)), defaultdict(list)
        for place, (group, _) in enumerate(wanted):
            places[group].append(place)
        excess, gradients = np.zeros((len(mw), len(wanted))), np.zeros((len(mw), len(wanted), mw.shape[1]))
        slopes, parts = Slopes(iterates, solutions, conditions), []
        controls = ControlSlopes(iterates, conditions)
        for group, chosen in places.items():
            index = np.array([wanted[place][1] for place in chosen])
            beyond = self._overshoot(group, index)
            excess[:, chosen] = (beyond @ iterates.limit_duals.T).T
            gradients[:, chosen] += self._at_fixed_shares(group, index, iterates, conditions)
            gradients[:, np.array(chosen)[:, None], controls.inputs] += controls.direct(group, index, solutions)
            entries = beyond.tocoo()
            of_duals = Terms(entries.row, self._columns.limit_duals[0, entries.col], entries.data)
            for terms in (slopes.of(group, index), of_duals):
                slope = np.broadcast_to(terms.slope, (len(mw), len(terms.owner)))
                parts.append(Terms(np.array(chosen)[terms.owner], terms.column, slope))
        if parts:
            self._add_steps(gradients, Terms(*map(np.hstack, zip(*parts, strict=True))), iterates, conditions)
        return Sensitivities(excess, gradients)

    def _add_steps(self, gradients: Floats, terms: Terms, iterates: Iterates, conditions: Conditions) -> None:
        columns, (_, output_count, input_count), count = self._rhs_columns(), gradients.shape, len(terms.owner)
        collect = csr_array((np.ones(count), (terms.owner, np.arange(count))), (output_count, count))
        block_size = LANES * (1 + NUMBERS_A_BLOCK // (1 + LANES * input_count * (count + len(columns))))
        for first in range(0, len(conditions), block_size):
            block = slice(first, first + block_size)
            point, at = iterates[block], conditions[block]
            more, of_controls = ControlSlopes(point, at).right_hand_sides()
            rhs = np.concatenate([self._right_hand_sides(point, at), of_controls], axis=2)
            steps = self._solver.solve_kkt(point, at, np.r_[columns, more], rhs, terms.column)
            steps *= terms.slope[block, None]
            sums = collect @ steps.reshape(len(steps) * input_count, count).T
            gradients[block] += sums.reshape(output_count, len(steps), input_count).swapaxes(0, 1)

    def _rhs_columns(self) -> Ints:
        """The conditions that depend on the inputs: balances by their duals' columns, and shares' gradients."""
        parameters = self._program.parameters
        duals, shares = self._columns.duals[0], self._program.shares
        balances = duals[np.concatenate([parameters.equations, parameters.term_equation])]
        return np.concatenate([balances, shares[parameters.term_share], shares])

    def _right_hand_sides(self, iterates: Iterates, conditions: Conditions) -> Floats:
        """(samples, inputs, conditions): minus the derivative of each of those conditions by each input."""
        program, parameters, buses = self._program, self._program.parameters, self._program.circuit.buses
        is_active, costs = amounts(program, conditions) > 0, program.marginal_costs[parameters.share_units]
        is_live = (
            conditions.is_live[:, buses[parameters.equations % len(buses)]] if self._problem.equipment_varies else 1
        )
        shares = iterates.variables[:, self._program.shares]
        factors = [
            -np.ones((len(conditions), len(parameters.equations))) * is_live,
            (is_active * shares)[:, parameters.term_share],
            is_active[:, parameters.term_share] * iterates.duals[:, parameters.term_equation],
            is_active * -polyval(shares, costs.T, tensor=False),
        ]
        per_mw = vstack([parameters.demand, parameters.coefficient, parameters.coefficient, parameters.amount])
        return np.hstack(factors)[:, None] * per_mw.toarray()[:, :-1].T

    def _at_fixed_shares(self, group: str, index: Ints, iterates: Iterates, conditions: Conditions) -> Floats | float:
        """(samples, outputs, inputs): a share's MW also changes with the amount that it is a share of."""
        program = self._program
        if group not in ("curtailed", "shed", "total_cost", "unserved", "spilled"):
            return 0.0
        shares = iterates.variables[:, program.shares] * (amounts(program, conditions) > 0)
        weights, per_mw = share_weights(self._problem, program, group, index), program.parameters.amount[:, :-1]
        return program.network.base_mva * np.stack([(shares * own) @ per_mw for own in weights], axis=1)
