"""A series with an `error`, against closed forms and SciPy."""

import numpy as np
import pytest
from pydantic import ValidationError
from scipy import stats

from asse_cli.errors import ConfigError
from asse_cli.uncertainty.latent import Latent

FILE = """time,mw,kw (kW),share (pu),sd,sd2 (kW),pct,wind (km/h),low,high,df
2030-01-01 00:00,100,100000,0.5,10,10000,10%,36,-5,10,3
2030-01-01 01:00,50,50000,0.25,0,0,0%,18,0,0,30
2030-01-01 02:00,80,80000,0.4,4,4000,5%,54,-8,2,5
"""
ROWS, LEVEL = np.arange(3), 0.9
Z, MW, SD = stats.norm.ppf(LEVEL), np.array([100, 50, 80]), np.array([10, 0, 4])


@pytest.fixture
def entry(tmp_path):
    def entry(error, column="mw", text=FILE, series=(), **keys):
        (tmp_path / "f.csv").write_text(text)
        own = {"file": tmp_path / "f.csv", "column": column, **dict(series)}
        return {"kind": "plant", "bus": 5, "series": own, "error": {"type": "normal"} | error} | keys

    return entry


def of(name):
    return {"column": name}


@pytest.mark.parametrize(
    ("error", "keys", "expected"),
    [
        ({"mean": 2, "std": 15}, {}, MW + 2 + 15 * Z),
        ({"std": 0.1, "relative": True}, {}, MW * (1 + 0.1 * Z)),
        ({"std": of("sd")}, {}, MW + SD * Z),
        ({"std": of("sd2")}, {}, MW + SD * Z),
        ({"std": of("pct"), "relative": True}, {}, MW + SD * Z),
        ({"std": 15_000}, {"column": "kw"}, MW + 15 * Z),
        ({"std": 0.1}, {"column": "share", "rated_mw": 200}, MW + 20 * Z),
        ({"std": of("sd")}, {"series": {"scale": 2}}, 2 * (MW + SD * Z)),
        ({"std": 9}, {"kind": "load", "series": {"unit": "MW"}}, (MW + 9 * Z) / 90),
        ({"std": 3.6}, {"kind": "wind", "column": "wind", "rated_mw": 50}, np.array([10, 5, 15]) + Z),
        ({"type": "uniform", "low": of("low"), "high": of("high")}, {}, MW + np.array([8.5, 0, 1])),
        ({"type": "beta", "a": of("df"), "b": 2, "low": -9}, {}, MW + stats.beta.ppf(LEVEL, [3, 30, 5], 2, -9, 10)),
        ({"type": "t", "df": of("df"), "scale": of("sd")}, {}, MW + SD * stats.t.ppf(LEVEL, [3, 30, 5])),
        ({"type": "laplace", "loc": of("low"), "scale": 2}, {}, MW + stats.laplace.ppf(LEVEL, [-5, 0, -8], 2)),
    ],
)
def test_quantiles_at_each_row(build, entry, error, keys, expected):
    inputs = build({"x": entry(error, **keys)})
    assert inputs.of_levels(np.full((3, 1), LEVEL), ROWS)[:, 0] == pytest.approx(expected)
    alone = [inputs.at_row(row).at(Latent(np.array([[Z]]), np.zeros(1, int)))[0, 0] for row in ROWS]
    assert alone == pytest.approx(expected)


def test_the_mean_mw_allows_for_the_rating(build, entry):
    inputs = build({"x": entry({"std": 20}, rated_mw=100)})
    means = [stats.norm(mw, 20).expect(lambda x: np.clip(x, 0, 100), lb=-100, ub=300, points=[0, 100]) for mw in MW]
    assert [inputs.at_row(row).typical_mw[0] for row in ROWS] == pytest.approx(means, abs=0.01)
    assert inputs.typical_mw[0] == pytest.approx(np.mean(means), abs=0.03)


def test_dependence_joins_errors_and_distributions(build, entry):
    other = {"kind": "injection", "bus": 9, "distribution": {"type": "normal", "mean": 0, "std": 1}}
    specs = {"a": entry({"std": 5}), "b": entry({"std": 0.1, "relative": True}, bus=7), "c": other}
    inputs, rows = build(specs, dependence=[{"inputs": "*", "correlation": 0.6}]), np.arange(6000) % 3
    a, b, c = inputs.draw(6000, "sobol", np.random.default_rng(0), rows).T
    assert np.corrcoef([a - MW[rows], b / MW[rows], c])[np.triu_indices(3, 1)] == pytest.approx([0.6] * 3, abs=0.01)


def test_a_heavy_tail_is_known(build, entry):
    assert build({"x": entry({"type": "cauchy"}, kind="injection")}).tail_indices == pytest.approx([1], abs=0.01)


def test_parameters_are_filled_and_averaged_with_their_series(build, entry, tmp_path):
    text = "time,mw,sd\n2030-01-01 00:00,10,1\n2030-01-01 00:30,20,\n2030-01-01 01:00,30,5\n2030-01-01 01:30,40,7\n"
    (tmp_path / "g.csv").write_text(FILE)
    hourly = {"kind": "plant", "bus": 7, "series": {"file": tmp_path / "g.csv", "column": "mw"}}
    inputs = build({"x": entry({"std": of("sd")}, None, text), "y": hourly})
    assert inputs.of_levels(np.full((2, 1), LEVEL), ROWS[:2])[:, 0] == pytest.approx([15 + 2 * Z, 35 + 6 * Z])


@pytest.mark.parametrize(
    ("error", "keys", "said"),
    [
        ({"std": of("sdd")}, {}, r"error\.std\.column.*did you mean sd"),
        ({"std": of("low")}, {}, "line 2, column low: -5 is below 0"),
        ({"std": of("time")}, {}, "tells the time"),
        ({"std": of("pct")}, {}, "add `relative: true`"),
        ({"std": of("sd2"), "relative": True}, {}, "remove `relative`"),
        ({"type": "uniform", "low": of("sd"), "high": 5}, {}, "at 2030-01-01 00:00: there is no uniform .* low = 10"),
        ({"type": "t", "df": of("sd")}, {}, "at 2030-01-01 01:00: there is no t .* df = 0"),
        ({"type": "t", "dof": of("df")}, {}, "needs `df`"),
        ({"std": 15}, {"kind": "load", "column": "share"}, "the load becomes generation"),
        ({"std": -1}, {}, "greater than 0"),
        ({"sd": 1}, {}, "did you mean std"),
        ({"std": {"col": "sd"}}, {}, "expected a number, or {column: NAME}"),
        ({"std": "sd"}, {}, "expected a number, or {column: NAME}"),
    ],
)
def test_mistakes(build, entry, error, keys, said):
    with pytest.raises((ConfigError, ValidationError), match=said):
        build({"x": entry(error, **keys)})


def test_what_cannot_have_or_join_an_error(build, entry):
    erring = entry({"std": 1}, text="mw\n" + "".join(f"{50 + k}\n" for k in range(60)))
    with pytest.raises(ConfigError, match="which a fit replaces"):
        build({"x": erring}, history={"mode": "fit"})
    with pytest.raises(ConfigError, match="y has none"):
        build({"x": erring, "y": erring | {"error": None}}, dependence=[{"inputs": "*", "correlation": 0.5}])
    with pytest.raises(ValidationError, match="is the error of a `series`"):
        build({"x": erring | {"series": None, "distribution": {"type": "normal", "mean": 5, "std": 1}}})
