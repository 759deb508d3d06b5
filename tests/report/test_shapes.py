import numpy as np
import pytest
from scipy import stats

from asse_cli.report.shapes import knot_levels, shapes_of, unit_columns


def shape_of(values, limits, resolution, levels):
    """Beside a row with other limits, which must not matter."""
    both = np.array([values, np.ones(len(values))]), np.array([limits, [1, 5]]), np.array([resolution, 0.1])
    shares, quantiles = shapes_of(*both, levels)
    return shares[0], quantiles[0]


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


@pytest.mark.parametrize("knots", [17, 75, 401])
def test_each_row_has_the_quantiles_of_its_own_values_off_the_limits(knots):
    values, levels = np.random.default_rng(0).random((300, 300)), knot_levels(knots)
    at_zero = np.tri(300, k=-1, dtype=bool)  # so that every count of other values occurs
    _, quantiles = shapes_of(np.where(at_zero, 0, 1 + values), np.tile([0, 9], (300, 1)), np.full(300, 1e-9), levels)
    expected = [np.quantile(1 + row[~skipped], levels) for row, skipped in zip(values, at_zero, strict=True)]
    np.testing.assert_allclose(quantiles, expected, rtol=1e-12)


def test_unit_columns_give_correlations_and_ignore_a_constant():
    values = np.random.default_rng(1).normal(size=(50, 3)).cumsum(axis=1)
    columns = unit_columns(np.column_stack([values, np.full(50, 0.1)]))
    assert (columns.T @ columns)[:3, :3] == pytest.approx(np.corrcoef(values.T))
    assert not columns[:, 3].any()
