from itertools import combinations

import numpy as np
import pytest
import yaml
from scipy import stats

from asse_cli.config.inputs import Uncertainty
from asse_cli.errors import ConfigError
from asse_cli.uncertainty.history import read_history

FIT = {"mode": "fit"}


def tau(values, first, second):
    return stats.kendalltau(values[:, first], values[:, second]).statistic


def some_dark(values):
    dark = values == 0
    return np.mean(dark.any(axis=1) & ~dark.all(axis=1))


@pytest.fixture(scope="module")
def weather():
    """Two wind sites, two solar sites half an hour apart under like clouds, and a load that follows the day."""
    rng, hours = np.random.default_rng(3), np.random.default_rng(4).uniform(0, 24, 3000)
    winds, clouds = (stats.norm.cdf(rng.multivariate_normal([0, 0], [[1, r], [r, 1]], 3000)) for r in (0.8, 0.9))
    sun = np.maximum(0, np.sin((hours[:, None] - [6, 6.5]) * np.pi / 12))
    load = 1 + 0.3 * sun[:, 0] + 0.05 * rng.standard_normal(3000)
    return np.column_stack([stats.weibull_min(2, scale=8).ppf(winds), 1000 * sun * clouds, load, np.full(3000, 5)])


@pytest.fixture
def inputs(weather, series, tmp_path):
    kinds = {"w1": "wind", "w2": "wind", "s1": "solar", "s2": "solar", "load": "load", "flat": "plant"}
    np.savetxt(tmp_path / "weather.csv", weather, "%.6g", ",", header=",".join(kinds), comments="")
    return {name: series(tmp_path / "weather.csv", name, kind) for name, kind in kinds.items()}


@pytest.mark.parametrize("design", ["lhs", "sobol", "random"])
def test_a_fit_keeps_marginals_dependence_and_nights(build, inputs, weather, design):
    fitted = build(inputs, history=FIT)
    values = fitted.draw(10_000, design, np.random.default_rng(0))
    assert (fitted.rows, fitted.independent) == (None, False)
    for drawn, recorded in zip(values.T, weather.T, strict=True):
        assert stats.ks_2samp(drawn, recorded, method="asymp").statistic < 0.02
        assert recorded.min() - 1e-3 <= drawn.min() <= drawn.max() <= recorded.max() + 1e-3
    for first, second in combinations(range(5), 2):
        assert tau(values, first, second) == pytest.approx(tau(weather, first, second), abs=0.04)
    assert some_dark(values[:, 2:4]) == pytest.approx(some_dark(weather[:, 2:4]), abs=0.01)
    by_day = [tau(sample[(sample[:, 2:4] > 0).all(axis=1)], 2, 3) for sample in (values, weather)]
    assert by_day[0] == pytest.approx(by_day[1], abs=0.03)


def test_named_families_are_fitted_within_what_is_possible(build, inputs, weather):
    for name, family in {"w1": "Weibull", "w2": "normal", "s1": "beta", "s2": "gamma", "load": "uniform"}.items():
        inputs[name]["series"]["marginal"] = family
    weibull = read_history(Uncertainty(inputs=inputs, history=FIT)).fit.marginals["w1"]
    assert (weibull.scale, weibull.shape) == pytest.approx((8, 2), rel=0.04)
    fitted = build(inputs, history=FIT)
    values = fitted.draw(10_000, "sobol", np.random.default_rng(0))
    assert values.min() >= 0
    assert (values[:, 2:4] <= weather[:, 2:4].max(axis=0) + 1e-3).all()
    np.testing.assert_allclose((values[:, 2:4] == 0).mean(axis=0), (weather[:, 2:4] == 0).mean(axis=0), atol=0.003)
    assert any(note.startswith("load: uniform fits the series poorly") for note in fitted.notes)


def test_the_written_fit_gives_the_same_draws_as_a_config(build, inputs):
    inputs["w1"]["series"]["marginal"] = "weibull"
    history = read_history(Uncertainty(inputs=inputs, history=FIT))
    text = history.fit.to_yaml()
    assert "# w1: distribution: {type: weibull, scale: " in text
    assert "# w1 and w2\n" in text or "# w2 and w1\n" in text
    assert history.notes == ("flat never changes, so it depends on nothing",)
    first, again = (
        build(inputs, history=FIT, **keys).draw(300, "sobol", np.random.default_rng(0))
        for keys in ({}, yaml.safe_load(text))
    )
    assert np.array_equal(first, again)


def test_a_fitted_group_beside_rows(build, inputs, weather):
    mixed = build(inputs, dependence=[{"inputs": "w*", "vine": "fit"}])
    values = mixed.draw(3000, "lhs", np.random.default_rng(0), np.arange(3000))
    np.testing.assert_allclose(values[:, 2:], weather[:, 2:], rtol=1e-5)
    assert tau(values, 0, 1) == pytest.approx(tau(weather, 0, 1), abs=0.03)
    assert "independent of the other series" in mixed.notes[0]


def test_a_given_copula_on_fitted_marginals(build, inputs):
    given = build(inputs, history=FIT, dependence=[{"inputs": "w*", "correlation": -0.5}])
    assert tau(given.draw(3000, "sobol", np.random.default_rng(0)), 0, 1) == pytest.approx(-1 / 3, abs=0.02)


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"dependence": [{"inputs": "w*", "correlation": 0.5}]}, "w1 is drawn as whole rows"),
        ({"dependence": [{"inputs": "w*", "vine": "fit"}], "history": {"mode": "all"}}, "w1 is drawn as whole rows"),
        ({"dependence": [{"inputs": ["w1", "x"], "correlation": 0.5}], "history": FIT}, "one sort only"),
    ],
)
def test_groups_that_do_not_suit_the_mode(build, inputs, keys, message):
    given = {"kind": "injection", "bus": 1, "distribution": {"type": "normal", "mean": 0, "std": 1}}
    with pytest.raises(ConfigError, match=message):
        build(inputs | {"x": given}, **keys)


def test_a_marginal_needs_a_fit_and_a_fit_needs_steps(read):
    with pytest.raises(ConfigError, match="marginal: has no effect"):
        read("v\n1\n2\n", marginal="normal")
    with pytest.raises(ConfigError, match="needs 30 steps"):
        read("v\n1\n2\n", history=FIT)


@pytest.mark.slow
def test_a_fit_to_twelve_sites_of_era5(shared, build, series):
    file = shared / "weather" / "era5_2012_12sites.csv"
    inputs = {kind: series(file, kind=kind, series={"columns": p}) for kind, p in [("wind", "ws*"), ("solar", "ghi*")]}
    recorded = read_history(Uncertainty(inputs=inputs)).values
    values = build(inputs, history=FIT).draw(50_000, "random", np.random.default_rng(0))
    assert max(abs(tau(values, *pair) - tau(recorded, *pair)) for pair in combinations(range(24), 2)) < 0.05
    assert stats.ks_2samp(values, recorded, method="asymp").statistic.max() < 0.02
    np.testing.assert_allclose((values == 0).mean(axis=0), (recorded == 0).mean(axis=0), atol=0.01)
    assert some_dark(values[:, 12:17]) < 0.04
