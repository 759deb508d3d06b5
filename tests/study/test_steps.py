"""`history.mode: each`, against closed forms and PYPOWER.

With no resistance in the grid, the generators make the demand less the injection.
"""

import json
import time
from datetime import UTC, datetime, timedelta

import numpy as np
import pytest
import yaml
from pypower.api import case9, ppoption, runopf, runpf
from scipy import stats

from asse_cli import api
from asse_cli.errors import InputError
from tests.end_to_end.conftest import invoke

MW, STD, DEMAND = np.array([20.0, 60, 40, 10]), np.array([5.0, 20, 0, 2]), 315
TIMES = [datetime(2030, 1, 1, hour) for hour in range(4)]
LOSSY, QUIET = {"network": {"case": "case9"}}, ppoption(VERBOSE=0, OUT_ALL=0)


@pytest.fixture
def forecast(tmp_path):
    def forecast(times=TIMES, mw=MW, series=(), **keys):
        rows = "".join(f"{time},{value},{std}\n" for time, value, std in zip(times, mw, STD, strict=False))
        (tmp_path / "f.csv").write_text("time,mw,std\n" + rows)
        own, error = {"file": str(tmp_path / "f.csv"), **dict(series)}, {"type": "normal", "std": {"column": "std"}}
        return {
            "network": {"case": "case9", "edit": [{"branch": "all", "r": 0}]},
            "inputs": {"wind": {"kind": "injection", "bus": 5, "series": own, "error": error}},
            "history": {"mode": "each"},
            "samples": {"validation": 200},
            "outputs": ["cost"],
            "totals": {"made": ["pg_1", "pg_2", "pg_3"]},
            "events": {"high": "made > 300", "rare": "made > 330"},
            "solver": {"audit": 0, "workers": 1},
        } | keys

    return forecast


@pytest.fixture
def command(tmp_path):
    def command(config, *words, code=0):
        (tmp_path / "study.yaml").write_text(yaml.safe_dump(config))
        return invoke("run", tmp_path / "study.yaml", "--run-dir", tmp_path / "run", *words, code=code)

    return command


def above(made):
    return stats.norm.cdf(DEMAND - made, MW, STD.clip(1e-9))


def rows(results, table, **matching):
    return [row for row in results.table(table).to_pylist() if matching.items() <= row.items()]


def covered(found, expected):
    return [row["low"] <= true <= row["high"] for row, true in zip(found, expected, strict=True)]


def test_each_step_has_its_own_samples_statistics_and_risks(forecast):
    results = api.study(forecast()).evaluate()
    samples, solutions = results.table("samples"), results.table("solutions")
    assert samples["time"].to_pylist() == solutions["time"].to_pylist() == np.repeat(TIMES, 200).tolist()
    assert len(set(samples["sample_id"].to_pylist())) == 800
    errors = samples["wind"].to_numpy().reshape(4, -1) - MW[:, None]
    assert errors.std(axis=1) == pytest.approx(STD, rel=0.05)
    assert abs(np.corrcoef(errors[0], errors[1])[0, 1]) < 0.9  # not the same draws
    means, risks = (
        rows(results, "step_statistics", output="made", statistic="mean"),
        rows(results, "step_risks", event="high"),
    )
    assert [row["time"] for row in means] == [row["time"] for row in risks] == TIMES
    assert [row["value"] for row in means] == pytest.approx(DEMAND - MW, rel=0.005)
    assert all(covered(risks, above(300)))
    assert all(covered(rows(results, "risks", event="high"), [above(300).mean()]))
    for table in ("statistics", "risks"):
        assert results.table(f"step_{table}").column_names == ["time", *results.table(table).column_names, "step"]
    assert not rows(results, "statistics", statistic="per_year")
    assert {row["hours_per_year"] for row in (*risks, *rows(results, "risks"))} == {None}
    assert (results.summary.hours_a_year, len(results.table("fits"))) == (None, 0)


def test_a_gate_names_the_worst_step_though_the_mean_of_the_steps_passes(forecast, command, tmp_path):
    result = command(forecast(checks={"max_risk": {"high": 0.5}}), code=5)
    assert "The worst step is 2030-01-01 03:00. The risk of high is 99" in " ".join(result.stderr.split())
    assert "is greatest at 2030-01-01 03:00" in result.stdout
    assert "is greatest at 2030-01-01 03:00" in (tmp_path / "run/report.html").read_text()
    assert tmp_path / "csv/step_risks.csv" in api.export(tmp_path / "run", tmp_path / "csv")
    with pytest.raises(InputError, match="mode: each"):
        api.predict(tmp_path / "run", tmp_path / "p.csv", config=tmp_path / "study.yaml")


def test_a_rare_gate_gets_a_tail_at_each_step(forecast):
    results = api.study(forecast(TIMES[:2], checks={"max_risk": {"rare": 0.005}})).evaluate()
    assert not results.risks_above_limits
    assert all(covered(rows(results, "step_risks", event="rare"), above(330)[:2]))
    assert "is greatest at 2030-01-01 01:00" in results.report()  # though the other, never seen, has the higher bound
    tail = results.table("tail")
    assert set(tail["time"].to_pylist()) == set(TIMES[:2])
    assert len(set(tail["sample_id"].to_pylist())) == len(tail) == results.summary.tail_solves


def test_precision_must_hold_at_each_step(forecast):
    config = forecast(precision={"targets": {"high": {"absolute": 0.03}}})
    results = api.study(config).evaluate()
    assert results.trusted
    assert max(row["high"] - row["low"] for row in rows(results, "step_risks", event="high")) <= 0.06
    (missed,) = api.study(config, overrides=["precision.max_solves=200"]).evaluate().problems
    assert missed.startswith("At 2030-01-01 00:00: The precision target of high is missed after 200 solves")


def test_one_step_with_no_solution_is_not_lost_among_the_others(forecast):
    checks = {"max_failed": 0.5, "max_risk": {"rare": 0.5}}
    results = api.study(forecast(mw=[20, 60, -900, 10], samples={"validation": 20}, checks=checks)).evaluate()
    assert results.problems[0].startswith("At 2030-01-01 02:00: None of the 20 samples has a solution")
    assert results.risks_above_limits[0].startswith("The worst step is 2030-01-01 02:00")
    assert "is greatest at 2030-01-01 02:00: 100%" in results.report()


def test_with_nothing_drawn_a_step_is_one_solve(forecast):
    results = api.study(forecast(series={"column": "mw"}), overrides=["inputs.wind.error=null"]).evaluate()
    found = rows(results, "step_risks", event="high")
    assert [(row["low"], row["high"]) for row in found] == [(0, 0), (0, 0), (0, 0), (1, 1)]
    assert (results.summary.solves, results.trusted, results.summary.notes) == (4, True, [])
    assert "Step by step" in results.report()


@pytest.mark.parametrize("operation", [None, {"mode": "schedule"}])
def test_surrogates_are_fitted_to_each_step_if_asked_for(forecast, command, tmp_path, operation):
    """So many outputs need the shared model, which solves again for its gradients."""
    keys = {"samples": {"train": 100, "validation": 60}, "evaluate": {"samples": 2000}, "operation": operation}
    command(forecast(outputs=["all"], **LOSSY, **keys))
    results = api.open_run(tmp_path / "run")
    made, lost = (
        np.array(
            [
                row["value"]
                for row in rows(results, "step_statistics", method="asse-grad", output=name, statistic="mean")
            ]
        )
        for name in ("made", "loss")
    )
    assert made - lost == pytest.approx(DEMAND - MW, abs=0.1)
    errors = rows(results, "step_metrics", method="asse-grad", output="pf_2", metric="e_val")
    assert max(errors[step]["value"] for step in (0, 1, 3)) < 1e-3
    assert [row["time"] for row in rows(results, "fits", output="cost")] == TIMES


def case_with(mw):
    case = case9()
    case["bus"], case["gen"] = case["bus"].astype(float), case["gen"].astype(float)
    case["bus"][4, 2] -= mw
    return case


@pytest.mark.filterwarnings("ignore")
def test_each_step_has_its_own_schedule_and_its_samples_hold_it(forecast):
    operation = {"mode": "schedule", "response": "slack", "q_limits": False}
    results = api.study(forecast(TIMES[:2], **LOSSY, operation=operation, outputs=["pg", "vm"])).evaluate()
    for step, when in enumerate(TIMES[:2]):
        schedule = np.array([[row["pg"], row["vg"]] for row in rows(results, "schedule", time=when)])
        assert schedule[:, 0] == pytest.approx(runopf(case_with(MW[step]), QUIET)["gen"][:, 1], abs=0.01)
        (sample, *_), (solution, *_) = (rows(results, table, time=when) for table in ("samples", "solutions"))
        case = case_with(sample["wind"])
        case["gen"][:, [1, 5]] = schedule
        assert [solution[f"vm_{bus}"] for bus in range(1, 10)] == pytest.approx(runpf(case, QUIET)[0]["bus"][:, 7])


def test_each_step_is_made_safe_or_the_worst_is_named(forecast):
    network = {"case": "case9", "edit": [{"branch": 2, "rateA": 28}, {"branch": 3, "rateA": 60}]}
    operation = {"mode": "schedule", "max_risk": 0.05}
    results = api.study(forecast(TIMES[:2], mw=[35, 35], network=network, operation=operation)).evaluate()
    safe, unsafe = (step.operation.safety for step in results.summary.steps)
    assert (safe.met, unsafe.met) == (True, False)
    assert rows(results, "step_risks", event="limit_violated")[0]["high"] <= 0.05 < safe.least_cost_risk
    assert results.risks_above_limits[0].startswith("The worst step is 2030-01-01 01:00. No schedule was found")


@pytest.mark.parametrize("operation", [None, {"mode": "schedule"}])
def test_contingencies_at_each_step_are_those_of_a_study_of_that_step(forecast, operation):
    network = {"case": "case9", "shedding_price": None if operation else 1000, "edit": [{"branch": 2, "rateA": 75}]}
    keys = {
        "network": network,
        "operation": operation,
        "contingencies": {"branch": [3, 6]},
        "events": {"dear": "cost > 4500"},
    }

    def risks(table, results, **matching):
        own = rows(results, table, **matching)
        return {(row.get("contingency"), row["event"]): row["probability"] for row in own if row["probability"]}

    def run(mw, **more):
        config = forecast(TIMES[: len(mw)], mw, {"column": "mw"}, **keys | more)
        return api.study(config, overrides=["inputs.wind.error=null"]).evaluate()

    both, alone = run([0, 80]), [run([mw], history={"mode": "all"}) for mw in (0, 80)]
    for table in ("risks", "contingencies"):
        found = [risks(f"step_{table}", both, time=when) for when in TIMES[:2]]
        assert found == [risks(table, each) for each in alone]
        assert found[0] != found[1]


def test_the_hour_that_comes_twice_is_two_steps(forecast):
    times = ["2030-10-27T01:00+02:00", "2030-10-27T02:00+02:00", "2030-10-27T02:00+01:00", "2030-10-27T03:00+01:00"]
    results = api.study(forecast(times, [60, 60, 10, 60], checks={"max_risk": {"high": 0.5}})).evaluate()
    assert results.risks_above_limits[0].startswith("The worst step is 2030-10-27 02:00 (the second time).")
    assert [row["step"] for row in rows(results, "step_risks", event="high")] == [1, 2, 3, 4]


@pytest.fixture
def clock(monkeypatch):
    """Sets the present time, on a computer that is five hours behind UTC."""
    with monkeypatch.context() as patch:
        patch.setenv("TZ", "EST5")
        time.tzset()
        yield lambda now: patch.setattr("asse_cli.study.staleness.now", lambda: now)
    time.tzset()


@pytest.mark.parametrize(
    ("series", "end"),
    [({"timezone": "UTC"}, 4), ({"timezone": "Europe/Berlin"}, 3), ({}, 9), ({"timezone": "UTC", "marks": "end"}, 3)],
)
def test_a_file_goes_stale_though_every_stage_is_up_to_date(forecast, command, clock, tmp_path, series, end):
    config = forecast(series=series, samples={"validation": 4}, checks={"covers_next_h": 2})
    last_chance = datetime(2030, 1, 1, end - 2, tzinfo=UTC)
    clock(last_chance)
    command(config)
    clock(last_chance + timedelta(minutes=1))
    found = json.loads(command(config, "--json", code=3).stdout)
    assert (found["ran"], found["trusted"]) == (["report"], False)
    assert "The forecast is stale" in (tmp_path / "run/report.html").read_text()
    assert json.loads(command(config, "--json", code=3).stdout)["ran"] == []


@pytest.mark.parametrize(
    ("overrides", "said"),
    [
        (["inputs.wind.series.time=none", "inputs.wind.series.column=mw"], "needs a series that tells the time"),
        (["fit.enrich={}"], "cannot add samples"),
        (["history.hours_per_year=100"], "no amounts a year"),
        (["samples.validation=3000000"], "for each of 4 steps are more than the limit"),
        (["dependence=[{inputs: wind, vine: fit}]"], "a fit needs"),
    ],
)
def test_mistakes(forecast, overrides, said):
    with pytest.raises(InputError, match=said):
        api.study(forecast(), overrides=overrides).sample()


def test_the_example_is_for_tomorrow(tmp_path, clock):
    config = api.init("tomorrow", tmp_path)
    study = api.study(config, overrides=["operation.max_risk=null", "samples.validation=16", "solver.audit=0"])
    midnight = datetime.combine(datetime.now().date() + timedelta(days=1), datetime.min.time())
    assert [step.time for step in study.evaluate().summary.steps] == [midnight + timedelta(hours=k) for k in range(24)]
    assert study.evaluate().trusted
    clock(midnight.astimezone() + timedelta(minutes=1))
    assert not study.evaluate().trusted


@pytest.fixture
def timed_schedule(tmp_path):
    def timed_schedule(times, header="time,gen,pg,share"):
        """Generator 2 makes 100 MW and the row's place, and generator 1 takes the imbalance."""
        lines = (f"{time},1,0,1\n{time},2,{100 + place},0\n{time},3,80,0\n" for place, time in enumerate(times))
        (tmp_path / "s.csv").write_text(header + "\n" + "".join(lines))
        return {"operation": {"mode": "schedule", "schedule": str(tmp_path / "s.csv")}, "outputs": ["pg"]}

    return timed_schedule


def means_of_pg_2(config):
    return [
        row["value"] for row in rows(api.study(config).evaluate(), "step_statistics", output="pg_2", statistic="mean")
    ]


def test_a_table_gives_each_step_its_schedule_by_time(forecast, timed_schedule):
    shuffled = [TIMES[2], datetime(2029, 1, 1), TIMES[0], TIMES[3], TIMES[1]]
    assert means_of_pg_2(forecast(**timed_schedule(shuffled))) == pytest.approx([102, 104, 100, 103])


def test_a_time_that_comes_twice_has_two_schedules(forecast, timed_schedule):
    times = [datetime(2030, 10, 27, hour) for hour in (1, 2, 2, 3)]
    config = forecast(times, series={"timezone": "Europe/Berlin"}, **timed_schedule(times))
    assert means_of_pg_2(config) == pytest.approx([100, 101, 102, 103])


@pytest.mark.parametrize(
    ("times", "keys", "message"),
    [
        (TIMES[:1], {}, "no rows for the step 2030-01-01 01:00"),
        (["01/02/2030 00:00"], {}, "line 2: the time is 01/02/2030 00:00"),
        (["2030-01-01T00:00+01:00"], {}, "with no zone"),
        (TIMES, {"history": {"mode": "rows"}}, "schedules for several times"),
    ],
)
def test_a_table_whose_times_do_not_fit_is_refused(forecast, timed_schedule, times, keys, message):
    with pytest.raises(InputError, match=message):
        api.study(forecast(**timed_schedule(times), **keys))


def test_a_column_of_a_schedule_that_is_not_used_is_named(forecast, timed_schedule):
    found = api.study(forecast(**timed_schedule(TIMES, "time,gen,pg,participation"))).evaluate()
    assert "operation.schedule does not use participation" in found.report()
