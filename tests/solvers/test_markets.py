"""Shadow prices, rents and plants' outputs, against finite differences, PYPOWER and the balance of payments."""

from dataclasses import replace

import numpy as np
import pytest
from pypower.api import case30, opf, ppoption
from pypower.idx_brch import MU_SF, MU_ST

from asse_cli.grid.read import read_case
from asse_cli.outputs.measuring import measure
from asse_cli.outputs.output import all_outputs
from asse_cli.problems.dark import de_energised
from asse_cli.problems.plants import PlantSite
from asse_cli.problems.power_flow import PowerFlow
from asse_cli.problems.quantities import objective_value
from asse_cli.problems.scenarios import Scenarios
from asse_cli.problems.schedule import Schedule
from asse_cli.solvers.backends import FLOW_BACKENDS
from tests.solvers.pglib import pglib_case
from tests.solvers.samples import BASE_CASE, differentiated, edited, plain, study, with_dc_line
from tests.solvers.test_outages import CASE9, CONTROLLED_MW, NATIVE, PYPOWER, RTS, controlled, failing, scenarios

MARKETS = ("available", "delivered", "undelivered", "revenue", "shadow_price", "rent")
BOTH = pytest.mark.parametrize("backend", [NATIVE, PYPOWER], ids=["native", "pypower"])


def outputs_of(problem, *groups):
    return [each for each in all_outputs(problem) if each.group in groups and each.has_value]


def group(problem, solutions, name):
    return measure(problem, solutions, [each for each in all_outputs(problem) if each.group == name])


def with_plants(problem):
    injections = problem.injections
    columns = np.flatnonzero(injections.p.sum(axis=0) > 0).tolist()
    return replace(problem, plants=tuple(PlantSite(f"p{k}", k, int(injections.p[:, [k]].argmax())) for k in columns))


def cost_at(network):
    return objective_value(plain(network), NATIVE.prepare(plain(network)).solve(BASE_CASE))[0]


@pytest.mark.parametrize(
    "make",
    [lambda: pglib_case("case118_ieee"), lambda: edited(CASE9, "branches", [0], r=0, x=1e-5, rate_mva=60)],
    ids=["118", "stiff"],
)
def test_a_shadow_price_is_the_fall_in_cost_for_one_more_mva(make):
    network, step = make(), 0.01
    prices, ratings = NATIVE.prepare(plain(network)).solve(BASE_CASE).shadow_price[0], network.branches.rate_mva
    assert 0 < np.count_nonzero(prices) < 5
    for row in [*np.flatnonzero(prices), 3]:
        less, more = (cost_at(edited(network, "branches", [row], rate_mva=ratings[row] + by)) for by in (-step, step))
        assert prices[row] == pytest.approx((less - more) / (2 * step), rel=1e-3, abs=1e-3)


@BOTH
@pytest.mark.filterwarnings("ignore::PendingDeprecationWarning")
def test_shadow_prices_are_the_multipliers_of_pypower_on_its_own_case(backend):
    branch = opf(case30(), ppoption(VERBOSE=0, OUT_ALL=0, PDIPM_COMPTOL=1e-10))["branch"]
    found = backend.prepare(plain(read_case("case30"))).solve(BASE_CASE).shadow_price[0]
    assert np.count_nonzero(found) == 2
    np.testing.assert_allclose(found, branch[:, MU_SF] + branch[:, MU_ST], atol=2e-3)


@BOTH
def test_under_a_rating_input_it_is_for_a_mva_of_that_samples_rating(backend):
    problem, step = controlled(CASE9), np.array([0, 0, 0.01, 0])
    found = backend.prepare(problem).solve(Scenarios.of(CONTROLLED_MW[2:])).shadow_price[0, 0]
    solutions = NATIVE.prepare(problem).solve(Scenarios.of(CONTROLLED_MW[2] + [-step, step]))
    assert found > 1
    assert found == pytest.approx(-np.diff(objective_value(problem, solutions))[0] / (2.5 * 0.02), rel=1e-3)


def test_a_rating_that_gives_way_has_no_shadow_price_and_the_others_keep_theirs():
    """Bus 5 hangs on a line of 60 MVA, and the cheapest generator on one of 100."""
    network = edited(edited(CASE9, "branches", [1, 6], rate_mva=[60, 100]), "branches", [2], in_service=False)

    def solved(row=0, more_mva=0.0):
        ratings = network.branches.rate_mva
        problem = replace(plain(edited(network, "branches", [row], rate_mva=ratings[row] + more_mva)), soft_limits=True)
        solutions = NATIVE.prepare(problem).solve(BASE_CASE)
        assert solutions.softened[0]
        return solutions.shadow_price[0], objective_value(problem, solutions)[0]

    prices, _ = solved()
    assert np.flatnonzero(prices).tolist() == [6]
    for row in (1, 6):
        assert prices[row] == pytest.approx(solved(row, -0.5)[1] - solved(row, 0.5)[1], abs=0.02)


def test_rents_add_up_to_what_is_paid_less_what_is_earned():
    network = edited(edited(RTS, "buses", [2, 9], gs_mw=4), "branches", rate_mva=0.6 * RTS.branches.rate_mva)
    network = with_dc_line(network, 17, 5, 0, 80)
    problem, mw = study(network, "cost", {2: 600, 6: 90}, {}, [5], 60, curtailment=True, shedding_price=3000)
    problem = with_plants(replace(failing(problem), soft_limits=True))
    is_out = np.random.default_rng(0).random((len(mw), 72)) < 0.1
    every = scenarios(network, *({"branch": 1 + np.flatnonzero(row[33:71])} for row in is_out), mw=mw)
    found, buses, lines = NATIVE.prepare(problem).solve(every), network.buses, network.dc_lines
    assert not found.status.any()
    assert min(np.isnan(found.vm).sum(), found.softened.sum(), (found.curtailed_mw > 1).sum()) > 0
    price = np.nan_to_num(found.lmp)
    served = (
        buses.pd_mw + mw[:, [2]] * (np.arange(24) == 5) - found.shed_mw + buses.gs_mw * np.nan_to_num(found.vm) ** 2
    )
    received = found.dc_mw * (1 - lines.loss1) - lines.loss0_mw
    earned = (found.pg_mw * price[:, network.generators.bus]).sum(axis=1) + group(problem, found, "revenue").sum(axis=1)
    earned += (received * price[:, lines.to_bus] - found.dc_mw * price[:, lines.from_bus]).sum(axis=1)
    rents = group(problem, found, "rent").sum(axis=1)
    assert abs(rents).min() > 100
    np.testing.assert_allclose(rents, (served * price).sum(axis=1) - earned, rtol=1e-6, atol=0.05)


@BOTH
@pytest.mark.parametrize("curtailment", [False, True])
def test_a_plant_in_the_dark_delivers_and_earns_nothing(backend, curtailment):
    problem, mw = study(CASE9, "cost", {4: 50, 6: 50}, {}, count=1, curtailment=curtailment, shedding_price=500)
    problem = with_plants(problem)
    always = de_energised(replace(problem, network=edited(CASE9, "branches", [1, 2], in_service=False)))
    for own, one in ((failing(problem), scenarios(CASE9, {"branch": [2, 3]}, mw=mw)), (always, Scenarios.of(mw))):
        found, (dark, live) = backend.prepare(own).solve(one), mw[0]
        expected = [[dark, live], [0, live], [dark, 0], [0, live * found.lmp[0, 6]]]
        np.testing.assert_allclose([group(own, found, name)[0] for name in MARKETS[:4]], expected, atol=0.01)
        assert group(own, found, "rent")[0, 1:3].tolist() == [0, 0]


def test_a_capped_generator_has_nothing_available_while_it_is_out():
    problem = failing(replace(controlled(CASE9), plants=(PlantSite("hydro", 0, 1, generator=1),)))
    found = NATIVE.prepare(problem).solve(scenarios(CASE9, {}, {"gen": [2]}, {}, mw=CONTROLLED_MW))
    available, delivered, curtailed, revenue = (group(problem, found, name)[:, 0] for name in MARKETS[:4])
    assert available.tolist() == [90, 0, 300]
    np.testing.assert_allclose(delivered, [90, 0, found.pg_mw[2, 1]], atol=1e-4)
    np.testing.assert_allclose([curtailed, revenue], [available - delivered, delivered * found.lmp[:, 1]], atol=1e-6)


def spilling():
    network = edited(CASE9, "branches", [6], rate_mva=150)
    problem, mw = study(network, "cost", {1: 300}, {4: 50}, (6,), count=6, curtailment=True)
    return with_plants(problem), NATIVE, mw


def capped():
    return replace(controlled(CASE9), plants=(PlantSite("hydro", 0, 1, generator=1),)), NATIVE, CONTROLLED_MW


def scheduled():
    problem, _, mw = capped()
    schedule = Schedule.as_filed(CASE9, np.full(3, 1 / 3), problem.injections.typical_mw)
    return PowerFlow(**vars(problem), schedule=schedule), FLOW_BACKENDS["native"], mw


@pytest.mark.parametrize("make", [spilling, capped, scheduled])
def test_gradients_match_central_differences(make):
    (problem, backend, mw), step = make(), 1e-2
    solver, outputs = backend.prepare(problem), outputs_of(problem, *MARKETS, "loading", "cost")
    found, moved = differentiated(problem, solver, mw, outputs)[1], set()
    for column, move in enumerate(step * np.eye(mw.shape[1])):
        above, below = (differentiated(problem, solver, mw + sign * move, outputs)[1] for sign in (1, -1))
        expected = (above.unclipped - below.unclipped) / (2 * step)
        np.testing.assert_allclose(found.gradients[:, :, column], expected, rtol=2e-3, atol=2e-3)
        moved |= {each.group for each, slopes in zip(outputs, expected.T, strict=True) if abs(slopes).max() > 0.02}
    assert moved >= set(MARKETS) - problem.absent_outputs.keys()
