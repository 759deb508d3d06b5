from dataclasses import replace

import numpy as np
import pytest

from asse_cli.config.load import load_config
from asse_cli.grid.read import read_case
from asse_cli.outputs.measuring import measure
from asse_cli.outputs.output import all_outputs
from asse_cli.problems.scenarios import Scenarios
from asse_cli.problems.solutions import SolveStatus
from asse_cli.solvers.native.backend import NativeSolver
from asse_cli.study.resources import Resources
from asse_cli.study.sampling import sample
from asse_cli.study.solving import solve
from asse_cli.study.study import read_study
from tests.solvers.samples import differentiated, edited, paper_case_1, paper_case_2, plain, study, with_dc_line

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
    solutions, found = differentiated(problem, backend, mw, outputs)
    assert (solutions.status == SolveStatus.SOLVED).all()
    direction = np.random.default_rng(0).normal(size=mw.shape[1])
    ahead, behind = (
        differentiated(problem, backend, mw + step * direction, outputs)[1] for step in (STEP_MW, -STEP_MW)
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
    solutions, found = differentiated(problem, NativeSolver(problem), mw, outputs)
    clipped = np.clip(found.unclipped, [o.lower for o in outputs], [o.upper for o in outputs])
    assert not (abs(clipped - measure(problem, solutions, outputs)) > [o.resolution for o in outputs]).any()


def test_the_studies_move_every_group():
    moving = set()
    for problem, mw in (spilling(), shedding()):
        outputs = elementary_outputs(problem)
        gradients = differentiated(problem, NativeSolver(problem), mw, outputs)[1].gradients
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
    _, found = differentiated(problem, NativeSolver(problem), mw, [output])
    beyond = (found.unclipped < output.lower) | (found.unclipped > output.upper)
    assert 0.1 < beyond.mean() < 0.9
    slopes = np.diff(found.unclipped[:, 0])
    np.testing.assert_allclose(slopes, slopes.mean(), rtol=0.3)


def test_a_piecewise_linear_cost_carries_on_past_both_limits():
    problem, _ = study(edited(read_case("case30pwl"), "generators", [0], pmin_mw=10, pmax_mw=20), "cost", {1: 150}, {})
    output = elementary_outputs(problem)[0]
    problem = replace(problem, injections=replace(problem.injections, curtailable=np.array([True])))
    _, found = differentiated(problem, NativeSolver(problem), np.array([[0.0], [400.0]]), [output])
    assert found.unclipped[0, 0] > 21
    assert found.unclipped[1, 0] < 9


def test_differentiating_leaves_the_solutions_as_they_are():
    problem, mw = paper_case_1(count=7)
    backend = NativeSolver(problem)
    solutions, _ = differentiated(problem, backend, mw, elementary_outputs(problem))
    np.testing.assert_equal(vars(solutions), vars(backend.solve(Scenarios.of(mw))))


def test_failures_are_null():
    load = {"kind": "load", "bus": 5, "distribution": {"type": "uniform", "low": 1, "high": 8}}
    sections = {"samples": {"train": 20, "validation": 0}, "solver": {"audit": 0}, "outputs": "all"}
    overloaded = read_study(load_config({"network": {"case": "case9"}, "inputs": {"load": load}, **sections}).config)
    solves = solve(overloaded, sample(overloaded), Resources())
    assert 0 < solves.solved.sum() < 20
    assert solves.differentiated >= {"pg_1", "cost", "loading_max"}
    for piece, *_ in solves.pieces(np.ones(20, bool)):
        np.testing.assert_array_equal(np.isnan(piece.values), ~solves.solved)
        assert np.isnan(piece.gradients[~solves.solved]).all()
        assert np.isfinite(piece.gradients[solves.solved]).all()


def test_sensitivities_do_not_depend_on_the_batch_or_on_the_other_outputs():
    problem, mw = spilling()
    outputs = elementary_outputs(problem)
    _, together = differentiated(problem, NativeSolver(problem), mw, outputs)
    _, apart = differentiated(problem, NativeSolver(problem), mw[[6]], outputs[::-1][::2])
    np.testing.assert_array_equal(apart.unclipped[0], together.unclipped[6, ::-1][::2])
    np.testing.assert_array_equal(apart.gradients[0], together.gradients[6, ::-1][::2])


def test_no_samples_no_outputs_and_no_inputs():
    problem, mw = paper_case_1()
    backend, outputs = NativeSolver(problem), elementary_outputs(problem)
    none, wanted = Scenarios.of(mw[:0]), [(output.group, output.index) for output in outputs]
    assert backend.differentiate(none, backend.solve(none), wanted).gradients.shape == (0, len(outputs), 5)
    assert differentiated(problem, backend, mw, [])[1].gradients.shape == (2, 0, 5)
    backend = NativeSolver(replace(problem, injections=plain(problem.network).injections))
    assert differentiated(problem, backend, mw[:, :0], outputs)[1].gradients.shape == (2, len(outputs), 0)
