import numpy as np
import pytest

from asse_cli.surrogate.domain import TrainingDomain, fit_domain


def draw(count, plants, loads, seed):
    """Correlated plants with mass at 0 and at their rating of 80 MW, and then independent loads."""
    rng = np.random.default_rng(seed)
    wind = 0.7 * rng.normal(size=(count, 1)) + 0.7 * rng.normal(size=(count, plants))
    return np.hstack([np.clip(40 + 35 * wind, 0, 80), rng.normal(0, 10, (count, loads))])


def domain_of(samples, plants, loads, seed=0):
    return fit_domain(draw(samples, plants, loads, seed), np.repeat([1.0, -1.0], [plants, loads]))


@pytest.mark.parametrize(
    ("samples", "plants", "loads"), [(500, 0, 1), (100, 2, 3), (780, 12, 0), (200, 50, 51), (1000, 50, 51)]
)
def test_fresh_draws_are_seldom_flagged_and_training_samples_never(samples, plants, loads):
    domains, fresh = [domain_of(samples, plants, loads, seed) for seed in range(5)], draw(4000, plants, loads, 99)
    assert np.mean([each.outside(fresh).mean() for each in domains]) < 0.01
    assert not domains[0].outside(draw(samples, plants, loads, 0)).any()


def test_a_small_rise_in_every_load_is_flagged_by_the_total():
    assert domain_of(500, 0, 100).outside(draw(1000, 0, 100, 1) + 5).mean() > 0.9  # half a deviation each


def test_one_input_far_out_among_many_is_flagged():
    fresh = draw(100, 50, 51, 1)
    fresh[:50, 0], fresh[50:, -1] = 81, 70  # just past a rating; seven deviations
    assert domain_of(500, 50, 51).outside(fresh).all()


def test_a_broken_correlation_is_flagged_though_every_range_holds():
    rng = np.random.default_rng(0)
    x = rng.random((500, 1)) + 0.02 * rng.normal(size=(500, 2))
    assert fit_domain(x, np.ones(2)).outside(np.array([[0.5, 0.5], [0.3, 0.7]])).tolist() == [False, True]


@pytest.mark.parametrize("samples", [1, 2, 3, 50])
def test_a_constant_input_may_not_move_and_a_nan_is_outside(samples):
    x = np.column_stack([np.random.default_rng(0).random(samples), np.full(samples, 0.1)])
    restored = TrainingDomain.restore(fit_domain(x, np.ones(2)).to_arrays())
    points = x[0] + [[0, 0], [0, 1e-3], [np.nan, 0], [np.inf, 0]]
    assert restored.outside(points).tolist() == [False, True, True, True]
