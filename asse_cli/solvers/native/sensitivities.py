"""Outputs before their limits, and their derivatives by the inputs' MW.

An output that a limit holds would lie beyond it by the limit's price over a stiffness. The derivatives come from
differentiating the optimality conditions, whose matrix is the solver's own Newton matrix.
"""

from collections import defaultdict

import numpy as np
from scipy.sparse import csr_array, vstack

from asse_cli.arrays import Floats, Ints
from asse_cli.problems.opf import Problem
from asse_cli.problems.solutions import Solutions
from asse_cli.solvers.interface import Sensitivities, Wanted
from asse_cli.solvers.native import LANES
from asse_cli.solvers.native.overshoot import overshoot
from asse_cli.solvers.native.readout import Readout
from asse_cli.solvers.native.slopes import Slopes, Terms, share_weights
from asse_cli.solvers.native.solver import InteriorPoint, Iterates
from asse_cli.solvers.native.stiffness import Stiffness

NUMBERS_A_BLOCK = 2**17  # of the responses in hand at a time: 1 MiB, which stays in a processor's cache


class Differentiator:
    def __init__(self, problem: Problem, solver: InteriorPoint, readout: Readout, stiffness: Stiffness) -> None:
        self._problem, self._solver, self._program, self._readout = problem, solver, solver.program, readout
        self._stiffness = stiffness
        self._columns = Iterates.columns(solver.program)

    def __call__(self, solutions: Solutions, mw: Floats, wanted: Wanted) -> Sensitivities:
        iterates, places = Iterates(self._program, np.array(solutions.state)), defaultdict(list)
        for place, (group, _) in enumerate(wanted):
            places[group].append(place)
        excess, gradients = np.zeros((len(mw), len(wanted))), np.zeros((len(mw), len(wanted), mw.shape[1]))
        slopes, parts = Slopes(self._problem, self._readout, iterates, solutions, mw), []
        for group, chosen in places.items():
            index = np.array([wanted[place][1] for place in chosen])
            beyond = overshoot(self._program, self._stiffness, group, index)
            excess[:, chosen] = (beyond @ iterates.limit_prices.T).T
            gradients[:, chosen] += self._at_fixed_shares(group, iterates, mw)[:, None]
            entries = beyond.tocoo()
            of_prices = Terms(entries.row, self._columns.limit_prices[0, entries.col], entries.data)
            for terms in (slopes.of(group, index), of_prices):
                slope = np.broadcast_to(terms.slope, (len(mw), len(terms.owner)))
                parts.append(Terms(np.array(chosen)[terms.owner], terms.column, slope))
        if parts:
            self._add_responses(gradients, Terms(*map(np.hstack, zip(*parts, strict=True))), iterates, mw)
        return Sensitivities(excess, gradients)

    def _add_responses(self, gradients: Floats, terms: Terms, iterates: Iterates, mw: Floats) -> None:
        pushed, (_, output_count, input_count), count = self._pushed(), gradients.shape, len(terms.owner)
        collect = csr_array((np.ones(count), (terms.owner, np.arange(count))), (output_count, count))
        block_size = LANES * (1 + NUMBERS_A_BLOCK // (1 + LANES * input_count * (count + len(pushed))))
        for first in range(0, len(mw), block_size):
            block = slice(first, first + block_size)
            at = iterates[block]
            responses = self._solver.respond(at, mw[block], pushed, self._pushes(at, mw[block]), terms.column)
            responses *= terms.slope[block, None]
            sums = collect @ responses.reshape(len(responses) * input_count, count).T
            gradients[block] += sums.reshape(output_count, len(responses), input_count).swapaxes(0, 1)

    def _pushed(self) -> Ints:
        """The conditions that depend on the inputs: balances by their prices' columns, and shares' gradients."""
        parameters = self._program.parameters
        prices, shares = self._columns.prices[0], self._program.first_unit + parameters.share_units
        return np.concatenate(
            [prices[parameters.equations], prices[parameters.term_equation], shares[parameters.term_share], shares]
        )

    def _pushes(self, iterates: Iterates, mw: Floats) -> Floats:
        """(samples, inputs, pushed): less the derivative of each of those conditions by each input."""
        parameters = self._program.parameters
        is_active = parameters.amounts(mw) > 0
        shares = iterates.variables[:, self._program.first_unit + parameters.share_units]
        factors = [
            -np.ones((len(mw), len(parameters.equations))),
            (is_active * shares)[:, parameters.term_share],
            is_active[:, parameters.term_share] * iterates.prices[:, parameters.term_equation],
            is_active * -parameters.price,
        ]
        per_mw = vstack([parameters.demand, parameters.coefficient, parameters.coefficient, parameters.amount])
        return np.hstack(factors)[:, None] * per_mw.toarray()[:, :-1].T

    def _at_fixed_shares(self, group: str, iterates: Iterates, mw: Floats) -> Floats:
        """(samples, inputs): a share's MW also changes with the amount that it is a share of."""
        program, parameters = self._program, self._program.parameters
        shares = iterates.variables[:, program.first_unit + parameters.share_units] * (parameters.amounts(mw) > 0)
        weights = program.network.base_mva * share_weights(self._problem, program, group)
        return ((shares * weights) @ parameters.amount)[:, :-1]
