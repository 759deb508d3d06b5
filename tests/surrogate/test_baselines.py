"""What `gpr` and `dnn` both promise."""

import subprocess
import sys
import tracemalloc
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from asse_cli.errors import InputError
from asse_cli.surrogate import dnn, gpr
from asse_cli.surrogate.interface import Settings, Space, Training

pytest.importorskip("sklearn")


@pytest.fixture(scope="module", params=[gpr, dnn], ids=["gpr", "dnn"])
def method(request):
    return request.param


@pytest.fixture
def briefly(monkeypatch):
    monkeypatch.setattr(dnn, "MIN_ROUNDS", 6)
    monkeypatch.setattr(dnn, "EPOCHS", 0)


def fit(method, x, y, seed=0):
    return method.fit(Training(Space((None,) * x.shape[1], True), x, y), Settings(folds=3), np.random.default_rng(seed))


def dispatch(x):
    """A generator that follows the net load until it reaches a limit."""
    return np.clip(80 - 60 * x[:, 0] - 40 * x[:, 1] ** 2 + 10 * x[:, 2], 20, 70)


def points(count, inputs=3, seed=1):
    return np.random.default_rng(seed).random((count, inputs))


@pytest.fixture(scope="module")
def fitted(method):
    return fit(method, points(300), dispatch(points(300)))


def test_the_fit_is_accurate_and_knows_its_error(fitted):
    x = points(5000, seed=2)
    error = np.mean((fitted.model.predict(x) - dispatch(x)) ** 2) / dispatch(x).var()
    assert error < 2e-3
    assert error / 2 < fitted.error < error * 4


def test_plain_arrays_restore_the_model(method, fitted):
    arrays = {name: array.copy() for name, array in sorted(fitted.model.to_arrays().items(), reverse=True)}
    assert all(array.dtype == np.float64 for array in arrays.values())
    assert_array_equal(method.restore(arrays).predict(points(700)), fitted.model.predict(points(700)))
    assert fitted.model.predict(points(0)).shape == (0,)


def test_a_stored_model_predicts_without_scikit_learn(method, fitted, tmp_path, pytestconfig):
    np.savez(tmp_path / "model.npz", **fitted.model.to_arrays())
    script = (
        f"import sys; sys.modules['sklearn'] = None; import numpy as np, {method.__name__} as method;"
        "print(method.restore(dict(np.load(sys.argv[1]))).predict(np.ones((1, 3)))[0])"
    )
    printed = subprocess.check_output([sys.executable, "-c", script, tmp_path / "model.npz"], cwd=pytestconfig.rootpath)
    assert float(printed) == pytest.approx(fitted.model.predict(np.ones((1, 3)))[0])


def test_prediction_takes_little_more_memory_than_its_result(fitted):
    x = points(50_000)
    tracemalloc.start()
    fitted.model.predict(x)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 4e6


@pytest.mark.usefixtures("briefly")
def test_threads_give_the_same_model(method):
    x = points(40)
    with ThreadPoolExecutor(2) as pool:
        first, second = pool.map(lambda _: fit(method, x, dispatch(x)), range(2))
    assert first.error == second.error
    assert_array_equal(first.model.predict(x), second.model.predict(x))


@pytest.mark.usefixtures("briefly")
def test_offsets_and_constant_or_repeated_columns_do_no_harm(method):
    def awkward(x):
        return np.column_stack([1e9 + x[:, 0], 1e-9 * x[:, 1:], x[:, 2], np.full(len(x), 0.1)])

    model = fit(method, awkward(points(150)), 1e10 + dispatch(points(150))).model
    x = points(500, seed=2)
    assert np.sqrt(np.mean((model.predict(awkward(x)) - 1e10 - dispatch(x)) ** 2)) < 0.15 * dispatch(x).std()
    assert_array_equal(model.predict(awkward(x) * [1, 1, 1, 1, 50]), model.predict(awkward(x)))


@pytest.mark.usefixtures("briefly")
def test_noise_is_not_reported_as_learnt_from_repeated_rows_or_many_inputs(method):
    x, y = points(40, inputs=30), np.random.default_rng(3).normal(size=40)
    assert fit(method, np.tile(x, (5, 1)), np.tile(y, 5)).error > 0.8


@pytest.mark.usefixtures("briefly")
@pytest.mark.parametrize("rows", [2, 3, 7])
def test_tiny_training_sets(method, rows):
    x = points(rows)
    tiny = fit(method, x, x[:, 0])
    assert 0 < tiny.error < np.inf
    assert_allclose(tiny.model.predict(points(100, seed=2)), 0.5, atol=2)


def test_one_repeated_sample_is_refused(method):
    with pytest.raises(InputError, match=r"samples\.train: a fit needs at least 2"):
        fit(method, np.ones((5, 2)), np.arange(5.0))
