import numpy as np
import pytest
from scipy import stats

from asse_cli.estimation import metrics
from asse_cli.estimation.costs import cost_indices
from asse_cli.grid.costs import PiecewiseLinear, Polynomial


@pytest.mark.parametrize("seed", range(3))
def test_distances_agree_with_scipy(seed):
    solved, predicted = np.random.default_rng(seed).gamma([[2], [3]], size=(2, 500))
    found = metrics.compare(solved, predicted, 1e-12)
    assert found["wasserstein"] == pytest.approx(stats.wasserstein_distance(solved, predicted))
    assert found["ksd"] == pytest.approx(stats.ks_2samp(solved, predicted).statistic)


def test_e_val_is_the_papers():
    solved = np.array([1.0, 2, 3, 6])
    assert metrics.validation_error(solved, solved + np.array([1, 0, 0, -1])) == pytest.approx(3 / 4 * 2 / 14)


def test_the_pinball_loss_of_a_normal_quantile_is_its_density():
    solved = stats.norm.ppf((np.arange(100_000) + 0.5) / 100_000)
    for loss in metrics.pinball_losses(solved, solved).values():
        assert loss == pytest.approx(stats.norm.pdf(stats.norm.ppf(0.05)), rel=1e-3)


def test_solver_noise_at_a_limit_is_no_distance():
    found = metrics.compare(np.full(50, 1e-7) + np.arange(50) * 1e-9, np.zeros(50), 1e-3)
    assert found["ksd"] == 0
    assert np.isnan(found["e_val"])


def test_each_generator_has_its_own_curve():
    curves = [Polynomial((0, 0.5, 2, 10)), PiecewiseLinear((10, 20, 30), (100, 200, 400))]
    indices = cost_indices(curves, np.array([[2.0, 0, 4], [25, 5, 40]]))
    assert indices.tolist() == [16 + 300, 10 + 50, 26 + 600]
