"""Public grids against their published optima, with every solution checked by independent code."""

import csv

import numpy as np
import pytest

from asse_cli.grid.read import read_case
from asse_cli.problems.quantities import objective_value
from asse_cli.problems.scenarios import Scenarios
from asse_cli.problems.solutions import SolveStatus
from asse_cli.solvers.native import strategy
from asse_cli.solvers.native.backend import NativeSolver
from tests.conftest import SHARED
from tests.solvers.pglib import PUBLISHED, pglib_case
from tests.solvers.samples import BASE_CASE, NO_INPUTS, edited, plain, study
from tests.solvers.verify import violation

TABLE = SHARED / "grids" / "reference.csv"
MOST_BUSES, MOST_BUSES_IN_A_QUICK_TEST, MOST_BUSES_IN_A_QUICK_VARIANT = 3022, 2000, 600
# No constant may be tuned on these grids: see docs/solver.md.
HELD_OUT = ("case3120sp_k", "case3970_goc", "case4661_sdet", "case5658_epigrids", "case6468_rte", "case9241_pegase")
EXPLANATIONS = {
    "matpower/case85.m": "the voltage at bus 54 is 0.874 p.u., below its limit of 0.9",
    "matpower/case4gs.m": "500 MW, and the generators' capacity 318 MW: a shortfall of 182 MW",
    "matpower/case16ci.m": "in the island of bus 2 is 15.1 MW, and the generators' capacity 10 MW",
    "matpower/case9target.m": "branch 1 (bus 1 to 4) carries",
}


def pglib_cases():
    """Under typical, congested and small-angle conditions. Of the largest grids, there are only two."""
    for name, (buses, _) in PUBLISHED.items():
        if buses <= MOST_BUSES or name in ("case10000_goc", "case30000_goc"):
            is_quick = buses <= (MOST_BUSES_IN_A_QUICK_VARIANT if "__" in name else MOST_BUSES_IN_A_QUICK_TEST)
            yield pytest.param(name, marks=[] if is_quick else [pytest.mark.slow])


def test_every_published_optimum_is_read():
    assert len(PUBLISHED) == 3 * 66
    assert PUBLISHED["case14_ieee"] == (14, 2178.1)


def assert_published_optimum(name):
    problem = plain(pglib_case(name))
    solutions = NativeSolver(problem).solve(BASE_CASE)
    assert violation(problem, NO_INPUTS, solutions) < 1e-7
    assert objective_value(problem, solutions)[0] == pytest.approx(PUBLISHED[name][1], rel=1e-4)


@pytest.mark.parametrize("name", list(pglib_cases()))
def test_pglibs_optimum(name):
    assert_published_optimum(name)


@pytest.mark.slow
@pytest.mark.parametrize("name", [grid + conditions for grid in HELD_OUT for conditions in ("", "__api", "__sad")])
def test_the_optimum_of_a_held_out_grid(name):
    assert_published_optimum(name)


@pytest.mark.parametrize("name", ["case14_ieee__sad", "case118_ieee__api", "case300_ieee"])
def test_the_monotone_rule_alone_finds_the_optimum(name, monkeypatch):
    for attempt in ("BOLD", "PATIENT", "CAUTIOUS", "POLISH"):
        monkeypatch.setattr(strategy, attempt, strategy.IpmSettings(max_iterations=0.0))
    assert_published_optimum(name)


def references():
    for row in csv.DictReader(TABLE.read_text().splitlines() if TABLE.exists() else []):
        marks = [pytest.mark.slow] if int(row["buses"]) > MOST_BUSES_IN_A_QUICK_TEST else []
        for objective, column in (("cost", "cost"), ("loss", "min_loss_mw")):
            if row["file"].startswith("matpower/") and row[column] not in ("", "none"):
                yield pytest.param(row["file"], objective, row[column], marks=marks, id=f"{row['file']}-{objective}")


@pytest.mark.parametrize(("file", "objective", "expected"), list(references()))
def test_matpowers_optimum(shared, file, objective, expected):
    problem = plain(read_case(shared / "grids" / file), objective)
    solutions = NativeSolver(problem).solve(BASE_CASE)
    if expected == "unsolved":
        assert solutions.status[0] == SolveStatus.INFEASIBLE
        assert EXPLANATIONS[file] in solutions.failures[0].reason
        return
    assert violation(problem, NO_INPUTS, solutions) < 1e-7
    assert objective_value(problem, solutions)[0] == pytest.approx(float(expected), rel=1e-4)


@pytest.mark.parametrize("name", ["14_ieee", "60_c", "118_ieee", "179_goc", "300_ieee"])
def test_every_angle_limit_down_to_the_edge_of_feasibility_gets_a_verdict(name):
    network = pglib_case(f"case{name}")
    infeasible, feasible = 1.0, 30.0
    while feasible - infeasible > 0.01:
        limit = (infeasible + feasible) / 2
        problem = plain(edited(network, "branches", angmin_deg=-limit, angmax_deg=limit))
        solutions = NativeSolver(problem).solve(BASE_CASE)
        assert solutions.status[0] != SolveStatus.NOT_CONVERGED
        if solutions.status[0] == SolveStatus.SOLVED:
            assert violation(problem, NO_INPUTS, solutions) < 1e-7
            feasible = limit
        else:
            infeasible = limit
    assert 1 < infeasible < feasible < 30


@pytest.mark.slow
def test_wind_on_a_grid_that_traps_a_bold_method():
    network = pglib_case("case1888_rte")
    largest_loads = np.argsort(network.buses.pd_mw)[-10:]
    problem, mw = study(network, "cost", {}, dict.fromkeys(largest_loads, 300), count=4)
    solutions = NativeSolver(problem).solve(Scenarios.of(mw))
    assert (solutions.status == SolveStatus.SOLVED).all()
    assert violation(problem, mw, solutions) < 1e-6


@pytest.mark.slow
def test_least_loss_in_a_nearly_level_valley():
    problem = plain(pglib_case("case2848_rte"), "loss")
    assert violation(problem, NO_INPUTS, NativeSolver(problem).solve(BASE_CASE)) < 1e-6


@pytest.mark.slow
def test_stressed_samples_of_a_large_grid_get_a_verdict():
    network = pglib_case("case10000_goc")
    largest_loads, rated_mw = np.argsort(network.buses.pd_mw)[-10:], 0.015 * network.buses.pd_mw.sum()
    problem, mw = study(network, "cost", dict.fromkeys(largest_loads, rated_mw), {}, count=2)
    status = NativeSolver(problem).solve(Scenarios.of(mw)).status
    assert (status == SolveStatus.INFEASIBLE).all()
