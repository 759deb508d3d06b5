import numpy as np

from asse_cli.surrogate import hermite
from asse_cli.surrogate.stieltjes import orthonormalise


def polynomial(z):
    a, b, c = z.T
    return np.column_stack([1 + a**4 - a * b * c + b * c, 4 * a**3 - b * c, c - a * c, b - a * b])


def test_a_polynomial_is_recovered_from_fewer_samples_than_terms():
    z = np.random.default_rng(0).normal(size=(18, 3))
    terms, targets = hermite.ordered_terms(3, 4), polynomial(z)
    fit = hermite.fit_hermite(terms, z, *orthonormalise(z, 4), targets, np.ones(targets.shape), 5)
    assert len(terms.earlier) > len(z)
    np.testing.assert_allclose(fit.fitted, targets, atol=1e-7)
    np.testing.assert_allclose(fit.misses, 0, atol=1e-6)


def test_misses_are_those_of_least_squares_without_the_samples_value_and_gradient():
    rng = np.random.default_rng(0)
    design, weights, trust, count = rng.normal(size=(20, 3, 7)), rng.random((20, 3)), 0.3, 4
    misses = hermite._held_out_misses(design, hermite._normal_equations(design, weights, 4), np.array([trust]))
    for n in range(20):
        rows = (design * np.sqrt(weights * [1, trust, trust])[..., None])[np.arange(20) % 4 != n % 4].reshape(-1, 7)
        coefficients = np.linalg.lstsq(rows[:, :count], rows[:, -1])[0]
        assert np.isclose(misses[0, n, count - 1], design[n, 0, -1] - design[n, 0, :count] @ coefficients)
