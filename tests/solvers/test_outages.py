"""Outages, controls and soft limits in the native solver, against other solvers on the case as it would be edited."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.sparse import csc_array, csr_array

from asse_cli.grid.costs import Polynomial
from asse_cli.grid.outages import Elements
from asse_cli.grid.read import read_case
from asse_cli.outputs.measuring import elementary, measure
from asse_cli.outputs.output import all_outputs
from asse_cli.problems.dark import de_energised
from asse_cli.problems.opf import Controls, Injections, Problem
from asse_cli.problems.quantities import generation_cost, loadings, objective_value
from asse_cli.problems.scenarios import Scenarios
from asse_cli.problems.solutions import SolveStatus
from asse_cli.solvers.backends import BACKENDS
from benchmarks.ipopt import IpoptPeer
from tests.solvers.pglib import pglib_case
from tests.solvers.samples import BASE_CASE, NO_INPUTS, differentiated, edited, plain, study, with_dc_line
from tests.solvers.verify import violation

NATIVE, PYPOWER = BACKENDS["native"], BACKENDS["pypower"]
PARTS = {"gen": "generators", "branch": "branches", "dcline": "dc_lines"}
CASE9, RTS = read_case("case9"), edited(read_case("case24_ieee_rts"), "generators", pmin_mw=0)
CURVE = {"pc1_mw": 50, "pc2_mw": 250, "qc1min_mvar": 5, "qc1max_mvar": 80, "qc2min_mvar": 0, "qc2max_mvar": 10}


def failing(problem):
    return replace(problem, may_fail=Elements(problem.network).in_service)


def scenarios(network, *outages, mw=None):
    """Each is such as {"branch": [7]}, with rows from 1."""
    elements = Elements(network)
    out = np.zeros((len(outages), len(elements)), bool)
    for row, own in zip(out, outages, strict=True):
        for matrix, numbers in own.items():
            row[elements.of(matrix, np.array(numbers) - 1)] = True
    return Scenarios.of(np.zeros((len(out), 0)) if mw is None else mw, csr_array(out))


def switched_off(network, outage):
    for matrix, numbers in outage.items():
        network = edited(network, PARTS[matrix], np.array(numbers) - 1, in_service=False)
    return network


def test_outages_have_the_objective_that_ipopt_finds_on_the_edited_case():
    network = pglib_case("case57_ieee")
    network = edited(network, "buses", pd_mw=0.8 * network.buses.pd_mw, qd_mvar=0.6 * network.buses.qd_mvar)
    outages = [{"gen": [3]}, {"branch": [8]}, {"gen": [2, 6], "branch": [3, 27]}]
    problem = failing(plain(network))
    found = NATIVE.prepare(problem).solve(scenarios(network, *outages))
    expected = [IpoptPeer(plain(switched_off(network, each))).solve(NO_INPUTS).objective[0] for each in outages]
    assert len(set(np.round(expected))) == len(outages)
    np.testing.assert_allclose(objective_value(problem, found), expected, rtol=1e-6)


@pytest.mark.parametrize(
    ("network", "outage"),
    [
        (read_case("case30pwl"), {"gen": [2], "branch": [5]}),
        (read_case("case9Q"), {"gen": [3]}),
        (edited(CASE9, "generators", [2], **CURVE), {"gen": [3]}),
        (edited(CASE9, "generators", [2], **CURVE), {"branch": [5]}),
        (edited(CASE9, "generators", qmin_mvar=-np.inf, pmax_mw=np.inf), {"gen": [1]}),
        (edited(CASE9, "generators", [1], pmin_mw=100, pmax_mw=100), {"branch": [3]}),
        (edited(CASE9, "branches", [4], angmin_deg=-9, angmax_deg=-1), {"branch": [5]}),
        (with_dc_line(CASE9, 3, 7, 10, 40, (Polynomial((2.0, 7.0)),)), {"dcline": [1]}),
        (with_dc_line(CASE9, 3, 7, 10, 40, (Polynomial((2.0, 7.0)),)), {"branch": [9]}),
        (RTS, {"gen": [1, 3, 25]}),  # whose reactive power, and some active, is pooled with their neighbours'
    ],
)
def test_an_outage_is_the_case_with_that_equipment_switched_off(network, outage):
    problem, other = failing(plain(network)), plain(switched_off(network, outage))
    found, expected = NATIVE.prepare(problem).solve(scenarios(network, outage)), NATIVE.prepare(other).solve(BASE_CASE)
    assert violation(other, NO_INPUTS, replace(found, mw=None, out=None)) < 1e-7
    np.testing.assert_allclose(objective_value(problem, found), objective_value(other, expected), rtol=1e-7)
    np.testing.assert_allclose(found.lmp, expected.lmp, atol=2e-3)


def test_a_dark_island_sheds_its_demand_and_has_no_voltage_or_price():
    network = pglib_case("case118_ieee")
    problem, mw = study(network, "cost", {116: 30}, {}, [116], 1, curtailment=True, shedding_price=5000)
    found = NATIVE.prepare(failing(problem)).solve(scenarios(network, {"branch": [184]}, mw=mw))
    static = de_energised(replace(problem, network=switched_off(network, {"branch": [184]})))
    expected = NATIVE.prepare(static).solve(Scenarios.of(mw))
    assert found.shed_mw[0, 116] == pytest.approx(20 + mw[0, 1])
    assert found.curtailed_mw[0, 0] == pytest.approx(mw[0, 0])
    assert np.flatnonzero(np.isnan(found.vm[0]) | np.isnan(found.lmp[0])).tolist() == [116]
    assert objective_value(failing(problem), found) == pytest.approx(objective_value(static, expected), rel=1e-8)


def test_without_shedding_a_dark_island_leaves_no_solution_and_the_outage_is_named():
    found = NATIVE.prepare(failing(plain(CASE9))).solve(scenarios(CASE9, {"branch": [2, 3]}, {}))
    assert found.status.tolist() == [SolveStatus.INFEASIBLE, SolveStatus.SOLVED]
    assert found.failures[0].reason.startswith("with branch 3, branch 2 out, the island of bus 5 is dark")


def test_a_live_island_is_balanced_on_its_own_and_its_generators_may_fall_below_pmin():
    """Bus 7 is left with 40 MW of demand and three units of at least 25 MW."""
    network = edited(read_case("case24_ieee_rts"), "buses", [6], pd_mw=40)
    problem, one = failing(plain(network)), scenarios(network, {"branch": [11]})
    found, peer = (backend.prepare(problem).solve(one) for backend in (NATIVE, PYPOWER))
    assert found.pg_mw[0, 8:11].sum() == pytest.approx(40)
    assert (np.delete(found.pg_mw[0] - network.generators.pmin_mw, [8, 9, 10]) > -1e-6).all()
    assert objective_value(problem, found) == pytest.approx(objective_value(problem, peer), rel=1e-6)
    np.testing.assert_allclose(found.va_deg, peer.va_deg, atol=0.02)


def test_the_grid_goes_on_when_its_reference_bus_is_cut_off():
    found = NATIVE.prepare(failing(plain(CASE9))).solve(scenarios(CASE9, {"branch": [1]}))
    other = plain(edited(switched_off(CASE9, {"branch": [1]}), "generators", [0], pmin_mw=0))
    expected = NATIVE.prepare(other).solve(BASE_CASE)
    np.testing.assert_allclose(found.pg_mw, expected.pg_mw, atol=1e-4)
    np.testing.assert_allclose(found.va_deg, expected.va_deg, atol=1e-4)
    assert np.isnan(found.lmp[0]).tolist() == [True] + [False] * 8


def test_with_every_generator_out_all_load_is_lost():
    problem = failing(replace(plain(CASE9), shedding_price=100))
    found = NATIVE.prepare(problem).solve(scenarios(CASE9, {"gen": [1, 2, 3]}))
    assert (found.shed_mw.sum(), generation_cost(problem, found)[0]) == (315, 0)


def test_random_outages_are_solved_and_no_answer_depends_on_its_batch():
    problem, mw = study(RTS, "cost", {2: 200}, {}, [5], 120, curtailment=True, shedding_price=10_000)
    solver = NATIVE.prepare(replace(failing(problem), soft_limits=True))
    every = Scenarios.of(mw, csr_array(np.random.default_rng(0).random((len(mw), 71)) < 0.08))
    together, order = solver.solve(every), np.arange(len(mw))[::-7]
    assert not together.status.any()
    assert 0 < together.softened.sum() < len(mw) / 2
    assert np.isnan(together.vm).any()
    for name in problem.solution_widths:
        np.testing.assert_array_equal(getattr(solver.solve(every[order]), name), getattr(together, name)[order])


def test_where_it_makes_no_difference_all_buses_shed_in_proportion_to_their_demand():
    network = edited(edited(RTS, "branches", r=0, b=0, rate_mva=np.inf), "buses", bs_mvar=0, vmin=0.7)
    network = edited(network, "generators", qmin_mvar=-999, qmax_mvar=999)
    problem = failing(replace(plain(network), shedding_price=10_000))
    found = NATIVE.prepare(problem).solve(scenarios(network, {"gen": [23, 24]}))
    np.testing.assert_allclose(found.shed_mw[0], network.buses.pd_mw * (2850 - 2605) / 2850, rtol=1e-3, atol=1e-6)


def test_a_limit_gives_way_only_as_far_as_shedding_cannot_meet_it():
    """With branch 10 out, the reactor at bus 6 holds its voltage at 0.884 p.u. With branch 5 out, nothing gives way."""
    hard, outages = failing(replace(plain(RTS), shedding_price=10_000)), ({"branch": [10]}, {"branch": [5]})
    before, found = (
        NATIVE.prepare(replace(hard, soft_limits=on)).solve(scenarios(RTS, *outages)) for on in (False, True)
    )
    assert before.status.tolist() == [SolveStatus.INFEASIBLE, SolveStatus.SOLVED]
    assert found.softened.tolist() == [True, False]
    assert found.vm[0, 5] == pytest.approx(0.884, abs=5e-4)
    assert found.shed_mw[0, 5] == pytest.approx(136, abs=0.1)
    assert np.delete(found.vm[0], 5).min() > 0.95 - 1e-8
    np.testing.assert_array_equal(found.pg_mw[1], before.pg_mw[1])


@pytest.mark.slow
def test_a_large_grid_with_little_room_in_its_widened_limits_is_solved():
    network = pglib_case("case10000_goc")
    problem = failing(replace(plain(network), shedding_price=10_000, soft_limits=True))
    outage = {"branch": [131, 183, 6386, 6762, 6894, 7443, 7967, 8257, 10323, 12164]}
    found = NATIVE.prepare(problem).solve(scenarios(network, outage))
    assert (found.status.tolist(), found.softened.tolist()) == ([SolveStatus.SOLVED], [True])


def test_no_penalty_enters_the_cost_or_the_prices_of_a_softened_sample():
    """Bus 5 hangs on a line of 60 MVA. The peer has that rating raised to what the soft limit gave."""
    network = edited(edited(CASE9, "branches", [1], rate_mva=60), "branches", [2], in_service=False)
    problem = replace(plain(network), soft_limits=True)
    found = NATIVE.prepare(problem).solve(BASE_CASE)
    loading = loadings(problem, found, np.arange(9))[0]
    assert np.flatnonzero(loading > 1 + 1e-8).tolist() == [1]
    assert loading[1] == pytest.approx(np.hypot(90, 30) / 60, rel=1e-3)
    expected = IpoptPeer(plain(edited(network, "branches", [1], rate_mva=60 * loading[1] + 1e-6))).solve(NO_INPUTS)
    assert objective_value(problem, found) == pytest.approx(expected.objective, rel=1e-5)
    assert np.delete(found.lmp[0], 4).max() < 40


def controlled(network):
    """Generator 2's capacity, the costs of generators 1 and 3, the rating of branch 1, and a load."""

    def column(rows, count, index, per_mw):
        return csc_array((np.full(len(rows), per_mw), (rows, np.full(len(rows), index))), (count, 4))

    gens, branches = len(network.generators), len(network.branches)
    controls = Controls(column([1], gens, 0, 1.0), column([0, 2], gens, 1, 0.01), column([0], branches, 2, 0.01))
    load, none = column([6], len(network.buses), 3, -1.0), np.zeros(4, bool)
    injections = Injections(load, 0.3 * load, np.arange(4) == 3, none, np.array([100.0, 100, 100, 0]))
    return Problem(network, "cost", injections, controls=controls)


CONTROLLED_MW = np.array([[90.0, 120, 45, 4], [5, 70, 100, -20], [400, 100, 30, 10]])


def test_controls_have_the_objective_that_ipopt_finds_on_the_edited_case():
    problem = controlled(CASE9)
    found = objective_value(problem, NATIVE.prepare(problem).solve(Scenarios.of(CONTROLLED_MW)))
    for (cap, cost, rating, load), objective in zip(CONTROLLED_MW, found, strict=True):
        network = edited(CASE9, "generators", [1], pmax_mw=min(cap, 300), pmin_mw=min(cap, 10))
        network = edited(network, "branches", [0], rate_mva=2.5 * rating)
        network = edited(network, "buses", [6], pd_mw=100 + load, qd_mvar=35 + 0.3 * load)
        factors, curves = (cost / 100, 1, cost / 100), network.generators.p_costs
        curves = tuple(
            Polynomial(tuple(f * np.array(each.coefficients))) for f, each in zip(factors, curves, strict=True)
        )
        network = replace(network, generators=replace(network.generators, p_costs=curves))
        assert objective == pytest.approx(IpoptPeer(plain(network)).solve(NO_INPUTS).objective[0], rel=1e-6)
    peer = PYPOWER.prepare(problem).solve(Scenarios.of(CONTROLLED_MW[:1]))
    assert objective_value(problem, peer)[0] == pytest.approx(found[0], rel=1e-6)


def test_gradients_by_controls_match_central_differences():
    problem = controlled(CASE9)
    outputs = [each for each in elementary(all_outputs(problem)) if each.group in ("pg", "loading", "lmp", "cost")]
    solver, step = NATIVE.prepare(problem), 1e-2
    solutions, found = differentiated(problem, solver, CONTROLLED_MW, outputs)
    assert measure(problem, solutions, outputs)[2, 3] == pytest.approx(1), "the rating should bind"
    for column, move in enumerate(step * np.eye(4)):
        above, below = (differentiated(problem, solver, CONTROLLED_MW + sign * move, outputs)[1] for sign in (1, -1))
        expected = (above.unclipped - below.unclipped) / (2 * step)
        assert abs(expected).max() > 1
        np.testing.assert_allclose(found.gradients[:, :, column], expected, rtol=1e-3, atol=1e-4)
