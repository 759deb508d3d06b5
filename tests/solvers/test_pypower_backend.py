import csv
import pickle
import subprocess
import sys
from dataclasses import replace

import numpy as np
import pytest

from asse_cli.errors import InputError
from asse_cli.grid.read import read_case
from asse_cli.problems.quantities import objective_value
from asse_cli.problems.scenarios import Scenarios
from asse_cli.problems.solutions import SolveStatus
from asse_cli.solvers.pypower.backend import ConversionFault, PypowerSolver
from tests.solvers.samples import BASE_CASE, NO_INPUTS, edited, paper_case_1, plain, study
from tests.solvers.verify import violation

CASE9 = read_case("case9")


@pytest.mark.parametrize(
    ("file", "objective", "column"),
    [
        ("case14.m", "cost", "cost"),  # no ratings
        ("case33bw.m", "loss", "min_loss_mw"),  # one generator, equal limits, open branches
        ("t_case9_opfv2.m", "loss", "min_loss_mw"),  # capability curves, angle limits
    ],
)
def test_matpowers_optimum_is_found_in_silence(shared, capfd, file, objective, column):
    rows = csv.DictReader((shared / "grids/reference.csv").read_text().splitlines())
    expected = next(float(row[column]) for row in rows if row["file"] == f"matpower/{file}")
    problem = plain(read_case(shared / "grids/matpower" / file), objective)
    solutions = PypowerSolver(problem).solve(BASE_CASE)
    assert objective_value(problem, solutions) == pytest.approx(expected, rel=1e-5)
    assert violation(problem, NO_INPUTS, solutions) < 1e-6
    assert capfd.readouterr() == ("", "")


def test_default_options_reach_the_published_cost_of_case9():
    problem = pickle.loads(pickle.dumps(plain(CASE9)))
    solutions = PypowerSolver(problem, default_options=True).solve(BASE_CASE)
    assert objective_value(problem, solutions) == pytest.approx(5296.69, abs=0.01)


def test_a_failure_is_a_status_and_is_infeasible_only_when_counting_proves_it():
    problem, _ = study(CASE9, "cost", {}, {}, [4])
    solutions = PypowerSolver(problem).solve(Scenarios.of(np.array([[600.0], [500.0]])))
    assert solutions.status.tolist() == [SolveStatus.INFEASIBLE, SolveStatus.NOT_CONVERGED]
    assert solutions.failures[0].reason == "net demand is 915 MW, and generators can give 820 MW"
    assert solutions.failures[1].cause == "PYPOWER did not converge"
    assert np.isnan(solutions.pg_mw).all()


def test_capacity_is_counted_island_by_island():
    network = edited(edited(CASE9, "branches", [1, 4], in_service=False), "generators", 2, pmax_mw=50)
    (failure,) = PypowerSolver(plain(network)).solve(BASE_CASE).failures
    assert failure.reason == "net demand in the island of bus 3 is 90 MW, and generators can give 50 MW"


def test_a_crash_fails_only_its_sample(monkeypatch):
    problem, mw = paper_case_1()
    monkeypatch.setattr("pypower.opf.opf", lambda *_: [][0])
    solutions = PypowerSolver(problem).solve(Scenarios.of(mw))
    assert solutions.status.tolist() == [SolveStatus.NOT_CONVERGED] * 2
    assert "IndexError" in solutions.failures[0].reason


def spread_plant():
    problem, _ = study(CASE9, "cost", {1: 10}, {2: 10}, curtailment=True)
    return replace(problem, injections=replace(problem.injections, q=problem.injections.p[:, ::-1]))


@pytest.mark.parametrize(
    ("problem", "reason"),
    [
        (plain(read_case("case30pwl")), "piecewise-linear"),
        (plain(read_case("case9Q")), "reactive"),
        (plain(read_case("case300"), "loss"), "shunt conductance"),
        (plain(edited(CASE9, "branches", [1, 2], in_service=False)), "no generator, such as that of bus 5"),
        (spread_plant(), "several buses"),
    ],
)
def test_what_pypower_cannot_solve_is_refused(problem, reason):
    with pytest.raises(InputError, match=f"{reason}.*native backend"):
        PypowerSolver(problem)


def test_a_pool_process_need_not_import_numba():
    code = "import sys, asse_cli.solvers.pypower.backend; sys.exit('numba' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code], check=False).returncode == 0


@pytest.mark.parametrize("ours", ["backend.sample_of", "backend.to_pypower", "case._add_ties"])
def test_a_fault_in_our_own_converter_is_not_laid_at_pypower(monkeypatch, ours):
    backend = PypowerSolver(plain(CASE9))
    monkeypatch.setattr(f"asse_cli.solvers.pypower.{ours}", lambda *_: [][0])
    with pytest.raises(ConversionFault, match="IndexError"):
        backend.solve(BASE_CASE)
