from dataclasses import replace

import numpy as np
import pytest
from pydantic import ValidationError
from scipy import integrate, stats

from asse_cli.config.inputs import Uncertainty
from asse_cli.errors import ConfigError
from asse_cli.grid.read import read_case

WEIBULL = {"type": "weibull", "scale": 8, "shape": 2}
NORMAL = {"type": "normal", "mean": 1, "std": 0.05}
WIND = {"kind": "wind", "bus": 2, "rated_mw": 60, "cut_in": 4, "rated_speed": 12, "distribution": WEIBULL}
SOLAR = {"kind": "solar", "bus": 3, "rated_mw": 40, "distribution": {"type": "beta", "a": 1.1, "b": 0.7, "high": 1000}}
LOAD = {"kind": "load", "bus": 5, "distribution": NORMAL}
PLANT = {"kind": "plant", "gen": 2, "distribution": {"type": "uniform", "low": 0, "high": 80}}


def with_buses(network, **columns):
    return replace(network, buses=replace(network.buses, **{k: np.array(v) for k, v in columns.items()}))


def test_power_curves(build):
    inputs = build({"w": WIND, "s": SOLAR, "p": PLANT | {"rated_mw": 50}})
    values = np.array([[-1, 4, 6, 12, 25, 25.01], [-5, 75, 150, 500, 1000, 1200], [-1, 0, 10, 50, 60, 70]]).T
    expected = [[0, 0, 15, 60, 60, 0], [0, 1.5, 6, 20, 40, 40], [0, 0, 10, 50, 50, 50]]
    np.testing.assert_allclose(inputs.megawatts(values).T, expected)
    assert inputs.units == ("m/s", "W/m2", "MW")


def test_typical_mw_is_the_mean(build):
    speed = stats.weibull_min(2, scale=8)
    ramp = integrate.quad(lambda v: (v - 4) / 8 * speed.pdf(v), 4, 12)[0]
    mean = 60 * (ramp + speed.cdf(25) - speed.cdf(12))
    np.testing.assert_allclose(build({"w": WIND, "l": LOAD}).typical_mw, [mean, 0], atol=0.01)


@pytest.mark.parametrize(("power_factor", "q"), [(1, 0), (0.8, 0.75), (-0.8, -0.75), (-1, 0)])
def test_power_factor(build, power_factor, q):
    inputs = build({"w": WIND | {"power_factor": power_factor}})
    np.testing.assert_allclose([inputs.p_map[1, 0], inputs.q_map[1, 0]], [1, q])


@pytest.mark.parametrize("each", [False, True])
@pytest.mark.parametrize("pd", [[90, 100, 125], [-90, 0, 125], [-90, 90, 0], [0, 0, 0], [-9, -1, -2]])
def test_a_load_multiplies_p_and_q_whatever_their_signs(build, case9, pd, each):
    network = with_buses(case9, pd_mw=[0.0, 0, 0, 0, pd[0], 0, pd[1], 0, pd[2]])
    inputs = build({"d": LOAD | {"bus": "all", "each": each}}, network)
    mw = inputs.megawatts(np.full((1, len(inputs.names)), 1.2))[0]
    assert inputs.names == (("d_5", "d_7", "d_9") if each else ("d",))
    np.testing.assert_allclose(-inputs.p_map @ mw, 0.2 * network.buses.pd_mw, atol=1e-12)
    np.testing.assert_allclose(-inputs.q_map @ mw, 0.2 * network.buses.qd_mvar, atol=1e-12)


def test_a_load_by_area_from_a_series_in_mw(build, series, write):
    network = read_case("case30")
    demand = np.where(network.buses.area == 2, network.buses.pd_mw, 0)
    inputs = build({"north": series(write("MW\n50\n70\n"), kind="load", area=2, series={"unit": "MW"})}, network)
    values = inputs.draw(2, "lhs", np.random.default_rng(0), np.array([1, 0]))
    np.testing.assert_allclose(values[:, 0], np.array([70, 50]) / demand.sum())
    np.testing.assert_allclose(-inputs.p_map @ inputs.megawatts(values)[0], demand * (70 / demand.sum() - 1))


def test_a_plant_stands_in_for_a_generator(build):
    inputs = build({"farm": PLANT})
    assert inputs.replaced_generators.tolist() == [1]
    assert inputs.p_map.toarray()[:, 0].tolist() == [0, 1, 0, 0, 0, 0, 0, 0, 0]


def test_a_pattern_makes_an_input_of_each_column(build, series, write):
    file = write("5_PV_1 (kW),7_WIND_1,9_PV_2 (MW)\n1000,2,3\n4000,5,6\n")
    inputs = build({"pv": series(file, kind="plant", bus="from_name", series={"columns": "*_PV_*"})})
    assert inputs.names == ("5_PV_1", "9_PV_2")
    assert (inputs.p_map @ inputs.typical_mw).tolist() == [0, 0, 0, 0, 2.5, 0, 0, 0, 4.5]
    assert (inputs.rows, inputs.independent, inputs.marginals) == (2, False, (None, None))


@pytest.mark.parametrize(
    ("inputs", "message"),
    [
        ({"w": WIND | {"bus": 200}}, r"inputs.w.bus: case9 has no bus 200 \(its buses are 1 to 9\)"),
        ({"w": WIND | {"bus": "from_name"}}, "starts with a bus's number"),
        ({"a": LOAD | {"bus": "all"}, "b": LOAD}, "inputs.b.bus: the load at bus 5 already belongs to the input a"),
        ({"a": LOAD | {"bus": 4}}, "no demand at bus 4"),
        ({"a": LOAD | {"bus": [5, 5]}}, "bus 5 twice"),
        ({"a": LOAD | {"bus": None, "area": 4}}, "has no area 4"),
        ({"a": LOAD | {"each": True}, "A_5": WIND}, "A_5 is taken by inputs.a"),
        ({"a": PLANT | {"gen": 4}}, "no generator 4"),
        ({"a": PLANT, "b": PLANT}, "generator 2 already belongs"),
        ({"a": LOAD | {"distribution": NORMAL | {"mean": 0}}}, "50.0% of its values are below 0"),
        ({"w": WIND | {"distribution": {"type": "weibul", "c": 1}}}, "did you mean weibull"),
        ({"w": WIND | {"distribution": {"type": "poisson", "mu": 1}}}, "continuous"),
        ({"w": WIND | {"distribution": {"type": "gamma", "shape": 2}}}, "(?s)shape: unknown key.*needs `a`"),
        ({"w": WIND | {"distribution": {"type": "gamma", "a": -2}}}, "not defined for a = -2"),
    ],
)
def test_mistakes_against_the_case(build, inputs, message):
    with pytest.raises(ConfigError, match=message):
        build(inputs)


def test_an_isolated_bus_is_refused(build, case9):
    with pytest.raises(ConfigError, match="bus 2 of case9 is isolated"):
        build({"w": WIND}, with_buses(case9, in_service=np.arange(9) != 1))


def test_all_mistakes_come_at_once(build):
    inputs = {"a": WIND | {"bus": 0}, "b": WIND | {"distribution": {"type": "nope"}}}
    with pytest.raises(ConfigError) as raised:
        build(inputs, dependence=[{"inputs": ["a", "b"], "correlation": 1}, {"inputs": "c*", "correlation": 0}])
    assert {mistake.key for mistake in raised.value.mistakes} == {
        ("inputs", "a", "bus"),
        ("inputs", "b", "distribution", "type"),
        ("dependence", 0, "correlation"),
        ("dependence", 1, "inputs"),
    }


@pytest.mark.parametrize(
    ("spec", "note"),
    [
        (WIND | {"distribution": {"type": "normal", "mean": 8, "std": 4}}, "2.3% of its values are below 0 m/s"),
        (WIND | {"distribution": WEIBULL | {"scale": 29}}, "km/h"),
        (SOLAR | {"distribution": {"type": "beta", "a": 1, "b": 1}}, "full sun is 1,000"),
        (LOAD | {"distribution": NORMAL | {"mean": 90}}, "is it in MW"),
        (LOAD | {"bus": [4, 5]}, "no demand at bus 4"),
    ],
)
def test_what_is_implausible_is_noted(build, spec, note):
    assert note in " ".join(build({"x": spec}).notes)


def test_sound_inputs_draw_no_notes_in_any_letter_case(build):
    shouting = WIND | {"kind": " WIND", "distribution": WEIBULL | {"type": "Weibull"}}
    inputs = build({"w": shouting, "s": SOLAR, "l": LOAD | {"bus": "All"}})
    assert [spec.kind for spec in inputs.specs] == ["wind", "solar", "load"]
    assert (inputs.notes, inputs.independent, inputs.rows) == ((), True, None)


@pytest.mark.parametrize(
    ("spec", "key"),
    [
        (WIND | {"cut_in": 13}, ("cut_in",)),
        (WIND | {"cut_out": 11}, ("cut_out",)),
        (WIND | {"rated_mw": -1}, ("rated_mw",)),
        (WIND | {"rated_mw": float("nan")}, ("rated_mw",)),
        (WIND | {"bus": True}, ("bus",)),
        (WIND | {"bus": {"area": []}}, ("bus",)),
        (WIND | {"power_factor": 0}, ("power_factor",)),
        (WIND | {"hub_height": 100}, ("hub_height",)),
        (WIND | {"kind": "wnid"}, ("kind",)),
        (WIND | {"distribution": None}, ()),
        (WIND | {"series": {"file": "a.csv"}}, ()),
        (WIND | {"distribution": WEIBULL | {"shape": 0}}, ("distribution", "shape")),
        (SOLAR | {"knee": 1100}, ("knee",)),
        (PLANT | {"bus": 1}, ()),
        (PLANT | {"distribution": {"type": "uniform", "low": 2, "high": 1}}, ("distribution", "high")),
        (LOAD | {"area": 1}, ()),
        (LOAD | {"rated_mw": 1}, ("rated_mw",)),
    ],
)
def test_the_schema_names_the_key_at_fault(spec, key):
    with pytest.raises(ValidationError) as raised:
        Uncertainty(inputs={"x": spec})
    assert [error["loc"] for error in raised.value.errors()] == [("inputs", "x", *key)]


@pytest.mark.parametrize("name", ["time", "Sample_ID", "split", "round"])
def test_reserved_names(name):
    with pytest.raises(ValidationError, match="column of the result tables"):
        Uncertainty(inputs={name: WIND})


def test_a_key_of_another_kind_is_not_suggested():
    with pytest.raises(ValidationError, match=r"unknown key for kind: load\. Its keys are"):
        Uncertainty(inputs={"x": LOAD | {"rated_mw": 1}})


def test_history_without_a_series_is_noted(build):
    assert "has no effect" in build({"w": WIND}, history={"months": [6]}).notes[0]
