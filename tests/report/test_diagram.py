"""The diagram of the grid in Chromium. What it shows is compared with the run's tables."""

import shutil
from pathlib import Path

import pyarrow.parquet as pq
import pytest

from asse_cli import api
from asse_cli.percentages import percent

MARKUP = "<b>x</b></script>"
NAMES = ["Abel", "Adams", "Adler", "Agricola", "Aiken", MARKUP, "Zürich Süd", "Alger", "Ali"]
PLACES = [(0, 0), (8, 9), (0, 9), (2, 1), (1, 4), (2, 8), (4, 9), (6, 7), None]
SPOT = """([kind, index]) => {
  const [a, b] = gridDiagram.drawing.endsOf(GRID_PLACES.find((each) => each.kind === kind && each.index === index));
  const { left, top } = byId("grid-drawing").getBoundingClientRect();
  return [left + (a[0] + b[0]) / 2, top + (a[1] + b[1]) / 2];
}"""


@pytest.fixture(scope="module")
def congested(run_study, tmp_path_factory):
    """Branch 5 is often at its rating, and load is shed at bus 5, whose two branches are weak."""
    rows = (f"{name},{'{},{}'.format(*place) if place else ','}" for name, place in zip(NAMES, PLACES, strict=True))
    buses = tmp_path_factory.mktemp("places") / "buses.csv"
    buses.write_text("\n".join(["name,x,y", *rows]), encoding="utf-8")
    edit = [{"branch": 5, "rateA": 30}, {"branch": [2, 3], "rateA": 50}]
    data = {"bus": {"file": str(buses), "key": "none"}}
    return run_study(
        network={"case": "case9", "data": data, "edit": edit, "shedding_price": 1000, "curtailment": True},
        history={"hours_per_year": 8760},
        samples={"train": 0, "validation": 300},
        fit={"methods": []},
        outputs=["loading", "lmp_5", "lmp_7", "lmp_9", "plants", "cost"],
    )


@pytest.fixture
def page(congested, open_page):
    return in_view(open_page(congested.run_dir / "report.html"))


def in_view(page):
    page.evaluate("byId('grid-drawing').scrollIntoView()")
    return page


def spot(page, kind, index):
    """Where it is on the screen, once the drawing has caught up."""
    page.wait_for_function("() => !gridDiagram.isDue")
    return page.evaluate(SPOT, [kind, index])


def legend_entry(page, kind, index):
    """The words in the legend for the colour that is on the screen there."""
    return page.evaluate(
        """([kind, x, y]) => {
          const shape = document.elementsFromPoint(x, y).find((node) => node.matches(`path.${kind}`));
          const colour = getComputedStyle(shape)[kind === "bus" ? "fill" : "stroke"];
          const swatches = [...document.querySelectorAll(`#grid-legend .${kind} i`)];
          return swatches.find((each) => getComputedStyle(each).backgroundColor === colour).parentNode.textContent;
        }""",
        [kind, *spot(page, kind, index)],
    )


def is_within(entry, value):
    numbers = [float(word) for word in entry.replace("%", "").replace(",", "").split() if word[0].isdigit()]
    if not numbers:
        return value == 0
    low, high = numbers if len(numbers) == 2 else (0, *numbers) if "under" in entry else (*numbers, float("inf"))
    return value > 0 and low <= value < high


def column(outcome, table, key, value, **where):
    filters = [(name, "=", each) for name, each in where.items()] or None
    rows = pq.read_table(outcome.run_dir / f"{table}.parquet", filters=filters).to_pylist()
    return {row[key]: row[value] for row in rows}


def test_colours_and_rankings_are_those_of_the_tables(congested, page):
    risks = column(congested, "risks", "event", "probability")
    congestion = [risks[f"loading_{row}_at_max"] for row in range(1, 10)]
    assert 0 in congestion
    assert len(set(congestion)) > 2
    for row, risk in enumerate(congestion):
        assert is_within(legend_entry(page, "branch", row), 100 * risk)
    eens = column(congested, "reliability", "scope", "value", index="eens_mwh")
    assert eens["bus_5"] > 0
    for bus in (5, 7, 9):
        assert is_within(legend_entry(page, "bus", bus - 1), eens[f"bus_{bus}"])
    assert legend_entry(page, "bus", 0) == "no figure"
    branch, bus = (table.locator("tbody tr").first.inner_text() for table in page.locator("#grid-worst table").all())
    assert f"Branch {congestion.index(max(congestion)) + 1} [" in branch
    assert percent(max(congestion)) in branch
    assert "Aiken (5)" in bus
    assert f"{eens['bus_5']:,.0f}" in bus

    page.select_option("#grid-bus-menu select", "Mean price")
    prices = column(congested, "statistics", "output", "value", statistic="mean")
    for bus in (5, 7, 9):
        assert is_within(legend_entry(page, "bus", bus - 1), prices[f"lmp_{bus}"])


def test_in_print_buses_stand_at_their_coordinates_under_their_names(page):
    page.emulate_media(media="print")
    page.evaluate("dispatchEvent(new Event('beforeprint'))")
    (x0, y0), (x1, y1), (x4, y4) = (spot(page, "bus", bus) for bus in (0, 1, 4))
    assert x1 > x0
    assert [(x4 - x0) / 1, (y0 - y4) / 4, (y0 - y1) / 9] == pytest.approx([(x1 - x0) / 8] * 3)
    assert {*NAMES, "wind"} <= set(page.locator("#grid-drawing text").all_text_contents())
    assert "but for 1 of the 9" in page.inner_text("#grid")
    assert spot(page, "plant", 0) == pytest.approx(spot(page, "bus", 6), abs=40)
    frame = page.locator("#grid-drawing").bounding_box()
    assert frame["width"] <= 680
    for x, y in (spot(page, "bus", bus) for bus in range(9)):
        assert 0 < x - frame["x"] < frame["width"]
        assert 0 < y - frame["y"] < frame["height"]
    assert "Energy not served, MWh a year" in page.inner_text("#grid-legend")
    assert not page.is_visible("#grid-in")


def test_a_click_opens_the_output_or_says_what_is_known(congested, page):
    page.mouse.move(*spot(page, "branch", 4))
    risk = column(congested, "risks", "event", "probability")["loading_5_at_max"]
    assert f"{MARKUP}–Zürich Süd (6–7)]\nRisk of congestion: {percent(risk)}" in page.inner_text("#grid-tip")
    for place, output in [(("branch", 4), "loading_5"), (("plant", 0), "available_wind")]:
        page.mouse.click(*spot(in_view(page), *place))
        page.locator("#picked", has_text=output).wait_for()
        assert 0 <= page.locator("#picked").bounding_box()["y"] < 800
    page.mouse.click(*spot(in_view(page), "bus", 4))
    card = page.inner_text("#grid-card")
    assert card.startswith("Aiken (5)")
    assert "MWh a year (95% interval" in card
    assert "add unserved to outputs" in card
    page.click("#grid-card a")
    page.locator("#picked", has_text="lmp_5").wait_for()


def test_the_keyboard_reaches_every_place(page):
    worst = page.locator("#grid-worst tbody button").first.inner_text()
    page.press("#grid-drawing", "n")
    assert page.inner_text("#grid-card b") in worst
    page.press("#grid-drawing", "Enter")
    page.locator("#picked", has_text=f"loading_{worst.split('Branch ')[1][0]}").wait_for()
    for query, found in {
        "bus 4": "Agricola (4)",
        "line 4": "Branch 4 [",
        "zür": "Zürich Süd (7)",
        "wind": "wind (",
    }.items():
        page.fill("#grid-search", query)
        page.press("#grid-search", "Enter")
        assert page.inner_text("#grid-card b").startswith(found)


def test_the_wheel_scrolls_the_page_and_zooms_only_with_ctrl(page):
    def width():
        return spot(page, "bus", 1)[0] - spot(page, "bus", 0)[0]

    whole, top = width(), page.evaluate("scrollY")
    page.mouse.move(*spot(page, "bus", 4))
    page.mouse.wheel(0, -30)
    page.wait_for_function(f"() => scrollY <= {top} - 30")
    assert width() == whole
    page.click("#grid-in")
    page.mouse.move(*(before := spot(page, "bus", 4)))
    page.keyboard.down("Control")
    page.mouse.wheel(0, -100)
    page.keyboard.up("Control")
    page.wait_for_function("() => gridDiagram.view.zoom > 2")
    assert spot(page, "bus", 4) == pytest.approx(before, abs=1)
    page.mouse.down()
    page.mouse.move(before[0] - 50, before[1] + 20, steps=3)
    page.mouse.up()
    assert spot(page, "bus", 4) == pytest.approx([before[0] - 50, before[1] + 20], abs=1)
    assert page.inner_text("#grid-card") == ""  # a drag is no click
    page.click("#grid-whole")
    assert width() == pytest.approx(whole)


def test_on_a_phone_one_finger_scrolls_and_two_zoom(congested, open_page):
    page = in_view(open_page(congested.run_dir / "report.html", phone=True))
    session = page.context.new_cdp_session(page)

    def gesture(frames):
        for kind, fingers in [("Start", frames[0]), *(("Move", each) for each in frames[1:]), ("End", [])]:
            points = [{"x": x, "y": y, "id": finger} for finger, (x, y) in enumerate(fingers)]
            session.send("Input.dispatchTouchEvent", {"type": f"touch{kind}", "touchPoints": points})

    assert page.evaluate("document.documentElement.scrollWidth") == 360
    assert page.inner_text("#grid-help").strip().startswith("Tap a place")
    page.touchscreen.tap(*spot(page, "branch", 4))
    page.locator("#grid-card", has_text="Branch 5").wait_for()
    assert "loading_5" not in page.inner_text("#picked")
    page.touchscreen.tap(*spot(page, "branch", 4))
    page.locator("#picked", has_text="loading_5").wait_for()
    top = in_view(page).evaluate("scrollY")
    gesture([[(150 - gap, 150), (150 + gap, 150)] for gap in range(30, 100, 10)])
    assert page.evaluate("[gridDiagram.view.zoom, scrollY, visualViewport.scale]") == pytest.approx([3, top, 1])
    gesture([[(150, y)] for y in range(260, 140, -20)])
    page.wait_for_function(f"() => scrollY > {top} + 30")
    assert page.evaluate("gridDiagram.view.zoom") == pytest.approx(3)


def test_a_released_run_gets_a_diagram_from_its_directory_alone(tmp_path, open_page):
    folder = shutil.copytree(Path(__file__).parents[1] / "formats/format-1", tmp_path / "run")
    api.run_stage("report", run_dir=folder)
    page = in_view(open_page(folder / "report.html"))
    assert set("123456789") <= set(page.locator("#grid-drawing text").all_text_contents())
    assert legend_entry(page, "branch", 0) == "never seen"


@pytest.mark.slow
def test_the_worst_of_two_thousand_buses_is_a_key_away(run_study, open_page, shared):
    farm = {"kind": "plant", "bus": 500, "distribution": {"type": "uniform", "low": 0, "high": 900}}
    outcome = run_study(
        network={"case": str(shared / "grids/formats/Texas2000_June2016.raw")},
        inputs={"farm": farm},
        operation={"mode": "schedule", "schedule": "case"},
        samples={"train": 0, "validation": 20},
        fit={"methods": []},
        outputs="all",
    )
    assert (outcome.run_dir / "report.html").stat().st_size < 15e6
    risks = column(outcome, "risks", "event", "probability")
    worst = max((name for name in risks if name.startswith("loading_")), key=risks.get).removesuffix("_above_max")
    page = in_view(open_page(outcome.run_dir / "report.html"))
    assert page.locator("#grid-drawing *").count() < 100
    page.press("#grid-drawing", "n")
    at = spot(page, "branch", int(worst.removeprefix("loading_")) - 1)
    assert page.locator("#grid-drawing text").count() > 20  # near enough for names
    page.mouse.click(*at)
    page.locator("#picked", has_text=worst).wait_for()
