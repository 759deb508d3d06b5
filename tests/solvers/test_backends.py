"""The native solver against PYPOWER, and both against the equations."""

from dataclasses import replace
from typing import get_args

import numpy as np
import pytest
from pypower.api import case9, opf, ppoption
from pypower.idx_brch import PF, QF
from pypower.idx_bus import LAM_P, PD, QD, VA, VM
from pypower.idx_cost import COST

from asse_cli.config.backends import BackendName
from asse_cli.grid.costs import Polynomial
from asse_cli.grid.read import read_case
from asse_cli.outputs.measuring import measure
from asse_cli.outputs.output import all_outputs
from asse_cli.problems.quantities import loss_mw, objective_value
from asse_cli.problems.scenarios import Scenarios
from asse_cli.solvers.audit import compare
from asse_cli.solvers.backends import BACKENDS
from asse_cli.solvers.native.backend import NativeSolver
from asse_cli.solvers.pypower.backend import PypowerSolver
from tests.solvers.pglib import PUBLISHED, pglib_case
from tests.solvers.samples import BASE_CASE, NO_INPUTS, edited, paper_case_1, paper_case_2, plain, study, with_dc_line
from tests.solvers.verify import violation

CASE9 = read_case("case9")


def solve_both(problem, mw):
    """Each backend's solutions, once they are known to be feasible and equally good."""
    native, pypower = NativeSolver(problem).solve(Scenarios.of(mw)), PypowerSolver(problem).solve(Scenarios.of(mw))
    assert not native.status.any()
    assert not pypower.status.any()
    assert violation(problem, mw, native) < 1e-6
    assert violation(problem, mw, pypower) < 1e-6
    assert objective_value(problem, native) == pytest.approx(objective_value(problem, pypower), rel=1e-5)
    return native, pypower


@pytest.mark.parametrize("objective", ["cost", "loss"])
@pytest.mark.parametrize("case", [paper_case_1, paper_case_2])
@pytest.mark.parametrize("count", [1, pytest.param(5, marks=pytest.mark.slow)])
def test_the_papers_cases(case, objective, count):
    native, pypower = solve_both(*case(objective, count=count))
    assert native.lmp == pytest.approx(pypower.lmp, abs=1e-3)
    if objective == "cost":
        assert native.pg_mw == pytest.approx(pypower.pg_mw, abs=0.02)


@pytest.mark.filterwarnings("ignore::PendingDeprecationWarning")  # PYPOWER's use of np.matrix
def test_outputs_match_the_columns_of_pypower_run_on_its_own_case():
    problem, mw = paper_case_1(count=1)
    case = {name: np.array(value, float) if isinstance(value, np.ndarray) else value for name, value in case9().items()}
    case["bus"][:, PD] -= problem.injections.p @ mw[0]
    case["bus"][:, QD] -= problem.injections.q @ mw[0]
    case["gencost"][:, COST:] = 0.1225, 1, 335
    result = opf(case, ppoption(VERBOSE=0, OUT_ALL=0, PDIPM_COMPTOL=1e-10))
    bus, branch = result["bus"], result["branch"]
    expected = {"vm": bus[:, VM], "va": bus[:, VA], "lmp": bus[:, LAM_P], "pf": branch[:, PF], "qf": branch[:, QF]}
    for solutions in solve_both(problem, mw):
        for group, values in (expected | {"cost": [result["f"]]}).items():
            outputs = [output for output in all_outputs(problem) if output.group == group]
            assert measure(problem, solutions, outputs)[0] == pytest.approx(values, abs=20 * outputs[0].resolution)


@pytest.mark.parametrize("objective", ["cost", "loss"])
def test_a_surplus_is_curtailed(objective):
    problem, _ = study(CASE9, objective, {1: 600}, {2: 600}, [4], curtailment=True)
    native, pypower = solve_both(problem, np.array([[400.0, 300, 5], [40, 0, -5]]))
    assert native.curtailed_mw.sum(axis=1) == pytest.approx(pypower.curtailed_mw.sum(axis=1), abs=0.02)
    assert native.curtailed_mw[0].sum() > 700 - 320
    assert native.curtailed_mw[1].sum() < 1e-3


def test_a_shortage_is_shed_at_its_price():
    network = edited(CASE9, "generators", pmax_mw=80)
    problem, _ = study(network, "cost", {4: 50}, {6: 50}, [4], curtailment=True, shedding_price=1000)
    native, pypower = solve_both(problem, np.array([[10.0, 0, 20], [50, 50, -100]]))
    assert native.shed_mw == pytest.approx(pypower.shed_mw, abs=0.02)
    assert native.lmp == pytest.approx(pypower.lmp, abs=0.1)
    assert 335 - 10 - 240 < native.shed_mw[0].sum() < 90
    assert native.shed_mw[1].sum() < 1e-3


def with_costs(network, *coefficients):
    return replace(network, generators=replace(network.generators, p_costs=tuple(map(Polynomial, coefficients))))


TWO_ISLANDS = edited(CASE9, "branches", [1, 4], in_service=False)
FEATURES = {
    "cubic and linear costs": with_costs(CASE9, (1e-3, 0, 5, 0), (0, 0, 0.1, 1, 0), (30, 2)),
    "an angle limit of zero": edited(CASE9, "branches", 7, angmin_deg=-20, angmax_deg=0),
    "a capability curve that binds at low power": edited(
        CASE9, "generators", 0, pc2_mw=100, qc1min_mvar=-50, qc1max_mvar=-40, qc2min_mvar=-300, qc2max_mvar=0
    ),
    "a dispatchable load": with_costs(
        edited(CASE9, "generators", 2, pmin_mw=-80, pmax_mw=0, qmin_mvar=-20, qmax_mvar=0),
        *((0.1, 5, 0), (0.1, 1, 0), (0.1, 45, 0)),
    ),
    "a consumer with free Q": edited(CASE9, "generators", 2, pmin_mw=-80, pmax_mw=0),
    "equal limits": edited(edited(CASE9, "generators", 1, pmin_mw=99, pmax_mw=99), "buses", 0, vmin=1.02, vmax=1.02),
    "an island with no reference": TWO_ISLANDS,
    "two references in one island": edited(CASE9, "buses", 1, is_reference=True, va_deg=3),
    "a DC line between islands": with_dc_line(TWO_ISLANDS, 1, 4, -30, 50, (Polynomial((0.05, -4, 7)),)),
    "an isolated bus": edited(edited(CASE9, "buses", 4, in_service=False), "branches", [1, 2], in_service=False),
}


@pytest.mark.parametrize("feature", FEATURES)
def test_each_feature_means_the_same_to_both(feature):
    problem = plain(FEATURES[feature])
    native, pypower = solve_both(problem, NO_INPUTS)
    assert abs(objective_value(problem, native) - 5296.686) > 0.01  # it changes case9's optimum
    assert native.pg_mw == pytest.approx(pypower.pg_mw, abs=0.02)
    assert native.va_deg == pytest.approx(pypower.va_deg, abs=0.02, nan_ok=True)


def audit(problem, mw, native):
    pypower = PypowerSolver(problem).solve(Scenarios.of(mw))
    results = (result for s in (native, pypower) for result in (s.status, objective_value(problem, s)))
    return compare(problem, *results)


def test_the_audit_catches_a_solver_that_ignores_a_limit():
    careless = NativeSolver(plain(CASE9)).solve(BASE_CASE)
    assert audit(plain(edited(CASE9, "branches", 6, rate_mva=125)), NO_INPUTS, careless).disagrees


@pytest.mark.slow
def test_the_audit_raises_no_false_alarm_on_public_grids():
    checked = 0
    for name, (buses, _) in PUBLISHED.items():
        if buses <= 300:
            network = pglib_case(name)
            result = audit(plain(network), NO_INPUTS, NativeSolver(plain(network)).solve(BASE_CASE))
            assert not result.disagrees, f"{name}: {result.note}"
            checked += result.samples
    assert checked >= 30


def test_the_choices_of_backend_are_the_tables():
    assert get_args(BackendName) == tuple(BACKENDS)


def test_a_shunt_at_one_end_of_a_branch_acts_as_that_buses_own_and_counts_as_loss():
    tapped = edited(CASE9, "branches", tap=np.linspace(0.98, 1.02, 9), rate_mva=np.inf)
    on_branch = edited(tapped, "branches", [1], g_from=0.02, b_from=-0.1, g_to=0.01, b_to=0.05)
    on_buses = edited(tapped, "buses", [3, 4], gs_mw=[2, 1], bs_mvar=[-10, 5])
    problem, twin = plain(on_branch, "cost"), plain(on_buses, "cost")
    expected = NativeSolver(twin).solve(BASE_CASE)
    for solver in (NativeSolver, PypowerSolver):
        found = solver(problem).solve(BASE_CASE)
        assert violation(problem, NO_INPUTS, found) < 1e-6
        np.testing.assert_allclose(found.pg_mw, expected.pg_mw, atol=1e-2)
        np.testing.assert_allclose(loss_mw(problem, found), found.pg_mw.sum() - 315, atol=1e-3)
