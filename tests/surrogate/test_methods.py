import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from asse_cli.surrogate import methods
from asse_cli.surrogate.extreme import fit_extreme
from asse_cli.surrogate.interface import Settings, Space, Training
from tests.surrogate.functions import e_val, fit, hypercube

VARIANTS = {"asse": False, "spce": False, "asse-grad": True, "asse-grad on values": False}  # whether it has gradients
every_variant = pytest.mark.parametrize("variant", VARIANTS)

AWKWARD = {
    "constant column": lambda x: np.column_stack([x, np.full(len(x), 0.1)]),
    "duplicated column": lambda x: np.column_stack([x, x[:, 0]]),
    "collinear column": lambda x: np.column_stack([x, x[:, 0] - 2 * x[:, 1]]),
    "night-time zeros": lambda x: np.maximum(x - 0.6, 0) * 2.5,
    "two values": lambda x: np.column_stack([x[:, :2], x[:, 2] > 0.9]),
    "heavy tails": lambda x: np.column_stack([x[:, 0], np.tan(np.pi * (x[:, 1:] - 0.5))]),
    "huge offset": lambda x: np.column_stack([x[:, :2], 1e9 + x[:, 2]]),
}


def output(x):
    return 1e6 + 10 * np.abs(x[:, 0] - 0.4) + np.tanh(x[:, 1])


def fit_output(variant, x, settings=None):
    gradients = np.zeros(x.shape)
    gradients[:, 0], gradients[:, 1] = 10 * np.sign(x[:, 0] - 0.4), 1 - np.tanh(x[:, 1]) ** 2
    return fit(variant.split()[0], x, output(x), settings=settings, gradients=gradients if VARIANTS[variant] else None)


@every_variant
@pytest.mark.parametrize("kind", AWKWARD)
def test_awkward_inputs_are_fitted(variant, kind):
    x, fresh = AWKWARD[kind](hypercube(300, 3)), AWKWARD[kind](hypercube(3000, 3, seed=1))
    assert e_val(fit_output(variant, x).model.predict(fresh), output(fresh)) < (0.25 if kind == "heavy tails" else 0.05)


@every_variant
@given(
    samples=st.sampled_from([1, 2, 3, 5, 10, 23, 60]),
    kind=st.sampled_from(list(AWKWARD)),
    min_samples=st.sampled_from([1, 3, 24]),
    degree=st.sampled_from([(1, 1), (1, 3), (4, 5)]),
    folds=st.sampled_from([2, 5, 100]),
    seed=st.integers(0, 100),
)
def test_no_training_set_makes_predictions_blow_up(variant, samples, kind, min_samples, degree, folds, seed):
    x, fresh = AWKWARD[kind](hypercube(samples, 3, seed)), AWKWARD[kind](hypercube(200, 3, seed + 1))
    fitted = fit_output(variant, x, Settings(min_samples=min_samples, degree=degree, folds=folds))
    assert 0 <= fitted.error < np.inf
    assert np.abs(fitted.model.predict(np.vstack([fresh, 1e6 * fresh, -1e6 * fresh])) - 1e6).max() < 1000


@every_variant
def test_samples_that_cannot_be_told_apart_give_their_mean(variant):
    x, y = np.ones((60, 2)), np.arange(60.0)
    fitted = fit(variant.split()[0], x, y, gradients=x if VARIANTS[variant] else None)
    assert fitted.model.predict(np.array([[1.0, 1.0], [5.0, -3.0]])) == pytest.approx(y.mean())
    assert fitted.error == pytest.approx(1, abs=0.2)


@pytest.mark.parametrize("method", methods.METHODS)
def test_an_output_within_its_resolution_is_a_constant(method):
    x = hypercube(51, 2)
    fitted = fit(method, x, 40 + 9e-4 * x[:, 0], resolution=1e-3)
    assert (fitted.error, fitted.splits) == (0, 0)
    assert (methods.restore(method, fitted.model.to_arrays()).predict(x) == 40 + 9e-4 * np.median(x[:, 0])).all()


@every_variant
def test_a_restored_model_predicts_the_same_in_any_batch(variant):
    model, fresh = fit_output(variant, hypercube(200, 5)).model, hypercube(20_000, 5, seed=1)
    arrays = model.to_arrays()
    assert {array.dtype for array in arrays.values()} == {np.dtype(np.float64), np.dtype(np.int64)}
    restored, expected = methods.restore(variant.split()[0], arrays), model.predict(fresh)
    np.testing.assert_array_equal(restored.predict(np.asfortranarray(fresh)[::-1]), expected[::-1])
    np.testing.assert_array_equal([restored.predict(row[None])[0] for row in fresh[:50]], expected[:50])
    assert restored.predict(fresh[:0]).shape == (0,)


@every_variant
def test_threads_do_not_change_a_fit(variant):
    x = hypercube(200, 3)
    with ThreadPoolExecutor(3) as pool:
        together = list(pool.map(lambda _: fit_output(variant, x).model.predict(x), range(4)))
    np.testing.assert_array_equal(together, [fit_output(variant, x).model.predict(x)] * 4)


def test_wrong_arguments_are_refused():
    x = hypercube(30, 2)
    with pytest.raises(ValueError, match="no method 'pce'"):
        fit("pce", x, output(x))
    with pytest.raises(ValueError, match="finite"):
        fit("asse", x, np.where(x[:, 0] > 0.5, np.nan, 1.0))
    with pytest.raises(ValueError, match="cannot fit"):
        fit("asse", x, output(x)[1:])
    with pytest.raises(ValueError, match="gradients"):
        fit("asse-grad", x, output(x), gradients=x[:, :1])
    with pytest.raises(ValueError, match="2 inputs"):
        fit("asse", x, output(x)).model.predict(x[:, :1])


PLANE = """
import numpy as np
from asse_cli.surrogate.interface import Fit

given = []

class Plane:
    def __init__(self, slope):
        self.slope = slope
    def predict(self, x):
        return x @ self.slope
    def to_arrays(self):
        return {"slope": self.slope}

def fit(training, settings, rng):
    given.append(training)
    return Fit(Plane(np.linalg.lstsq(training.x, training.y)[0]), 0.0)

def restore(arrays):
    return Plane(arrays["slope"])
"""


@pytest.fixture
def plane(tmp_path, monkeypatch):
    """A new method: one file and one row."""
    (tmp_path / "plane_method.py").write_text(PLANE)
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setitem(methods.METHODS, "plane", methods.Method("plane_method"))
    yield __import__("plane_method")
    del sys.modules["plane_method"]


def test_a_new_method_is_fitted_and_restored_and_given_no_gradients_or_limits(plane):
    x = hypercube(20, 2)
    methods.load_kernels("plane")
    model = fit("plane", x, x @ [2, -1], gradients=x, lower=0.0).model
    np.testing.assert_allclose(methods.restore("plane", model.to_arrays()).predict(np.eye(2)), [2, -1])
    assert [(each.gradients, each.lower) for each in plane.given] == [(None, -np.inf)]
    assert methods.moments(model, Space((None, None), True)) is None


@pytest.mark.usefixtures("plane")
@pytest.mark.parametrize(("side", "extreme"), [(1, np.max), (-1, np.min)])
def test_an_extreme_is_restored_with_its_constant_piece(side, extreme):
    x = hypercube(20, 2)
    parts = [x[:, 0], x[:, 1], np.full(20, 0.5)]
    pieces = [Training(Space((None, None), True), x, y) for y in parts]
    model = fit_extreme(side, pieces, lambda piece: fit("plane", piece.x, piece.y)).model
    np.testing.assert_allclose(methods.restore("plane", model.to_arrays()).predict(x), extreme(parts, axis=0))


def test_threads_load_the_kernels_once(plane, monkeypatch):
    monkeypatch.setitem(methods.METHODS, "slow plane", methods.Method("plane_method", compiled=True))
    monkeypatch.setattr(plane.Plane, "predict", lambda *_: time.sleep(0.02))
    with ThreadPoolExecutor(3) as pool:
        list(pool.map(methods.load_kernels, ["slow plane"] * 3))
    assert len(plane.given) == 1


def test_the_table_imports_nothing_heavy(pytestconfig):
    script = "import sys, asse_cli.surrogate.methods; print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", script], cwd=pytestconfig.rootpath, text=True).split()
    assert not {"numpy", "numba", "scipy", "sklearn"} & set(loaded)
