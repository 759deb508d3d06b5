from dataclasses import fields, replace

import numpy as np
import pytest

from asse_cli.grid.read import read_case
from asse_cli.outputs.output import all_outputs
from asse_cli.problems.quantities import measure
from asse_cli.problems.solutions import SolveStatus
from asse_cli.solvers.native.backend import NativeSolver
from tests.solvers.samples import edited, paper_case_1, paper_case_2, plain, study, with_dc_line

STEP_MW = 1e-2


def elementary_outputs(problem):
    return [output for output in all_outputs(problem) if not output.parts]


def congested():
    return study(read_case("case30"), "cost", {6: 10, 20: 10}, {29: 8}, (1, 6), count=9)


def piecewise_linear():
    return study(read_case("case30pwl"), "cost", {1: 60}, {21: 30}, (6,), count=9)


def spilling():
    return study(read_case("case9"), "cost", {1: 600}, {4: 50}, (6,), count=9, curtailment=True)


def spilling_under_least_loss():
    return study(read_case("case9"), "loss", {1: 600}, {4: 50}, (6,), count=9, curtailment=True)


def shedding():
    network = edited(read_case("case9"), "generators", pmax_mw=90)
    return study(network, "cost", {1: 30}, {}, (4, 6, 8), count=9, shedding_price=500.0)


def dc_line_and_outages():
    network = edited(read_case("case14"), "generators", [2], in_service=False)
    network = with_dc_line(edited(network, "branches", [4], in_service=False), 4, 8, 0, 300)
    return study(network, "cost", {3: 30}, {12: 20}, count=9)


STUDIES = [
    lambda: paper_case_1(count=9),
    lambda: paper_case_1("loss", count=9),
    lambda: paper_case_2(count=9),
    congested,
    piecewise_linear,
    spilling,
    spilling_under_least_loss,
    shedding,
    dc_line_and_outages,
]


@pytest.mark.parametrize("make", STUDIES)
def test_gradients_match_central_differences(make):
    problem, mw = make()
    backend, outputs = NativeSolver(problem), elementary_outputs(problem)
    solutions, found = backend.solve_with_sensitivities(mw, outputs)
    assert (solutions.status == SolveStatus.SOLVED).all()
    direction = np.random.default_rng(0).normal(size=mw.shape[1])
    ahead, behind = (
        backend.solve_with_sensitivities(mw + step * direction, outputs)[1] for step in (STEP_MW, -STEP_MW)
    )
    expected = (ahead.unclipped - behind.unclipped) / (2 * STEP_MW)
    # The median passes over a sample whose binding limits change within the step.
    error = np.median(abs(found.gradients @ direction - expected) - 1e-3 * abs(expected), axis=0)
    assert [o.name for o, e in zip(outputs, error, strict=True) if e > 0.1 * o.resolution] == []
    np.testing.assert_array_equal(np.isnan(error), np.isnan(measure(problem, solutions, outputs)[0]))


@pytest.mark.parametrize("make", STUDIES)
def test_clipping_gives_the_outputs(make):
    problem, mw = make()
    outputs = elementary_outputs(problem)
    solutions, found = NativeSolver(problem).solve_with_sensitivities(mw, outputs)
    clipped = np.clip(found.unclipped, [o.lower for o in outputs], [o.upper for o in outputs])
    assert not (abs(clipped - measure(problem, solutions, outputs)) > [o.resolution for o in outputs]).any()


def test_the_studies_move_every_group():
    moving = set()
    for problem, mw in (spilling(), shedding()):
        outputs = elementary_outputs(problem)
        gradients = NativeSolver(problem).solve_with_sensitivities(mw, outputs)[1].gradients
        moving |= {o.group for o, slope in zip(outputs, abs(gradients).max(axis=(0, 2)), strict=True) if slope > 1e-5}
    assert moving == {output.group for make in (spilling, shedding) for output in elementary_outputs(make()[0])}


@pytest.mark.parametrize(
    ("name", "part", "row", "limit"),
    [
        ("pg_2", "generators", 1, {"pmax_mw": 120}),
        ("pg_2", "generators", 1, {"pmin_mw": 120}),
        ("loading_7", "branches", 6, {"rate_mva": 120}),
    ],
)
def test_an_output_carries_on_past_its_limit_without_a_corner(name, part, row, limit):
    problem, _ = study(edited(read_case("case9"), part, [row], **limit), "cost", {4: 70}, {})
    output = next(output for output in elementary_outputs(problem) if output.name == name)
    mw = np.linspace(20, 50, 61)[:, None]
    _, found = NativeSolver(problem).solve_with_sensitivities(mw, [output])
    beyond = (found.unclipped < output.lower) | (found.unclipped > output.upper)
    assert 0.1 < beyond.mean() < 0.9
    slopes = np.diff(found.unclipped[:, 0])
    np.testing.assert_allclose(slopes, slopes.mean(), rtol=0.3)


def test_a_piecewise_linear_cost_carries_on_past_both_limits():
    problem, _ = study(edited(read_case("case30pwl"), "generators", [0], pmin_mw=10, pmax_mw=20), "cost", {1: 150}, {})
    output = elementary_outputs(problem)[0]
    problem = replace(problem, injections=replace(problem.injections, curtailable=np.array([True])))
    _, found = NativeSolver(problem).solve_with_sensitivities(np.array([[0.0], [400.0]]), [output])
    assert found.unclipped[0, 0] > 21
    assert found.unclipped[1, 0] < 9


def test_solutions_are_those_of_solve_and_failures_are_null():
    problem, mw = paper_case_1(count=7)
    mw[2, 2], mw[5, 0] = 5000.0, np.nan
    backend, outputs = NativeSolver(problem), elementary_outputs(problem)
    solutions, found = backend.solve_with_sensitivities(mw, outputs)
    for field in fields(solutions):
        np.testing.assert_array_equal(getattr(solutions, field.name), getattr(backend.solve(mw), field.name))
    failed = np.isin(range(7), [2, 5])
    np.testing.assert_array_equal(np.isnan(found.unclipped).T, np.tile(failed, (len(outputs), 1)))
    assert np.isnan(found.gradients[failed]).all()
    assert np.isfinite(found.gradients[~failed]).all()


def test_sensitivities_do_not_depend_on_the_batch_or_on_the_other_outputs():
    problem, mw = spilling()
    outputs = elementary_outputs(problem)
    _, together = NativeSolver(problem).solve_with_sensitivities(mw, outputs)
    _, apart = NativeSolver(problem).solve_with_sensitivities(mw[[6]], outputs[::-1][::2])
    np.testing.assert_array_equal(apart.unclipped[0], together.unclipped[6, ::-1][::2])
    np.testing.assert_array_equal(apart.gradients[0], together.gradients[6, ::-1][::2])


def test_no_samples_no_outputs_and_no_inputs():
    problem, mw = paper_case_1()
    backend, outputs = NativeSolver(problem), elementary_outputs(problem)
    assert backend.solve_with_sensitivities(mw[:0], outputs)[1].gradients.shape == (0, len(outputs), 5)
    assert backend.solve_with_sensitivities(mw, [])[1].gradients.shape == (2, 0, 5)
    backend = NativeSolver(replace(problem, injections=plain(problem.network).injections))
    assert backend.solve_with_sensitivities(mw[:, :0], outputs)[1].gradients.shape == (2, len(outputs), 0)
