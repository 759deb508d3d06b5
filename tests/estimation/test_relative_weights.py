import numpy as np
import pytest

from asse_cli.estimation.relative_weights import relative_weights


def test_two_correlated_inputs_get_their_shapley_values():
    """For two inputs, the weights are each one's mean gain in R² over both orders of entry."""
    rng, rho = np.random.default_rng(0), 0.6
    x = rng.multivariate_normal([0, 0], [[1, rho], [rho, 1]], 200_000)
    y = x @ [2, 1] + rng.normal(size=len(x))
    variance = 4 + 1 + 4 * rho + 1
    alone, both = np.array([2 + rho, 1 + 2 * rho]) ** 2 / variance, 1 - 1 / variance
    assert alone.sum() > 1
    assert relative_weights(x, y) == pytest.approx((alone + both - alone[::-1]) / 2, abs=0.005)


def test_copies_share_equally_and_a_constant_gets_nothing():
    x = np.random.default_rng(0).normal(size=50)
    assert relative_weights(np.column_stack([x, 3 * x, np.ones(50)]), x) == pytest.approx([0.5, 0.5, 0])


def test_many_idle_inputs_explain_little_and_too_few_samples_nothing():
    x = np.random.default_rng(0).normal(size=(400, 101))
    assert relative_weights(x[:, 1:], x[:, 0]).sum() < 0.15  # the plain R² is about 0.25
    assert not relative_weights(x[:100, 1:], x[:100, 0]).any()
