"""What an answer leaves out, and which of two estimates of one event it gives."""

import re

import numpy as np
import pyarrow.parquet as pq
import pytest

from asse_cli.estimation.materiality import err_little
from asse_cli.outputs.output import Output
from asse_cli.report import concerns
from asse_cli.report.answer import answer_of
from asse_cli.report.gathering.sweep_row import sweep_row
from asse_cli.report.summary import ConcernSummary, Interval
from asse_cli.store.directory import RunDirectory
from asse_cli.store.results import load_evaluation

PLAIN = {"fit": {"methods": []}, "history": {"hours_per_year": 8000}, "outputs": ["cost"]}
FEW = {"train": 0, "validation": 32}


def concern(value, low, high, counted=None, role="violation", output=None, parts=()):
    risk = Interval(value=value, low=low, high=high)
    figures = {"among_solved": risk, "with_failures": risk, "counted": value if counted is None else counted}
    return ConcernSummary(**figures, hours_per_year=None, role=role, max_risk=None, output=output, parts=parts)


@pytest.fixture(scope="module")
def unsolved(run_study):
    """With about 300 MW of wind, the generators would have to run below their minima."""
    wind = {"kind": "plant", "bus": 7, "distribution": {"type": "uniform", "low": 0, "high": 330}}
    return run_study(**PLAIN, inputs={"wind": wind}, samples={"train": 0, "validation": 64})


@pytest.fixture(scope="module")
def secured(run_study):
    return run_study(
        network={"case": "case9", "edit": [{"branch": "all", "scale": {"rateA": 0.65}}]},
        operation={"mode": "schedule", "schedule": "case"},
        contingencies={"branch": [2, 3, 9], "rating": "rateA"},
        samples={"train": 40, "validation": 40},
        outputs=["loading"],
    )


def with_concerns(outcome, **found):
    return outcome.summary.model_copy(update={"concerns": found, "contingencies": None})


def test_a_year_s_total_says_how_many_hours_it_leaves_out(unsolved):
    costs = pq.read_table(unsolved.run_dir / "solutions.parquet")["cost"].to_numpy()
    hours, answer = 8000 * np.isnan(costs).mean(), answer_of(unsolved.summary)
    assert 0 < hours < 1000
    assert answer.headline.startswith(f"Leaving out {hours:.0f} hours with no solution, the expected generation cost")
    assert answer.figures[0].label == "Generation cost, solved hours only"
    assert float(answer.figures[0].value[1:]) == pytest.approx(8000e-6 * np.nansum(costs) / len(costs), rel=0.005)
    assert f"Totals and counts of hours leave out the time with no solution: {hours:.0f} h." in unsolved.summary.notes


def test_lole_says_so_too_when_only_added_samples_have_no_solution(run_study):
    """Without generator 2, load is shed. With a low demand, the generators are above it at their minima."""
    outcome = run_study(
        **PLAIN,
        network={"case": "case9", "shedding_price": 5000, "edit": [{"branch": "all", "rateA": 0}]},
        inputs={
            "demand": {"kind": "load", "bus": "all", "distribution": {"type": "normal", "mean": 1.2, "std": 0.37}},
            "unit": {"kind": "outage", "gen": 2, "probability": 0.25},
        },
        samples=FEW,
        precision={"targets": {"no_solution": 0.4}},
    )
    summary, answer = outcome.summary, answer_of(outcome.summary)
    assert summary.samples.failed == 0
    hours = re.match(r"Leaving out ([\d.]+) hours with no solution, load is lost for", answer.headline)[1]
    assert float(hours) == pytest.approx(summary.risks["no_solution"].hours_per_year, rel=0.05)
    assert answer.figures[2].label.endswith("solved hours only")
    assert any("the time with no solution" in note for note in summary.notes)
    assert "some with no solution." in (outcome.run_dir / "report.html").read_text(encoding="utf-8")


def test_a_grid_that_sheds_nothing_leads_with_its_generation_cost(run_study):
    outcome = run_study(**PLAIN, network={"case": "case9", "shedding_price": 5000}, samples=FEW)
    answer = answer_of(outcome.summary)
    assert outcome.summary.outputs["total_cost"].estimate("mean").warning
    assert re.fullmatch(r"The expected generation cost is \$[\d.]+ million a year\.", answer.headline)
    assert [each.warning for each in answer.figures] == [None]
    assert answer.findings[-1].startswith("No sample shed load.")


def test_the_first_screen_says_how_much_load_is_lost_while_a_limit_gives_way(run_study):
    """Without branch 10, a reactor holds bus 6 too low even with all its load shed."""
    outcome = run_study(
        **PLAIN,
        network={"case": "case24_ieee_rts", "shedding_price": 5000, "soft_limits": True},
        inputs={"line": {"kind": "outage", "branch": 10, "probability": 0.4}},
        samples=FEW,
    )
    expected = "A limit is exceeded too for 100% of the time that load is lost, and 100% of the energy."
    assert expected in answer_of(outcome.summary).findings


def test_a_failure_in_training_alone_costs_no_hours_and_was_seen(secured):
    summary = secured.summary
    assert answer_of(summary).never_seen.startswith("Never seen in the validation samples of the intact grid: a failed")
    update = {"samples": summary.samples.model_copy(update={"failed": 1}), "operation": None, "is_annual": True}
    answer = answer_of(summary.model_copy(update=update))
    assert answer.headline.startswith("Where the OPF has a solution, the")
    assert "failed solve" not in answer.never_seen


@pytest.mark.parametrize(
    ("whole", "part", "listed", "told"),
    [
        ((0.184, 0.16, 0.21), (0.178, 0.174, 0.182, 0.183), ["one"], "one"),  # a surrogate knows the limit better
        ((0.63, 0.48, 0.77), (0.51, 0.36, 0.66), ["any", "one"], "any"),  # the intervals meet, but others add to it
        ((0.00134, 0.00129, 0.0014), (0.002, 0.0002, 0.007), ["any"], "any"),  # samples were added for the whole
    ],
)
def test_of_two_estimates_of_one_event_the_better_is_given(secured, whole, part, listed, told):
    summary = with_concerns(secured, any=concern(*whole, parts=["one"]), one=concern(*part, output="loading_1"))
    assert sorted(each.name for each in concerns.concerns(summary)) == listed
    assert concerns.told_by(summary, "any") == told


def test_many_voltages_hide_no_overload(secured):
    risks = {"vm_1": 0.5, "vm_2": 0.4, "vm_3": 0.3, "loading_1": 0.1}
    summary = with_concerns(secured, **{name: concern(risk, 0, 1, output=name) for name, risk in risks.items()})
    assert [each.name for each in concerns.concerns(summary)] == ["vm_1", "loading_1", "vm_2", "vm_3"]


def test_the_matrix_opens_with_the_run_s_own_risks_and_marks_those_that_stay(secured):
    page = (secured.run_dir / "report.html").read_text(encoding="utf-8")
    head, first, *rows = page.partition('<table class="matrix">')[2].partition("</table>")[0].split("<tr")[1:]
    events = re.findall(r'data-name="(\w+)"', head)
    table = pq.read_table(secured.run_dir / "risks.parquet", filters=[("method", "=", "asse-grad")]).to_pydict()
    risks = dict(zip(table["event"], table["probability"], strict=True))
    assert [float(cell or 0) for cell in re.findall(r">([^<]*)</td>", first)] == pytest.approx(
        [100 * risks[concerns.told_by(secured.summary, event)] for event in events], abs=0.5
    )
    marked = {
        (row.split('"')[1], event)
        for row in rows
        for event, cell in zip(events, re.findall(r">([^<]*)</td>", row), strict=True)
        if cell == "="
    }
    assert marked
    assert marked == {
        (row["contingency"], row["event"])
        for row in pq.read_table(secured.run_dir / "contingencies.parquet").to_pylist()
        if row["event"] in events and row["probability"] and row["probability"] == row["intact_probability"]
    }


def test_a_loading_is_not_named_for_an_error_that_is_small_beside_its_rating():
    outputs = [Output("loading_1", "loading"), Output("loading_2", "loading"), Output("vm_1", "vm")]
    assert err_little(outputs, np.array([0.01, 0.1, 0.01]), np.full(3, 0.25)).tolist() == [True, False, False]


def test_a_sweep_s_row_has_the_cost_and_the_risks_that_matter(unsolved):
    summary = unsolved.summary
    assert sweep_row(load_evaluation(RunDirectory(unsolved.run_dir)), []) == {
        "mean cost": summary.cost["mean"].value,
        **{f"P({name})": summary.risks[name].among_solved.value for name in ("no_solution", "branch_at_limit")},
    }
