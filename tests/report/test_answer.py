"""The first screen of each kind of study, on the page and in the terminal, and the risks of single limits."""

import re

import numpy as np
import pyarrow.parquet as pq
import pytest

from asse_cli.cli.results import show_summary
from asse_cli.estimation.materiality import hardly_move
from asse_cli.outputs.output import Output
from asse_cli.percentages import percent
from asse_cli.report import figures
from asse_cli.report.answer import answer_of
from asse_cli.report.summary import Interval

PLAIN = {"fit": {"methods": []}, "samples": {"train": 0, "validation": 200}}
FARM = {"kind": "plant", "rated_mw": 150, "distribution": {"type": "uniform", "low": 0, "high": 150}}
DEMAND = {"kind": "load", "bus": "all", "distribution": {"type": "normal", "mean": 1, "std": 0.02}}


@pytest.fixture(scope="module")
def congested(run_study):
    """The RTS with one weak line, a unit out of service, and two wind farms that blow together."""
    edits = [{"gen": 1, "status": 0}, {"branch": 23, "rateA": 365, "name": "Weak"}]
    return run_study(
        network={"case": "case24_ieee_rts", "edit": edits},
        inputs={"east": FARM | {"bus": 14}, "west": FARM | {"bus": 9}, "demand": DEMAND},
        dependence=[{"inputs": ["east", "west"], "correlation": 0.8}],
        history={"hours_per_year": 8760},
        outputs=["pg", "vm", "loading", "cost"],
    )


@pytest.fixture
def terminal(capsys, monkeypatch):
    """The lines on a screen of 80 columns."""
    for name, value in {"FORCE_COLOR": "1", "COLUMNS": "80", "TERM": "xterm"}.items():
        monkeypatch.setenv(name, value)

    def show(outcome, on_screen=(), details=False):
        show_summary(outcome.summary, outcome.run_dir.relative_to(outcome.run_dir.parent), on_screen, details)
        return re.sub(r"\x1b\[[\d;]*m", "", capsys.readouterr().out).splitlines()

    return show


def column(outcome, name, table="solutions"):
    return pq.read_table(outcome.run_dir / f"{table}.parquet")[name].to_numpy()


def risk(outcome, event):
    rows = pq.read_table(outcome.run_dir / "risks.parquet").to_pylist()
    return next(row for row in rows if (row["method"], row["event"]) == (outcome.summary.method, event))


def test_the_first_screen_of_a_dispatch_has_its_year_its_congested_line_and_its_assumptions(congested, open_page):
    page = open_page(congested.run_dir / "report.html")
    millions = re.fullmatch(r"The expected generation cost is \$(.*) million a year\.", page.inner_text(".headline"))[1]
    assert float(millions) == pytest.approx(8760e-6 * column(congested, "cost").mean(), rel=0.005)
    box = page.locator("#answer").bounding_box()
    assert box["y"] + box["height"] < page.viewport_size["height"]
    assert "Branch 23 [Weak: bus 14 to 16] is at its rating" in page.inner_text("#watch")
    assumed = page.inner_text("#assumed")
    assert "32 generators" in assumed
    assert "east (150 MW at bus 14) and west (150 MW at bus 9): 150 MW available on average" in assumed
    assert "2,850 MW on average" in assumed
    assert "generator 1 (status 0)" in assumed
    assert not re.search(r"parquet|e_val|asse-grad|index", page.inner_text("#answer"))
    order = page.eval_on_selector_all("section", "(all) => all.map(({ id }) => id)")
    assert [each for each in order if each in ("answer", "ranges", "trust", "indices")] == [
        *("answer", "ranges", "trust", "indices")
    ]
    assert page.eval_on_selector_all("nav a", "(all) => all.every(({ hash }) => document.querySelector(hash))")


def test_normal_operation_raises_no_alarm(congested, open_page, terminal):
    assert risk(congested, "voltage_at_limit")["probability"] == 1
    page = open_page(congested.run_dir / "report.html")
    for text in (page.inner_text("#watch"), "\n".join(terminal(congested))):
        assert not re.search("voltage|generator", text, re.IGNORECASE)
    rows = pq.read_table(congested.run_dir / "sobol.parquet", filters=[("output", "=", "cost")])
    assert rows["first"].to_numpy().sum() > 1.2
    assert sum(map(int, re.findall(r"(\d+)%", page.inner_text(".shares")))) == 100
    assert re.search(
        r"error of [\d.]+ \$/h for generation cost, at most [\d.]+ MW for active", page.inner_text("#trust")
    )
    assert "can add up to over 100%" in page.inner_text("#drivers-note")


def test_an_output_that_hardly_moves_is_not_named_for_its_error():
    outputs = [Output(f"pg_{number}", "pg", resolution=1e-3) for number in range(4)]
    std, e_val = np.array([50, 0.01, 10, 0.5]), np.array([1e-4, 10, 0.5, 100])
    assert hardly_move(outputs, std, e_val).tolist() == [False, True, False, False]


def test_generators_are_ranked_by_their_time_at_a_limit(congested, open_page):
    page = open_page(congested.run_dir / "report.html")
    page.click("#range-pg-table button")
    rows = [row.split("\t") for row in page.locator("#range-pg-table tbody tr").all_inner_texts()]
    names = [row[0].split()[0] for row in rows]
    assert (len(names), "pg_1" in names, rows[-1][1]) == (32, False, "fixed")  # the last is the condenser
    times = [sum(float(cell.rstrip("%")) for cell in row[1:3]) for row in rows[:-1]]
    assert times == pytest.approx(sorted(times, reverse=True), abs=0.11)
    for name, time in zip(names, times, strict=False):
        values, output = column(congested, name), congested.summary.outputs[name]
        solved = np.mean((values < output.lower + 1e-3) | (values > output.upper - 1e-3))
        assert time == pytest.approx(100 * solved, abs=8)
    assert (names[0], times[0]) == ("pg_23", 100)  # a nuclear unit
    assert "1 out of service" in page.inner_text("#range-pg-note")
    page.fill("#search", "pg_1")
    page.press("#search", "Enter")
    assert "out of service" in page.inner_text("#picked-statistics")
    assert "limit" not in page.inner_text("#picked-statistics")


def test_a_risk_has_one_figure_on_the_page_and_in_the_terminal(congested, open_page, terminal):
    line, any_line = (
        percent(risk(congested, name)["probability"]) for name in ("loading_23_at_max", "branch_at_limit")
    )
    assert line != any_line  # two estimates of one event
    page = open_page(congested.run_dir / "report.html")
    assert page.inner_text("[data-risk=loading_23_at_max] b") == line
    page.click("#range-loading-table a")
    assert page.locator("#range-loading-table tbody td").first.inner_text() == line
    assert f"upper limit of 1.00000 × rating: {line} of the time" in page.inner_text("#picked-statistics")
    page.locator("#density").scroll_into_view_if_needed()
    assert re.fullmatch(r"\d+ of 300", page.locator("#density .textpoint").first.text_content())
    assert any_line not in page.inner_text("#answer") + page.inner_text("#explorer")
    (shown,) = [each for each in terminal(congested) if "Branch 23 [Weak" in each]
    assert line in shown


def test_the_terminal_gives_the_answer_first_and_fits_a_screen(congested, terminal):
    notes = congested.summary.notes
    lines = terminal(congested, notes)
    assert lines[1] == answer_of(congested.summary).headline
    assert len(lines) <= 24
    assert max(map(len, lines)) <= 80
    assert not any(line.startswith("note") for line in lines)
    assert lines[-1] == "The rest: asse report --run-dir run --details"
    detailed = terminal(congested, details=True)
    assert sum(line.startswith("note: ") for line in detailed) == len(notes)
    assert any(line.startswith("loading_23 ") for line in detailed)


def test_a_reliability_study_leads_with_its_loss_of_load(run_study, open_page):
    """Without generator 2, the others' 520 MW fall short of 567 MW."""
    demand = DEMAND | {"distribution": {"type": "normal", "mean": 1.8, "std": 0.001}}
    outcome = run_study(
        **PLAIN,
        network={"case": "case9", "shedding_price": 5000, "edit": [{"branch": "all", "rateA": 0}]},
        inputs={"demand": demand, "unit": {"kind": "outage", "gen": 2, "probability": 0.25}},
        history={"hours_per_year": 8000},
        outputs=["cost"],
    )
    page = open_page(outcome.run_dir / "report.html")
    hours = re.match(r"Load is lost for ([\d,]+) hours a year", page.inner_text(".headline"))[1]
    assert int(hours.replace(",", "")) == pytest.approx(2000, rel=0.25)
    assert "most to blame: generator 2 (bus 2)" in page.inner_text("#answer")
    assert "No branch has a rating" in page.inner_text("#assumed")
    assert page.locator("#ranges, #accuracy, #indices, #plants, [data-risk=shedding]").count() == 0


def test_a_schedule_leads_with_its_risk_and_gives_its_set_points(run_study, open_page):
    outcome = run_study(**PLAIN, operation={"mode": "schedule"})
    share = np.mean((column(outcome, "vm_max") > 1.1 + 1e-5) | (column(outcome, "loading_max") > 1 + 1e-5))
    assert share > 0
    page = open_page(outcome.run_dir / "report.html")
    assert page.inner_text(".headline").endswith(f"is exceeded {percent(share)} of the time.")
    assert "above its maximum voltage" in page.inner_text("#watch")
    assert f"Generator 2 (bus 2)\t{column(outcome, 'pg', 'schedule')[1]:.1f}" in page.inner_text("#schedule")


def forecast_plant(folder, table, std):
    (file := folder / "f.csv").write_text(table)
    return {"kind": "plant", "bus": 5, "series": {"file": str(file)}, "error": {"type": "normal", "std": std}}


def test_a_forecast_leads_with_its_worst_step_and_sums_its_cost(run_study, tmp_path):
    wind = forecast_plant(tmp_path, "time,mw\n2030-01-01 00:00,60\n2030-01-01 00:30,20\n2030-01-01 01:00,70\n", std=5)
    keys = {"history": {"mode": "each"}, "events": {"dear": "cost > 4850"}, "samples": {"validation": 40}}
    outcome = run_study(inputs={"wind": wind}, **keys)
    answer, costs = answer_of(outcome.summary), column(outcome, "cost").reshape(3, 40)
    assert answer.headline.endswith(f"is greatest at 2030-01-01 00:30: {percent(np.mean(costs[1] > 4850))}.")
    assert answer.figures[1].text == f"${costs.mean(axis=1).sum() / 2:,.0f} in 1.5 hours"


def test_a_forecast_ranks_its_limits_by_their_worst_step(run_study, tmp_path):
    """The schedule is verified on many more samples than the validation has, and those alone see the rarer limits."""
    wind = forecast_plant(tmp_path, "time,mw\n2030-01-01 00:00,60\n2030-01-01 01:00,120\n", std=9)
    keys = {
        "history": {"mode": "each"},
        "samples": {"validation": 4},
        "operation": {"mode": "schedule", "max_risk": 0.1},
    }
    outcome = run_study(inputs={"wind": wind}, **keys)
    worst = {}
    for row in pq.read_table(outcome.run_dir / "step_risks.parquet").to_pylist():
        if row["event"].endswith("_above_max") and row["probability"]:
            worst[row["event"]] = max(worst.get(row["event"], 0), row["probability"])
    answer = answer_of(outcome.summary)
    assert answer.headline == "A schedule within a risk of 10% was found for all 2 steps."
    assert worst
    assert {each.name: each.risk.value for each in answer.concerns if each.name in worst} == worst


def test_a_step_with_no_solution_congests_no_branch(run_study, tmp_path):
    (tmp_path / "f.csv").write_text("time,factor\n2030-01-01 00:00,0.9\n2030-01-01 01:00,3\n")
    series, error = {"file": str(tmp_path / "f.csv")}, {"type": "normal", "std": 0.01}
    outcome = run_study(
        network={"case": "case9", "edit": [{"branch": 7, "rateA": 122}]},
        inputs={"demand": {"kind": "load", "bus": "all", "series": series, "error": error}},
        history={"mode": "each"},
        samples={"validation": 30},
        outputs=["loading_7"],
    )
    share = np.mean(column(outcome, "loading_7")[:30] > 1 - 1e-5)
    (line,) = [each for each in answer_of(outcome.summary).concerns if each.name == "loading_7_at_max"]
    assert (line.risk.value, line.remark) == (pytest.approx(share), "worst at 00:00")
    assert 0 < share < 1


def test_least_loss_leads_with_the_loss(run_study):
    outcome = run_study(**PLAIN, network={"case": "case9", "objective": "loss"})
    assert (
        answer_of(outcome.summary).headline == f"The expected network loss is {column(outcome, 'loss').mean():.3f} MW."
    )


@pytest.mark.parametrize(
    ("estimate", "unit", "text", "detail"),
    [
        ((227_037_113, 223_959_519, 230_114_707), "$", "$227.0 million", "95% interval 224.0 to 230.1"),
        ((-1234.56, -1234.56, -1234.56), "$", "−$1,235", ""),
        ((27.293, 25.97, 28.61), "h", "27.3 h", "95% interval 26.0 to 28.6"),
        ((448.511, 448.508, 448.514), "$/h", "448.5 $/h", "95% interval within the rounding"),
        ((0, 0, 0.0321), "MW", "0.0000 MW", "95% interval 0.0000 to 0.0321"),
        ((5.0, None, None), "MW", "5.000 MW", ""),
    ],
)
def test_a_figure_is_rounded_to_what_is_known(estimate, unit, text, detail):
    found = figures.of_amount("", Interval(**dict(zip(("value", "low", "high"), estimate, strict=True))), unit)
    assert (found.text, found.detail) == (text, detail)
