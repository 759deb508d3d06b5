"""The power flow of a network, and what tests compare of it."""

import numpy as np

from asse_cli.problems.quantities import loss_mw
from asse_cli.problems.scenarios import Scenarios
from asse_cli.solvers.flow.backend import FlowSolver
from asse_cli.study.stored_state import flow_as_filed


def solve(network):
    problem, _ = flow_as_filed(network, q_limits=False)
    solutions = FlowSolver(problem).solve(Scenarios.of(np.zeros((1, 0))))
    assert not solutions.failures[0]
    return problem, solutions


def voltages(network):
    """Of the file's own buses."""
    _, solutions = solve(network)
    return (solutions.vm[0] * np.exp(1j * np.radians(solutions.va_deg[0])))[~network.buses.is_auxiliary]


def loss(network):
    return loss_mw(*solve(network))[0]


def phasors(vm, va_deg):
    return np.multiply(vm, np.exp(1j * np.radians(va_deg)))
