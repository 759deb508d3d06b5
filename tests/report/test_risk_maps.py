"""Risk by hour and the matrix of contingencies in Chromium, against known answers and the run's tables."""

import re

import numpy as np
import pyarrow.parquet as pq
import pytest

from asse_cli.percentages import percent
from asse_cli.report.encoding import encode
from asse_cli.report.page import ASSETS

SOLVES_ALONE = {"fit": {"methods": []}, "outputs": ["loading", "cost"]}


def series(folder, times, values):
    path = folder / "series.csv"
    path.write_text("time,value\n" + "".join(f"{time}:00,{each}\n" for time, each in zip(times, values, strict=True)))
    return {"file": str(path), "column": "value"}


def trace(page, chart):
    page.locator(chart).scroll_into_view_if_needed()
    page.locator(f"{chart} .main-svg").first.wait_for()
    return page.locator(chart).evaluate(
        "({ data: [{ y, z, text, error_y }], layout }) => ({ y, z, text, error_y, rows: layout.yaxis.ticktext })"
    )


def test_every_step_is_counted_in_its_own_hour_and_month(run_study, open_page, tmp_path):
    """From 28 February to 2 March, with 200 MW from 17:00 to 19:00 in March, and at 06:00 on its first day."""
    times = np.arange("2023-02-28T00", "2023-03-03T00", dtype="datetime64[h]")
    power = [
        200 * (each.month == 3 and (each.hour in (17, 18) or (each.day, each.hour) == (1, 6)))
        for each in times.tolist()
    ]
    plant = {"kind": "plant", "bus": 7, "series": series(tmp_path, times, power)}
    outcome = run_study(inputs={"plant": plant}, history={"mode": "all"}, events={"cheap": "cost < 3000"})
    page = open_page(outcome.run_dir / "report.html")
    by_hour = trace(page, "#risk-by-hour")
    assert by_hour["y"] == pytest.approx([{6: 1 / 3, 17: 2 / 3, 18: 2 / 3}.get(hour, 0) for hour in range(24)])
    assert not by_hour["error_y"]["visible"]
    assert trace(page, "#risk-by-month")["y"] == pytest.approx([0, 5 / 48])
    both = trace(page, "#risk-map")
    assert both["rows"] == ["Feb", "Mar"]
    assert np.argwhere(both["z"]).tolist() == [[1, 6], [1, 17], [1, 18]]
    assert both["text"][1][6].startswith("Mar, 06:00: 50.0")
    assert "5 of 72 steps" in page.inner_text("#hours")


def test_a_flow_that_fails_is_a_violation_in_its_hour(run_study, tmp_path):
    times = np.arange("2023-03-01T00", "2023-03-01T03", dtype="datetime64[h]")
    demand = {"kind": "load", "bus": "all", "series": series(tmp_path, times, [1, 9, 1])}
    outcome = run_study(
        inputs={"demand": demand}, history={"mode": "all"}, operation={"mode": "schedule", "schedule": "case"}
    )
    page = (outcome.run_dir / "report.html").read_text(encoding="utf-8")
    assert (
        re.search(r'"name":"limit_violated","label":"[^"]*","basis":"([^"]*)', page)[1] == "It happens in 1 of 3 steps."
    )


def test_a_rare_loss_of_load_is_placed_by_the_weighted_samples(run_study, open_page, tmp_path):
    """At 18:00 and 19:00 the demand of 598 MW needs all three units, and at other hours any one will do."""
    times = np.arange("2023-03-01T00", "2023-03-03T00", dtype="datetime64[h]")
    factors = [1.9 if each.hour in (18, 19) else 0.5 for each in times.tolist()]
    outcome = run_study(
        network={"case": "case9", "shedding_price": 1000, "soft_limits": True},
        inputs={
            "demand": {"kind": "load", "bus": "all", "series": series(tmp_path, times, factors)},
            "units": {"kind": "outage", "gen": "all", "probability": 0.001},
        },
        samples={"train": 0, "validation": 300},
        precision={"targets": {"shedding": 0.1}},
        **SOLVES_ALONE,
    )
    page, truth = open_page(outcome.run_dir / "report.html"), 1 - 0.999**3
    bars = trace(page, "#risk-by-hour")
    assert "weighted samples" in page.inner_text("#hours")
    for hour in (18, 19):
        half = bars["error_y"]["array"][hour]
        assert half < truth / 3
        assert bars["y"][hour] == pytest.approx(truth, abs=2 * half)
    assert max(np.delete(bars["y"], [18, 19])) < truth / 100


def test_a_forecast_shows_which_limit_is_at_risk_at_which_step(run_study, open_page, tmp_path):
    times = np.arange("2030-01-01T00", "2030-01-01T03", dtype="datetime64[h]")
    plant = {
        "kind": "plant",
        "bus": 7,
        "series": series(tmp_path, times, [20, 160, 110]),
        "error": {"type": "normal", "std": 15},
    }
    outcome = run_study(
        network={"case": "case9", "edit": [{"branch": 5, "rateA": 30}]},
        inputs={"wind": plant},
        history={"mode": "each"},
        operation={"mode": "schedule", "schedule": "case"},
        samples={"train": 0, "validation": 40},
        **SOLVES_ALONE,
    )
    rows = pq.read_table(outcome.run_dir / "step_risks.parquet", filters=[("event", "=", "loading_5_above_max")])
    risks, page = rows["probability"].to_pylist(), open_page(outcome.run_dir / "report.html")
    assert len(set(risks)) > 1
    shown = trace(page, "#limits-by-step")
    row = shown["rows"].index("Overload: Branch 5 (bus 6 to 7)")
    assert [text.rpartition(": ")[2].replace("&#37;", "%") for text in shown["text"][row]] == list(map(percent, risks))
    worst = page.locator("#grid-worst tr", has_text="Branch 5").inner_text()
    assert f"at 2030-01-01 0{np.argmax(risks)}:00" in worst
    assert percent(max(risks)) in worst


def test_the_matrix_has_each_outage_against_each_limit(run_study, open_page):
    outcome = run_study(
        network={"case": "case9", "edit": [{"branch": "all", "scale": {"rateA": 0.65}}]},
        operation={"mode": "schedule"},
        contingencies={"branch": "all"},
        samples={"train": 0, "validation": 40},
        **SOLVES_ALONE,
    )
    rows = pq.read_table(outcome.run_dir / "contingencies.parquet").to_pylist()
    table = {(row["contingency"], row["event"]): row for row in rows}
    page = open_page(outcome.run_dir / "report.html", phone=True)
    events = page.locator("#matrix thead [data-name]").evaluate_all("(all) => all.map((each) => each.dataset.name)")
    _, *shown = page.locator("#matrix tbody tr").evaluate_all(
        """(all) => all.map(({ dataset, cells: [head, ...cells] }) =>
             [dataset.name, head.textContent, cells.map((each) => [each.textContent, /shade/.test(each.className)])])"""
    )
    adding = {pair for pair, row in table.items() if (row["probability"] or 0) > row["intact_probability"]}
    assert {outage for outage, *_ in shown} == {outage for outage, _ in adding}
    assert {event for _, event in adding if event.startswith("loading")} <= set(events)
    for outage, heading, cells in shown:
        assert heading.endswith("†") == (outage in ("branch_1", "branch_4", "branch_7"))
        for event, (text, is_coloured) in zip(events, cells, strict=True):
            assert float(text or 0) == pytest.approx(
                100 * table.get((outage, event), {"probability": 0})["probability"], abs=0.5
            )
            assert is_coloured == ((outage, event) in adding)
    assert page.evaluate("document.documentElement.scrollWidth") == 360
    limit = page.locator("#matrix thead a").first
    limit.click()
    page.locator("#picked", has_text=limit.get_attribute("href").removeprefix("#output=")).wait_for()


def test_arrays_with_repeats_are_smaller_and_come_back_whole(open_page, tmp_path):
    rng = np.random.default_rng(0)
    arrays = [np.where(rng.random((700, 3)) < 0.8, np.nan, rng.random((700, 3))), np.tile([0.9, np.inf], (600, 1))]
    assert len(encode(arrays)) < sum(each.nbytes for each in arrays) / 2
    (path := tmp_path / "page.html").write_text(f'<script id="data" type="application/json">{encode(arrays)}</script>')
    (page := open_page(path)).add_script_tag(content=(ASSETS / "data.js").read_text(encoding="utf-8"))
    found = page.evaluate("DATA.map((each) => [...each.values])")
    for values, array in zip(found, arrays, strict=True):
        np.testing.assert_array_equal(values, array.ravel())
