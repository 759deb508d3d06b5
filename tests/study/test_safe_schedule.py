"""`operation.max_risk`. Each schedule is judged again by another study, which reads it as a table."""

import json

import numpy as np
import pytest
import yaml
from scipy.special import ndtri
from typer.testing import CliRunner

from asse_cli import api
from asse_cli.cli import app
from asse_cli.grid.read import read_case
from asse_cli.problems.quantities import loadings
from asse_cli.solvers.flow.backend import FlowSolver
from asse_cli.solvers.flow.loadings import Loadings
from asse_cli.study.operation.margins import Swings
from tests.solvers.flow.flows import scheduled, with_controls, with_outages
from tests.study.test_operation import CONGESTED, by, results_of

SAFE = "operation.max_risk=0.05"


def judged(found, *overrides, risk="limit_violated", samples=8000):
    rows = [{key: row[key] for key in ("gen", "pg", "vg")} for row in found.table("schedule").to_pylist()]
    again = results_of(*overrides, f"operation.schedule={json.dumps(rows)}", f"samples.validation={samples}", "seed=7")
    return again.summary.risks[risk].with_failures.value


@pytest.fixture(scope="module")
def safe():
    return results_of(SAFE)


def test_the_risk_is_just_within_its_limit(safe):
    safety, risk = safe.summary.operation.safety, safe.summary.risks["limit_violated"].with_failures
    assert (safety.met, safe.risks_above_limits) == (True, [])
    assert (risk.value, risk.high) == (safety.risk.value, safety.risk.high)
    assert risk.high <= 0.05
    assert 0.035 < judged(safe) < 0.05
    assert safety.least_cost_risk > 0.5
    assert "The margins that cost most" in safe.report()


def test_the_margin_is_the_quantile_of_the_swing(safe):
    """Branch 7 carries generator 2's power, which takes 300/820 of the farm's error, and the loss besides."""
    margin = by(safe.table("margins"), "event")["loading_7_above_max"]
    assert margin["margin"] == pytest.approx(-ndtri(margin["probability"]) * 15 * 300 / 820 / 100, rel=0.05)
    assert margin["scheduled"] + margin["margin"] == pytest.approx(1)


def test_the_costs_are_those_of_the_other_studies(safe):
    safety = safe.summary.operation.safety
    plain, foresight = (results_of(*each).summary.cost["mean"].value for each in ([], ["operation.mode=optimal"]))
    assert safety.premium.value == pytest.approx(safe.summary.cost["mean"].value - plain, rel=0.1)
    assert safety.perfect_foresight.low < foresight < safety.perfect_foresight.high
    assert safety.perfect_foresight.value < safety.cost.value


def test_a_least_cost_schedule_that_is_safe_is_kept():
    wide = "network.edit=[{bus: [4, 5, 6, 7, 8, 9], vmin: 0.5, vmax: 1.5}]"
    safety = results_of(wide, "operation.max_risk=0.3").summary.operation.safety
    assert (safety.met, safety.rounds, safety.premium.value) == (True, 0, 0)


@pytest.mark.parametrize(
    "contingencies", ["contingencies={branch: [3], rating: rateA}", "contingencies={gen: [3], rating: rateA}"]
)
def test_the_risk_is_joint_over_contingencies(contingencies):
    case = "network.edit=[{branch: 5, rateA: 50}, {branch: 7, rateA: 150}, {bus: all, vmin: 0.8}]", contingencies
    capacity = "inputs.hydro={kind: capacity, gen: 1, distribution: {type: uniform, low: 230, high: 250}}"
    found = results_of(*case, capacity, "operation.max_risk=0.2", "samples.validation=50")
    assert found.summary.operation.safety.met
    assert found.summary.risks["limit_violated"].with_failures.value < 0.1
    assert found.summary.risks["n1_limit_violated"].among_solved.high <= 0.2
    for risk, single in ("n1_branch_overloaded", "n1_loading_5_above_max"), ("n1_limit_violated", "limit_violated"):
        risks = by(found.table("risks"), "event")
        assert risks[single]["probability"] <= risks[risk]["probability"] <= risks["n1_limit_violated"]["probability"]
        assert risks[risk]["high"] - risks[risk]["low"] < 0.03  # the run's own 50 samples would give 0.2
    assert 0.1 < judged(found, *case, capacity, risk="n1_limit_violated", samples=1000) < 0.2


def test_rare_outages_do_not_make_the_margins_dear():
    """They take less than the risk allowed, so no margin needs to cover them."""
    inputs = {
        "farm": {"kind": "plant", "bus": 3, "distribution": {"type": "normal", "mean": 100, "std": 30}},
        "demand": {"kind": "load", "bus": "all", "distribution": {"type": "normal", "mean": 0.85, "std": 0.03}},
        "lines": {"kind": "outage", "branch": "all", "probability": 0.002},
    }
    config = CONGESTED | {"network": {"case": "case24_ieee_rts"}, "inputs": inputs, "samples": {"validation": 20}}
    safety = api.study(config, overrides=[SAFE]).evaluate().summary.operation.safety
    assert 0.035 < safety.risk.value < safety.risk.high <= 0.05
    assert safety.premium.value < 0.001 * safety.cost.value


def test_a_margin_covers_rare_outages_only_if_they_would_take_most_of_the_risk():
    values, nothing = np.random.default_rng(0).normal(size=(20_000, 2)).clip(0), np.zeros(2)
    values[:200, 1] = np.linspace(20, 40, 200)
    swings = Swings(nothing, nothing, np.arange(2), values, np.zeros(len(values), bool), has_outages=True)
    loose, tight = (swings.allocate(np.array([1, 0.003]), nothing == 0, nothing != 0, aim) for aim in (0.05, 0.004))
    assert loose[0] == pytest.approx(-ndtri(0.04), abs=0.05)
    assert loose[1] < 6 < 20 < tight[1]
    assert np.mean((values > tight).any(axis=1)) == pytest.approx(0.004, rel=0.1)


@pytest.mark.slow
def test_a_schedule_that_margins_alone_miss_is_found(tmp_path):
    """At the peak, margins reach 5.1% at best: they hold a generator at its Pmax, where it does not respond."""
    CliRunner().invoke(app, ["init", "tomorrow", str(tmp_path)])
    study, peak = tmp_path / "study.yaml", ["history.hours=[18]", "contingencies={branch: [5, 8]}", "solver.audit=0"]
    api.run(study, run_dir=tmp_path / "run", overrides=peak)
    assert api.open_run(tmp_path / "run").summary.operation.safety.met
    given = ["operation.max_risk=null", "operation.schedule=" + str(tmp_path / "run" / "schedule.parquet")]
    again = api.study(study, overrides=[*peak, *given, "samples.validation=20000", "seed=5"]).evaluate()
    assert 0.03 < again.summary.risks["n1_limit_violated"].with_failures.value < 0.05


def test_with_no_safe_schedule_the_limit_in_the_way_is_named(tmp_path):
    """Bus 9 is fed by two branches, which cannot carry its demand a third of the time."""
    demand = {"kind": "load", "bus": 9, "distribution": {"type": "normal", "mean": 1, "std": 0.1}}
    network = {"case": "case9", "edit": [{"branch": [8, 9], "rateA": 72}]}
    changes = {"network": network, "inputs": {"demand": demand}, "operation": {"mode": "schedule", "max_risk": 0.05}}
    (config := tmp_path / "study.yaml").write_text(yaml.safe_dump(CONGESTED | changes))
    ran = CliRunner().invoke(app, ["run", str(config), "--run-dir", str(tmp_path / "run")])
    summary = api.open_run(tmp_path / "run").summary
    assert (ran.exit_code, summary.trusted, summary.operation.safety.met) == (5, True, False)
    assert "In the way: loading_" in summary.risks_above_limits[0]
    assert 0.05 < summary.operation.safety.risk.value < 0.5 < summary.operation.safety.least_cost_risk


def test_more_samples_keep_the_schedule_and_its_solves(tmp_path, monkeypatch):
    api.run(CONGESTED, run_dir=tmp_path, overrides=["operation.max_risk=0.3"])
    monkeypatch.delattr("asse_cli.study.operation.scheduling.search")
    api.run(CONGESTED, run_dir=tmp_path, overrides=["operation.max_risk=0.3", "samples.validation=500"])
    assert json.loads((tmp_path / "manifest.json").read_text())["stages"]["solve-opf"]["details"]["reused"] == 400


def test_the_dearer_limit_gets_more_of_the_risk():
    values, nothing = np.random.default_rng(0).normal(size=(20_000, 2)).clip(0), np.zeros(2)
    swings = Swings(nothing, nothing, np.arange(2), values, np.zeros(len(values), bool))
    margins = swings.allocate(swings.weights(np.array([4.0, 1.0])), nothing == 0, nothing != 0, 0.05)
    assert margins == pytest.approx(-ndtri([0.04, 0.01]), abs=0.06)


def test_the_quick_loadings_are_the_usual_ones():
    problem, scenarios = with_outages(*scheduled(read_case("case24_ieee_rts"), {2: 300}, count=30), 0.05)
    problem, scenarios = with_controls(problem, scenarios, capped=22, priced=11, rated=6)
    solutions = FlowSolver(problem).solve(scenarios)
    quick, usual = Loadings(problem)(solutions), loadings(problem, solutions, np.arange(38))
    np.testing.assert_allclose(np.nan_to_num(quick), np.nan_to_num(usual), atol=1e-12)
