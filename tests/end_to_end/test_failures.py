"""Samples with no solution, and the checks that set the exit code."""

import numpy as np
import pytest

HEAVY_LOADS = {
    "extends": None,
    "network": {"case": "case9"},
    "inputs": {
        "load": {
            "kind": "load",
            "bus": [5, 7, 9],
            "each": True,
            "distribution": {"type": "normal", "mean": 2.07, "std": 0.2},
        }
    },
    "samples": {"train": 500, "validation": 1000},
    "events": {"dear": "cost > 21000"},
}


def test_results_are_conditional_on_a_solution_and_say_so(study, twin):
    summary = study.write(**HEAVY_LOADS).json(code=3)
    assert "checks.max_failed" in summary["problems"][0]
    assert any("conditional" in note for note in summary["notes"])
    assert summary["samples"]["infeasible"] == summary["samples"]["failed"]
    assert (study.run_dir / "report.html").exists()
    failed = study.column("solutions", "status") != "solved"
    np.testing.assert_array_equal(np.isnan(study.column("solutions", "pg_1")), failed)

    assert study.row("risks", method="asse-grad", event="no_solution")["probability"] == pytest.approx(0.191, abs=0.02)
    twin.write(**HEAVY_LOADS)("run", "seed=2", "fit.methods=[]", "samples.validation=20000", "checks.max_failed=1")
    for ours in study.rows("statistics", method="asse-grad"):
        theirs = twin.row("statistics", output=ours["output"], statistic=ours["statistic"])
        reach = (theirs["high"] - theirs["low"]) / 2  # twice the 95% interval, since there are dozens of comparisons
        assert theirs["low"] - reach <= ours["high"], ours
        assert ours["low"] <= theirs["high"] + reach, ours

    dear, none = (study.row("risks", method="mc", event=event) for event in ("dear", "no_solution"))
    either = none["probability"] + (1 - none["probability"]) * dear["probability"]
    assert dear["probability_with_failures"] == pytest.approx(either)
    ours = study.row("risks", method="asse-grad", event="dear")
    assert ours["probability_with_failures"] == pytest.approx(
        twin.row("risks", event="dear")["probability_with_failures"], abs=0.025
    )


def test_shedding_and_curtailment_give_answers_in_place_of_failures(study):
    sets = ("inputs.wind2.rated_mw=400", "inputs.load5.distribution={type: uniform, low: 1, high: 5}")
    assert "no solution" in study("check", *sets, code=3).stderr
    study("run", *sets, "network.curtailment=true", "network.shedding_price=900")
    cost, shed, total = (study.column("solutions", name) for name in ("cost", "shed", "total_cost"))
    np.testing.assert_allclose(total, cost + 900 * shed)
    for event in ("curtailment", "shedding"):
        assert 0.02 < study.row("risks", method="asse-grad", event=event)["probability"] < 0.98


def test_a_run_in_which_nothing_is_solved_explains_itself(study):
    summary = study.json("run", "network.edit=[{bus: 5, pd: 5000}]", "checks.max_failed=null", code=3)
    assert (summary["method"], summary["outputs"], summary["samples"]["solved"]) == (None, {}, 0)
    assert "MW" in summary["problems"][0]
    assert study.row("risks", event="no_solution")["probability"] == 1


def test_a_run_that_is_up_to_date_applies_its_checks_again(study):
    study.write(events={"dear": "cost > 3500"})()
    high = study.row("risks", method="asse-grad", event="dear")["high"]
    assert study.json("run", f"checks.max_risk={{dear: {high + 1e-6}}}")["ran"] == ["evaluate", "report"]
    for _ in range(2):
        assert "risk of dear" in study("run", f"checks.max_risk={{dear: {high / 2}}}", "--quiet", code=5).stderr
    summary = study.json("run", "checks.max_e_val=1e-15", "checks.max_risk={dear: 0}", code=3)
    assert not summary["trusted"]
    assert "loss" in summary["problems"][0]


def test_hours_with_no_solution_add_nothing_to_a_year(series_study):
    sets = ("history.mode=all", "network.edit=[{gen: all, pmin: 70}]", "events={always: cost > 0}")
    summary = series_study.json("run", *sets, code=3)
    hours = [summary["risks"][event]["hours_per_year"] for event in ("no_solution", "always")]
    assert (min(hours) > 1000, sum(hours)) == (True, pytest.approx(8760))
    total = np.nansum(series_study.column("solutions", "cost")) * 8760 / 600
    assert summary["outputs"]["cost"]["statistics"]["per_year"] == pytest.approx(total)
