import numpy as np
import pytest
from scipy import stats

from asse_cli.surrogate import methods
from asse_cli.surrogate.interface import Settings, Space, Training
from tests.surrogate.functions import UNIFORM, fit, hypercube

MARGINALS = (stats.weibull_min(2.1, scale=8), stats.beta(1.1, 0.7, scale=1000), stats.norm(1, 0.05), stats.t(1.5))


def quantiles(u):
    """Interpolated, since a million exact quantiles take seconds."""
    grid = np.linspace(-6, 6, 20_001)
    normal = stats.norm.ppf(u)
    return np.column_stack(
        [np.interp(normal[:, j], grid, m.ppf(stats.norm.cdf(grid))) for j, m in enumerate(MARGINALS)]
    )


def plant(x):
    return 1e6 + np.clip(x[:, 0], 3, 12) * x[:, 2] + np.maximum(x[:, 1] / 100 - x[:, 0], 0) + np.tanh(x[:, 3])


@pytest.fixture(scope="module")
def million():
    return quantiles(stats.qmc.Sobol(4, rng=0).random(2**20))


@pytest.mark.parametrize(("method", "medians_known"), [("asse", True), ("asse", False), ("spce", True)])
def test_moments_agree_with_a_million_evaluations(million, method, medians_known):
    """A million random draws have a standard error of 0.1% of the deviation in the mean, and 0.14% or more in the
    variance. Sobol' points do better, so a fifth of that and one times that are asked."""
    x, space = quantiles(hypercube(500, 4)), Space(MARGINALS, True)
    training = Training(space if medians_known else Space((None,) * 4, True), x, plant(x))
    model = methods.fit(method, training, Settings(), np.random.default_rng(0)).model
    mean, variance = methods.moments(model, space)
    values = model.predict(million)
    assert abs(mean - values.mean()) < 2e-4 * values.std()
    assert variance == pytest.approx(values.var(), rel=1.4e-3)


def test_moments_are_the_distributions_and_not_the_samples():
    x = np.random.default_rng(0).random((40, 2))
    model = fit("asse", x, 3 * x[:, 0] * x[:, 1], UNIFORM).model
    assert methods.moments(model, Space((UNIFORM,) * 2, True)) == pytest.approx((3 / 4, 9 * 7 / 144))


def test_there_is_no_closed_form_without_independent_known_marginals():
    x = hypercube(100, 2)
    y, space = np.abs(x[:, 0] - x[:, 1]), Space((UNIFORM,) * 2, True)
    model = fit("asse", x, y, UNIFORM).model
    assert methods.moments(model, Space((UNIFORM,) * 2, False)) is None
    assert methods.moments(model, Space((UNIFORM, None), True)) is None
    assert methods.moments(fit("asse-grad", x, y, gradients=np.sign(x - x[:, ::-1])).model, space) is None


def test_a_constant_has_moments_under_any_distribution():
    model = fit("asse", hypercube(10, 2), np.full(10, 7.0)).model
    assert methods.moments(model, Space((None, None), False)) == (7, 0)
