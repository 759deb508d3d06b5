"""Dark islands, against the same grid with those buses removed by hand."""

from dataclasses import replace

import numpy as np
import pytest

from asse_cli.grid.read import read_case
from asse_cli.outputs.measuring import measure
from asse_cli.outputs.output import all_outputs
from asse_cli.problems.dark import dark_islands, de_energised, has_price, island_notes
from asse_cli.problems.scenarios import Scenarios
from asse_cli.problems.solutions import SolveStatus
from asse_cli.solvers.audit import reason_to_skip
from asse_cli.solvers.backends import BACKENDS
from asse_cli.solvers.pypower.backend import PypowerSolver
from tests.solvers.samples import BASE_CASE, differentiated, edited, plain, study, with_dc_line

CASE9 = read_case("case9")
LONE_5 = edited(CASE9, "branches", [1, 2], in_service=False)  # bus 5 has 90 MW
LONE_3 = edited(CASE9, "branches", 3, in_service=False)  # bus 3 has generator 3


def values(problem, solutions, *names):
    outputs = {output.name: output for output in all_outputs(problem)}
    return measure(problem, solutions, [outputs[name] for name in names]).T


@pytest.mark.parametrize(
    ("network", "dark"),
    [
        (CASE9, []),
        (LONE_5, [[4]]),
        (with_dc_line(LONE_5, 1, 4, 0, 100), []),
        (LONE_3, []),
        (edited(LONE_3, "generators", 2, in_service=False), [[2]]),
        (edited(LONE_3, "generators", 2, pmin_mw=0, pmax_mw=0), [[2]]),
        (edited(LONE_5, "generators", in_service=False), [[4]]),
        (edited(edited(CASE9, "branches", 0, in_service=False), "generators", [1, 2], in_service=False), [range(1, 9)]),
    ],
)
def test_which_islands_are_dark(network, dark):
    assert [island.tolist() for island in dark_islands(network)] == list(map(list, dark))


def stranded_study(**options):
    """A farm and a load in the dark, and a solar plant and a load outside it."""
    problem, _ = study(LONE_5, "cost", {4: 200}, {6: 50}, [4, 8], **options)
    return de_energised(problem), np.array([[150.0, 20, 9, -5], [30, 0, -30, 5], [30, 10, -100, 0]])


@pytest.fixture(scope="module")
def live_cost():
    """That of the stranded study's samples with the dark bus removed, by PYPOWER."""
    _, mw = stranded_study()
    without, _ = study(edited(LONE_5, "buses", 4, in_service=False), "cost", {}, {6: 50}, [8])
    (cost,) = values(without, PypowerSolver(without).solve(Scenarios.of(mw[:, [1, 3]])), "cost")
    return cost


@pytest.mark.parametrize(
    ("backend", "curtailment"),
    [("native", False), ("native", True), pytest.param("pypower", True, marks=pytest.mark.slow)],
)
def test_dark_demand_is_shed_whatever_its_plants_could_give(live_cost, backend, curtailment):
    problem, mw = stranded_study(shedding_price=5000, curtailment=curtailment)
    solutions = BACKENDS[backend].prepare(problem).solve(Scenarios.of(mw))
    shed, total_cost, *null = values(problem, solutions, "shed", "total_cost", "vm_5", "va_5", "lmp_5")
    assert shed == pytest.approx([99, 60, 0], abs=1e-4)
    assert total_cost == pytest.approx(live_cost + 5000 * np.array([99, 60, 0]), abs=0.1)
    assert np.isnan(null).all()
    assert solutions.curtailed_mw[:, 0].tolist() == (mw[:, 0] * curtailment).tolist()
    assert reason_to_skip(problem) is None


@pytest.mark.parametrize("backend", ["native", "pypower"])
def test_without_shedding_dark_demand_leaves_no_solution(backend):
    problem, mw = stranded_study()
    solutions = BACKENDS[backend].prepare(problem).solve(Scenarios.of(mw))
    assert solutions.status.tolist() == [SolveStatus.INFEASIBLE, SolveStatus.INFEASIBLE, SolveStatus.SOLVED]
    assert solutions.failures[0].cause == "demand in the dark island of bus 5"
    assert "99 MW" in solutions.failures[0].reason
    assert np.isnan(solutions.pg_mw).all(axis=1).tolist() == [True, True, False]


def test_sensitivities_match_finite_differences():
    problem, mw = stranded_study(shedding_price=5000, curtailment=True)
    outputs = [each for each in all_outputs(problem) if each.name in ("shed", "total_cost", "curtailed", "cost")]
    backend, step = BACKENDS["native"].prepare(problem), 0.01
    mw[1, 1] = 5
    solutions, found = differentiated(problem, backend, mw, outputs)
    assert found.unclipped == pytest.approx(measure(problem, solutions, outputs), abs=1e-6)
    for column, move in enumerate(step * np.eye(4)):
        up, down = (measure(problem, backend.solve(Scenarios.of(mw + sign * move)), outputs) for sign in (1, -1))
        assert found.gradients[:, :, column] == pytest.approx((up - down) / (2 * step), abs=1e-2)


def test_an_injection_below_zero_is_dark_demand():
    problem, _ = study(LONE_5, "cost", {4: 10}, {}, shedding_price=1000)
    problem = de_energised(problem)
    shed = [output for output in all_outputs(problem) if output.name == "shed"]
    _, found = differentiated(problem, BACKENDS["native"].prepare(problem), np.array([[-7.0], [7.0]]), shed)
    assert found.unclipped.ravel() == pytest.approx([97, 90])
    assert found.gradients.ravel() == pytest.approx([-1, 0], abs=1e-9)


def test_lines_and_condensers_in_the_dark_carry_and_cost_nothing():
    network = edited(edited(CASE9, "branches", [2, 4], in_service=False), "generators", 2, pmin_mw=0, pmax_mw=0)
    problem = de_energised(plain(network))
    removed = edited(edited(network, "buses", [2, 5], in_service=False), "branches", 3, in_service=False)
    removed = plain(edited(removed, "generators", 2, in_service=False))
    names = ("cost", "loss", "pf_4", "qg_3")
    expected = values(removed, PypowerSolver(removed).solve(BASE_CASE), *names)
    for backend in BACKENDS.values():
        assert values(problem, backend.prepare(problem).solve(BASE_CASE), *names) == pytest.approx(expected, abs=0.01)


def test_a_feeder_that_loses_its_substation_is_shed_whole():
    network = edited(edited(CASE9, "branches", 0, in_service=False), "generators", [1, 2], in_service=False)
    problem = de_energised(replace(plain(edited(network, "generators", pmin_mw=0)), shedding_price=100.0))
    assert values(problem, BACKENDS["native"].prepare(problem).solve(BASE_CASE), "shed") == pytest.approx(315)


@pytest.mark.parametrize("backend", BACKENDS)
@pytest.mark.parametrize(("demand", "pmin", "price"), [(0, 0, np.nan), (10, 10, np.nan), (20, 10, 2 * 0.1225 * 20 + 1)])
def test_a_lone_generator_sets_a_price_only_above_its_least_output(backend, demand, pmin, price):
    problem = plain(edited(edited(LONE_3, "buses", 2, pd_mw=demand), "generators", 2, pmin_mw=pmin))
    (lone,), (main,) = values(problem, BACKENDS[backend].prepare(problem).solve(BASE_CASE), "lmp_3", "lmp_1")
    assert lone == pytest.approx(price, abs=1e-3, nan_ok=True)
    assert main > 0
    live, *idle = island_notes(problem)
    assert "2 live islands" in live
    assert ["null in the island of bus 3" in note for note in idle] == [True] * (demand == pmin)


def test_an_island_has_a_price_if_a_dc_line_or_a_load_input_can_move_its_generator():
    idle = edited(LONE_3, "generators", 2, pmin_mw=0)
    assert has_price(plain(with_dc_line(idle, 2, 4, 0, 100))).all()
    assert has_price(study(edited(LONE_3, "buses", 2, pd_mw=10), "cost", {}, {}, [2])[0]).all()
    assert not has_price(study(idle, "cost", {2: 10}, {}, curtailment=True)[0])[2]
    assert island_notes(plain(CASE9)) == []
