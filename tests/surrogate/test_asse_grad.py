import numpy as np
import pytest

from tests.surrogate.functions import e_val, fit, hypercube

INPUTS = 10
X, FRESH = 100 * hypercube(400, INPUTS), 100 * hypercube(5000, INPUTS, seed=1)
SHARES = np.linspace(0.9, 1.1, INPUTS)


def dispatch(x):
    """A generator's output before its limits, and its gradient: it takes more as the others reach theirs."""
    demand = 600 - x @ SHARES
    kinks = np.array([20.0, 90.0, 170.0])
    y = 0.2 * demand + 0.1 * np.maximum(demand[:, None] - kinks, 0).sum(axis=1) + 1e-4 * x[:, 0] * x[:, 1]
    gradients = -(0.2 + 0.1 * (demand[:, None] > kinks).sum(axis=1))[:, None] * SHARES
    gradients[:, :2] += 1e-4 * x[:, 1::-1]
    return y, gradients


Y, GRADIENTS = dispatch(X)
TRUTH = dispatch(FRESH)[0]


def test_gradients_find_oblique_kinks():
    with_gradients = e_val(fit("asse-grad", X, Y, gradients=GRADIENTS).model.predict(FRESH), TRUTH)
    assert with_gradients < 1e-5
    assert with_gradients < e_val(fit("asse", X, Y).model.predict(FRESH), TRUTH) / 100


def test_the_error_estimate_is_of_the_size_of_the_true_error():
    fitted = fit("asse-grad", X, Y, gradients=GRADIENTS)
    assert 1 / 4 < fitted.error / e_val(fitted.model.predict(FRESH), TRUTH) < 4


def test_a_kink_is_found_among_far_more_inputs_than_samples():
    x, fresh = hypercube(100, 300), hypercube(1000, 300, seed=1)
    excess = x.sum(axis=1) - 150
    fitted = fit("asse-grad", x, np.maximum(excess, 0), gradients=np.outer(excess > 0, np.ones(300)))
    assert e_val(fitted.model.predict(fresh), np.maximum(fresh.sum(axis=1) - 150, 0)) < 1e-4


def test_the_mass_at_each_limit_is_reproduced():
    predicted = fit("asse-grad", X, Y, gradients=GRADIENTS, lower=5.0, upper=50.0).model.predict(FRESH)
    assert (predicted.min(), predicted.max()) == (5, 50)
    assert np.mean((predicted == 5) != (TRUTH <= 5)) < 0.002
    assert np.mean((predicted == 50) != (TRUTH >= 50)) < 0.002


def test_values_alone_still_beat_asse_and_keep_to_the_limits():
    y, truth = Y.clip(5, 50), TRUTH.clip(5, 50)
    predicted = fit("asse-grad", X, y, lower=5.0, upper=50.0).model.predict(FRESH)
    assert (predicted.min(), predicted.max()) == (5, 50)
    assert e_val(predicted, truth) < e_val(fit("asse", X, y).model.predict(FRESH), truth) / 5


@pytest.mark.parametrize("outlier", [1e3, 1e12, 1e200, np.inf, np.nan])
def test_a_few_outlying_gradients_do_no_harm(outlier):
    gradients = GRADIENTS.copy()
    gradients[::40, 3] = outlier
    assert e_val(fit("asse-grad", X, Y, gradients=gradients).model.predict(FRESH), TRUTH) < 1e-5


@pytest.mark.parametrize("useless", [0.0, np.nan])
def test_useless_gradients_leave_the_values_to_decide(useless):
    fitted = fit("asse-grad", X, Y, gradients=np.full(X.shape, useless))
    assert e_val(fitted.model.predict(FRESH), TRUTH) < 0.01


def test_a_jump_that_no_gradient_shows_is_found():
    def price(x):
        return 20 + 0.01 * x[:, 0] + 15 * (x @ SHARES > 530)

    fitted = fit("asse-grad", X, price(X), gradients=np.tile(0.01 * np.eye(INPUTS)[0], (len(X), 1)))
    error = e_val(fitted.model.predict(FRESH), price(FRESH))
    assert error < e_val(fit("asse", X, price(X)).model.predict(FRESH), price(FRESH)) / 2


def test_a_plane_needs_fewer_samples_than_inputs_and_holds_beyond_them():
    fitted = fit("asse-grad", X[:6], X[:6] @ SHARES, gradients=np.tile(SHARES, (6, 1)))
    np.testing.assert_allclose(fitted.model.predict(X[6:50]), X[6:50] @ SHARES, rtol=1e-9)


def test_an_output_that_never_leaves_its_limit_is_that_constant():
    fitted = fit("asse-grad", X, Y, gradients=GRADIENTS, lower=500.0)
    assert (fitted.model.predict(-10 * FRESH) == 500).all()


@pytest.mark.parametrize("method", ["asse", "spce"])
def test_the_published_methods_ignore_gradients_and_limits(method):
    plain, told = fit(method, X, Y), fit(method, X, Y, gradients=GRADIENTS, lower=5.0, upper=50.0)
    np.testing.assert_array_equal(plain.model.predict(FRESH), told.model.predict(FRESH))
