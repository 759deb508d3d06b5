"""Studies with outages, against small systems whose indices can be counted out."""

import csv
import itertools
from pathlib import Path

import numpy as np
import pytest
from scipy.stats import norm

from asse_cli import api
from asse_cli.errors import ConfigError, InputError
from asse_cli.grid.read import read_case
from benchmarks.adequacy import GENERATORS_ALONE, exact_indices

RTS = Path(api.__file__).parents[1] / "examples" / "configs" / "reliability.yaml"
LOSSLESS = [
    {"branch": "all", "r": 0, "b": 0, "rateA": 0},
    {"gen": "all", "pmin": 0, "qmax": 999},
    {"bus": "all", "vmin": 0.5},
]
DEMAND = {"kind": "load", "bus": "all", "distribution": {"type": "normal", "mean": 1, "std": 0.05}}
QUIET = {"solver": {"audit": 0, "workers": 1}, "fit": {"methods": []}, "outputs": ["cost"]}


def case9(inputs, network=None, **sections):
    spec = {"case": "case9", "shedding_price": 1000, "edit": LOSSLESS} | (network or {})
    return api.study({"network": spec, "inputs": inputs} | QUIET | sections)


def outage(**keys):
    return {"kind": "outage", **keys}


def indices(results):
    return {(row["scope"], row["index"]): row for row in results.table("reliability").to_pylist()}


def covers(row, truth, slack=1.5):
    """With room, so that a test of one seed is no gamble."""
    return abs(row["value"] - truth) <= slack * (row["high"] - row["low"]) / 2


@pytest.fixture(scope="module")
def three_units():
    """Any one of case9's units falls short of a demand near 315 MW, and any two suffice."""
    inputs = {"units": outage(gen="all", probability=0.004), "demand": DEMAND}
    return case9(inputs, precision={"targets": {"lolp": 0.1, "eens_mwh": 0.1}}).evaluate()


def three_unit_states():
    """For each state: which are out, its probability, the LOLP and the EPNS."""
    for down in map(np.array, itertools.product([False, True], repeat=3)):
        z = (315 - np.array([250, 300, 270])[~down].sum()) / 15.75
        yield down, np.where(down, 0.004, 0.996).prod(), norm.cdf(z), 15.75 * (z * norm.cdf(z) + norm.pdf(z))


def test_the_indices_are_those_of_the_capacity_outage_table(three_units):
    lolp, epns = sum(chance * np.array(own) for _, chance, *own in three_unit_states())
    found = indices(three_units)
    assert three_units.trusted
    assert three_units.summary.solves < 8000 < 1.96**2 / 0.1**2 / lolp
    for index, truth in {"lolp": lolp, "epns_mw": epns, "lole_h": 8760 * lolp, "eens_mwh": 8760 * epns}.items():
        row = found["system", index]
        assert covers(row, truth)
        assert row["high"] - row["low"] <= 0.2 * row["value"]


def test_the_total_cost_is_the_sum_of_its_parts(three_units):
    total, cost, shed = (
        three_units.summary.outputs[name].statistics["mean"] for name in ("total_cost", "cost", "shed")
    )
    assert total == pytest.approx(cost + 1000 * shed, rel=1e-12)


def test_the_buses_share_the_loss_by_their_demand_and_one_risk_has_one_figure(three_units):
    found, whole = indices(three_units), indices(three_units)["system", "epns_mw"]["value"]
    assert {scope for scope, _ in found} == {"system", "area_1", "bus_5", "bus_7", "bus_9"}
    for bus, demand in {5: 90, 7: 100, 9: 125}.items():
        assert found[f"bus_{bus}", "epns_mw"]["value"] == pytest.approx(whole * demand / 315, rel=2e-3)
    assert found["system", "lolp"]["value"] == three_units.summary.risks["shedding"].among_solved.value
    assert whole == three_units.summary.outputs["shed"].statistics["mean"]


def test_criticality_gives_each_units_share_of_the_energy_not_served(three_units):
    states, rows = list(three_unit_states()), three_units.table("criticality").to_pylist()
    shares = sum(down * chance * epns for down, chance, _, epns in states) / sum(c * epns for _, c, _, epns in states)
    assert [row["element"] for row in rows] == [f"gen_{k + 1}" for k in np.argsort(-shares)]
    for row in rows:
        assert row["share"] == pytest.approx(
            shares[int(row["element"][4:]) - 1], abs=row["share_high"] - row["share_low"]
        )
        assert row["excess"] == pytest.approx((row["share"] - 0.004) / 0.996)


def test_the_tails_rows_alone_estimate_any_mean(three_units):
    tail = three_units.table("tail").to_pydict()
    lost = [weight for weight, out in zip(tail["weight"], tail["units"], strict=True) if len(out) == 2]
    assert sum(lost) == pytest.approx(3 * 0.004**2 * 0.996, rel=0.1)


def test_the_search_finds_cut_sets_that_no_shortfall_points_to():
    """Each load of case9 lies between two branches of its ring. Any other pair leaves each load a generator."""
    results = case9(
        {"lines": outage(branch=[2, 3, 5, 6, 8, 9], probability=1e-3)}, precision={"targets": {"shed": 0.1}}
    )
    found = indices(results.evaluate())
    assert covers(found["system", "epns_mw"], 315e-6)
    assert all(covers(found[f"bus_{bus}", "lolp"], 1e-6) for bus in (5, 7, 9))


def test_rts_at_its_peak_has_the_exact_indices():
    edits, network = f"network.edit={GENERATORS_ALONE}", read_case("case24_ieee_rts")
    overrides = [edits, "inputs={units: {kind: outage, gen: all}}", "precision.targets={lolp: 0.1}", "outputs=[cost]"]
    found = indices(api.study(RTS, overrides=overrides).evaluate())
    with (RTS.parents[1] / "cases" / "rts_generators.csv").open() as file:
        chances = [float(row["outage_probability"]) for row in csv.DictReader(file)]
    lolp, epns = exact_indices(network.generators.pmax_mw, chances, np.array([2850.0]))
    assert (lolp, epns) == pytest.approx((0.0845781, 14.6937), rel=1e-5)
    assert covers(found["system", "lolp"], lolp)
    assert covers(found["system", "epns_mw"], epns)


@pytest.mark.parametrize("soft", [False, True])
def test_samples_with_no_solution_are_blamed_on_their_outage_or_counted_by_soft_limits(soft):
    overrides = [f"network.soft_limits={soft}", "precision.targets={lolp: 0.15}", "solver.audit=1"]
    results = api.study(RTS, overrides=overrides).evaluate()
    system, risks = indices(results)["system", "lolp"], results.summary.risks
    assert results.trusted == soft
    assert not results.summary.audit.disagrees
    if soft:
        assert system["soft_share"] * system["value"] == pytest.approx(0.0013, rel=0.2)
        assert risks["voltage_violated"].among_solved.value == pytest.approx(0.0013, rel=0.2)
    else:
        assert "The outages behind them: branch 10 (out in" in results.problems[0]
        assert risks["no_solution"].among_solved.value == pytest.approx(0.0013, rel=0.2)


def test_each_component_keeps_its_draws_whatever_else_the_study_has():
    lines, tower = outage(branch=[2, 3], probability=0.2), outage(branch=[5, 6], together=True, probability=0.1)
    alone = case9({"lines": lines}).sample().to_pydict()
    more = case9(
        {"tower": tower, "demand": DEMAND, "lines": lines | {"branch": [8, 3, 2]}}, samples={"validation": 3000}
    )
    more = more.sample().to_pydict()
    assert [[row for row in out if row != 8] for out in more["lines"][:1000]] == alone["lines"]
    assert set(map(tuple, more["tower"])) == {(), (5, 6)}
    assert np.mean([2 in out for out in more["lines"]]) == pytest.approx(0.2, abs=0.025)
    assert np.mean([len(out) == 2 for out in alone["lines"]]) == pytest.approx(0.04, abs=0.02)


def test_a_surrogate_stands_for_the_intact_grid_and_solves_give_the_rest():
    inputs = {"unit": outage(gen=2, probability=0.1), "demand": DEMAND}
    sections = {"outputs": ["pg"], "fit": {"methods": ["asse-grad"]}, "evaluate": {"samples": 4096}}
    results = case9(inputs, {"shedding_price": None}, samples={"train": 100, "validation": 600}, **sections).evaluate()
    is_out = np.array([bool(out) for out in results.table("samples")["unit"].to_pylist()[100:]])
    predicted, solved = (results.table(name)["pg_2"].to_numpy()[-600:] for name in ("predictions", "solutions"))
    np.testing.assert_array_equal(np.isnan(predicted), is_out)
    np.testing.assert_allclose(predicted[~is_out], solved[~is_out], atol=0.01)
    statistics = {row["statistic"]: row for row in results.table("statistics").to_pylist() if row["output"] == "pg_2"
                  and row["method"] == "asse-grad"}  # fmt: skip
    assert covers(statistics["mean"], 0.9 * solved[~is_out].mean())
    assert statistics["q0.05"]["value"] == 0
    risks = {row["event"]: row["probability"] for row in results.table("risks").to_pylist()}
    assert risks["pg_2_at_min"] == 0, "a unit that is out is at no limit"


def test_a_surrogates_interval_allows_for_an_outage_that_no_solve_has_seen():
    inputs = {"unit": outage(gen=2, probability=2e-4), "demand": DEMAND}
    sections = {"outputs": ["pg_2"], "fit": {"methods": ["asse-grad"]}, "samples": {"train": 60, "validation": 200}}
    results = case9(inputs, {"shedding_price": None}, **sections).evaluate()
    assert not any(results.table("samples")["unit"].to_pylist())
    mean = results.table("statistics").to_pylist()[0]
    assert mean["low"] <= (1 - 2e-4) * mean["value"]


def test_statistics_skip_and_count_the_samples_in_which_a_bus_is_dark():
    results = case9(
        {"pair": outage(branch=[2, 3], together=True, probability=0.3)}, outputs=["vm", "vm_min"]
    ).evaluate()
    dark = sum(map(bool, results.table("samples")["pair"].to_pylist()))
    skipped = {row["output"]: row["skipped"] for row in results.table("statistics").to_pylist()}
    assert {name: count for name, count in skipped.items() if count} == {"vm_5": dark}
    assert results.summary.outputs["vm_5"].statistics["mean"] > 0.5
    assert f"vm_5 ({dark})" in " ".join(results.summary.notes)
    assert "Loss of load" in results.report()


def test_steps_are_used_again_in_whole_passes_and_then_have_intervals(tmp_path):
    (tmp_path / "load.csv").write_text(
        "time,load (MW)\n" + "".join(f"2020-01-01 {h:02}:00,{200 + 5 * h}\n" for h in range(24))
    )
    inputs = {"units": outage(gen="all", probability=0.3), "demand": {"kind": "load", "bus": "all"}}
    inputs["demand"]["series"] = {"file": tmp_path / "load.csv"}
    results = case9(inputs, history={"mode": "all"}).evaluate()
    assert set(np.unique(results.table("samples")["time"].to_numpy(), return_counts=True)[1]) == {42}
    lolp, _ = exact_indices([250, 300, 270], [0.3] * 3, 200.0 + 5 * np.arange(24))
    assert covers(indices(results)["system", "lolp"], lolp)
    assert results.summary.reliability.period_hours == 24


def test_a_capacity_caps_a_generator_and_keeps_its_cost_and_voltage_control():
    hydro = {"kind": "capacity", "gen": 2, "distribution": {"type": "uniform", "low": 0, "high": 200}}
    sections = {"outputs": ["pg_2", "qg_2", "cost"], "fit": {"methods": ["asse-grad"]}, "solver": {"audit": 1}}
    results = case9({"hydro": hydro}, {"edit": []}, samples={"train": 100, "validation": 200}, **sections).evaluate()
    cap, solved = results.table("samples")["hydro"].to_numpy(), results.table("solutions")
    np.testing.assert_allclose(solved["pg_2"].to_numpy(), np.minimum(cap, 134.32), atol=0.01)
    assert abs(solved["qg_2"].to_numpy()[cap < 10]).min() > 0.1
    assert results.summary.outputs["cost"].metrics["e_val"] < 1e-4
    assert results.summary.audit.max_difference < 1e-6
    assert results.summary.risks["pg_2_at_max"].among_solved.value == pytest.approx(0.67, abs=0.02)


def test_soft_limits_show_how_often_nothing_can_hold_a_limit():
    """Bus 5 hangs on a line of 100 MVA, and cannot shed."""
    network = {
        "soft_limits": True,
        "shedding_price": None,
        "edit": [{"branch": 2, "rateA": 100}, {"branch": 3, "status": 0}],
    }
    inputs = {"demand": DEMAND | {"bus": 5}}
    results = case9(inputs, network, events={"high": "loading_2 > 1.0001", "limit_violated": "cost > 0"}).evaluate()
    risks, truth = (
        {row["event"]: row for row in results.table("risks").to_pylist()},
        norm.sf(100 / np.hypot(90, 30), 1, 0.05),
    )
    assert risks["limit_violated"]["probability"] == 1
    for name in ("high", "loading_2_above_max", "branch_overloaded", "asse_limit_violated"):
        assert risks[name]["low"] < truth < risks[name]["high"]


def test_a_users_total_keeps_a_name_that_became_one_of_ours():
    results = case9(
        {"demand": DEMAND}, totals={"unserved": ["pg_1"], "unserved_5": ["pg_2"]}, outputs=["asse_unserved"]
    )
    names = results.solve().column_names
    assert {"unserved", "unserved_5", "asse_unserved_5", "unserved_7"} <= set(names)


@pytest.mark.parametrize(
    ("inputs", "network", "words"),
    [
        ({"x": outage(gen="all")}, {}, "no outage data for generator 1, generator 2, generator 3. Give this input a"),
        ({"x": outage(gen=1, branch=1, probability=0.1)}, {}, "exactly one of `gen`, `branch` and `dcline`"),
        ({"x": outage(branch=[1, 2], together=True)}, {}, "needs `probability`"),
        ({"x": outage(gen=1, probability=2)}, {}, "probability"),
        ({"x": outage(gen=1, distribution=DEMAND["distribution"])}, {}, "an outage has none"),
        ({"x": outage(branch=3, probability=0.1)}, {"edit": [{"branch": 3, "status": 0}]}, "out of service already"),
        (
            {"x": outage(gen=3, probability=0.1), "p": DEMAND | {"kind": "plant", "bus": None, "gen": 3}},
            {},
            "kind: capacity",
        ),
        ({"c": {"kind": "capacity", "gen": "all", "distribution": DEMAND["distribution"]}}, {}, "add `each: true`"),
        ({"X": DEMAND, "x": outage(gen=1, probability=0.1)}, {}, "the name x is taken by inputs.X"),
    ],
)
def test_a_mistake_names_its_fix(inputs, network, words):
    with pytest.raises((ConfigError, InputError), match=words):
        case9(inputs, network)


def test_a_run_with_outages_exports_them_and_predicts_nothing(tmp_path):
    config = {"network": {"case": "case9"}, "inputs": {"x": outage(gen=[2, 3], probability=0.1), "demand": DEMAND}}
    config |= {"samples": {"train": 80, "validation": 40}, "solver": {"audit": 0}, "evaluate": {"samples": 512}}
    api.run(config, run_dir=tmp_path / "run")
    api.export(tmp_path / "run", tmp_path / "csv")
    with (tmp_path / "csv" / "samples.csv").open(encoding="utf-8-sig") as file:
        assert {row["x"] for row in csv.DictReader(file)} >= {"", "2", "3"}
    with pytest.raises(InputError, match="no surrogate knows what they do"):
        api.predict(tmp_path / "run", tmp_path / "out.csv", inputs=tmp_path / "run" / "samples.parquet")


def test_cut_sets_that_the_search_missed_are_within_the_interval():
    """A third of the risk is in a dozen pairs of a generator and a branch, of which a search finds two or three."""
    network = {"edit": [{"gen": "all", "pmin": 0}], "soft_limits": True}

    def failing(of_units, of_lines):
        return {"units": outage(gen="all", probability=of_units), "lines": outage(branch="all", probability=of_lines)}

    often = case9(failing(0.25, 0.1), network, samples={"validation": 1500})
    pairs = zip(often.sample().to_pylist(), often.solve()["shed"].to_pylist(), strict=True)
    states = {(tuple(row["units"]), tuple(row["lines"])) for row, mw in pairs if mw > 1e-3}
    sizes = [(len(units), len(lines)) for units, lines in states]
    truth = sum(0.01**g * 0.99 ** (3 - g) * 0.002**b * 0.998 ** (9 - b) for g, b in sizes)
    for seed in range(3):
        found = indices(case9(failing(0.01, 0.002), network, seed=seed).evaluate())
        assert covers(found["system", "lolp"], truth)


def test_a_loss_of_load_that_was_never_seen_is_bounded_by_the_demand():
    found = indices(case9({"unit": outage(gen=1, probability=0)}, samples={"validation": 200}).evaluate())
    for scope, demand_mw in {"system": 315, "bus_9": 125}.items():
        assert found[scope, "epns_mw"]["value"] == 0
        assert found[scope, "epns_mw"]["high"] == pytest.approx(demand_mw * found[scope, "lolp"]["high"])


@pytest.mark.parametrize("methods", [[], ["asse-grad"]])
def test_a_comparison_about_a_dark_bus_is_false(methods):
    inputs = {"spur": outage(branch=[2, 3], together=True, probability=0.3), "demand": DEMAND}
    events = {"lit": "vm_5 > 0.6", "both": "vm_5 > 0.6 and cost > 1", "either": "vm_5 > 0.6 or cost > 1e9"}
    study = case9(inputs, events=events, fit={"methods": methods}, samples={"train": 100, "validation": 256})
    for name in events:
        risk = study.evaluate().summary.risks[name]
        for estimate in (risk.among_solved, risk.with_failures):
            assert estimate.value == pytest.approx(0.7, abs=0.09)


def test_a_bus_that_is_always_dark_has_no_statistics():
    inputs = {"spur": outage(branch=[2, 3], probability=1), "demand": DEMAND}
    results = case9(inputs, outputs=["vm_5", "vm_7"], samples={"validation": 64}).evaluate()
    assert {"vm_5", "vm_7"} & set(results.summary.outputs) == {"vm_7"}
    assert "vm_5 (64)" in results.report()
    assert list(results.summary.drivers.shares) == ["demand"]
    alone = case9(inputs, outputs=["vm_5"], samples={"validation": 64}).evaluate()
    assert "vm_5 (64)" in alone.report()


def test_a_target_on_a_bus_narrows_its_indices_too():
    inputs = {"spur": outage(branch=[2, 3], together=True, probability=0.03), "units": outage(gen=[1], probability=0.1)}
    inputs["others"] = outage(gen=[2, 3], together=True, probability=0.2)
    results = case9(inputs, precision={"targets": {"unserved_5": 0.04}}).evaluate()
    row, mean = indices(results)["bus_5", "epns_mw"], results.summary.outputs["unserved_5"].statistics["mean"]
    assert row["value"] == pytest.approx(mean)
    assert row["high"] - row["low"] < 0.081 * mean


def test_only_outages_that_explain_unsolved_samples_are_named():
    overrides = ["network.soft_limits=false", "precision=null", "samples.validation=400", "solver.audit=0"]
    (problem,) = api.study(RTS, overrides=[*overrides, "solver.workers=1"]).evaluate().problems
    assert "The outages behind them: branch 10 (out in " in problem
    assert problem.count("(out in") == 1


def test_the_fits_have_labels():
    study = case9({"demand": DEMAND}, outputs=["pg_2", "cost"], fit={"methods": ["spce"]}, samples={"train": 30})
    labels = {row["output"]: row["label"] for row in study.fit().to_pylist()}
    assert (labels["pg_2"], labels["cost"]) == ("bus 2", None)


def test_the_search_tries_each_likely_pair_with_a_branch():
    inputs = {"units": outage(gen="all", probability=0.01), "lines": outage(branch="all", probability=0.002)}
    rows = case9(inputs).evaluate().table("tail", ["units", "lines"]).to_pylist()
    tried = {(*row["units"], 0, *row["lines"]) for row in rows}
    assert {(unit, 0, line) for unit in (1, 2, 3) for line in range(1, 10)} <= tried
    assert {(0, *pair) for pair in itertools.combinations(range(1, 10), 2)} <= tried
