import numpy as np
import pytest
from scipy import stats

from asse_cli.report.shapes import knot_levels, shape_of, unit_columns


def test_a_clipped_normal_has_its_tails_as_mass_at_the_limits():
    values = np.clip(stats.norm.ppf((np.arange(20_000) + 0.5) / 20_000), -1 + 1e-7, 2 - 1e-7)
    levels = knot_levels(21)
    shares, quantiles = shape_of(values, np.array([-1, 2]), 1e-5, levels)
    assert shares == pytest.approx([stats.norm.cdf(-1), stats.norm.sf(2)], abs=1e-4)
    assert quantiles == pytest.approx(stats.truncnorm(-1, 2).ppf(levels), abs=2e-3)


def test_an_output_held_at_one_value_is_counted_once():
    shares, quantiles = shape_of(np.zeros(5), np.zeros(2), 1e-3, knot_levels(3))
    assert shares.tolist() == [1, 0]
    assert np.isnan(quantiles).all()


def test_noise_below_the_resolution_is_no_spread():
    shares, quantiles = shape_of(7 + 1e-6 * np.arange(9), np.array([-np.inf, np.inf]), 1e-3, knot_levels(5))
    assert shares.tolist() == [0, 0]
    assert np.ptp(quantiles) == 0


def test_unit_columns_give_correlations_and_ignore_a_constant():
    values = np.random.default_rng(1).normal(size=(50, 3)).cumsum(axis=1)
    columns = unit_columns(np.column_stack([values, np.full(50, 0.1)]))
    assert (columns.T @ columns)[:3, :3] == pytest.approx(np.corrcoef(values.T))
    assert not columns[:, 3].any()
