import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

from asse_cli.estimation.sobol import SAMPLE_SIZE, sobol_design, sobol_indices


def ishigami(x):
    return np.sin(x[:, 0]) * (1 + 0.1 * x[:, 2] ** 4) + 7 * np.sin(x[:, 1]) ** 2


def indices(predict, sample, independent, seed=0):
    return sobol_indices(predict, sobol_design(sample, independent, np.random.default_rng(seed)))


@pytest.mark.parametrize("seed", range(5))
@pytest.mark.parametrize(("independent", "tolerance"), [(True, 0.01), (False, 0.025)])
def test_ishigami_under_both_definitions(seed, independent, tolerance):
    v1, v2, v13 = (1 + 0.1 * np.pi**4 / 5) ** 2 / 2, 49 / 8, 0.01 * np.pi**8 * 8 / 225
    sample = np.random.default_rng(seed).uniform(-np.pi, np.pi, (SAMPLE_SIZE, 3))
    found = indices(ishigami, sample, independent, seed)
    assert_allclose(found.first, np.array([v1, v2, 0]) / (v1 + v2 + v13), atol=tolerance)
    assert_allclose(found.total, np.array([v1 + v13, v2, v13]) / (v1 + v2 + v13), atol=tolerance)


@pytest.mark.parametrize("inputs", [8, 101])
def test_sobol_g_function(inputs):
    weights = np.arange(inputs) ** 2.0
    parts = 1 / (3 * (1 + weights) ** 2)
    variance = np.prod(1 + parts) - 1
    sample = np.random.default_rng(1).random((SAMPLE_SIZE, inputs))
    found = indices(lambda x: np.prod((np.abs(4 * x - 2) + weights) / (1 + weights), axis=1), sample, True)
    assert_allclose(found.first, parts / variance, atol=0.015)
    assert_allclose(found.total, parts / (1 + parts) * (1 + variance) / variance, atol=0.015)


def test_linear_model_of_correlated_normals():
    covariance = np.array([[1, 0.8, 0, 0], [0.8, 1, 0, 0], [0, 0, 4, -1], [0, 0, -1, 1]])
    slopes = np.array([2, 0, 1, 1.5])
    variance = slopes @ covariance @ slopes
    sample = np.random.default_rng(2).multivariate_normal(np.zeros(4), covariance, SAMPLE_SIZE)
    found = indices(lambda x: x @ slopes, sample, False)
    assert_allclose(found.first, (covariance @ slopes) ** 2 / np.diag(covariance) / variance, atol=0.01)
    assert_allclose(found.total, slopes**2 * np.diag(covariance) / variance, atol=0.015)
    assert found.total[1] == 0


def test_tied_values_in_time_order_explain_nothing_of_a_trend():
    hours = np.arange(20_000)
    sun = np.where(hours % 24 < 14, 0, np.random.default_rng(3).random(len(hours)))
    sample = np.column_stack([sun, hours, np.ones(len(hours))])
    assert_allclose(indices(lambda x: x[:, 1], sample, False).first, [0, 1, 0], atol=0.003)
    assert_allclose(indices(lambda x: 1.0 * (x[:, 0] > 0), sample, False).first, [1, 0, 0], atol=0.003)


@pytest.mark.parametrize("independent", [True, False])
@pytest.mark.parametrize("level", [0, 0.1, -3e9])
@pytest.mark.parametrize("rows", [1, 500])
def test_a_constant_up_to_rounding_has_zero_indices(independent, level, rows):
    sample = np.random.default_rng(4).random((rows, 2))
    found = indices(lambda x: level * x[:, 0] + level * (1 - x[:, 0]), sample, independent)
    assert_array_equal([found.first, found.total], np.zeros((2, 2)))


@pytest.mark.parametrize("independent", [True, False])
def test_units_and_offsets_do_not_matter(independent):
    sample = np.random.default_rng(5).uniform(-np.pi, np.pi, (4096, 3))
    plain = indices(ishigami, sample, independent)
    shifted = indices(lambda x: 1e6 - 0.01 * ishigami(x), sample, independent)
    assert_allclose([shifted.first, shifted.total], [plain.first, plain.total], atol=1e-6)


@given(st.integers(2, 40), st.booleans(), st.integers(0, 1000))
def test_indices_of_a_small_sample_stay_in_range(rows, independent, seed):
    sample = np.random.default_rng(seed).integers(0, 3, (rows, 3)).astype(float)
    found = indices(ishigami, sample, independent, seed)
    assert np.all((found.first >= 0) & (found.first <= 1) & (found.total >= 0))


def test_a_thousand_inputs_take_no_more_predictions_than_a_hundred_and_the_leading_ones_stay_accurate():
    def counted(inputs):
        slopes, points = np.r_[20, 10, np.ones(inputs - 2)], []
        sample = np.random.default_rng(6).random((8192, inputs))
        found = indices(lambda x: points.append(len(x)) or x @ slopes, sample, True)
        np.testing.assert_allclose(found.first[:2], slopes[:2] ** 2 / (slopes @ slopes), atol=0.03)
        assert found.total.sum() == pytest.approx(1, abs=0.15)
        return sum(points)

    assert counted(1000) <= 1.25 * counted(100)
