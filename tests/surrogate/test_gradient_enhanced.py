import numpy as np

from asse_cli.surrogate.gradient_enhanced import _cv_residuals, _normal_equations, fit_gradient_enhanced, nested_basis
from asse_cli.surrogate.stieltjes import orthonormalise


def polynomial(z):
    a, b, c = z.T
    return np.column_stack([1 + a**4 - a * b * c + b * c, 4 * a**3 - b * c, c - a * c, b - a * b])


def test_a_polynomial_is_recovered_from_fewer_samples_than_terms():
    z = np.random.default_rng(0).normal(size=(18, 3))
    basis, targets = nested_basis(3, 4), polynomial(z)
    fit = fit_gradient_enhanced(basis, z, *orthonormalise(z, 4), targets, np.ones(targets.shape), 5)
    assert len(basis.earlier) > len(z)
    np.testing.assert_allclose(fit.fitted, targets, atol=1e-7)
    np.testing.assert_allclose(fit.cv_residuals, 0, atol=1e-6)


def test_cv_residuals_are_those_of_least_squares_without_the_samples_value_and_gradient():
    rng = np.random.default_rng(0)
    design, weights, gradient_weight, count = rng.normal(size=(20, 3, 7)), rng.random((20, 3)), 0.3, 4
    residuals = _cv_residuals(design, _normal_equations(design, weights, 4), np.array([gradient_weight]))
    for n in range(20):
        rows = (design * np.sqrt(weights * [1, gradient_weight, gradient_weight])[..., None])[
            np.arange(20) % 4 != n % 4
        ].reshape(-1, 7)
        coefficients = np.linalg.lstsq(rows[:, :count], rows[:, -1])[0]
        assert np.isclose(residuals[0, n, count - 1], design[n, 0, -1] - design[n, 0, :count] @ coefficients)
