"""Plants' outputs and their ratios in whole studies."""

import numpy as np
import pytest

from asse_cli import api
from asse_cli.errors import InputError
from asse_cli.estimation.monte_carlo import MonteCarlo
from asse_cli.estimation.ratios import with_ratios
from asse_cli.estimation.statistics import MethodEstimates, OutputEstimates
from asse_cli.outputs.output import Output
from asse_cli.outputs.ratios import Ratio
from asse_cli.report import plants

FARM = {"kind": "plant", "bus": 2, "rated_mw": 300, "distribution": {"type": "uniform", "low": 0, "high": 300}}
HYDRO = {"kind": "capacity", "gen": 3, "distribution": {"type": "uniform", "low": 20, "high": 120}}
NETWORK = {"case": "case9", "curtailment": True, "edit": [{"branch": 7, "rateA": 170}]}
RATIOS = {"delivered_Farm": "capacity_factor", "curtailed_Farm": "curtailed_share", "revenue_Farm": "capture_price"}


def study(**sections):
    config = {"network": NETWORK, "inputs": {"Farm": FARM, "hydro": HYDRO}, "outputs": ["plants"]}
    config |= {"solver": {"audit": 0, "workers": 1}, "fit": {"methods": []}, "samples": {"validation": 400}}
    return api.study(config | sections)


def statistics(results):
    rows = results.table("statistics").to_pylist()
    return {(row["method"], row["output"], row["statistic"]): row for row in rows}


@pytest.fixture(scope="module")
def truth():
    results = study(samples={"validation": 8192}, seed=7).evaluate()
    solved = results.table("solutions")
    mean = {
        name: solved[f"{name}_Farm"].to_numpy().mean() for name in ("available", "delivered", "curtailed", "revenue")
    }
    ratios = mean["delivered"] / 300, mean["curtailed"] / mean["available"], mean["revenue"] / mean["delivered"]
    return results, dict(zip(RATIOS, ratios, strict=True))


def test_ratios_are_of_the_means_of_the_solves(truth):
    results, expected = truth
    found = statistics(results)
    assert {name: found["mc", name, ratio]["value"] for name, ratio in RATIOS.items()} == pytest.approx(expected, 1e-5)
    assert [found["mc", *each]["unit"] for each in RATIOS.items()] == ["1", "1", "$/MWh"]
    hydro = found["mc", "delivered_hydro", "mean"]
    assert found["mc", "delivered_hydro", "capacity_factor"]["value"] == pytest.approx(hydro["value"] / 270)
    assert hydro["label"] == "bus 3"
    amounts, ratios = plants.tables(results.summary)
    assert amounts.headers == ["plant", "available, MW", "delivered, MW", "curtailed, MW", "revenue, $/h"]
    assert ratios.rows[0][3].startswith(f"{expected['revenue_Farm']:.2f} ± ")


@pytest.mark.parametrize(
    ("sections", "estimator"),
    [
        ({}, "evaluations+control_variate"),
        ({"precision": {"targets": {"revenue_farm": 0.01}, "max_solves": 1500}}, "importance_sampling"),
    ],
)
def test_a_surrogate_and_added_samples_narrow_their_intervals(truth, sections, estimator):
    fit = {"fit": {"methods": ["asse-grad"]}, "samples": {"train": 60, "validation": 400}}
    found = statistics(study(**fit, **sections, evaluate={"samples": 8192}).evaluate())
    for name, ratio in RATIOS.items():
        ours, plain = (found[method, name, ratio] for method in ("asse-grad", "mc"))
        assert abs(ours["value"] - truth[1][name]) < ours["high"] - ours["low"] < plain["high"] - plain["low"]
    assert ours["estimator"].startswith(estimator)


def test_the_interval_of_a_ratio_covers_it():
    """The price falls as the power rises, so the capture price is E[x·(3 − 2x)] / E[x] = 5/3."""
    revenue, power, covered = Output("r", "revenue"), Output("d", "delivered"), []
    for x in np.random.default_rng(0).random((400, 200)):
        values = {revenue: x * (3 - 2 * x), power: x}
        means = [OutputEstimates(each, {"mean": MonteCarlo(own).mean()}, {}) for each, own in values.items()]
        found = with_ratios(
            MethodEstimates("mc", means),
            [Ratio("capture_price", revenue, power, "$/MWh")],
            lambda residual, values=values: MonteCarlo(residual(values)).mean(),
        )
        price = found.outputs[0].statistics["capture_price"]
        covered.append(price.low <= 5 / 3 <= price.high)
    assert 0.93 <= np.mean(covered) <= 0.99


def test_every_step_gives_exact_ratios_and_a_plant_that_delivers_nothing_has_no_price(tmp_path):
    (path := tmp_path / "mw.csv").write_text("time,a,b\n2021-01-01 00:00,30,0\n2021-01-01 01:00,90,0\n")
    inputs = {name: {**FARM, "distribution": None, "series": {"file": str(path), "column": name}} for name in "ab"}
    results = study(inputs=inputs, history={"mode": "all"}).evaluate()
    found = statistics(results)
    assert [found["mc", "delivered_a", "capacity_factor"][end] for end in ("low", "high")] == pytest.approx([0.2, 0.2])
    assert ("mc", "revenue_b", "capture_price") not in found
    assert plants.tables(results.summary)[0].rows[0][:4] == ["a", "120", "120", "0"]


def test_a_note_says_when_softened_samples_carry_a_rent():
    """With branch 3 out, bus 5 hangs on a line that is too small for it."""
    network = {"case": "case9", "soft_limits": True, "edit": [{"branch": 2, "rateA": 90}]}
    inputs = {"line": {"kind": "outage", "branch": 3, "probability": 0.3}}
    summary = study(network=network, inputs=inputs, outputs=["rent"], samples={"validation": 32}).evaluate().summary
    assert [note for note in summary.notes if "Limits gave way in" in note and "rent_2 (" in note]


def test_they_are_no_part_of_all_and_give_up_their_names():
    totals = {"rent": ["pg_1"], "revenue_farm": ["pg_2"], "plants": ["pg_3"]}
    few = {"samples": {"validation": 4}, "totals": totals}
    named = set(study(outputs=["all", "rent", "plants"], **few).evaluate().summary.outputs)
    more = set(study(outputs=["all", "asse_rent", "asse_plants", "shadow_price_7"], **few).evaluate().summary.outputs)
    assert {"rent_1", "asse_revenue_Farm", "revenue_hydro", "shadow_price_7"} <= more - named
    assert len(more - named) == 9 + 8 + 1


@pytest.mark.parametrize(
    ("sections", "message"),
    [
        ({"outputs": ["revenue_frm"]}, "The plants are Farm"),
        ({"outputs": ["revenue_farm"], "network": NETWORK | {"objective": "loss"}}, "prices do not exist"),
        ({"outputs": ["rent"], "network": {"case": "case9"}, "operation": {"mode": "schedule"}}, "has no prices"),
        ({"inputs": {"x": {"kind": "outage", "gen": 1, "probability": 0.1}}}, "needs a wind, solar, plant or capacity"),
        ({"inputs": {"Farm": FARM | {"bus": 99}}}, r"has no bus 99 \(its buses are 1 to 9\)$"),
        ({"events": {"e": "shadow_price_7 < 0"}}, "Choose another threshold"),
    ],
)
def test_mistakes(sections, message):
    with pytest.raises(InputError, match=message):
        study(**sections)
