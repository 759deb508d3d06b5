import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from asse_cli.errors import InputError
from asse_cli.surrogate import gpr, methods
from asse_cli.surrogate.interface import Settings, Space, Training


def fit(x, y):
    return gpr.fit(Training(Space((None,) * x.shape[1], True), x, y), Settings(), np.random.default_rng(0))


def wave(x):
    return np.sin(4 * x[:, 0]) + x[:, 1] ** 2


@pytest.fixture
def samples():
    rng = np.random.default_rng(1)
    x = rng.random((300, 3))
    return x, wave(x) + rng.normal(0, 0.05, len(x))


def test_gradient_matches_finite_differences(samples):
    parameters = np.log([2, 0.5, 0.1, 1e-2])
    steps = 1e-5 * np.eye(4)
    differences = [gpr.deviance(parameters + h, *samples)[0] - gpr.deviance(parameters - h, *samples)[0] for h in steps]
    assert_allclose(gpr.deviance(parameters, *samples)[1], np.array(differences) / 2e-5, rtol=1e-5)


def test_prediction_and_leave_one_out_match_scikit_learn(samples):
    process = pytest.importorskip("sklearn.gaussian_process")
    x, y = (part[:40] for part in samples)
    lengths, nugget = np.array([0.5, 2, 10]), 1e-2
    kernel = process.kernels.Matern(lengths, nu=2.5) + 1e6  # so vague a constant is an unknown trend
    peer = process.GaussianProcessRegressor(kernel, alpha=nugget, optimizer=None)
    solved = gpr._solve(np.log([*1 / lengths, nugget]), x, y)
    unscaled = gpr.Scaling(np.zeros(3), np.ones(3), 0, 1)
    model = gpr.GaussianProcess(unscaled, 1 / lengths, solved.centres, solved.weights, solved.trend)
    assert_allclose(model.predict(samples[0]), peer.fit(x, y).predict(samples[0]), atol=1e-5)
    left_out = [y[i] - peer.fit(np.delete(x, i, 0), np.delete(y, i)).predict(x[[i]])[0] for i in range(len(y))]
    assert_allclose(solved.leave_one_out(), left_out, atol=1e-5)


def test_noise_is_smoothed_and_an_idle_input_ignored(samples):
    x, y = samples
    fitted = fit(x, y)
    assert fitted.error == pytest.approx(0.05**2 / y.var(), rel=0.25)
    assert np.std(fitted.model.predict(x) - wave(x)) < 0.02
    assert fitted.model.rates[2] < 0.05 * fitted.model.rates[0]


def test_samples_beyond_those_used_for_tuning_still_count(samples, monkeypatch):
    monkeypatch.setattr(gpr, "TUNING_SAMPLES", 40)
    x = samples[0]
    assert_allclose(fit(x, wave(x)).model.predict(x), wave(x), atol=2e-4)


@given(st.integers(2, 30), st.integers(1, 4), st.sampled_from([0, 1e-13, 1e-7]), st.integers(0, 1000))
def test_nearly_coincident_samples_of_a_rare_event_fit(rows, inputs, jitter, seed):
    rng = np.random.default_rng(seed)
    x = rng.integers(0, 2, (rows, inputs)) + jitter * rng.random((rows, inputs))
    x[0] += 30
    fitted = fit(x, 1.0 * (np.arange(rows) == seed % rows))
    assert np.isfinite([fitted.error, *fitted.model.predict(x)]).all()


def test_the_shortest_lengths_and_least_nugget_still_factorise():
    rng = np.random.default_rng(2)
    x = 5.0 * rng.choice([-1, 1], (400, 1)) + 1e-9 * rng.random((400, 20))
    assert np.isfinite(gpr.deviance(np.log([1 / gpr.LENGTHS[0]] * 20 + [gpr.NUGGETS[0]]), x, x[:, 0])[0])


def test_too_many_samples_are_refused():
    x = np.random.default_rng(3).random((5001, 2))
    with pytest.raises(InputError, match=r"at most 5,000 samples, not 5,001\. Lower samples\.train"):
        methods.fit("gpr", Training(Space((None, None), True), x, wave(x)), Settings(), np.random.default_rng(0))
