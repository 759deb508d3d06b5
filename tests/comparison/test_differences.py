"""Paired differences, against the closed forms of the two-bus grid. Its demand is uniform from 80 to 120 MW."""

import re

import numpy as np
import pytest

from asse_cli import api
from asse_cli.estimation.paired import Averager, quantile_differences
from asse_cli.uncertainty.designs import own_levels

DOUBLED = {"network": {"edit": [{"branch": 1, "scale": {"rateA": 2}}]}}
TWIN = {"network": {"edit": [{"add": "branch", "like": 1}]}}
FARM = {"kind": "plant", "bus": 2, "distribution": {"type": "uniform", "low": 0, "high": 40}}
SAVING = 20 * 5  # $/h: 20 $/MWh on the 5 MW that the demand exceeds 100 MW by, on average


def covers(row, truth):
    return row["low"] <= truth <= row["high"]


def two_steps(comparison):
    (comparison.folder / "load.csv").write_text("time,value\n2023-01-01T00:00,0.8\n2023-01-01T01:00,1.2\n")
    return {"demand": {"distribution": None, "series": {"file": "load.csv"}}}


def test_a_saving_is_found_with_a_paired_interval(comparison):
    summary = comparison.write({"today": {}, "doubled": DOUBLED | {"annual_cost": 500_000}})().summary
    row, annual = comparison.row("doubled", "cost"), comparison.row("doubled", "cost", "per_year")
    assert covers(row, -SAVING)
    assert row["value"] - comparison.row("today", "cost")["value"] == pytest.approx(row["difference"])
    assert (annual["difference"], annual["unit"]) == (pytest.approx(8760 * row["difference"]), "$")
    assert covers(comparison.row("doubled", "loading_1_at_max", "probability"), -0.5)
    assert covers(comparison.row("doubled", "cost", "q0.95"), -20 * 18)
    best, second = summary.ranking
    assert (best.alternative, best.difference, summary.period) == ("doubled", 0, "a year")
    assert second.low <= 8760 * SAVING - 500_000 <= second.high
    assert [each.output for each in summary.relieved] == ["loading_1_at_max"]


def test_an_annual_cost_can_turn_the_ranking(comparison):
    summary = comparison.write({"today": {}, "doubled": DOUBLED | {"annual_cost": 2e6}})().summary
    assert [each.alternative for each in summary.ranking] == ["today", "doubled"]


@pytest.mark.parametrize("outages", [{}, {"units": {"kind": "outage", "gen": "all", "probability": 0.002}}])
def test_identical_alternatives_differ_by_exactly_nothing(comparison, outages):
    keys = {"network": {"shedding_price": 1000, "curtailment": True}, "outputs": ["all", "plants"]}
    outcome = comparison.write({"a": {}, "b": None}, inputs={"farm": FARM} | outages, **keys)()
    assert {row[name] for row in comparison.rows() for name in ("difference", "low", "high")} == {0}
    assert not any(each.is_real for each in outcome.summary.ranking)


def test_an_input_that_is_added_moves_no_other_inputs_draws(comparison):
    lines = {"kind": "outage", "branch": "all", "probability": 0.1}
    alternatives = {"none": {"inputs": {"a_farm": None}}, "farm": {}, "twin": TWIN}
    comparison.write(alternatives, inputs={"a_farm": FARM, "lines": lines})()
    none, farm, twin = map(comparison.samples, alternatives)
    assert none["demand"] == farm["demand"] == twin["demand"]
    assert none["lines"] == farm["lines"]
    assert [1 in out for out in twin["lines"].to_pylist()] == [1 in out for out in none["lines"].to_pylist()]
    assert any(2 in out for out in twin["lines"].to_pylist())


def test_dependence_on_an_input_that_is_removed_leaves_the_others_draws(comparison):
    keys = {"inputs": {"farm": FARM}, "dependence": [{"inputs": ["farm", "demand"], "correlation": 0.8}]}
    comparison.write({"none": {"inputs": {"farm": None}}, "farm": {}}, **keys)()
    assert comparison.samples("none")["demand"] == comparison.samples("farm")["demand"]
    assert comparison.row("none", "cost")["value"] == pytest.approx(1000 + SAVING, rel=0.02)


def test_a_plant_against_none(comparison):
    """At the load it earns 30 $/MWh where the line is full even so, and at the far end always 10."""
    alternatives = {"none": {"inputs": {"farm": None}}, "near": {}, "far": {"inputs": {"farm": {"bus": 1}}}}
    keys = {"outputs": ["cost", "plants"], "events": {"windy": "delivered_farm > 30"}, "samples": {"validation": 1024}}
    summary = comparison.write(alternatives, inputs={"farm": FARM}, **keys)().summary
    still_full = 20**3 / 6 / 40**2  # the mean of max(0, demand − 100 − wind), and also that of wind where that is > 0
    assert covers(comparison.row("near", "cost"), -200 - 20 * (5 - still_full))
    assert covers(comparison.row("far", "cost"), -200)
    assert covers(comparison.row("near", "revenue_farm"), 200 + 20 * still_full)
    price = comparison.row("near", "revenue_farm", "capture_price")
    assert price["value_low"] <= 10 + still_full <= price["value_high"]
    assert price["difference"] is None
    assert comparison.row("none", "revenue_farm")["value"] == 0
    assert comparison.row("near", "windy", "probability")["value"] == pytest.approx(0.25, abs=0.01)
    assert [each.alternative for each in summary.ranking] == ["near", "far", "none"]


def test_a_series_that_only_one_has_sets_the_steps_of_all(comparison):
    hours = np.arange("2023-01-01T00", "2023-01-03T00", dtype="datetime64[h]")
    load, wind = 1 + np.sin(np.arange(48)) / 5, np.arange(48.0)
    for name, values, rows in (("load", load, slice(None)), ("wind", wind, slice(10, 34))):
        lines = (f"{time}:00,{value}\n" for time, value in zip(hours[rows], values[rows], strict=True))
        (comparison.folder / f"{name}.csv").write_text("time,value\n" + "".join(lines))
    demand = {"distribution": None, "series": {"file": "load.csv"}}
    farm = {"kind": "plant", "bus": 2, "series": {"file": "wind.csv"}}
    alternatives = {"none": {}, "farm": {"inputs": {"farm": farm}}}
    summary = comparison.write(alternatives, inputs={"demand": demand}, history={"mode": "all"})().summary

    def cost(net):
        return (10 * net + 20 * np.maximum(net - 100, 0))[10:34].sum()

    row = comparison.row("farm", "cost")
    assert 24 * row["difference"] == pytest.approx(cost(100 * load - wind) - cost(100 * load), rel=1e-4)
    assert row["high"] - row["low"] < 0.01
    assert (summary.is_exact, summary.period) == (True, "in 24 hours")


def test_a_forecast_is_compared_over_its_steps(comparison):
    demand = two_steps(comparison)["demand"] | {"error": {"type": "uniform", "low": -0.1, "high": 0.1}}
    comparison.write({"today": {}, "doubled": DOUBLED}, inputs={"demand": demand}, history={"mode": "each"})()
    assert covers(comparison.row("doubled", "cost"), -20 * 20 / 2)
    assert not comparison.rows(statistic="per_year")


def test_headlines_add_up_once_samples_are_added_and_a_new_branch_is_called_so(comparison):
    far = FARM | {"bus": 1, "distribution": {"type": "uniform", "low": 0, "high": 101}}
    weak = {"network": {"edit": [{"add": "branch", "like": 1, "rateA": 30}]}}
    keys = {"network": {"curtailment": True}, "outputs": ["cost", "plants"], "inputs": {"farm": far}}
    summary = comparison.write({"today": {"annual_cost": 1e9}, "weak": weak}, **keys)().summary
    curtailed, delivered = (comparison.row("weak", f"{name}_farm")["difference"] for name in ("curtailed", "delivered"))
    assert summary.solves > 2 * summary.samples
    assert curtailed == pytest.approx(-delivered, abs=1e-3)
    assert [(each.output, each.is_new) for each in summary.newly_congested] == [("loading_2_at_max", True)]
    page = (comparison.run_dir / "compare.html").read_text(encoding="utf-8")
    assert re.search(r"is newly congested: [\d.]+% of the time\.</p>", page)


def test_precision_applies_to_the_difference(comparison):
    outcome = comparison.write({"today": {}, "doubled": DOUBLED}, precision={"targets": {"cost": 0.01}})()
    row = comparison.row("doubled", "cost")
    assert outcome.trusted
    assert covers(row, -SAVING)
    assert 0.003 < (row["high"] - row["low"]) / 2 / SAVING <= 0.0101
    missed = comparison("precision.max_solves=1000")
    assert missed.summary.solves <= 1000
    assert "precision target of cost is missed for doubled" in missed.problems[0]


def test_a_rare_difference_is_found_with_aimed_samples(comparison):
    """Load is shed while the dear unit is out and the line is full, or out. A twin can fail too."""
    unit, line = 0.002, 0.001
    inputs = {
        "unit": {"kind": "outage", "gen": 2, "probability": unit},
        "lines": {"kind": "outage", "branch": "all", "probability": line},
    }
    keys = {"network": {"shedding_price": 1000}, "precision": {"targets": {"shed": 0.1, "shedding": 0.1}}}
    outcome = comparison.write({"today": {}, "twin": TWIN}, inputs=inputs, **keys)()
    today, twin = (1 - line) * 5 + line * 100, 2 * line * (1 - line) * 5 + line**2 * 100
    assert outcome.trusted
    assert outcome.summary.solves < 40_000
    assert comparison.row("twin", "shed")["difference"] == pytest.approx(unit * (twin - today), rel=0.15)
    assert comparison.row("twin", "shedding", "probability")["difference"] == pytest.approx(-unit / 2, rel=0.15)
    total, cost, shed = (comparison.row("twin", name)["difference"] for name in ("total_cost", "cost", "shed"))
    assert total == pytest.approx(cost + 1000 * shed, abs=0.01)


@pytest.mark.slow
def test_more_alternatives_add_no_more_samples_and_a_negligible_risk_is_no_headline(comparison):
    """Load is shed above 300 MW, which is over six standard deviations away."""
    more = {"kind": "injection", "bus": 2, "distribution": {"type": "normal", "mean": -60, "std": 20}}
    keys, added = {"network": {"shedding_price": 1000}, "inputs": {"more": more}}, []
    for count in (4, 8):
        lines = {f"{mva} MVA": {"network": {"edit": [{"branch": 1, "rateA": mva}]}} for mva in range(100, 100 + count)}
        summary = comparison.write(lines, **keys)().summary
        added.append(summary.added)
    assert 0 < added[1] < 1.1 * added[0]
    assert 0 < comparison.row("100 MVA", "shedding", "probability")["value"] < 1e-9
    assert not {"shed", "shedding"} & {each.output for each in summary.changes}


def test_samples_that_fail_on_one_side_are_counted_and_can_void_the_ranking(comparison):
    """Without the dear unit, the demand above 100 MW has no solution, and the rest looks no dearer."""
    closed = {"network": {"edit": [{"gen": 2, "status": 0}]}, "annual_cost": -1000}
    outcome = comparison.write({"today": {}, "closed": closed}, checks={"max_failed": None})()
    failed = int((comparison.samples("today")["demand"].to_numpy() > 1).sum())
    assert (outcome.summary.ranking[0].unsolved_here_alone, outcome.summary.ranking[1].unsolved) == (failed, 0)
    assert f"{failed} with no solution in closed alone" in outcome.summary.notes[0]
    assert comparison.row("closed", "cost")["difference"] == pytest.approx(0, abs=0.01)
    assert covers(comparison.row("closed", "no_solution", "probability"), 0.5)
    assert "could put today before closed" in outcome.problems[0]


def test_failures_among_the_added_samples_are_counted_too(comparison):
    """The dear unit fails too seldom for the first samples to show it, and half of those hours have no solution."""
    unit = {"kind": "outage", "gen": 2, "probability": 0.0006}
    frail = {"inputs": {"unit": unit}, "network": {"edit": [{"branch": 1, "rateA": 100.02}]}}
    outcome = comparison.write({"today": {}, "frail": frail}, precision={"targets": {"cost": 0.002}})()
    assert [each.unsolved for each in outcome.summary.ranking] == [0, 0]
    assert re.search(r"added samples on both sides: \d+ with no solution in frail alone", outcome.summary.notes[0])
    risk = comparison.row("frail", "no_solution", "probability")
    assert risk["value"] > 0
    assert covers(risk, 0.0003)
    assert "could put today before frail" in outcome.problems[0]


def test_a_few_failures_void_no_clear_ranking_and_break_a_tie(comparison):
    """An alternative that is far dearer says nothing of what the others' failures may cost."""
    small = {"gen": 2, "pmax": 19.5}
    alternatives = {
        "small": {"network": {"edit": [small]}},
        "today": {},
        "cheap": {"network": {"edit": [small, {"gen": 1, "cost": [0, 5, 0]}]}},
        "dear": {"network": {"edit": [{"gen": "all", "cost": [0, 5000, 0]}]}},
    }
    outcome = comparison.write(alternatives, history={"hours_per_year": 8760})()
    ranking = outcome.summary.ranking
    assert [each.alternative for each in ranking] == ["cheap", "today", "small", "dear"]
    assert (ranking[0].unsolved > 0, outcome.problems) == (True, [])
    shown = {each.alternative: each.value for each in outcome.summary.changes if each.output == "cost"}
    assert shown == {each.alternative: each.value for each in ranking}


def test_an_alternative_with_no_solution_is_last_and_has_no_figures(comparison):
    outcome = comparison.write({"dead": {"network": {"edit": [{"gen": "all", "pmax": 10}]}}, "today": {}})()
    assert [each.alternative for each in outcome.summary.ranking] == ["today", "dead"]
    assert [line[:10] for line in outcome.problems] == ["dead: None"]
    row = comparison.row("dead", "branch_at_limit", "probability")
    assert {row[name] for name in ("value", "difference", "value_low", "value_high")} == {None}


@pytest.mark.parametrize("mode", ["all", "each", "rows"])
@pytest.mark.parametrize(
    ("inputs", "truth"),
    [
        ({"unit": {"kind": "outage", "gen": 1, "probability": 0.25}}, 0.25 * 20 * (80 + 100) / 2),
        ({"demand": {"error": {"type": "uniform", "low": 0, "high": 0.1}}}, (10 * 5 + 30 * 5) / 2),
    ],
)
def test_outages_or_errors_in_one_alternative_repeat_the_steps_of_all(comparison, mode, inputs, truth):
    comparison.write({"today": {}, "other": {"inputs": inputs}}, inputs=two_steps(comparison), history={"mode": mode})()
    row = comparison.row("other", "cost")
    assert covers(row, truth)
    assert row["high"] - row["low"] < truth / 2
    assert comparison.samples("today")["time"] == comparison.samples("other")["time"]


def test_precision_uses_a_short_series_again(comparison):
    """The farm gives 20 MW on average, and 5 MW of that only displaces the cheap unit in the second step."""
    alternatives = {"none": {}, "farm": {"inputs": {"farm": FARM}}}
    outcome = comparison.write(alternatives, inputs=two_steps(comparison), precision={"targets": {"cost": 0.03}})()
    assert outcome.trusted
    assert covers(comparison.row("farm", "cost"), -(10 * 20 + 30 * 15 + 10 * 5) / 2)


def test_a_difference_that_few_samples_show_is_said_to_be_doubtful(comparison):
    """The line is full in one hour of a thousand."""
    summary = comparison.write(
        {"a": {}, "b": {}, "doubled": DOUBLED}, network={"edit": [{"branch": 1, "rateA": 119.96}]}
    )().summary
    (note,) = summary.notes
    assert re.search(r"in few samples or none for doubled \([01]\), so", note)


@pytest.mark.parametrize("count", [64, 256, 2048])
def test_each_replicate_of_an_inputs_own_levels_is_a_latin_hypercube(count):
    levels, size = own_levels(count, True, np.random.default_rng(1)), min(count // 16, 64)
    strata = np.sort(np.floor(size * levels.reshape(-1, size, 16)), axis=1)
    assert (strata == np.arange(size)[:, None]).all()
    assert (own_levels(50, True, np.random.default_rng(1)) == levels[:50]).all()


def test_the_interval_of_a_difference_in_quantiles_covers():
    """The quantiles of an exponential distribution scale with it."""
    first = np.random.default_rng(1).exponential(size=(400, 500))
    second = 2 * np.where(np.arange(500) % 3, first, first[::-1])
    for level, found in zip((0.5, 0.95), quantile_differences(second, first, (0.5, 0.95)), strict=True):
        truth = -np.log(1 - level)
        assert 0.92 < np.mean((found.low <= truth) & (truth <= found.high)) < 0.995


def test_replicates_that_all_agree_still_leave_an_interval():
    steps = np.array([own_levels(256, True, np.random.default_rng(seed)) > 0.502 for seed in range(100)])
    found = Averager(256, is_stratified=True).mean(20.0 * steps)
    assert np.mean((found.low <= 20 * 0.498) & (found.high >= 20 * 0.498)) > 0.95


def test_an_opf_never_exceeds_the_limits_that_a_schedule_does(comparison):
    operation = {"mode": "schedule", "schedule": "case", "response": "slack"}
    outcome = comparison.write({"optimal": {}, "fixed": {"operation": operation}})()
    assert covers(comparison.row("fixed", "limit_violated", "probability"), 0.5)
    assert outcome.summary.ranking[0].alternative == "fixed"


def test_schedules_and_contingencies_are_compared(comparison):
    """The schedule leaves the line to carry all of the demand, and a twin does not once either is out."""
    edit = [{"gen": 1, "pg": 100}, {"add": "branch", "like": 1}]
    keys = {"operation": {"mode": "schedule", "schedule": "case", "response": "slack"}, "network": {"edit": edit}}
    comparison.write({"two": {}, "three": TWIN}, contingencies={"branch": "all"}, **keys)()
    assert covers(comparison.row("three", "n1_limit_violated", "probability"), -0.5)
    assert comparison.row("three", "limit_violated", "probability")["value"] == 0


@pytest.mark.slow
@pytest.mark.parametrize(("example", "best"), [("connection", "bus 14"), ("reinforcement", "twin 7-8")])
def test_the_examples(tmp_path, example, best):
    outcome = api.compare(api.init(example, tmp_path), run_dir=tmp_path / "run")
    assert (outcome.trusted, outcome.summary.ranking[0].alternative) == (True, best)


@pytest.mark.slow
def test_intervals_cover(comparison):
    comparison.write({"today": {}, "doubled": DOUBLED}, samples={"validation": 1000})
    rows = [comparison(f"seed={seed}") and comparison.row("doubled", "cost") for seed in range(50)]
    assert sum(covers(row, -SAVING) for row in rows) >= 45
