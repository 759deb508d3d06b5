"""What plants deliver and earn, and what branches collect, when all power is traded at its bus's marginal price."""

import numpy as np

from asse_cli.arrays import Bools, Floats, Ints
from asse_cli.problems.dark import has_price
from asse_cli.problems.opf import Problem
from asse_cli.problems.quantities import Flows, conditions_of
from asse_cli.problems.solutions import Solutions

LEAST_SHADOW_PRICE = 1e-5  # of a typical price. A smaller multiplier is that of a rating which does not bind


def paid_prices(problem: Problem, solutions: Solutions, buses: Ints) -> Floats:
    """(samples, buses), $/MWh. Nothing is paid at a bus that has no price, because it is dark or idle."""
    return np.nan_to_num(solutions.lmp[:, buses]) * has_price(problem)[buses]


def rents(problem: Problem, solutions: Solutions, index: Ints, flows: Flows) -> Floats:
    """(samples, branches), $/h: the power that leaves a branch at that bus's price, less that which enters it."""
    branches = problem.network.branches
    ends = np.r_[branches.from_bus[index], branches.to_bus[index]]
    at_from, at_to = np.hsplit(paid_prices(problem, solutions, ends), 2)
    return 0.0 - flows[0].real * at_from - flows[1].real * at_to


class PlantBalance:
    """Arrays are (samples, plants), for the plants at `index` in the problem's."""

    def __init__(self, problem: Problem, solutions: Solutions, index: Ints) -> None:
        assert solutions.mw is not None
        self._problem, self._solutions, plants = problem, solutions, [problem.plants[place] for place in index]
        self.columns, self.buses = np.array([(plant.column, plant.bus) for plant in plants]).T
        self.is_generator = np.array([plant.generator is not None for plant in plants])
        self.generators = np.array([plant.generator for plant in plants if plant.generator is not None], np.int64)
        self.input_mw = solutions.mw[:, self.columns]

    @property
    def is_live(self) -> Bools:
        return ~np.isnan(self._solutions.vm[:, self.buses])

    @property
    def available_mw(self) -> Floats:
        """A generator has none while it is out. One in the dark has, and cannot deliver it."""
        found = self.input_mw.copy()
        if len(self.generators):
            conditions = conditions_of(self._problem, self._solutions)
            is_out = self._problem.network.generators.in_service & ~conditions.available[0]
            found[:, self.is_generator] = (conditions.capacity_mw * ~is_out)[:, self.generators]
        return found

    @property
    def delivered_mw(self) -> Floats:
        found = self.is_live * (self.input_mw - self._solutions.curtailed_mw[:, self.columns])
        found[:, self.is_generator] = self._solutions.pg_mw[:, self.generators]
        return found

    @property
    def curtailed_mw(self) -> Floats:
        """In a power flow, a reference generator may deliver more than is available."""
        return np.maximum(self.available_mw - self.delivered_mw, 0.0)

    @property
    def prices(self) -> Floats:
        return paid_prices(self._problem, self._solutions, self.buses)

    @property
    def revenue(self) -> Floats:
        return self.delivered_mw * self.prices
