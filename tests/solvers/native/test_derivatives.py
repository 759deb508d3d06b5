"""The gradient, the Jacobian and the Hessian against central differences."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pytest

from asse_cli.grid.network import with_cost_curve
from asse_cli.grid.read import read_case
from asse_cli.problems.conditions import Conditions
from asse_cli.problems.opf import Injections, Problem
from asse_cli.solvers.native.program import formulate
from asse_cli.solvers.native.solver import InteriorPoint, Iterates
from asse_cli.solvers.native.workspace import EQUATION, VARIABLE
from tests.solvers.samples import plain

STEP = 1e-6


class Linearised(NamedTuple):
    mismatch: np.ndarray
    limits: np.ndarray
    gradient: np.ndarray
    hessian: np.ndarray  # of the buses' variables
    jacobian: np.ndarray
    unit_curvature: np.ndarray


@pytest.fixture(scope="module", params=["cost", "loss"])
def solver(request):
    """case14 with cubic costs, shunt conductance, phase shifts, ratings and angle limits."""
    rng = np.random.default_rng(1)
    network = with_cost_curve(read_case("case14"), (1e-4, 0.01, 20, 0))
    count = len(network.branches)
    branches = replace(
        network.branches,
        shift_deg=rng.uniform(-10, 10, count),
        rate_mva=rng.uniform(50, 200, count),
        angmin_deg=np.full(count, -2.0),
        angmax_deg=np.full(count, 3.0),
    )
    network = replace(network, branches=branches, buses=replace(network.buses, gs_mw=rng.uniform(0, 9, 14)))
    return InteriorPoint(formulate(Problem(network, request.param, Injections.none(network))))


@pytest.fixture(scope="module")
def point(solver):
    rng = np.random.default_rng(2)
    point = Iterates.zeros(solver.program)
    point.states[:] = rng.uniform(0.9, 1.1, point.states.shape)
    point.variables[0, :14] = rng.uniform(-7, 7, 14)
    point.slacks[:] = rng.uniform(1, 5, point.slacks.shape)
    return point


def linearised(solver, point, shift=0.0):
    moved = Iterates(point.program, point.states.copy())
    moved.variables[:] += shift
    nodes = np.arange(solver.program.first_unit)
    row, column = (index.ravel() for index in np.meshgrid(nodes, nodes, indexing="ij"))
    ends = solver.program.circuit.ends
    joined = np.eye(14, dtype=bool)
    joined[ends.near, ends.far] = True
    stored = joined[row % 14, column % 14]
    with solver.linearised(moved, Conditions.typical(plain(solver.program.network))) as layout:
        cells = layout.entries.rows.view(float)
        hessian, jacobian = np.zeros((2, len(nodes), len(nodes)))
        for matrix, kind in ((hessian, VARIABLE), (jacobian, EQUATION)):
            addresses = layout.entry(kind, row[stored], VARIABLE, column[stored])
            matrix[row[stored], column[stored]] = cells[(addresses - layout.entries.first) // 8]
        return Linearised(
            layout.equations.rows["mismatch"][:, 0].copy(),
            layout.limits.rows["value"][:, 0].copy(),
            layout.variables.rows["gradient"][:, 0].copy(),
            hessian,
            jacobian,
            layout.variables.rows["curvature"][len(nodes) :, 0].copy(),
        )


def differences(solver, point, function):
    """(values, variables)"""
    shifts = STEP * np.eye(point.variables.shape[1])
    ahead, behind = ([function(linearised(solver, point, sign * shift)) for shift in shifts] for sign in (1, -1))
    return (np.array(ahead) - np.array(behind)).T / (2 * STEP)


def test_jacobian(solver, point):
    expected = differences(solver, point, lambda at: at.mismatch)[:, :28]
    np.testing.assert_allclose(linearised(solver, point).jacobian, expected, atol=1e-6)


def test_gradient_of_the_lagrangian(solver, point):
    program, x = solver.program, point.variables[0]
    expected = differences(solver, point, lambda at: point.duals[0] @ at.mismatch + point.limit_duals[0] @ at.limits)
    # The loss is what the buses' mismatches sum to, but for the shunts, the units and a constant.
    loss = differences(solver, point, lambda at: at.mismatch[:14].sum())[:28]
    loss[14:] -= 2 * x[14:28] * program.network.buses.gs_mw[program.circuit.buses] / 100
    expected[:28] += program.loss_weight * loss
    expected[28:] += [np.polyval(unit.marginal_cost[::-1], at) for unit, at in zip(program.units, x[28:], strict=True)]
    np.testing.assert_allclose(linearised(solver, point).gradient, expected, atol=1e-5)


def test_hessian_with_the_limits_condensed_into_it(solver, point):
    slopes = differences(solver, point, lambda at: at.limits)
    weights = point.limit_duals[0] / point.slacks[0]
    expected = differences(solver, point, lambda at: at.gradient) + slopes.T @ (weights[:, None] * slopes)
    found, movable = linearised(solver, point), np.flatnonzero(solver.program.movable[:28])
    free = np.ix_(movable, movable)
    np.testing.assert_allclose(found.hessian[free], expected[free], rtol=1e-6, atol=1e-4)
    np.testing.assert_allclose(found.unit_curvature, np.diag(expected)[28:], rtol=1e-6)
