import numpy as np
import pytest
from scipy import stats

from asse_cli.surrogate.interface import Settings
from tests.surrogate.functions import UNIFORM, bump, corner_peak, e_val, fit, hypercube, ishigami

DEGREE_SIX = Settings(degree=(1, 6))


def root_cut(fitted):
    arrays = fitted.model.to_arrays()
    return arrays["axis"][arrays["cut_coordinate"][0]], arrays["cut_threshold"][0]


@pytest.mark.parametrize(("function", "inputs"), [(bump, 1), (corner_peak, 2)])
def test_splitting_cuts_the_error_of_one_expansion_tenfold(function, inputs):
    x, fresh = hypercube(2000, inputs), hypercube(50_000, inputs, seed=1)
    tree, single = (fit(method, x, function(x), UNIFORM, settings=DEGREE_SIX) for method in ("asse", "spce"))
    assert single.splits == 0
    assert e_val(tree.model.predict(fresh), function(fresh)) < e_val(single.model.predict(fresh), function(fresh)) / 10


def test_ishigamis_sobol_indices():
    x, (a, b) = hypercube(1000, 3), np.hsplit(stats.qmc.Sobol(6, rng=1).random(2**15), 2)
    predict = fit("asse", x, ishigami(x), UNIFORM, settings=DEGREE_SIX).model.predict
    mixed = np.array([predict(np.where(np.arange(3) == j, b, a)) for j in range(3)])
    variance = predict(a).var()
    first, total = (predict(b) * (mixed - predict(a))).mean(axis=1), ((mixed - predict(a)) ** 2).mean(axis=1) / 2
    np.testing.assert_allclose(first / variance, [0.3139, 0.4424, 0], atol=0.02)
    np.testing.assert_allclose(total / variance, [0.5576, 0.4424, 0.2437], atol=0.02)


@pytest.mark.parametrize("method", ["asse", "spce"])
def test_a_polynomial_needs_no_split(method):
    x, fresh = hypercube(200, 6), 0.05 + 0.9 * hypercube(500, 6, seed=1)

    def polynomial(x):
        return 1e6 + 10 * x[:, 0] * x[:, 4] - 5 * x[:, 2] ** 3

    fitted = fit(method, x, polynomial(x), UNIFORM)
    assert (fitted.splits, fitted.depth) == (0, 0)
    np.testing.assert_allclose(fitted.model.predict(fresh), polynomial(fresh), atol=1e-5, rtol=0)


def test_the_cut_is_at_the_median_of_the_input_that_matters_most():
    marginal = stats.weibull_min(2, scale=8)
    x = marginal.rvs((300, 3), np.random.default_rng(0))
    y = x[:, 0] + 5 * np.minimum(x[:, 1], 9)
    assert root_cut(fit("asse", x, y, marginal)) == (1, pytest.approx(marginal.median()))
    assert root_cut(fit("asse", x, y)) == (1, pytest.approx(np.median(x[:, 1])))
    assert root_cut(fit("asse", x, y, marginal, independent=False)) == (1, pytest.approx(np.median(x[:, 1])))


def test_dependent_inputs_are_credited_with_what_they_share():
    rng = np.random.default_rng(0)
    x = np.column_stack([rng.normal(size=500), rng.normal(size=(500, 1)) + 0.3 * rng.normal(size=(500, 4))])
    y = np.maximum(2 * x[:, 0] + x[:, 1:].sum(axis=1), -3)
    assert root_cut(fit("asse", x, y, independent=False))[0] > 0  # though input 0 has the largest coefficient


def test_the_settings_stop_the_tree():
    x = hypercube(512, 1)

    def splits(**settings):
        return fit("asse", x, np.sin(300 * x[:, 0]), UNIFORM, settings=Settings(**settings)).splits

    assert splits(max_splits=3) == 3
    assert splits(min_samples=64) == 7
    assert splits(threshold=2.0) == 0


def test_the_error_estimate_of_one_expansion_is_its_true_error():
    x, fresh = hypercube(1000, 3), hypercube(20_000, 3, seed=1)
    fitted = fit("spce", x, ishigami(x), UNIFORM)
    assert fitted.error == pytest.approx(e_val(fitted.model.predict(fresh), ishigami(fresh)), rel=0.2)
    assert set(fitted.phase_seconds) == {"basis", "bcs", "cross_validation", "refinement"}


def test_an_interaction_among_a_hundred_inputs_survives_the_cap():
    x, fresh = hypercube(400, 101), 0.05 + 0.9 * hypercube(500, 101, seed=1)
    fitted = fit("asse", x, x[:, 70] * x[:, 99], UNIFORM)
    assert e_val(fitted.model.predict(fresh), fresh[:, 70] * fresh[:, 99]) < 1e-8
