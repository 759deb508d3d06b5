"""Amounts a year in sampled studies."""

import numpy as np
import pytest

from asse_cli import api
from asse_cli.report import totals

QUIET = {"solver": {"audit": 0, "workers": 1}, "fit": {"methods": []}, "outputs": ["cost", "vm_5"]}
DEMAND = {"kind": "load", "bus": "all", "distribution": {"type": "uniform", "low": 0.8, "high": 1.2}}


def evaluated(demand=DEMAND, network=None, **sections):
    config = {"network": {"case": "case9"} | (network or {}), "inputs": {"demand": demand}}
    return api.study(config | QUIET | {"samples": {"validation": 64}} | sections).evaluate()


def statistics(results, output="cost"):
    rows = results.table("statistics").to_pylist()
    return {row["statistic"]: row for row in rows if (row["method"], row["output"]) == (results.summary.method, output)}


def hourly(path, hours):
    times = np.datetime64("2020-01-01T00:00") + np.arange(hours) * np.timedelta64(1, "h")
    path.write_text("time,factor\n" + "".join(f"{time},{0.8 + k % 24 / 60}\n" for k, time in enumerate(times)))
    return {"kind": "load", "bus": "all", "series": {"file": str(path)}}


@pytest.mark.parametrize(
    ("steps", "stated", "hours", "title"),
    [
        (0, None, 8760, None),
        (0, 8736, 8736, "A year of 8,736 hours"),
        (8784, None, 8784, "A year of 8,784 hours"),
        (168, None, 8760, "Totals in 168 hours"),
        (168, 8736, 8736, "A year of 8,736 hours"),
    ],
)
def test_an_amount_is_the_mean_times_the_hours(tmp_path, steps, stated, hours, title):
    demand = hourly(tmp_path / "load.csv", steps) if steps else DEMAND
    results = evaluated(demand, history={"hours_per_year": stated}, events={"dear": "cost > 5300"})
    cost, summary = statistics(results), results.summary
    for end in ("value", "low", "high"):
        assert cost["per_year"][end] == pytest.approx(hours * cost["mean"][end])
    assert cost["per_year"]["unit"] == "$"
    assert "per_year" not in statistics(results, "vm_5")
    assert summary.risks["dear"].hours_per_year == pytest.approx(hours * summary.risks["dear"].among_solved.value)
    assert (summary.hours_a_year, summary.every_step) == (hours, False)
    assert (totals.title(summary) if totals.rows(summary) else None) == title


def test_the_interval_allows_for_the_share_that_is_solved():
    results = evaluated(network={"edit": [{"gen": "all", "pmax": 112}]}, history={"hours_per_year": 1000})
    cost, failed = statistics(results), results.summary.risks["no_solution"].among_solved
    assert 0.2 < failed.value < 0.5
    assert cost["per_year"]["value"] == pytest.approx(1000 * (1 - failed.value) * cost["mean"]["value"])
    assert (
        cost["per_year"]["high"] - cost["per_year"]["low"] > 1000 * (failed.high - failed.low) * cost["mean"]["value"]
    )
