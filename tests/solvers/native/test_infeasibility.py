from dataclasses import replace

import numpy as np
import pytest

from asse_cli.grid.read import read_case
from asse_cli.problems.scenarios import Scenarios
from asse_cli.problems.solutions import SolveStatus
from asse_cli.solvers.native import strategy
from asse_cli.solvers.native.backend import NativeSolver
from tests.solvers.feeder import two_buses
from tests.solvers.samples import BASE_CASE, NO_INPUTS, edited, paper_case_1, plain, study, with_dc_line
from tests.solvers.verify import violation

CASE9 = read_case("case9")
LONE_BUS_3 = edited(edited(CASE9, "branches", [3], in_service=False), "generators", [2], in_service=False)
CURVE = {"pc1_mw": 0, "pc2_mw": 200, "qc1min_mvar": 20, "qc2min_mvar": 20, "qc1max_mvar": 50, "qc2max_mvar": 40}


@pytest.mark.parametrize(
    ("network", "cause", "reason"),
    [
        (edited(CASE9, "generators", pmax_mw=100), "shortfall of generation", "a shortfall of 15 MW before losses"),
        (edited(CASE9, "generators", pmax_mw=105.2), "shortfall of generation", "0.6 MW left do not cover the losses"),
        (edited(CASE9, "generators", pmin_mw=150), "surplus of generation", "a surplus of 135 MW before losses"),
        (edited(CASE9, "generators", in_service=False), "shortfall of generation", "a shortfall of 315 MW"),
        (edited(CASE9, "buses", [4], pd_mw=1e6), "shortfall of generation", "capacity 820 MW"),
        (edited(LONE_BUS_3, "buses", [2], pd_mw=7), "shortfall of generation in the island of bus 3", "of 7 MW"),
        (
            with_dc_line(edited(LONE_BUS_3, "buses", [2], pd_mw=60), 4, 2, 0, 50),
            "shortfall of generation in the island of bus 3",
            "a shortfall of 11.5 MW",
        ),
        (edited(LONE_BUS_3, "buses", [2], qd_mvar=7), "shortfall of reactive power at bus 3", "of 7 MVAr"),
        (
            edited(CASE9, "branches", [6], rate_mva=8),
            "branch 7 above its rating",
            "branch 7 (bus 8 to 2) carries 10 MVA, above its rating of 8",
        ),
        (
            edited(CASE9, "branches", [0], angmin_deg=-9, angmax_deg=-1),
            "angle across branch 1 beyond its limit",
            "branch 1 (bus 1 to 4) is 1.2",
        ),
        (
            edited(edited(CASE9, "buses", [0, 1, 2], vmin=1, vmax=1), "buses", [8], vmin=1.05),
            "voltage at bus 9 below its limit",
            "below its limit of 1.05",
        ),
        (
            edited(edited(CASE9, "buses", [0, 1, 2], vmin=1.1), "buses", [5], vmax=1),
            "voltage at bus 6 above its limit",
            "above its limit of 1",
        ),
        (
            edited(CASE9, "generators", [1], qmax_mvar=5, **CURVE),
            "generator 2 outside its capability curve or power factor",
            "15 MVAr",
        ),
    ],
)
def test_the_explanation_names_what_cannot_be_met(network, cause, reason):
    solutions = NativeSolver(plain(network)).solve(BASE_CASE)
    assert solutions.status[0] == SolveStatus.INFEASIBLE
    assert solutions.failures[0].cause == cause
    assert reason in solutions.failures[0].reason


TWO = two_buses()
FED_BY_DC = with_dc_line(edited(LONE_BUS_3, "buses", [2], pd_mw=20), 4, 2, 0, 50)


@pytest.mark.parametrize(
    ("network", "part", "row", "limits", "clause"),
    [
        (
            edited(TWO, "buses", [0], vmin=1, vmax=1),
            *("buses", 1, {"vmin": 1, "vmax": 1}),
            "the voltage at bus 2 is 0.977 p.u., below its limit of 1 (VMIN = VMAX)",
        ),
        (TWO, "buses", 0, {"vmin": 0.91, "vmax": 0.91}, "the voltage at bus 1 is fixed at 0.91 p.u. (VMIN = VMAX)"),
        (TWO, "buses", 1, {"is_reference": True}, "the angles of reference buses 1, 2 are fixed"),
        (TWO, "generators", 0, {"qmin_mvar": 0, "qmax_mvar": 0}, "generator 1 is fixed at 0 MVAr (QMIN = QMAX)"),
        (TWO, "generators", 0, {"qmax_mvar": 5}, "generator 1 is at its QMAX of 5 MVAr"),
        (TWO, "generators", 0, {"qmin_mvar": 60}, "generator 1 is at its QMIN of 60 MVAr"),
        (TWO, "generators", 0, {"pmin_mw": 80, "pmax_mw": 80}, "generator 1 is fixed at 80 MW (PMIN = PMAX)"),
        (CASE9, "generators", 1, {"pmin_mw": 290, "pmax_mw": 290}, "generator 2 is fixed at 290 MW (PMIN = PMAX)"),
        (CASE9, "generators", 1, {"pmin_mw": 280}, "generator 2 is at its PMIN of 280 MW"),
        (FED_BY_DC, "dc_lines", 0, {"pmax_mw": 15}, "DC line 1 is at its PMAX of 15 MW"),
        (FED_BY_DC, "dc_lines", 0, {"pmin_mw": -9, "pmax_mw": -5}, "DC line 1 is at its PMAX of -5 MW"),
        (FED_BY_DC, "dc_lines", 0, {"qmin_to_mvar": 4}, "DC line 1 is at its QMINT of 4 MVAr"),
    ],
)
def test_the_one_limit_that_makes_a_grid_infeasible_is_named(network, part, row, limits, clause):
    assert NativeSolver(plain(network)).solve(BASE_CASE).status[0] == SolveStatus.SOLVED
    solutions = NativeSolver(plain(edited(network, part, [row], **limits))).solve(BASE_CASE)
    assert clause in solutions.failures[0].reason


def test_a_fixed_voltage_has_the_same_cause_as_a_narrow_one():
    for room in (0, 0.001):
        network = edited(TWO, "buses", vmin=[1, 1 - room], vmax=[1, 1 + room])
        assert NativeSolver(plain(network)).solve(BASE_CASE).failures[0].cause == "voltage at bus 2 below its limit"


def test_limits_that_play_no_part_are_not_named():
    network = edited(edited(CASE9, "buses", [0], vmin=1, vmax=1), "generators", [2], pmin_mw=85, pmax_mw=85)
    solutions = NativeSolver(plain(edited(network, "branches", [6], rate_mva=8))).solve(BASE_CASE)
    assert solutions.failures[0].reason.endswith("its rating of 8, while generator 2 is at its PMIN of 10 MW")


def test_every_surplus_is_called_one_however_much_the_branches_could_burn():
    problem, mw = paper_case_1(count=1000)
    problem = replace(problem, network=edited(problem.network, "generators", pmin_mw=80))
    solutions = NativeSolver(problem).solve(Scenarios.of(mw))
    assert {failure and failure.cause for failure in solutions.failures} == {None, "surplus of generation"}
    assert solutions.iterations.mean() < 30


def test_a_small_surplus_that_the_branches_can_burn_is_solved():
    network = read_case("case118")
    network = edited(network, "generators", pmin_mw=0.3 * network.generators.pmax_mw)
    for share in (0.985, 0.99):  # of the least generation
        demand = network.buses.pd_mw * share * network.generators.pmin_mw.sum() / network.buses.pd_mw.sum()
        problem = plain(edited(network, "buses", pd_mw=demand))
        assert violation(problem, NO_INPUTS, NativeSolver(problem).solve(BASE_CASE)) < 1e-6


def heavy_loads(mean):
    problem, _ = study(CASE9, "cost", {}, {}, (4, 6, 8))
    own = CASE9.buses.pd_mw[[4, 6, 8]]
    return replace(problem, injections=replace(problem.injections, typical_mw=(mean - 1) * own)), own


@pytest.mark.parametrize("base_case", [1.0, 2.07, 3.0])
def test_the_share_of_infeasible_samples_is_ipopts_from_any_base_case(base_case):
    problem, own = heavy_loads(base_case)
    mw = own * (np.random.default_rng(0).normal(2.07, 0.2, (4000, 3)) - 1)
    solutions = NativeSolver(problem).solve(Scenarios.of(mw))
    infeasible = solutions.status == SolveStatus.INFEASIBLE
    assert not (solutions.status == SolveStatus.NOT_CONVERGED).any()
    assert infeasible.mean() == pytest.approx(0.191, abs=0.015)  # as benchmarks/topics/intervals.py measures
    assert solutions.iterations[infeasible].mean() < 3.5 * solutions.iterations[~infeasible].mean()


def test_the_verdict_changes_once_and_sharply_at_the_edge_of_feasibility():
    problem, own = heavy_loads(2.07)
    backend, low, high = NativeSolver(problem), 1.0, 1.5
    for _ in range(4):  # down to steps of a kilowatt
        scales = np.linspace(low, high, 17)
        mw = np.outer(scales, own)
        solutions = backend.solve(Scenarios.of(mw))
        solved = np.count_nonzero(solutions.status == SolveStatus.SOLVED)
        assert list(solutions.status) == [SolveStatus.SOLVED] * solved + [SolveStatus.INFEASIBLE] * (17 - solved)
        assert violation(problem, mw, solutions) < 1e-6
        low, high = scales[solved - 1 : solved + 1]


def test_a_solve_given_up_too_soon_is_not_called_infeasible(monkeypatch):
    problem, own = heavy_loads(2.07)
    mw = own * np.random.default_rng(0).normal(1.07, 0.2, (100, 3))
    expected = NativeSolver(problem).solve(Scenarios.of(mw))
    monkeypatch.setattr(strategy, "WARM_ITERATIONS", 1.0)
    found = NativeSolver(problem).solve(Scenarios.of(mw))
    np.testing.assert_array_equal(found.status, expected.status)
    np.testing.assert_allclose(found.pg_mw, expected.pg_mw, atol=1e-4)


def test_running_out_of_iterations_is_not_called_infeasible(monkeypatch):
    for attempt in ("BOLD", "MONOTONE", "PATIENT", "CAUTIOUS"):
        monkeypatch.setattr(strategy, attempt, strategy.IpmSettings(max_iterations=2.0))
    for name in ("POLISH", "BOLD_TEST", "ROUGH_TEST", "SHORT_STEP_TEST", "CAUTIOUS_TEST"):
        monkeypatch.setattr(strategy, name, getattr(strategy, name)._replace(max_iterations=2.0))
    solutions = NativeSolver(plain(CASE9)).solve(BASE_CASE)
    assert (solutions.status[0], solutions.failures[0].cause) == (SolveStatus.NOT_CONVERGED, "no convergence")
