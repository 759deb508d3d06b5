from dataclasses import replace

import numpy as np
import pytest

from asse_cli.grid.read import read_case
from asse_cli.problems.scenarios import Scenarios
from asse_cli.solvers.pypower.backend import PypowerSolver
from tests.solvers.samples import edited, study, with_dc_line
from tests.solvers.verify import violation, violations


@pytest.fixture(scope="module")
def solved():
    network = with_dc_line(read_case("case9"), 1, 8, 0, 50)
    problem, mw = study(network, "cost", {4: 50}, {6: 50}, [8], count=1, curtailment=True, shedding_price=1000)
    return problem, mw, PypowerSolver(problem).solve(Scenarios.of(mw))


def test_a_true_solution_passes(solved):
    assert violation(*solved) < 1e-6


@pytest.mark.parametrize("error", [0.01, np.nan])
@pytest.mark.parametrize(
    "name", ["vm", "va_deg", "pg_mw", "qg_mvar", "dc_mw", "dc_from_mvar", "dc_to_mvar", "curtailed_mw", "shed_mw"]
)
def test_one_corrupted_value_is_caught(solved, name, error):
    problem, mw, solutions = solved
    values = getattr(solutions, name).copy()
    values[0, -1] += error
    assert violation(problem, mw, replace(solutions, **{name: values})) > 9e-5


@pytest.mark.parametrize(
    ("kind", "part", "limits"),
    [
        ("voltage", "buses", {"vmax": 1.0}),
        ("rating", "branches", {"rate_mva": 50}),
        ("angle", "branches", {"angmin_deg": 0}),
        ("generator P", "generators", {"pmin_mw": 100}),
        ("generator Q", "generators", {"qmax_mvar": -50}),
        ("capability curve", "generators", {"pc2_mw": 100}),
        ("DC line P", "dc_lines", {"pmin_mw": 60, "pmax_mw": 70}),
        ("DC line Q", "dc_lines", {"qmin_to_mvar": 20}),
    ],
)
def test_a_broken_limit_is_caught_and_named(solved, kind, part, limits):
    problem, mw, solutions = solved
    tighter = replace(problem, network=edited(problem.network, part, **limits))
    assert [name for name, excess in violations(tighter, mw, solutions).items() if excess > 1e-6] == [kind]
