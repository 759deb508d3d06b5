"""The five stages, and what they write."""

import json
import sys
from pathlib import Path

import numpy as np
import pytest
from scipy import stats

ROOT = Path(__file__).parents[2]
STAGES = ["sample", "solve-opf", "fit", "evaluate", "report"]
COLUMNS = {
    "samples": ["sample_id", "split", "round", "wind2", "solar3", "load5", "load7", "load9"],
    "solutions": ["sample_id", "status", "iterations", "pg_1"],
    "fits": ["method", "output", "round", "e_asse", "splits", "depth", "seconds"],
    "predictions": ["method", "sample_id", "pg_1"],
    "statistics": ["method", "output", "statistic", "value", "low", "high", "estimator"],
    "metrics": ["method", "output", "metric", "value"],
    "costs": ["method", "index", "value", "validation_value", "error_pct"],
    "sobol": ["method", "output", "input", "first", "total"],
    "risks": ["method", "event", "probability", "low", "high"],
}


@pytest.mark.parametrize("name", COLUMNS)
def test_tables_have_their_columns_and_units(finished, name):
    table = finished.table(name)
    assert table.column_names[: len(COLUMNS[name])] == COLUMNS[name]
    assert table.num_rows
    assert all(field.metadata[b"unit"] for field in table.schema if field.type == "double")


def test_case_1_gives_the_papers_figures(study):
    study.write(extends=str(ROOT / "configs/case1.yaml"), samples={}, fit={"methods": ["asse"]})("run", "seed=7")
    for index, published in (("mean", 2621), ("low", 1750), ("up", 4147)):
        assert study.row("costs", method="asse", index=index)["value"] == pytest.approx(published, rel=0.01)
    assert study.row("metrics", method="asse", output="pg_1", metric="wasserstein")["value"] < 0.05
    mean = study.row("statistics", method="asse", output="cost", statistic="mean")
    assert mean["value"] == pytest.approx(2709, rel=0.002)
    assert mean["estimator"] == "closed_form+control_variate"


def test_figures_follow_from_the_published_tables(finished):
    is_validation = finished.column("samples", "split") == "validation"
    solved = {name: finished.column("solutions", name)[is_validation] for name in ("pg_1", "pg_2", "pg_3", "cost")}
    predicted = finished.column("predictions", "pg_1")[finished.column("predictions", "method") == "asse"]

    def value(table, **keys):
        return pytest.approx(finished.row(table, **keys)["value"], rel=1e-9)

    assert solved["pg_1"].var(ddof=1) == value("statistics", method="mc", output="pg_1", statistic="variance")
    assert np.quantile(solved["cost"], 0.95) == value("statistics", method="mc", output="cost", statistic="q0.95")
    distance = stats.wasserstein_distance(solved["pg_1"], predicted)
    assert distance == value("metrics", method="asse", output="pg_1", metric="wasserstein")
    low = sum(np.polyval([0.1225, 1, 335], np.quantile(solved[f"pg_{row}"], 0.05)) for row in (1, 2, 3))
    assert low == value("costs", method="mc", index="low")
    assert finished.row("risks", method="mc", event="dear")["probability"] == np.mean(solved["cost"] > 3500)
    at_max = np.mean(finished.column("solutions", "vm_1")[is_validation] > 1.1 - 1e-5)
    assert 0 < finished.row("risks", method="mc", event="vm_1_at_max")["probability"] == at_max


def test_totals_and_extremes_are_made_of_their_parts(finished):
    def column(name):
        return finished.column("solutions", name)

    voltages = [column(f"vm_{bus}") for bus in range(1, 10)]
    np.testing.assert_allclose(column("net"), column("pg_1") - column("pg_2"), atol=1e-9)
    np.testing.assert_allclose(column("Area"), column("pg_1") + column("pg_2") + column("pg_3"))
    np.testing.assert_array_equal([column("vm_min"), column("vm_max")], [np.min(voltages, 0), np.max(voltages, 0)])
    np.testing.assert_array_equal(column("loading_max"), np.max([column(f"loading_{k}") for k in range(1, 10)], 0))
    for name in ("net", "Area", "loading_max", "cost"):
        assert finished.row("metrics", method="asse-grad", output=name, metric="e_val")["value"] < 1e-3


def test_asse_grad_stays_within_limits_and_a_constant_has_no_e_val(finished):
    is_grad = finished.column("predictions", "method") == "asse-grad"
    assert finished.column("predictions", "vm_8")[is_grad].max() == 1.1
    assert finished.row("metrics", method="asse-grad", output="va_1", metric="e_val")["value"] is None
    assert {row["total"] for row in finished.rows("sobol", output="va_1")} == {0}
    assert all(row["low"] <= row["value"] <= row["high"] for row in finished.rows("statistics"))


def test_stages_run_one_by_one_and_name_the_one_that_is_missing(study, default_run, asse):
    assert f"asse sample {study.config} --run-dir {study.run_dir}" in study("fit", code=2).stderr
    study("sample")
    for stage, later in zip(STAGES[1:], [*STAGES[2:], None], strict=True):
        if later:
            assert f"asse {stage} --run-dir" in asse(later, "--run-dir", study.run_dir, code=2).stderr
        asse(stage, "--run-dir", study.run_dir, "--set", "solver.workers=1")
    assert study.tables() == default_run.tables()


def test_plain_monte_carlo(study):
    summary = study.json("run", "fit.methods=[]", "samples.train=0")
    assert (summary["method"], list(summary["cost_indices"]), summary["samples"]["solved"]) == ("mc", ["mc"], 300)
    assert set(study.column("statistics", "estimator")) == {"monte_carlo"}
    assert summary["outputs"] == json.loads((study.run_dir / "summary.json").read_text())["outputs"]


def test_a_run_without_validation_says_that_it_is_unchecked(study):
    assert "no intervals" in study("run", "samples.validation=0").stderr
    assert {row["low"] for row in study.rows("statistics")} == {None}
    assert "cannot be checked" in study("run", "samples.validation=0", "checks.max_e_val=1", code=3).stderr


def test_the_pypower_backend_agrees_with_the_native_one(study, twin, no_processes):
    keys = {"extends": str(ROOT / "configs/pypower.yaml"), "samples": {"train": 2, "validation": 2}}
    result = study.write(**keys)("run", "fit.methods=[asse-grad, asse]")
    assert result.output.count("fitted on values alone") == 1
    audit = twin.write(**keys).json("run", "solver={backend: native, audit: 1}")["audit"]
    assert (audit["samples"], audit["disagrees"]) == (1, False)
    assert audit["max_difference"] < 1e-6
    np.testing.assert_allclose(study.column("solutions", "pg_1"), twin.column("solutions", "pg_1"), atol=0.02)


def test_a_solver_that_is_wrong_fails_the_audit(study, monkeypatch, no_processes):
    from asse_cli.study import auditing

    right = auditing.objective_value
    factors = iter([1.01, 1])  # ours, and then PYPOWER's
    monkeypatch.setattr(auditing, "objective_value", lambda *arguments: next(factors) * right(*arguments))
    assert "the objective differs" in study("run", "solver.audit=1", code=3).stderr


def test_series_are_drawn_as_whole_rows_that_no_split_shares(series_study):
    series_study("run", "fit.enrich={target: 1e-12, step: 100, max_train: 5000}", "fit.methods=[asse]", "outputs=pg_1")
    hours = (series_study.column("samples", "time") - np.datetime64("2024-01-01")) / np.timedelta64(1, "h")
    np.testing.assert_allclose(series_study.column("samples", "wind2"), 5 + hours / 100)
    assert 480 <= len(set(hours)) == len(hours) <= 600
    assert series_study.table("solutions")["time"] == series_study.table("samples")["time"]
    assert "the series have 600" in series_study("run", "samples.validation=1000", code=2).stderr


def test_baselines_run_behind_the_same_interface(study, monkeypatch):
    monkeypatch.setitem(sys.modules, "sklearn", None)  # only dnn needs it
    study("run", "fit.methods=[gpr, spce]", "outputs=[pg_1]", "evaluate.samples=500")
    assert all(row["value"] < 0.05 for row in study.rows("metrics", metric="e_val"))
    assert {row["method"] for row in study.rows("costs")} == {"mc"}
    assert "pip install '.[baselines]'" in study("run", "fit.methods=[dnn]", code=2).stderr


@pytest.mark.parametrize(
    ("override", "message"),
    [
        ("inputs.wind2.bus=200", "inputs.wind2.bus: case9 has no bus 200"),
        ("network.case=case99", "network.case: case99"),
        ("network.case=absent.m", "there is no file"),
        ("outputs=[pg_4]", "Name one of pg_1 to pg_3"),
        ("outputs=[costs]", "did you mean cost?"),
        ("outputs=[shed]", "needs a `network.shedding_price`"),
        ("totals={mixed: [pg_1, vm_1]}", "cannot add MW to p.u."),
        ("totals={cost: [pg_1]}", "name is taken"),
        ("totals={far: {area: 7}}", "area 7 has no generator"),
        ("events={high: vm_max > 1.1}", "set `network.soft_limits: true`"),
        ("events={back: pg_1 < 0}", "edit: [{gen: 1, pmin: -10}]"),
        ("checks.max_risk={no_solutions: 0.1}", "did you mean no_solution?"),
    ],
)
def test_a_mistake_exits_2_and_loses_nothing(study, override, message):
    study("sample")
    before = {file: file.read_bytes() for file in (study.run_dir / "samples.parquet", study.run_dir / "config.yaml")}
    stderr = study("run", override, code=2).stderr
    assert f"--set {override}: " in stderr
    assert message in stderr
    assert before == {file: file.read_bytes() for file in before}


def test_prices_are_refused_under_least_loss(study):
    assert "objective: loss" in study("run", "network.objective=loss", "outputs=[lmp]", code=2).stderr


@pytest.mark.parametrize(("history", "hours"), [({}, 8760), ({"months": [1], "hours": [0, 12]}, 62)])
def test_every_step_is_solved_once_and_scaled_to_a_year(series_study, history, hours):
    summary = series_study.json(
        "run", f"history={json.dumps({'mode': 'all', **history})}", "events={dear: cost > 5000}"
    )
    times, cost = series_study.column("solutions", "time"), series_study.column("solutions", "cost")
    assert len(times) == (50 if history else 600)
    assert (np.diff(times) > np.timedelta64(0)).all()
    per_year = series_study.row("statistics", output="cost", statistic="per_year")
    assert (per_year["value"], per_year["unit"]) == (pytest.approx(cost.mean() * hours), "$")
    assert per_year["low"] < per_year["value"], "the loads are random, so there is a sampling error"
    assert summary["risks"]["dear"]["hours_per_year"] == pytest.approx(np.mean(cost > 5000) * hours)
    assert any("scale them up" in note for note in summary["notes"])


def test_mistakes_against_the_schema_and_against_the_case_come_together(study):
    inputs = {"wind2": {"cut_in": 20}, "solar3": {"bus": 77}, "load5": {"distribution": {"type": "weibul"}}}
    lines = study.write(inputs=inputs, outputs=["pgg"], sampels={})("check", code=2).stderr.splitlines()
    keys = ["inputs.wind2.cut_in", "sampels", "inputs.solar3.bus", "inputs.load5.distribution.type", "outputs[0]"]
    assert [line.removeprefix("error: ").split(": ")[1] for line in lines] == keys


def test_a_case_file_is_no_config(asse, tmp_path):
    (tmp_path / "grid.m").write_text("function mpc = grid")
    assert "network.case" in asse("run", tmp_path / "grid.m", "--run-dir", tmp_path / "run", code=2).stderr
