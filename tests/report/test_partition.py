import numpy as np
import pytest

from asse_cli.surrogate import methods
from asse_cli.surrogate.interface import Settings, Space, Training


def fit_a_crease(method):
    rng = np.random.default_rng(0)
    x, slope = rng.uniform(-1, 1, (300, 2)), np.array([1.0, 0.6])
    training = Training(Space((None, None), True), x, np.abs(x @ slope), gradients=np.outer(np.sign(x @ slope), slope))
    return methods.fit(method, training, Settings(degree=(1, 1), max_splits=5), rng), rng.uniform(-1, 1, (3000, 2))


def test_a_tree_of_straight_pieces_is_straight_within_each_leaf():
    fit, fresh = fit_a_crease("asse")
    leaf, predicted = fit.model.leaf_of(fresh), fit.model.predict(fresh)
    assert len(set(leaf)) == fit.splits + 1 > 1
    for each in set(leaf):
        plane = np.column_stack([fresh, np.ones(len(fresh))])[leaf == each]
        on_plane = plane @ np.linalg.lstsq(plane, predicted[leaf == each])[0]
        assert on_plane == pytest.approx(predicted[leaf == each], abs=1e-9)


def test_oblique_cuts_give_convex_leaves():
    fit, fresh = fit_a_crease("asse-grad")
    leaf = fit.model.leaf_of(fresh)
    assert len(set(leaf)) == fit.splits + 1 > 1
    for each in set(leaf):
        points = fresh[leaf == each]
        assert set(fit.model.leaf_of((points + points[::-1]) / 2)) == {each}
