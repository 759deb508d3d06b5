"""The shared model's ridge functions, on piecewise linear functions whose kinks are known."""

import numpy as np
import pytest

from asse_cli.surrogate.ridges import FOLDS, RidgeTraining, fit_ridges
from asse_cli.surrogate.shared import skeleton

RNG = np.random.default_rng(0)
NORMALS, OFFSETS, LOADINGS = RNG.normal(size=(6, 5)), RNG.normal(size=5), RNG.normal(size=(5, 4))


def kinked(x):
    along = x @ NORMALS + OFFSETS
    return np.maximum(along, 0) @ LOADINGS, np.einsum("dk,nk,kt->ndt", NORMALS, along > 0, LOADINGS)


def fitted(x, y, gradients):
    training = RidgeTraining(x, y, gradients, np.arange(len(x)) % FOLDS)
    return fit_ridges(training, 400, np.random.default_rng(1), map)


def test_oblique_kinks_are_found_from_the_jumps_of_the_gradients():
    x, fresh = np.random.default_rng(2).normal(size=(2, 400, 6))
    ridges, (truth, _) = fitted(x, *kinked(x)), kinked(fresh)
    assert np.max(np.mean((ridges.predict(fresh, None) - truth) ** 2, axis=0) / truth.var(axis=0)) < 3e-3
    normals = ridges.frame @ ridges.normals
    cosines = (NORMALS / np.linalg.norm(NORMALS, axis=0)).T @ (normals / (np.linalg.norm(normals, axis=0) + 1e-12))
    assert np.abs(cosines).max(axis=1).min() > 0.999


def test_a_folds_own_samples_are_predicted_out_of_sample():
    """Pure noise can be interpolated, but not predicted."""
    rng = np.random.default_rng(3)
    x, y = rng.normal(size=(200, 6)), rng.normal(size=(200, 4))
    ridges = fitted(x, y, rng.normal(size=(200, 6, 4)))
    assert np.mean((ridges.predict(x, np.arange(200) % FOLDS) - y) ** 2) > 1
    assert np.mean((ridges.predict(x, (np.arange(200) + 1) % FOLDS) - y) ** 2) < 0.7


@pytest.mark.parametrize("samples", [2, 5, 9, 40])
def test_few_samples_a_constant_input_and_gradients_that_are_not_finite(samples):
    x = np.random.default_rng(4).normal(size=(samples, 6)) * [1, 1, 1, 1, 1, 0]
    y, gradients = kinked(x)
    gradients[0] = np.nan
    assert np.isfinite(fitted(x, y, gradients).predict(x + 1, None)).all()


def test_a_skeleton_spans_the_columns_and_has_no_more_than_their_rank():
    rng = np.random.default_rng(5)
    columns = np.column_stack([rng.normal(size=(60, 3)) @ rng.normal(size=(3, 500)), rng.normal(size=60)])
    chosen = skeleton(columns / np.linalg.norm(columns, axis=0))
    assert (len(chosen), 500 in chosen) == (4, True)
