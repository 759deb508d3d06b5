import numpy as np
from hypothesis import given
from hypothesis import strategies as st
from scipy.special import eval_legendre

from asse_cli.surrogate.stieltjes import SCALE, evaluate, orthonormalise


def values_at(families, points, reach=(1.0, 0.0)):
    degree = families.shape[1] // 2 - 1
    table = np.vstack([np.ones(len(points)), np.zeros((degree, len(points))), points])
    evaluate(families, 0, np.array(reach), table, degree + 1, 0, len(points))
    return table[:-1]


def test_even_samples_give_legendre_polynomials():
    z = (np.arange(4000) + 0.5) / 2000 - 1
    families, _ = orthonormalise(z[:, None].copy(), 5)
    points = np.linspace(-0.99, 0.99, 31)
    expected = [np.sqrt(2 * k + 1) * eval_legendre(k, points) for k in range(6)]
    np.testing.assert_allclose(values_at(families, points), expected, atol=1e-4)


@given(st.integers(0, 1000), st.floats(-1e6, 1e6), st.floats(1e-2, 1e4))
def test_polynomials_are_orthonormal_on_their_samples(seed, offset, scale):
    z = offset + scale * np.random.default_rng(seed).beta(2, 3, (200, 1))
    families, (values,) = orthonormalise(z, 4)
    np.testing.assert_allclose(values @ values.T / 200, np.eye(5), atol=1e-6)
    np.testing.assert_allclose(values_at(families, z[:, 0]), values, atol=1e-9)


def test_beyond_the_samples_a_polynomial_follows_its_tangent_and_then_stays_level():
    families, _ = orthonormalise(np.linspace(0, 1, 50)[:, None].copy(), 4)
    inside, edge, near, far, farther = values_at(families, np.array([1 - 1e-7, 1, 1.2, 5, 50]), (1.0, 0.5)).T
    np.testing.assert_allclose(near, edge + 0.2 * (edge - inside) / 1e-7, rtol=1e-5)
    np.testing.assert_array_equal(far, farther)


def test_a_family_ends_when_the_distinct_values_run_out():
    z = np.column_stack([np.full(30, 0.1), np.arange(30) % 2, np.arange(30) % 3])
    families, _ = orthonormalise(z, 4)
    assert np.count_nonzero(families[:, SCALE::2], axis=1).tolist() == [0, 1, 2]


def test_no_polynomial_overshoots_in_the_gap_before_an_outlier():
    z = np.append(np.random.default_rng(0).normal(size=99), 1e4)
    families, _ = orthonormalise(z[:, None].copy(), 4)
    assert np.abs(values_at(families, np.linspace(-1e4, 2e4, 301))).max() < 30
