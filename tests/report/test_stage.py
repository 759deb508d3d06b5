"""What the report says, and when it is written again."""

import html
import re

import numpy as np
import pyarrow.parquet as pq
import pytest

from asse_cli import api


def words(outcome, section):
    page = (outcome.run_dir / "report.html").read_text(encoding="utf-8")
    found = re.search(f'<section id="{section}">(.*?)</section>', page, re.DOTALL)
    return found and " ".join(html.unescape(re.sub("<[^>]*>", " ", found[1])).split())


def test_the_answer_has_the_true_cost_and_not_the_indices(fitted):
    summary, answer = fitted.summary, words(fitted, "answer")
    mean, low, up = (f"{summary.cost[name].value:,.0f}" for name in ("mean", "q0.05", "q0.95"))
    assert answer.startswith(f"The expected generation cost is {mean} $/h")
    assert f"For 90% of the time the generation cost lies between {low} and {up} $/h." in answer
    assert f"dear: cost > 4000 {summary.risks['dear'].among_solved.value:.1%}" in answer
    sobol = pq.read_table(fitted.run_dir / "sobol.parquet").to_pylist()
    wind = next(row for row in sobol if (row["method"], row["output"], row["input"]) == ("asse-grad", "cost", "wind"))
    assert f"It depends most on wind ({wind['first']:.0%} of its variance)" in answer
    statistics, indices = words(fitted, "cost"), words(fitted, "indices")
    index = f"{summary.cost_indices['asse-grad']['mean'].value:,.2f}"
    assert index in indices
    assert index not in statistics


def test_failures_make_the_answer_conditional(run_study):
    load = {"kind": "load", "bus": "all", "distribution": {"type": "uniform", "low": 1, "high": 3}}
    outcome = run_study(inputs={"load": load}, fit={"methods": []}, samples={"train": 0, "validation": 60})
    answer = words(outcome, "answer")
    assert answer.startswith(f"These results are not to be trusted. {outcome.summary.problems[0]}")
    assert "Where the OPF has a solution, the expected generation cost" in answer
    assert "passed" not in answer
    assert "Voltages" not in words(outcome, "ranges")


def test_monte_carlo_alone_names_its_drivers(run_study):
    outcome = run_study(fit={"methods": []}, samples={"train": 0, "validation": 300})
    wind, cost = (
        pq.read_table(outcome.run_dir / f"{file}.parquet")[column].to_numpy()
        for file, column in (("samples", "wind"), ("solutions", "cost"))
    )
    share = re.search(r"It depends most on wind \((\d+)% of its variance\)", words(outcome, "answer"))[1]
    assert int(share) == pytest.approx(100 * np.corrcoef(wind, cost)[0, 1] ** 2, abs=0.6)
    assert words(outcome, "accuracy") is None


def test_the_report_follows_the_sweep_and_the_checks(write_study):
    config = write_study(fit={"methods": []}, samples={"train": 0, "validation": 20})
    folder = config.parent / "run"
    assert words(api.run(config, run_dir=folder), "sweep") is None
    for values in ("10,20", "10,20,30"):
        api.sweep(config, [f"samples.validation={values}"], run_dir=folder)
        outcome = api.run(config, run_dir=folder)
        assert outcome.ran == ["report"]
        assert f"{len(values.split(','))} runs." in words(outcome, "sweep")
    assert api.run(config, run_dir=folder).ran == []
    assert api.run(config, run_dir=folder, overrides=["checks.max_failed=0.5"]).ran == ["report"]
    (folder / "sweep.parquet").write_text("cut short")
    assert words(api.run(config, run_dir=folder), "sweep") is None
    assert "sweep.parquet is damaged" in (folder / "run.log").read_text()
