"""A sample's answer is its own, to the last bit."""

from concurrent.futures import ThreadPoolExecutor
from dataclasses import fields, replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from asse_cli.grid.read import read_case
from asse_cli.outputs.measuring import measure
from asse_cli.outputs.output import all_outputs
from asse_cli.problems.scenarios import Scenarios
from asse_cli.problems.solutions import SolveStatus
from asse_cli.solvers.native import backend as native
from asse_cli.solvers.native import strategy
from asse_cli.solvers.native.anchored import ANCHORS, with_anchors
from asse_cli.solvers.native.backend import NativeSolver
from tests.solvers.samples import paper_case_1, paper_case_2, study
from tests.solvers.verify import violation

COUNT = 24


@pytest.fixture(scope="module", params=["from the base case", "from anchors"])
def mixed(request):
    """Samples that are solved with and without spilling, infeasible for several reasons, absurd, or not numbers."""
    problem, mw = study(read_case("case30"), "cost", {6: 150}, {29: 40}, (7, 20), count=99, curtailment=True)
    if request.param == "from anchors":
        problem = with_anchors(problem, mw[-ANCHORS:])
    mw = mw[:COUNT]
    mw[:6, 2] = np.nan, np.inf, 1e300, 500.0, 15.0, -1e9
    backend = NativeSolver(problem)
    return backend, mw, backend.solve(Scenarios.of(mw))


def assert_same(found, whole, rows):
    for field in fields(found):
        if (values := getattr(whole, field.name)) is not None:
            np.testing.assert_array_equal(getattr(found, field.name), np.asarray(values)[rows])


def test_a_bad_sample_fails_alone(mixed):
    _, _, solutions = mixed
    assert [failure.cause for failure in solutions.failures[:2]] == ["an input is not a finite number"] * 2
    assert (solutions.status[:6] != SolveStatus.SOLVED).all()
    assert (solutions.status[3:5] == SolveStatus.INFEASIBLE).all()
    assert (solutions.status == SolveStatus.SOLVED).sum() > COUNT / 2
    np.testing.assert_array_equal(np.isnan(solutions.pg_mw).any(axis=1), solutions.status != SolveStatus.SOLVED)


@given(st.lists(st.integers(0, COUNT - 1), max_size=12))
def test_any_batch_in_any_order(mixed, rows):
    backend, mw, whole = mixed
    assert_same(backend.solve(Scenarios.of(mw[rows])), whole, rows)


def test_threads_share_a_backend(mixed):
    backend, mw, whole = mixed
    chunks = list(np.random.default_rng(0).integers(0, COUNT, (16, 7)))
    with ThreadPoolExecutor(4) as pool:
        for rows, found in zip(
            chunks, pool.map(lambda rows: backend.solve(Scenarios.of(mw[rows])), chunks), strict=True
        ):
            assert_same(found, whole, rows)


@pytest.mark.parametrize("case", [paper_case_1, paper_case_2])
def test_noise_is_below_the_outputs_resolutions(case):
    """Another warm start takes another path to each solution."""
    problem, mw = case(count=200)
    other = replace(problem, injections=replace(problem.injections, typical_mw=mw[0]))
    outputs = [output for output in all_outputs(problem) if not output.parts]
    first, second = (measure(problem, NativeSolver(each).solve(Scenarios.of(mw)), outputs) for each in (problem, other))
    assert (abs(first - second) < [output.resolution / 2 for output in outputs]).all()


def test_an_output_at_a_limit_lands_on_it():
    problem, mw = paper_case_2(count=200)
    solutions, generators = NativeSolver(problem).solve(Scenarios.of(mw)), problem.network.generators
    wanted = solutions.lmp[:, generators.bus] > 40 + 0.02 * generators.pmax_mw + 1e-3  # above the last MW's cost
    assert wanted.sum() > 100
    assert (generators.pmax_mw - solutions.pg_mw)[wanted].max() < 1e-5


def test_the_warm_start_saves_iterations(monkeypatch):
    problem, mw = paper_case_2(count=20)
    warm = NativeSolver(problem).solve(Scenarios.of(mw))
    monkeypatch.setattr(strategy, "BASE_TOLERANCE", 0.0)  # no base case is good enough
    cold = NativeSolver(problem).solve(Scenarios.of(mw))
    np.testing.assert_allclose(warm.pg_mw, cold.pg_mw, atol=1e-3)
    assert warm.iterations.mean() < 0.8 * cold.iterations.mean()


@pytest.mark.parametrize("case", [paper_case_1, paper_case_2])
def test_anchors_save_iterations_and_change_no_output(case):
    problem, mw = case(count=ANCHORS + 100, curtailment=True)
    anchors, scenarios = mw[:ANCHORS], Scenarios.of(mw[ANCHORS:])
    warm, anchored = (NativeSolver(each).solve(scenarios) for each in (problem, with_anchors(problem, anchors)))
    assert violation(problem, scenarios.mw, anchored) < 1e-7
    outputs = [output for output in all_outputs(problem) if not output.parts]
    difference = abs(measure(problem, warm, outputs) - measure(problem, anchored, outputs))
    assert (difference < [output.resolution / 2 for output in outputs]).all()
    assert anchored.iterations.mean() < 0.7 * warm.iterations.mean()


@pytest.mark.parametrize("anchor_mw", [0.0, 30.0, 1e4, np.nan])
def test_anchors_that_are_all_alike_or_have_no_solution_do_no_harm(anchor_mw):
    problem, mw = paper_case_2(count=10)
    useless = with_anchors(problem, np.full((ANCHORS, mw.shape[1]), anchor_mw))
    found, expected = (NativeSolver(each).solve(Scenarios.of(mw)) for each in (useless, problem))
    assert not found.status.any()
    np.testing.assert_allclose(found.pg_mw, expected.pg_mw, atol=1e-3)


def test_one_lane_gives_the_answers_of_four(mixed, monkeypatch):
    _, mw, four = mixed
    monkeypatch.setattr(native, "LARGE_STUDY", 1)
    problem, _ = study(read_case("case30"), "cost", {6: 150}, {29: 40}, (7, 20), curtailment=True)
    one = NativeSolver(problem).solve(Scenarios.of(mw))
    np.testing.assert_array_equal(one.status, four.status)
    np.testing.assert_allclose(one.pg_mw, four.pg_mw, atol=1e-3)
