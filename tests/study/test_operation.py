"""Studies under a schedule, through all the stages."""

import numpy as np
import pytest
from scipy.special import ndtr

from asse_cli import api
from asse_cli.errors import InputError
from asse_cli.report.gathering.content import gather_content

FARM = {"kind": "plant", "bus": 5, "distribution": {"type": "normal", "mean": 60, "std": 15}}
CONGESTED = {  # the cheapest generator's branch, and the upper voltage limits, bind
    "network": {"case": "case9", "edit": [{"branch": 7, "rateA": 100}]},
    "inputs": {"farm": FARM},
    "operation": {"mode": "schedule"},
    "samples": {"validation": 400},
    "fit": {"methods": []},
    "solver": {"audit": 0, "workers": 1},
}


def results_of(*overrides):
    return api.study(CONGESTED, overrides=overrides).evaluate()


def by(table, key):
    return {row[key]: row for row in table.to_pylist()}


def test_the_optimal_schedule_is_the_opf_at_the_mean_and_its_limits_are_monitored():
    found = results_of("solver.audit=2", "outputs=[pg, loading_7]")
    opf = results_of("operation.mode=optimal", "inputs.farm.distribution.std=1e-6", "samples.validation=2")
    schedule, solutions = found.table("schedule").to_pydict(), found.table("solutions").to_pydict()
    assert schedule["pg"] == pytest.approx([opf.table("solutions")[f"pg_{k}"][0].as_py() for k in (1, 2, 3)], abs=1e-2)
    assert schedule["share"] == pytest.approx(np.array([250, 300, 270]) / 820)
    moves = np.array([solutions[f"pg_{k}"] for k in (1, 2, 3)]).T - schedule["pg"]
    np.testing.assert_allclose(moves, np.outer(moves.sum(axis=1), schedule["share"]), atol=1e-6)
    excess = np.array(solutions["loading_7"]) - 1
    risk, how_far = (by(found.table(name), "event")["loading_7_above_max"] for name in ("risks", "violations"))
    assert risk["probability"] == np.mean(excess > 1e-5) == pytest.approx(0.5, abs=0.03)
    assert (how_far["mean_excess"], how_far["largest_excess"]) == pytest.approx(
        (excess[excess > 1e-5].mean(), excess.max())
    )
    assert found.summary.audit.max_difference < 1e-8
    shown = gather_content(found._results, found.summary).results
    place = shown.outputs.names.index("loading_7")
    assert shown.distributions.watched_limits[place].tolist() == [0, 1]
    assert shown.distributions.watched_shares[place].tolist() == [0, risk["probability"]]
    assert "optimal power flow" not in found.report().partition("</header>")[0].partition("<body")[2]


def test_a_surrogate_and_a_rare_overload():
    """The overload needs the farm below one value, which two solves bracket."""
    rare = [
        "operation.schedule=case",
        "network.edit=[{branch: 7, rateA: 190}]",
        "precision.targets.branch_overloaded=0.2",
    ]
    found = results_of(
        *rare, "fit.methods=[asse-grad]", "samples.train=40", "outputs=[cost, loading_7]", "evaluate.samples=2000"
    )
    assert found.summary.outputs["cost"].metrics["e_val"] < 1e-3
    tail = found.table("tail").to_pydict()
    edge = max(mw for mw, loading in zip(tail["farm"], tail["loading_7"], strict=True) if loading > 1 + 1e-5)
    risk = found.summary.risks["branch_overloaded"].among_solved
    assert risk.value < 1e-3
    assert risk.value == pytest.approx(ndtr((edge - 60) / 15), rel=0.35)


def test_a_flow_that_does_not_converge_is_a_violation():
    demand = "inputs={demand: {kind: load, bus: all, distribution: {type: uniform, low: 1, high: 3}}, farm: null}"
    found = results_of(demand, "operation.schedule=case")
    risks, status = found.summary.risks, np.array(found.table("solutions")["status"])
    assert risks["limit_violated"].among_solved.value > risks["no_solution"].among_solved.value > 0.05
    assert risks["limit_violated"].among_solved == risks["limit_violated"].with_failures
    assert set(status) == {"solved", "not_converged"}
    assert any("counts as a violation" in note for note in found.summary.notes)


def test_dark_demand_is_a_violation_and_a_shortfall_is_not():
    wide = "network.edit=[{bus: all, vmin: 0.5, vmax: 1.5}, {branch: all, rateA: 0}, {gen: all, pmax: 88}]"
    tower = "inputs.tower={kind: outage, branch: [8, 9], together: true, probability: 0.1}"
    found = results_of(wide, tower, "operation.schedule=[{gen: 1, pg: 80}, {gen: 2, pg: 80}, {gen: 3, pg: 80}]")
    risks = {name: risk.among_solved.value for name, risk in found.summary.risks.items()}
    out = np.mean([bool(rows) for rows in found.table("samples")["tower"].to_pylist()])
    assert risks["limit_violated"] == risks["demand_dark"] == out
    assert risks["slack_exceeded"] > 0.2
    assert found.summary.outputs["dark"].statistics["mean"] == pytest.approx(125 * out)


def test_a_schedule_is_read_back_from_its_table_and_outlives_the_file(tmp_path):
    first = api.run(CONGESTED, run_dir=tmp_path / "first", overrides=["operation.response={1: 3, 2: 1}"]).summary
    (tmp_path / "first/schedule.parquet").rename(table := tmp_path / "kept.parquet")
    again = [f"operation.schedule={table}"]
    second = api.run(CONGESTED, run_dir=tmp_path / "second", overrides=again).summary
    assert second.cost["mean"].value == pytest.approx(first.cost["mean"].value, rel=1e-9)
    assert (second.operation.schedule, second.operation.response) == ("table", "given")
    table.unlink()
    more = api.run(tmp_path / "second/config.yaml", run_dir=tmp_path / "second", overrides=["seed=2"]).summary
    assert more.outputs["pg_3"].statistics["variance"] == pytest.approx(0, abs=1e-12)


@pytest.mark.parametrize(
    ("override", "message"),
    [
        ("outputs=[lmp]", "has no prices"),
        ("events.short=shed > 1", "sheds no load"),
        ("network.shedding_price=1000", "network.shedding_price: this has no meaning in a power flow"),
        ("network.curtailment=true", "plants deliver all"),
        ("network.soft_limits=true", "never enforced"),
        ("operation={mode: optimal, max_risk: 0.05}", "Set `mode: schedule`"),
        ("operation={mode: schedule, schedule: case, max_risk: 0.05}", "needs `schedule: optimal`"),
        ("operation.schedule=optimum", "expected optimal, case, or a table"),
        ("operation.schedule=absent.csv", "operation.schedule: there is no file"),
        ("operation.schedule=[{gen: 4, pg: 1}]", "has no generator 4"),
        ("operation.response={2: -1}", "must be a number from 0"),
        ("operation.response={7: 1}", "has no generator 7"),
    ],
)
def test_refusals(override, message):
    with pytest.raises(InputError, match=message):
        api.study(CONGESTED, overrides=[override])


@pytest.mark.parametrize(
    ("text", "message"), [("gen,mw\n1,5\n", "has no column pg"), ("gen,pg,vg\n1,5,1\n2,5,138\n", "line 3: vg is 138")]
)
def test_a_bad_table_is_located(tmp_path, text, message):
    (tmp_path / "schedule.csv").write_text(text)
    with pytest.raises(InputError, match=message):
        api.study(CONGESTED, overrides=[f"operation.schedule={tmp_path / 'schedule.csv'}"])


def test_an_opf_with_no_solution_is_said():
    found = results_of("network.edit=[{branch: [8, 9], rateA: 60}]")
    assert "There is no optimal schedule" in found.problems[0]
    assert found.summary.risks["branch_overloaded"].among_solved.value == 1


def test_predict_refuses_another_schedule(tmp_path):
    fitted = [
        "fit.methods=[asse-grad]",
        "samples={train: 30, validation: 50}",
        "outputs=[cost]",
        "evaluate.samples=500",
    ]
    api.run(CONGESTED, run_dir=tmp_path / "run", overrides=fitted)

    def predict(override):
        return api.predict(tmp_path / "run", tmp_path / "out", config=CONGESTED, overrides=[*fitted, override])

    assert predict("inputs.farm.distribution.std=10").points == 500
    for other in ("inputs.farm.distribution.mean=50", "operation.response=slack", "operation.mode=optimal"):
        with pytest.raises(InputError, match="operation"):
            predict(other)


@pytest.mark.parametrize("key", ["checks.max_risk", "precision.targets"])
def test_the_risk_of_shedding_is_refused_with_the_reason(key):
    with pytest.raises(InputError, match="a power flow sheds no load"):
        results_of(f"{key}.shedding=0.1")
