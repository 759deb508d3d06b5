from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pytest
from scipy import stats

from asse_cli.estimation import metrics
from asse_cli.estimation.costs import CostIndices
from asse_cli.estimation.estimates import Estimate
from asse_cli.grid.costs import PiecewiseLinear, Polynomial
from asse_cli.grid.read import read_as_written
from asse_cli.outputs.output import Output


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
    case = read_as_written("case9").generators
    indices = CostIndices(
        replace(case, p_costs=[*curves, None], in_service=np.array([True, True, False])), (0.05, 0.95)
    )
    for row, mw in enumerate([[2.0, 0, 4], [25, 5, 40]]):
        assert indices.totals() is None
        statistics = {
            name: Estimate(value, value, value, "") for name, value in zip(("mean", "q0.05", "q0.95"), mw, strict=True)
        }
        found = SimpleNamespace(output=Output(f"pg_{row + 1}", "pg", row), statistics=statistics)
        indices.add([found], np.array([mw]))
    assert indices.totals()[0].tolist() == [16 + 300, 10 + 50, 26 + 600]
