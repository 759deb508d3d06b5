"""Weighted estimates and their proposals, against closed forms, with no OPF."""

import numpy as np
import pytest
from scipy import stats

from asse_cli.estimation.estimates import Evaluations, mean_score
from asse_cli.estimation.importance import ImportanceSampling, Weighting
from asse_cli.uncertainty.latent import Latent, normal_scores
from asse_cli.uncertainty.proposals import Mixture, Tilt, likelihood_ratios

ONE_ROW = np.zeros(1)


def pooled(shift, rng, plain=300, aimed=1500):
    """Plain and shifted draws of one normal variable."""
    drawn = [(Mixture([Tilt(np.array([own]), ONE_ROW)]), count) for own, count in ((0.0, plain), (shift, aimed))]
    points = Latent.joined([mixture.draw(count, rng) for mixture, count in drawn])
    strata = np.repeat([0, 1], [plain, aimed])
    return points.z[:, 0], Weighting(likelihood_ratios(drawn, points), strata, strata == 0)


def judged(estimates, truth):
    value, low, high = np.array([(each.value, each.low, each.high) for each in estimates]).T
    return np.mean((low <= truth) & (truth <= high)), np.median(high - low) / 2 / np.sqrt(np.mean((value - truth) ** 2))


def test_weights_are_bounded_by_the_share_of_plain_draws_and_undo_every_kind_of_tilt():
    rng, scores = np.random.default_rng(0), normal_scores(np.arange(50.0))
    tilts = [Tilt(np.array([2.0, 0]), scores, 1.5), Tilt(np.array([0, -1.0]), scores, 0, 2.5)]
    drawn = [(Mixture([Tilt(np.zeros(2), scores)]), 20_000), (Mixture(tilts, np.array([0.7, 0.3])), 80_000)]
    points = Latent.joined([mixture.draw(count, rng) for mixture, count in drawn])
    weights = likelihood_ratios(drawn, points)
    assert weights.max() <= 5
    moments = [weights, weights * points.z[:, 0], weights * points.z[:, 1] ** 2, weights * (points.rows >= 45)]
    np.testing.assert_allclose(np.mean(moments, axis=1), [1, 0, 1, 0.1], atol=0.015)


@pytest.mark.parametrize("shift", [4.0, 2.8, 5.5])
def test_a_rare_probability_is_covered_without_padding_even_when_the_aim_is_off(shift):
    samples = (pooled(shift, np.random.default_rng(seed)) for seed in range(300))
    found = [ImportanceSampling(weighting, 1.0 * (z > 4)).probability().estimate for z, weighting in samples]
    coverage, padding = judged(found, stats.norm.sf(4))
    assert coverage >= 0.92
    assert padding <= 3


def test_an_aim_at_the_wrong_end_falls_back_on_the_unweighted_draws():
    z, weighting = pooled(-4.0, np.random.default_rng(0))
    found = ImportanceSampling(weighting, 1.0 * (z > 4)).probability().estimate
    assert (found.value, found.estimator) == (0, "unweighted_draws")
    assert found.high == pytest.approx(1 - 0.025 ** (1 / 300))


@pytest.mark.parametrize("surrogate", [lambda z: z, lambda z: 5 + np.sin(3 * z), lambda z: -z])
def test_a_mean_that_the_tail_drives_is_covered_whatever_the_surrogate(surrogate):
    def estimate(rng):
        z, weighting = pooled(3.0, rng)
        levels = (np.arange(500) + rng.random((16, 500))) / 500
        evaluations = Evaluations.of(list(surrogate(stats.norm.ppf(levels))))
        y = z + 1000 * np.maximum(z - 3, 0)
        return ImportanceSampling(weighting, y, surrogate(z), evaluations).average(mean_score).estimate

    truth = 1000 * (stats.norm.pdf(3) - 3 * stats.norm.sf(3))
    coverage, padding = judged([estimate(np.random.default_rng(seed)) for seed in range(150)], truth)
    assert coverage >= 0.91
    assert padding <= 3
