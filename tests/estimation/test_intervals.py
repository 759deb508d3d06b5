"""Intervals must cover the truth whatever the surrogate is like, and reward a good one."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import stats

from asse_cli.estimation.control_variate import ControlVariate
from asse_cli.estimation.estimates import Evaluations
from asse_cli.estimation.monte_carlo import MonteCarlo
from asse_cli.estimation.risks import proportion
from asse_cli.estimation.statistics import RequestedStatistics, statistics_of
from asse_cli.outputs.output import Output, OutputBlock
from asse_cli.uncertainty.designs import interleaved_replicates

LEVELS = [0.05, 0.5, 0.95]
TRIALS = 120


def clipped(x):
    return np.maximum(x, -1)  # 16% of it at a limit


# The truth, the surrogate, and where each has a value, as functions of one standard normal input.
SCENARIOS = {
    "good": (np.exp, lambda x: np.exp(x) + 0.003 * np.sin(9 * x), np.inf, np.inf),
    "biased": (np.exp, lambda x: 1.1 * np.exp(x) + 0.2, np.inf, np.inf),
    "useless": (np.exp, lambda x: np.cos(40 * x), np.inf, np.inf),
    "rarely far off": (lambda x: x + 2 * (np.abs(x - 1) < 0.02), lambda x: x, np.inf, np.inf),
    "mass at a limit": (clipped, lambda x: clipped(x + 0.01), np.inf, np.inf),
    "blurred limit": (clipped, lambda x: np.logaddexp(8 * x, -8) / 8, np.inf, np.inf),
    "failures foreseen": (np.exp, np.exp, 0.8, 0.82),
    "failures unforeseen": (np.exp, np.exp, 0.8, np.inf),
}


def estimator_for(scenario, rng, solves=500):
    truth, surrogate, solvable_below, expected_below = SCENARIOS[scenario]
    x = rng.normal(size=solves)
    strata = stats.norm.ppf((np.arange(1000) + rng.random((16, 1000))) / 1000)
    return ControlVariate(
        np.where(x < solvable_below, truth(x), np.nan),
        np.where(x < expected_below, surrogate(x), np.nan),
        Evaluations.of([surrogate(row[row < expected_below]) for row in strata]),
    )


def estimates(estimator):
    return [[each.mean(), *each.quantiles(LEVELS)] for each in (estimator, MonteCarlo(estimator.solved))]


@pytest.mark.parametrize("scenario", SCENARIOS)
def test_intervals_cover_the_truth_and_err_no_more_than_monte_carlos(scenario):
    x = stats.norm.ppf((np.arange(1_000_000) + 0.5) / 1_000_000)
    population = SCENARIOS[scenario][0](x[x < SCENARIOS[scenario][2]])
    truths = [population.mean(), *np.quantile(population, LEVELS)]
    rng, covered, errors = np.random.default_rng(1), [], []
    for _ in range(TRIALS):
        ours, plain = estimates(estimator_for(scenario, rng))
        errors.append(np.array([[one.value for one in each] for each in (ours, plain)]) - truths)
        assert all(one.low <= one.value <= one.high for one in (*ours, *plain))
        covered.append([one.low <= truth <= one.high for one, truth in zip(ours + plain, truths * 2, strict=True)])
    assert np.mean(covered, axis=0).min() >= 0.89
    ours, plain = np.sqrt(np.mean(np.square(errors), axis=0))
    assert (ours <= 1.1 * plain).all()


def test_a_good_surrogate_narrows_the_intervals():
    ours, plain = estimates(estimator_for("good", np.random.default_rng(2), solves=1000))
    assert ours[0].width < plain[0].width / 10
    assert all(one.width < other.width / 2 for one, other in zip(ours, plain, strict=True))


def test_the_cvar_and_variance_of_a_normal_output():
    estimator = estimator_for("mass at a limit", np.random.default_rng(3))
    tail = estimator.cvar(0.95)
    assert tail.low < stats.norm.pdf(stats.norm.ppf(0.95)) / 0.05 < tail.high < tail.low + 0.05
    variance = estimator.variance()
    assert variance.low < stats.norm.expect(lambda x: clipped(x) ** 2) - stats.norm.expect(clipped) ** 2 < variance.high


@pytest.mark.parametrize(("hits", "trials"), [(0, 50), (3, 1000), (50, 50)])
def test_a_counted_probability_has_the_exact_interval(hits, trials):
    estimate = proportion(hits, trials)
    assert (estimate.low, estimate.high) == pytest.approx(tuple(stats.binomtest(hits, trials).proportion_ci()))


def test_an_event_that_nobody_saw_still_has_an_upper_end():
    nothing = np.zeros(1000)
    estimate = ControlVariate(nothing, nothing, Evaluations.of([nothing] * 16)).probability()
    assert (estimate.value, estimate.low) == (0, 0)
    assert estimate.high == pytest.approx(0.0037, rel=0.01)


def test_few_solves_give_finite_intervals_that_mostly_hold():
    rng = np.random.default_rng(4)
    found = [MonteCarlo(rng.normal(size=20)).quantiles([0.05])[0] for _ in range(300)]
    assert np.isfinite([estimate.width for estimate in found]).all()
    assert np.mean([estimate.low <= stats.norm.ppf(0.05) <= estimate.high for estimate in found]) > 0.93


def test_rare_values_that_only_the_surrogate_saw_count():
    evaluations = Evaluations.of(np.maximum(np.random.default_rng(5).normal(size=(16, 6000)) - 3.3, 0))
    estimate = ControlVariate(np.zeros(500), np.zeros(500), evaluations).mean()
    assert estimate.low < stats.norm.expect(lambda x: x - 3.3, lb=3.3) < estimate.high


@pytest.mark.parametrize("inputs", [1, 6])
def test_replicates_of_sobol_points_narrow_the_intervals_honestly(inputs):
    """Each row is one seed. The sum of normals is normal, so the truths are known."""
    points = np.array([interleaved_replicates(1000, inputs, np.random.default_rng(seed)) for seed in range(200)])
    values = np.exp(stats.norm.ppf(points).sum(axis=2) / np.sqrt(inputs) / 2)
    ours, plain = ([each.mean(), *each.quantiles([0.95])] for each in (MonteCarlo(values, True), MonteCarlo(values)))
    for found, truth in zip(ours, [np.exp(1 / 8), np.exp(stats.norm.ppf(0.95) / 2)], strict=True):
        assert np.mean((found.low <= truth) & (truth <= found.high)) >= 0.92
        assert np.median(found.width) / 2 <= 3.3 * np.sqrt(np.mean((found.value - truth) ** 2))
    assert np.median(ours[0].width) < np.median(plain[0].width) / 2


def test_a_block_of_outputs_is_estimated_as_each_would_be_alone():
    alone = [estimator_for(name, np.random.default_rng(6)) for name in ("good", "useless", "mass at a limit")]
    solved, predicted = (np.array([getattr(each, name) for each in alone]) for name in ("solved", "predicted"))
    solved[1, :40] = np.nan
    alone[1] = replace(alone[1], solved=solved[1])
    evaluations = Evaluations(np.array([each.evaluations.values for each in alone]), alone[0].evaluations.starts)
    together = estimates(ControlVariate(solved, predicted, evaluations))
    for row, each in enumerate(alone):
        for one, block in zip(np.ravel(estimates(each)), np.ravel(together), strict=True):
            found = block.by_output()[row]
            assert (found.value, found.low, found.high) == pytest.approx((one.value, one.low, one.high))
            assert found.estimator == one.estimator


def test_an_output_that_never_left_its_limit_may_still_reach_the_other():
    block, requested = (
        OutputBlock([Output("pg_1", "pg", 0, 10, 110, resolution=1e-3)]),
        RequestedStatistics([], 0.95, {}),
    )
    solved = np.full((1, 1000), 10.0)
    mean = statistics_of(block, requested, MonteCarlo(solved), solved)[0]["mean"]
    assert (mean.low, mean.high) == pytest.approx((10, 10 + 100 * (1 - 0.025 ** (1 / 1000))), rel=1e-4)
