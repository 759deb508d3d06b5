"""The numbers of a problem that depend on its inputs' MW: demands, and the sizes of what may be spilled or shed."""

from dataclasses import dataclass

import numpy as np
from scipy.sparse import csr_array, hstack, vstack

from asse_cli.arrays import Floats, Ints
from asse_cli.problems.opf import SHARING_RISE, SPILL_PRICE, Problem
from asse_cli.solvers.native.circuit import Circuit
from asse_cli.solvers.native.units import Dispatch, DispatchUnit


@dataclass(frozen=True)
class Parameters:
    """Sparse rows are affine in the inputs: they multiply (MW of each input, 1) and give p.u.

    A share is a unit between 0 and 1 of an amount, so that its bounds stay apart when the amount is 0, as solar power
    is at night. Where the amount is not positive, the share does nothing. Its unit's cost is for a p.u. of amount.
    """

    equations: Ints  # those whose demand varies
    demand: csr_array  # a row for each
    share_units: Ints
    amount: csr_array  # a row a share
    term_share: Ints  # a share supplies each of these terms to an equation
    term_equation: Ints
    coefficient: csr_array  # a row a term
    spilled_inputs: Ints  # the first shares are of these inputs,
    shed_buses: Ints  # and the others of the load at these rows of the case

    def amounts(self, mw: Floats) -> Floats:
        """(samples, shares), p.u."""
        return np.maximum(_apply(self.amount, mw), 0.0)

    def demands(self, mw: Floats) -> Floats:
        return _apply(self.demand, mw)

    def coefficients(self, mw: Floats) -> Floats:
        return _apply(self.coefficient, mw) * (self.amounts(mw) > 0)[:, self.term_share]


def add_inputs(dispatch: Dispatch, problem: Problem, circuit: Circuit) -> Parameters:
    """Add a unit for each share."""
    network, injections, count = problem.network, problem.injections, len(circuit)
    injected = vstack([csr_array(side)[circuit.buses] for side in (injections.p, injections.q)], format="csr")
    injected = injected / network.base_mva
    equations = np.flatnonzero(np.diff(injected.indptr))
    demand = _affine(-injected, np.array(dispatch.demand[: 2 * count]))[equations]

    spilled = np.flatnonzero(injections.curtailable)
    spills = injected[:, spilled].tocoo()
    unit_mw = csr_array((np.ones(len(spilled)), (np.arange(len(spilled)), spilled)), (len(spilled), demand.shape[1]))

    own = np.concatenate([network.buses.pd_mw[circuit.buses], network.buses.qd_mvar[circuit.buses]])
    load = _affine(-injected.multiply(injections.is_load), own / network.base_mva)
    load.eliminate_zeros()
    shed = np.flatnonzero(np.diff(load.indptr)[:count] * (problem.shedding_price is not None))
    shed_equations = np.concatenate([shed, count + shed])

    term_share = np.concatenate([spills.col, len(spilled) + np.tile(np.arange(len(shed)), 2)])
    term_equation = np.concatenate([spills.row, shed_equations])
    spill_price, price = SPILL_PRICE if problem.objective == "loss" else 0.0, problem.shedding_price or 0.0
    costs = [(spill_price,)] * len(spilled) + [(price, SHARING_RISE * price)] * len(shed)
    shares = [DispatchUnit(0.0, 1.0, cost) for cost in costs]
    for share, equation in zip(term_share, term_equation, strict=True):
        shares[share].supplies[int(equation)] = 0.0  # each sample fills it in
    return Parameters(
        equations=equations,
        demand=demand,
        share_units=np.array(dispatch.add(*shares), np.int64),
        amount=vstack([unit_mw / network.base_mva, load[shed]], format="csr"),
        term_share=term_share,
        term_equation=term_equation,
        coefficient=vstack([unit_mw[spills.col].multiply(-spills.data[:, None]), load[shed_equations]], format="csr"),
        spilled_inputs=spilled,
        shed_buses=circuit.buses[shed],
    )


def _affine(per_mw: csr_array, constant: Floats) -> csr_array:
    return hstack([per_mw, csr_array(constant[:, None])], format="csr")


def _apply(rows: csr_array, mw: Floats) -> Floats:
    return (rows @ np.vstack([mw.T, np.ones(len(mw))])).T
