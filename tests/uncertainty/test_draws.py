from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pydantic import ValidationError
from scipy import integrate, stats

from asse_cli.errors import ConfigError
from asse_cli.uncertainty.designs import EDGE, unit_points
from asse_cli.uncertainty.distributions import quantile_function

DESIGNS = ["lhs", "sobol", "random"]
UNIFORM = {"type": "uniform", "low": 0, "high": 1}
INDEPENDENT = {"family": "indep"}


def injections(*distributions):
    return {f"x{i}": {"kind": "injection", "bus": 1, "distribution": one} for i, one in enumerate(distributions)}


def pair(family, *parameters, rotation=0):
    return {"family": family, "parameters": list(parameters), "rotation": rotation}


def tau(values, first, second):
    return stats.kendalltau(values[:, first], values[:, second]).statistic


@pytest.fixture
def dependent(build):
    def draw(size, design="sobol", count=4000, **group):
        inputs = build(injections(*[UNIFORM] * size), dependence=[{"inputs": "x*", **group}])
        assert not inputs.independent
        return inputs.draw(count, design, np.random.default_rng(1))

    return draw


@pytest.mark.parametrize("design", DESIGNS)
def test_draws_follow_their_distributions(build, design):
    cases = [
        ({"type": "weibull", "scale": 8, "shape": 2}, lambda x: 1 - np.exp(-((x / 8) ** 2))),
        ({"type": "beta", "a": 2, "b": 1, "low": 10, "high": 30}, lambda x: ((x - 10) / 20) ** 2),
        ({"type": "normal", "mean": 3, "std": 2}, stats.norm(3, 2).cdf),
        ({"type": "uniform", "low": -1, "high": 3}, lambda x: (x + 1) / 4),
        ({"type": "halfnorm"}, lambda x: 2 * stats.norm.cdf(x) - 1),
        ({"type": "lognorm", "s": 0.5, "scale": 2}, lambda x: stats.norm.cdf(np.log(x / 2) / 0.5)),
    ]
    inputs = build(injections(*(spec for spec, _ in cases)))
    values = inputs.draw(3000, design, np.random.default_rng(0))
    for column, marginal, (_, cdf) in zip(values.T, inputs.marginals, cases, strict=True):
        assert stats.kstest(column, cdf).statistic < (0.04 if design == "random" else 0.002)
        np.testing.assert_allclose(marginal.cdf(column), cdf(column), atol=1e-12)


@given(st.integers(1, 200), st.integers(1, 5), st.integers(0, 99))
def test_a_latin_hypercube_fills_each_stratum_once(count, dimensions, seed):
    strata = (unit_points(count, dimensions, "lhs", np.random.default_rng(seed)) * count).astype(int)
    assert (np.sort(strata, axis=0) == np.arange(count)[:, None]).all()


@pytest.mark.parametrize(
    "distribution",
    [stats.beta(1.11, 0.73), stats.beta(0.05, 30), stats.triang(0.3), stats.t(2), stats.laplace(), stats.gamma(0.3)],
    ids=lambda distribution: distribution.dist.name,
)
def test_tabulated_quantiles_are_scipys(distribution):
    levels = np.append(np.random.default_rng(0).random(5000), [EDGE, 1e-7, 1 - 1e-7, 1 - EDGE])
    spread = distribution.ppf(0.99) - distribution.ppf(0.01)
    np.testing.assert_allclose(quantile_function(distribution)(levels), distribution.ppf(levels), atol=1e-7 * spread)


@pytest.mark.parametrize("design", ["sobol", "random"])
def test_a_larger_draw_starts_with_the_smaller_one_on_any_thread(build, design):
    groups = [
        {"inputs": ["x0", "x1", "x2"], "vine": "c", "trees": [pair("gumbel", 2), pair("student", 0.5, 4)]},
        {"inputs": ["x3", "x4"], "correlation": 0.5},
    ]
    inputs = build(injections(*[{"type": "beta", "a": 2, "b": 3}] * 6), dependence=groups)
    with ThreadPoolExecutor(3) as pool:
        *smaller, large = pool.map(lambda n: inputs.draw(n, design, np.random.default_rng(5)), [0, 1, 7, 301, 1000])
    for values in smaller:
        assert np.array_equal(values, large[: len(values)])
    assert not np.array_equal(large, inputs.draw(1000, design, np.random.default_rng(6)))


def frank_tau(theta):
    return 1 - 4 / theta * (1 - integrate.quad(lambda t: t / np.expm1(t), 0, theta)[0] / theta)


def archimedean_tau(generator):
    """1 + 4 ∫ φ/φ′."""
    return (
        1
        + 4 * integrate.quad(lambda t: 2e-7 * generator(t) / (generator(t + 1e-7) - generator(t - 1e-7)), 1e-3, 0.99)[0]
    )


@pytest.mark.parametrize(
    ("copula", "expected"),
    [
        (pair("gaussian", 0.5), 1 / 3),
        (pair("student", -0.5, 4), -1 / 3),
        (pair("clayton", 2), 0.5),
        (pair("clayton", 2, rotation=90), -0.5),
        (pair("Gumbel", 4, rotation=180), 0.75),
        (pair("gumbel", 2, rotation=270), -0.5),
        (pair("frank", 5), frank_tau(5)),
        (pair("joe", 2), 2 - np.pi**2 / 6),
        (pair("bb1", 1, 2), 1 - 2 / 6),
        (pair("bb6", 2, 2), archimedean_tau(lambda t: np.log(1 - (1 - t) ** 2) ** 2)),
        (pair("bb7", 2, 2), archimedean_tau(lambda t: (1 - (1 - t) ** 2) ** -2 - 1)),
        (pair("bb8", 3, 0.7), archimedean_tau(lambda t: -np.log((1 - (1 - 0.7 * t) ** 3) / (1 - 0.3**3)))),
        (pair("tawn", 1, 1, 2), 0.5),
        (INDEPENDENT, 0),
    ],
)
def test_each_family_has_its_kendalls_tau(dependent, copula, expected):
    assert tau(dependent(2, vine="c", trees=[copula]), 0, 1) == pytest.approx(expected, abs=0.01)


@pytest.mark.parametrize("design", DESIGNS)
@pytest.mark.parametrize("vine", ["c", "d"])
def test_a_gaussian_vine_has_the_correlations_of_theory(dependent, vine, design):
    a, b, c, partial = 0.9, 0.6, -0.4, 0.7
    trees = [[pair("gaussian", r) for r in (a, b, c)], [pair("gaussian", partial), INDEPENDENT]]
    values = dependent(4, design, 10_000, vine=vine, trees=trees)
    second = a * b + partial * np.sqrt((1 - a**2) * (1 - b**2))
    expected = {
        "c": {(0, 1): a, (0, 2): b, (0, 3): c, (1, 2): second, (1, 3): a * c},
        "d": {(0, 1): a, (1, 2): b, (2, 3): c, (0, 2): second, (1, 3): b * c},
    }
    for (first, other), rho in expected[vine].items():
        assert tau(values, first, other) == pytest.approx(2 / np.pi * np.arcsin(rho), abs=0.03)


@pytest.mark.parametrize(("vine", "edge"), [("c", (0, 2)), ("d", (1, 2))])
def test_a_rotation_of_90_degrees_turns_the_earlier_input_round(dependent, vine, edge):
    first, second = dependent(3, vine=vine, trees=[pair("clayton", 3, rotation=90)])[:, edge].T
    clayton = (2 * 0.1**-3 - 1) ** (-1 / 3)
    assert np.mean((first > 0.9) & (second < 0.1)) == pytest.approx(clayton, abs=0.005)


@pytest.mark.parametrize("correlation", [0.6, [[1, 0.8, -0.3], [0.8, 1, 0], [-0.3, 0, 1]]])
def test_a_gaussian_copula(dependent, correlation):
    found = np.corrcoef(stats.norm.ppf(dependent(3, correlation=correlation)).T)
    np.testing.assert_allclose(found, np.where(np.eye(3), 1, correlation), atol=0.01)


def test_the_listed_order_names_the_root_and_groups_are_independent(build):
    groups = [
        {"inputs": ["x2", "x0", "x1"], "vine": "c", "trees": [pair("gumbel", 2)]},
        {"inputs": "load", "correlation": 0.5},
    ]
    load = {"kind": "load", "bus": "all", "each": True, "distribution": UNIFORM}
    values = build(injections(*[UNIFORM] * 3) | {"load": load}, dependence=groups).draw(
        4000, "sobol", np.random.default_rng(0)
    )
    found = [tau(values, *edge) for edge in [(2, 0), (2, 1), (3, 5), (2, 3)]]
    np.testing.assert_allclose(found, [0.5, 0.5, 1 / 3, 0], atol=0.02)


@pytest.mark.parametrize(
    ("group", "message"),
    [
        ({"vine": "c", "trees": [pair("gumbel", 0.5)]}, r"trees\[0\].parameters: gumbel takes \[1 to 50\]"),
        ({"vine": "c", "trees": [pair("student", 0.5)]}, "student takes"),
        ({"vine": "c", "trees": [pair("gumbel", float("nan"))]}, "finite"),
        ({"vine": "c", "trees": [pair("frank", 2, rotation=90)]}, "cannot be rotated"),
        ({"vine": "d", "trees": [[INDEPENDENT]]}, "this tree has 2 edges"),
        ({"vine": "d", "trees": [INDEPENDENT] * 3}, "3 inputs allow 2"),
        ({"vine": "d"}, "needs `trees`"),
        ({"vine": "fit"}, "needs a series"),
        ({"vine": "r", "trees": [INDEPENDENT], "structure": [[1, 1, 0], [2, 1, 0], [2, 0, 0]]}, "antidiagonal"),
        ({"vine": "r", "trees": [INDEPENDENT], "structure": [[3, 1, 1], [2, 2, 0], [3, 0, 0]]}, "structure"),
        ({"correlation": -0.6}, "above -0.5 and below 1"),
        ({"correlation": [[1, 0.9, 0], [0.9, 1, 0.9], [0, 0.9, 1]]}, "not positive definite"),
        ({"correlation": [[1, 0.2, 0], [0.1, 1, 0], [0, 0, 1]]}, "not symmetric"),
        ({"correlation": [[1, 0], [0, 1]]}, "3 rows of 3"),
        ({"correlation": 0.5, "inputs": ["x0", "y*"]}, r"y\* matches no input"),
        ({"correlation": 0.5, "inputs": ["x0"]}, "two inputs or more"),
    ],
)
def test_a_wrong_group_is_refused(dependent, group, message):
    with pytest.raises((ConfigError, ValidationError), match=message):
        dependent(3, **group)


def test_an_input_has_one_group(build):
    groups = [{"inputs": names, "correlation": 0.5} for names in (["x0", "x1"], ["x1", "x2"])]
    with pytest.raises(ConfigError, match=r"x1 is already in dependence\[0\]"):
        build(injections(*[UNIFORM] * 3), dependence=groups)
