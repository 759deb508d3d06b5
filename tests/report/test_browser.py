"""The pages in Chromium. What a chart draws is compared with the run's tables."""

import re
import shutil
import subprocess

import numpy as np
import pyarrow.parquet as pq
import pytest

from asse_cli import api

MARKUP = "<b>x</b><a href='#y'>y</a></script><!--&amp;%{x}"


def draw_all(page):
    """Draw every chart, as printing does. Each must be drawn, or say why not, and each scale must have a unit."""
    page.evaluate("dispatchEvent(new Event('beforeprint'))")
    assert page.locator(".chart:not(.empty):not(:has(.main-svg .plot, .main-svg .overplot))").count() == 0
    titles = page.evaluate(
        """[...document.querySelectorAll('.js-plotly-plot')]
           .flatMap(({ layout }) => layout ? [layout.xaxis, layout.yaxis, layout.yaxis2] : [])
           .filter((axis) => axis && !axis.ticktext).map((axis) => axis.title.text)"""
    )
    assert titles
    assert [title for title in titles if not title.endswith(")")] == []
    assert re.findall(r"\b(?:NaN|nan|undefined|Infinity|inf|null)\b", page.inner_text("main")) == []


def traces(page, chart):
    """Those of a chart, once it has been scrolled to and drawn."""
    page.locator(chart).first.scroll_into_view_if_needed()
    page.locator(f"{chart} .main-svg").first.wait_for()
    return page.locator(chart).first.evaluate("(node) => node.data")


def pick(page, query):
    page.fill("#search", query)
    page.press("#search", "Enter")


def validation(outcome, output):
    split = np.array(pq.read_table(outcome.run_dir / "samples.parquet")["split"])
    values = pq.read_table(outcome.run_dir / "solutions.parquet")[output].to_numpy()[split == "validation"]
    return values[~np.isnan(values)]


def test_a_fitted_run_is_drawn_as_it_was_solved(fitted, open_page):
    page = open_page(fitted.run_dir / "report.html")
    assert traces(page, "#headline-density")
    assert page.locator("#correlation .main-svg").count() == 0  # far below the screen
    pick(page, "active power bus 1")
    assert page.inner_text("#picked") == "pg_1: Active power, generator 1 at bus 1"
    assert f"{fitted.summary.outputs['pg_1'].statistics['mean']:.2f}" in page.inner_text("#picked-statistics")
    solved = validation(fitted, "pg_1")
    at_minimum = np.mean(solved < 10.001)
    assert at_minimum > 0.02

    bars, *others = traces(page, "#density")
    stem = next(each for each in others if each.get("yaxis") == "y2")
    assert (stem["x"], stem["y"]) == ([10], [pytest.approx(100 * at_minimum)])
    assert sum(bars["y"]) * (bars["x"][1] - bars["x"][0]) == pytest.approx(1 - at_minimum)
    curves = traces(page, "#cumulative")
    assert [each["name"] for each in curves] == ["Monte Carlo", "asse-grad", "spce"]
    for value in (10.01, 20, 50, 80):
        drawn = np.interp(value, curves[0]["x"], curves[0]["y"])
        assert drawn == pytest.approx(100 * np.mean(solved <= value), abs=0.7)
    predictions = pq.read_table(fitted.run_dir / "predictions.parquet", filters=[("method", "=", "spce")])
    spce = traces(page, "#comparison")[1]
    assert spce["x"] == pytest.approx(solved, abs=0.002)
    assert spce["y"] == pytest.approx(predictions["pg_1"].to_numpy(), abs=0.002)

    page.fill("#search", "no such thing")
    assert page.inner_text("#search-note").startswith("Nothing in this grid matches.")
    page.click("#range-vm-table a")
    page.locator("#picked", has_text="Voltage").wait_for()
    assert page.locator("#range-vm-table tbody td:nth-child(3)").first.inner_text() == "100%"  # the worst is first

    pick(page, "pg_1")
    page.set_viewport_size({"width": 375, "height": 700})
    assert page.evaluate("document.documentElement.scrollWidth") <= 375
    draw_all(page)
    assert page.locator(".chart.empty").count() == 0
    assert page.locator("#density .modebar-btn").count() == 2  # save and reset, and none that uploads


def test_an_address_opens_an_output_and_a_reload_keeps_it(fitted, open_page):
    page = open_page(
        fitted.run_dir / "report.html", "#output=vm_5", phone=True
    )  # which has fewer charts in view to draw
    at_explorer = "Math.abs(byId('explorer').getBoundingClientRect().top) < 50"
    assert page.inner_text("#picked").startswith("vm_5")
    assert page.evaluate(at_explorer)
    for _ in range(2):
        page.evaluate("scrollTo(0, 0)")
        page.wait_for_url(lambda url: "#" not in url)
        page.evaluate("location.hash = '#output=pg_2'")
        page.locator("#picked", has_text="pg_2").wait_for()
        assert page.evaluate(at_explorer)
    pick(page, "pg_3")
    assert page.url.endswith("#output=pg_3")
    page.click("nav a[href='#inputs']")
    page.reload()
    assert page.inner_text("#picked").startswith("pg_3")


def matches(page, query):
    """The names of the outputs that are offered, and the note above them."""
    names, note = page.evaluate(
        """(query) => {
          Object.assign(byId('search'), { value: query }).dispatchEvent(new Event('input'));
          const names = [...document.querySelectorAll('#matches b')].map((each) => each.textContent);
          return [names, byId('search-note').textContent];
        }""",
        query,
    )
    return names, note


def test_search_knows_equipment_by_number_and_says_what_the_run_lacks(fitted, open_page):
    page = open_page(fitted.run_dir / "report.html")
    found = {
        "generator 2": ["pg_2"],
        "Gen3": ["pg_3"],
        "losses": ["loss"],
        "line 4": ["loading_4"],
        "line 9-4": ["loading_9"],
        "lines between 5 and 4": ["loading_2"],
        "voltage at 7": ["vm_7"],
        "pg_1": ["pg_1"],
    }
    assert {query: matches(page, query) for query in found} == {query: (each, "") for query, each in found.items()}
    first, *others = matches(page, "bus 4")[0]
    assert (first, sorted(others)) == ("vm_4", ["loading_1", "loading_2", "loading_9"])  # and not branch 4
    most_loaded = max(range(1, 10), key=lambda row: np.quantile(validation(fitted, f"loading_{row}"), 0.95))
    assert matches(page, "line")[0][0] == f"loading_{most_loaded}"
    lacking = {
        "price at bus 5": "Add lmp_5 to outputs",
        "prices": "Add lmp to outputs",
        "qg_2": "Add qg_2 to outputs",
        "wind revenue": "Add revenue_wind to outputs",
        "shedding": "network.shedding_price",
        "generator 4": "Nothing in this grid matches",
    }
    for query, advice in lacking.items():
        names, note = matches(page, query)
        assert names == []
        assert advice in note
    assert "network.curtailment: true" in matches(page, "curtailment")[1]


def test_search_knows_names_and_works_from_the_keyboard(named, open_page):
    page = open_page(named.run_dir / "report.html", phone=True)
    first = {
        "curtailment": "curtailed",
        "north curtailment": "curtailed_north",
        "north farm": "delivered_north",
        "coal 3": "pg_1",
        "101_ct_1": "pg_2",
        "peak": "pg_3",
        "A15": "loading_5",
        "Aiken-Alber": "loading_3",
        "zurich": "vm_7",
        "generator at Adams": "pg_2",
    }
    assert {query: matches(page, query)[0][0] for query in first} == first
    names, note = matches(page, "Abel")
    assert sorted(names) == ["loading_1", "pg_1"]
    assert "Add vm_1 to outputs" in note

    second = matches(page, "line")[0][1]
    page.focus("#search")
    for key in ("ArrowDown", "Tab", "Enter"):
        page.keyboard.press(key)
    assert page.inner_text("#picked").startswith(f"{second}: ")
    assert page.inner_text("#matches :focus[aria-pressed=true] b") == second
    page.press("#matches .more", "Enter")
    assert page.locator("#matches button").count() == 9
    assert page.locator("#matches :last-child:focus").count() == 1


CUT_OFF = """[...document.querySelectorAll('table:not(.matrix) :is(th, td)')].filter((cell) =>
    cell.getBoundingClientRect().right > document.querySelector('main').getBoundingClientRect().right + 1
    || cell.scrollWidth > cell.clientWidth + 1).map((cell) => cell.textContent)"""
WIDE_TABLE = """document.querySelector('main').append(Object.assign(
    table(indices(12).map((at) => `Column ${at}`), [indices(12).map((at) => `${at}23,456.789`)]), { id: 'wide' }))"""


def test_every_figure_of_three_methods_is_on_the_paper(named, open_page, tmp_path):
    if not shutil.which("pdftotext"):
        pytest.skip("pdftotext is not on PATH (on Debian: apt-get install poppler-utils)")
    page = open_page(named.run_dir / "report.html")
    page.evaluate(WIDE_TABLE)
    cells = page.locator("#picked-statistics td, #picked-metrics td, #wide td").all_text_contents()
    page.evaluate(f"addEventListener('beforeprint', () => {{ window.cutOff = {CUT_OFF}; }})")
    page.pdf(path=tmp_path / "report.pdf", format="A4")
    assert page.evaluate("cutOff") == []
    printed = subprocess.run(["pdftotext", tmp_path / "report.pdf", "-"], capture_output=True, check=True).stdout
    assert len(cells) > 40
    assert set(" ".join(cells).split()) <= set(printed.decode().split())


def test_on_a_phone_every_column_is_in_view_and_a_swipe_scrolls(named, open_page):
    page = open_page(named.run_dir / "report.html", phone=True)
    page.evaluate("document.querySelectorAll('details').forEach((each) => { each.open = true; })")
    page.evaluate(WIDE_TABLE)
    page.evaluate("new Promise((done) => requestAnimationFrame(() => requestAnimationFrame(done)))")
    assert page.evaluate(CUT_OFF) == []
    assert page.evaluate("document.documentElement.scrollWidth") <= 360
    assert page.evaluate("getComputedStyle(document.querySelector('#wide td:last-child'), ':before').content") == (
        '"Column 11"'
    )

    traces(page, "#cumulative")
    page.evaluate("byId('cumulative').scrollIntoView({ block: 'center' })")
    state = "[scrollY, byId('cumulative').layout.xaxis.range, byId('cumulative').layout.yaxis.range]"
    top, *ranges = page.evaluate(state)
    touch = page.context.new_cdp_session(page)
    for kind, y in [("Start", 400), *(("Move", y) for y in range(380, 280, -20)), ("End", None)]:
        points = [{"x": 200, "y": y}] if y else []
        touch.send("Input.dispatchTouchEvent", {"type": f"touch{kind}", "touchPoints": points})
    moved, *after = page.evaluate(state)
    assert moved > top + 30
    assert after == ranges

    traces(page, "#correlation")
    matrix = page.locator("#correlation .nsewdrag")
    box = matrix.bounding_box()
    matrix.tap(position={"x": 0.75 * box["width"], "y": 0.25 * box["height"]})  # a tap is still a click
    page.locator("#pair .xtitle", has_text="load").wait_for()


def test_names_stay_text_in_a_run_with_no_validation(run_study, open_page):
    plant = {"kind": "plant", "bus": 7, "distribution": {"type": "uniform", "low": 0, "high": 270}}
    load = {"kind": "load", "bus": 5, "distribution": {"type": "normal", "mean": 1, "std": 0.05}}
    total = f"total{MARKUP}"
    outcome = run_study(
        inputs={MARKUP: plant, "__proto__": load},
        samples={"train": 60, "validation": 0},
        outputs=["pg_1"],
        totals={total: ["pg_1", "pg_2"]},
        events={f"event{MARKUP}": "pg_1 > 50"},
    )
    page = open_page(outcome.run_dir / "report.html")
    pick(page, total)
    draw_all(page)
    assert page.inner_text("#picked") == f"{total}: Total"
    assert f"event{MARKUP}" in page.inner_text("#answer")
    assert page.text_content("#drivers .ytick text").startswith(MARKUP[:20])
    assert page.text_content("#density .xtitle").startswith(total[:25])
    page.evaluate("Plotly.Fx.hover('drivers', [{ curveNumber: 0, pointNumber: 0 }])")
    assert MARKUP in page.text_content("#drivers .hoverlayer")
    assert page.locator("svg a, a[href='#y']").count() == 0
    assert page.locator("script").count() == 3
    assert "error was not measured" in page.inner_text("#answer")
    assert [each["name"] for each in traces(page, "#cumulative")] == ["Training solves"]


def test_a_year_has_a_duration_curve_and_a_map(year, open_page):
    page = open_page(year.run_dir / "report.html")
    assert f"{312 * year.summary.outputs['loss'].statistics['mean']:,.0f} MWh" in page.inner_text("#year")
    pick(page, "all_units")
    draw_all(page)
    solved = validation(year, "all_units")
    (curve,) = traces(page, "#duration")
    assert (curve["x"][0], curve["x"][-1]) == (312, 0)
    assert (curve["y"][0], curve["y"][-1]) == pytest.approx((solved.min(), solved.max()))
    by_hour, *_ = traces(page, "#calendar")
    z = np.array(by_hour["z"], dtype=float)
    assert (by_hour["x"][0], z.shape) == ("2023-03-01", (24, 14))
    assert np.isnan(z[:, 4]).all()
    assert z[:, 5] == pytest.approx(solved[:24], abs=0.01)

    pick(page, "available_plant")
    above, zero = (np.array(each["z"], dtype=float) for each in traces(page, "#calendar")[:2])
    assert above[0, 0] == pytest.approx(0.0015)
    assert np.argwhere(zero == 0).tolist() == [[0, day] for day in range(1, 14) if day != 4]
    assert np.isnan(above[zero == 0]).all()
    colours = page.evaluate(
        "[byId('calendar').data[1].colorscale[0][1], byId('calendar').layout.coloraxis.colorscale[0][1]]"
    )
    assert np.ptp([list(bytes.fromhex(colour[1:])) for colour in colours], axis=0).max() > 128


def test_a_run_with_no_solution_explains_why(run_study, open_page):
    load = {"kind": "load", "bus": "all", "distribution": {"type": "uniform", "low": 4, "high": 5}}
    outcome = run_study(inputs={"load": load}, samples={"train": 5, "validation": 5})
    page = open_page(outcome.run_dir / "report.html")
    draw_all(page)
    text = page.inner_text("#answer")
    assert text.startswith("These results are not to be trusted.")
    assert outcome.summary.samples.causes[0].example in page.inner_text("#answer table.prose")


def test_a_sweep_is_drawn_over_its_seeds(write_study, open_page):
    config = write_study(outputs=["cost"], samples={"train": 30, "validation": 50})
    outcome = api.sweep(
        config, ["samples.train=60,30", "fit.degree=[1,1],[1,2]"], repeats=2, run_dir=config.parent / "run"
    )
    page = open_page(outcome.run_dir / "sweep.html")
    page.select_option("select[aria-label='fit.degree']", "[1, 2]")
    page.locator("select[aria-label='Error']").first.select_option("e_val of cost")
    rows = pq.read_table(outcome.run_dir / "sweep.parquet").to_pylist()
    errors = [
        [
            row["value"]
            for row in rows
            if (row["samples.train"], row["fit.degree"], row["metric"]) == (train, "[1, 2]", "e_val")
        ]
        for train in (30, 60)
    ]
    (curve,) = traces(page, ".chart")
    assert page.inner_text(".findings").startswith("The error (e_val)")
    assert curve["x"] == [30, 60]
    assert curve["y"] == pytest.approx(np.median(errors, axis=1))
    assert curve["mode"] == "lines+markers"
    assert np.add(curve["y"], curve["error_y"]["array"]) == pytest.approx(np.max(errors, axis=1))

    ticks = page.locator(".chart").first.locator(".xtick text")
    assert ticks.all_text_contents() == ["30", "60"]
    page.locator(".chart").first.evaluate("(node) => Plotly.relayout(node, { 'xaxis.range': [40, 50] })")
    ticks.filter(has_text="40").wait_for()
    page.locator(".chart").first.locator(".modebar-btn").last.dispatch_event("click")
    ticks.filter(has_text="40").wait_for(state="detached")
    assert ticks.all_text_contents() == ["30", "60"]
    draw_all(page)
    assert page.locator(".js-plotly-plot").count() == 8


def test_a_sweep_of_sites_answers_first_with_a_table_and_intervals(write_study, open_page):
    config = write_study(
        outputs=["cost"], samples={"train": 0, "validation": 40}, fit={"methods": []}, events={MARKUP: "cost > 3000"}
    )
    run_dir = api.sweep(config, ["inputs.wind.bus=9,3,5"], run_dir=config.parent / "run").run_dir
    page = open_page(run_dir / "sweep.html", phone=True)
    means = pq.read_table(run_dir / "sweep_statistics.parquet", filters=[("statistic", "=", "mean")]).to_pylist()
    risks = pq.read_table(run_dir / "sweep_risks.parquet", filters=[("event", "=", MARKUP)]).to_pylist()
    cheapest = min(means, key=lambda row: row["value"])["inputs.wind.bus"]
    assert page.inner_text("header + *").startswith(f"The mean generation cost is lowest with wind.bus = {cheapest},")
    assert MARKUP in page.inner_text(".findings")
    for row, mean, risk in zip(page.locator("#sweep-table tbody tr").all(), means, risks, strict=True):
        cost, probability = (
            [float(each) for each in re.findall(r"[\d.]+", cell.replace(",", ""))]
            for cell in row.locator("td").all_text_contents()[:2]
        )
        assert cost == pytest.approx([mean[key] for key in ("value", "low", "high")], abs=0.5)
        assert probability == pytest.approx([100 * risk[key] for key in ("probability", "low", "high")], abs=0.051)
    assert page.evaluate(CUT_OFF) == []

    assert page.locator("figcaption b").all_inner_texts()[:2] == ["Risk", "Statistic"]
    (curve,) = traces(page, ".chart")
    assert curve["mode"] == "markers"
    assert page.locator(".chart").first.locator(".xtick text").all_text_contents() == ["9", "3", "5"]
    assert np.add(curve["y"], curve["error_y"]["array"]) == pytest.approx([100 * risk["high"] for risk in risks])


@pytest.mark.slow
def test_every_output_of_a_large_grid_fits(run_study, open_page, shared):
    load = {"kind": "load", "bus": "all", "distribution": {"type": "normal", "mean": 1, "std": 0.02}}
    outcome = run_study(
        network={"case": str(shared / "grids/pglib/pglib_opf_case2000_goc.m")},
        inputs={"demand": load},
        outputs="all",
        samples={"train": 0, "validation": 6},
        fit={"methods": []},
    )
    assert (outcome.run_dir / "report.html").stat().st_size < 15e6
    page = open_page(outcome.run_dir / "report.html")
    pick(page, "pf_3000")
    (curve,), solved = traces(page, "#cumulative"), validation(outcome, "pf_3000")
    assert (curve["x"][0], curve["x"][-1]) == pytest.approx((solved.min(), solved.max()), abs=1e-3)


@pytest.mark.slow
def test_a_forecast_is_drawn_step_by_step(tmp_path, open_page):
    (tmp_path / "f.csv").write_text("time,mw\n2030-01-01 00:00,20\n2030-01-01 01:00,60\n2030-01-01 02:00,10\n")
    series, error = {"file": str(tmp_path / "f.csv")}, {"type": "normal", "std": 5}
    config = {
        "network": {"case": "case9"},
        "inputs": {"wind": {"kind": "plant", "bus": 5, "series": series, "error": error}},
        "history": {"mode": "each"},
        "samples": {"validation": 50},
        "solver": {"audit": 0},
        "events": {MARKUP: "cost > 4850"},
    }
    run_dir = api.run(config, run_dir=tmp_path / "run").run_dir
    page, risks = open_page(run_dir / "report.html"), pq.read_table(run_dir / "step_risks.parquet").to_pylist()
    expected = [row["probability"] for row in risks if row["event"] == MARKUP]
    assert len(set(expected)) == 3
    assert traces(page, "#step-risks")[0]["y"] == pytest.approx(expected)
    assert MARKUP in page.inner_text("#steps")
    draw_all(page)
