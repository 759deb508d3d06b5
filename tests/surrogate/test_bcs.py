import numpy as np
import pytest

from asse_cli.surrogate.bcs import LEVELS, NOISE_RATIO, noise_path


def problem(samples, count, noise, seed=0):
    rng = np.random.default_rng(seed)
    design = np.column_stack([np.ones(samples), rng.normal(size=(samples, count - 1))])
    truth = np.zeros(count)
    truth[[0, 3, 17, 25, count - 1]] = 0.5, 2, -1, 0.3, 1.5
    return design, design @ truth + noise * rng.normal(size=samples), truth


def test_a_sparse_signal_is_recovered_from_fewer_samples_than_candidates():
    design, y, truth = problem(60, 300, 0.0)
    levels = noise_path(design, y, 5, LEVELS)[0]
    np.testing.assert_allclose(noise_path(design, y, 1, levels)[3], truth, atol=1e-8)


def test_the_held_out_error_is_the_noise_and_the_penalty_is_the_papers():
    design, y, _ = problem(1000, 40, 0.1)
    levels, error, _, _ = noise_path(design, y, 5, LEVELS)
    assert error == pytest.approx(0.1**2, rel=0.15)
    _, _, penalty, coefficients = noise_path(design, y, 1, levels)
    kept = design[:, coefficients != 0]
    expected = 1000 / (1000 - kept.shape[1]) * (1 + np.trace(np.linalg.inv(kept.T @ kept)))
    assert penalty == pytest.approx(expected, rel=1e-3)


def test_one_term_is_shrunk_to_the_maximum_of_the_evidence():
    x = np.tile([-1.0, 1.0], 10)
    y = 2 * x
    noise = y @ y / NOISE_RATIO**2
    coefficient = noise_path(np.column_stack([np.ones(20), x]), y, 1, 2)[3][1]
    assert coefficient == pytest.approx(2 * (1 - noise / (y @ y)))  # Tipping and Faul's closed form


def test_pure_noise_is_not_mistaken_for_a_fit():
    rng = np.random.default_rng(1)
    design, y = np.column_stack([np.ones(50), rng.normal(size=(50, 500))]), rng.normal(size=50)
    assert noise_path(design, y, 5, LEVELS)[1] > 0.8 * y.var()
