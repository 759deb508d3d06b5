"""Flows under a schedule: against PYPOWER with its outer loop, against the model's equations, and by differences."""

from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import numpy as np
import pytest
from scipy.sparse import csr_array

from asse_cli.grid.outages import Elements
from asse_cli.grid.read import read_case
from asse_cli.outputs.measuring import measure
from asse_cli.outputs.output import all_outputs
from asse_cli.problems.scenarios import Scenarios
from asse_cli.problems.schedule import Schedule
from asse_cli.solvers.backends import FLOW_BACKENDS
from asse_cli.solvers.flow.backend import FlowSolver
from asse_cli.solvers.pypower.flow import PypowerFlow
from tests.solvers.flow.flows import assert_balanced, assert_same_flows, scheduled, with_controls, with_outages
from tests.solvers.samples import edited, with_dc_line


def rts(count):
    """Several generators on a bus, a DC line, outages and all kinds of input."""
    network = with_dc_line(read_case("case24_ieee_rts"), 14, 5, 20, 60)
    problem, scenarios = scheduled(network, {2: 300, 17: 400}, (9, 12), count)
    return with_controls(*with_outages(problem, scenarios, 0.04), capped=22, priced=11, rated=6)


def with_out(problem, scenarios, matrix, rows):
    elements = Elements(problem.network)
    out = csr_array(np.isin(np.arange(len(elements)), elements.of(matrix, np.array(rows)))[None])
    return FlowSolver(replace(problem, may_fail=elements.in_service)).solve(replace(scenarios[:1], out=out))


@pytest.mark.parametrize("count", [10, pytest.param(300, marks=pytest.mark.slow)])
def test_against_pypower(count):
    problem, scenarios = rts(count)
    ours, theirs = FlowSolver(problem).solve(scenarios), PypowerFlow(problem).solve(scenarios)
    assert (theirs.status == 0).mean() > 0.7
    assert_same_flows(ours, theirs, theirs.status == 0)
    assert_balanced(problem, scenarios, ours)


def test_generators_share_the_imbalance_within_their_limits():
    network = read_case("case118")
    problem, scenarios = scheduled(network, {58: 900, 79: 900}, count=40)
    found, generators, schedule = FlowSolver(problem).solve(scenarios), network.generators, problem.schedule
    assert_balanced(problem, scenarios, found)
    is_free = (found.pg_mw > generators.pmin_mw + 1e-6) & (found.pg_mw < generators.pmax_mw - 1e-6)
    delta = np.nanmedian(np.where(is_free, (found.pg_mw - schedule.pg_mw) / schedule.share, np.nan), axis=1)
    wanted = schedule.pg_mw + schedule.share * delta[:, None]
    np.testing.assert_allclose(found.pg_mw, wanted.clip(generators.pmin_mw, generators.pmax_mw), atol=1e-6)
    assert (wanted < generators.pmin_mw - 1).any()
    assert not found.slack_mw.any()


def test_the_reference_takes_what_the_others_cannot():
    network = edited(read_case("case9"), "generators", pmax_mw=[50, 170, 90])
    problem, scenarios = scheduled(network, {4: 1}, optimal=False)
    schedule = replace(problem.schedule, pg_mw=np.array([[40.0, 175, 85]]))
    found = FlowSolver(problem).rescheduled(schedule).solve(scenarios)
    np.testing.assert_allclose(found.pg_mw[:, 1:], np.tile([175, 90], (8, 1)))  # a set-point above Pmax widens it
    np.testing.assert_allclose(found.slack_mw[:, 0], found.pg_mw[:, 0] - 50)
    assert (found.slack_mw > 1).all()


def test_islands_balance_on_their_own_or_go_dark():
    network = read_case("case9")
    problem, scenarios = scheduled(network, {4: 20})
    dark = with_out(problem, scenarios, "branch", [7, 8])  # bus 9, with 125 MW
    assert np.isnan(dark.vm[0]).tolist() == [False] * 8 + [True]
    assert dark.shed_mw.sum() == pytest.approx(125)
    stranded = with_out(problem, scenarios, "branch", [0])  # the reference generator, alone
    assert (stranded.pg_mw[0, 0], stranded.slack_mw[0, 0]) == pytest.approx((0, 0), abs=1e-6)
    assert stranded.pg_mw[0].sum() > 300


def test_an_island_with_only_a_dc_line_has_no_flow():
    problem, scenarios = scheduled(with_dc_line(read_case("case9"), 3, 8, 10, 20), {4: 20})
    assert with_out(problem, scenarios, "branch", [7, 8]).failures[0].cause == "no generator in the island of bus 9"


def test_a_generator_cut_off_from_the_bus_that_it_regulates_holds_its_own():
    problem, scenarios = scheduled(edited(read_case("case9"), "generators", 1, regulated_bus=7), {4: 20})
    assert with_out(problem, scenarios, "branch", [6]).vm[0, 1] == pytest.approx(problem.schedule.vg[0, 1])


def test_no_row_depends_on_its_batch_or_its_thread():
    problem, scenarios = rts(40)
    scenarios.mw[:4, 0] = np.nan, np.inf, 1e300, 5000
    solver, rng = FlowSolver(problem), np.random.default_rng(0)
    whole, batches = solver.solve(scenarios), [rng.integers(40, size=size) for size in (0, 1, 2, 3, 5, 9, 30, 60)]
    assert (whole.status[:4] != 0).all()
    with ThreadPoolExecutor(2) as pool:
        for rows, found in zip(batches, pool.map(lambda rows: solver.solve(scenarios[rows]), batches), strict=True):
            for name in ("status", "iterations", *problem.solution_widths):
                np.testing.assert_array_equal(getattr(found, name), getattr(whole, name)[rows])


@pytest.mark.slow
def test_no_row_depends_on_the_number_of_lanes():
    problem, scenarios = rts(200)
    np.testing.assert_array_equal(*(FlowSolver(problem, width).solve(scenarios).va_deg for width in (4, 8)))


def test_one_batch_holds_several_schedules():
    problem, scenarios = scheduled(read_case("case30"), {6: 30})
    other = replace(problem.schedule, vg=problem.schedule.vg - 0.01, share=np.ones((1, 6)))
    solver, step = FlowSolver(problem), np.arange(8) % 2
    both = solver.rescheduled(Schedule.stacked([problem.schedule, other])).solve(replace(scenarios, step=step))
    np.testing.assert_array_equal(both.vm[::2], solver.solve(scenarios).vm[::2])
    np.testing.assert_array_equal(both.vm[1::2], FlowSolver(replace(problem, schedule=other)).solve(scenarios).vm[1::2])
    assert len(set(Scenarios.of(np.zeros((2, 1)), step=step[:2]).changes())) == 2


def test_sensitivities_match_differences():
    problem, scenarios = rts(40)
    problem = replace(problem, network=edited(problem.network, "generators", 8, regulated_bus=6))
    solver, step = FlowSolver(problem), 1e-4
    scenarios = scenarios[solver.solve(scenarios).status == 0]
    outputs = [each for each in all_outputs(problem) if each.group in FLOW_BACKENDS["native"].differentiates]
    wanted = [(output.group, output.index) for output in outputs]
    gradients = solver.differentiate(scenarios, solver.solve(scenarios), wanted).gradients
    for column, direction in enumerate(step * np.eye(scenarios.mw.shape[1])):
        up, down = (
            measure(problem, solver.solve(replace(scenarios, mw=scenarios.mw + move)), outputs)
            for move in (direction, -direction)
        )
        known = ~np.isnan(up)
        np.testing.assert_allclose(gradients[..., column][known], (up - down)[known] / (2 * step), 1e-3, 2e-4)
