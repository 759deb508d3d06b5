"""What people read of a comparison: its rounded figures, the terminal at 80 columns, and the page in Chromium."""

import pytest
import yaml

from asse_cli.cli import tables
from asse_cli.cli.compare import show
from asse_cli.report.comparison import ComparedFigure, cautions
from asse_cli.study.comparison.results import Change, ComparisonSummary

LONG = "<b>Agricola North</b> 345 kV, by the second bay"
FARM = {"kind": "plant", "bus": 2, "distribution": {"type": "uniform", "low": 0, "high": 40}}
ALTERNATIVES = {
    "uprated": {"inputs": {"farm": None}, "network": {"edit": [{"branch": 1, "rateA": 200}]}, "annual_cost": 2e5},
    LONG: {"inputs": {"farm": {"distribution": {"high": 30}}}},
    "far": {"inputs": {"farm": {"bus": 1}}},
    "near": {},
}


@pytest.fixture(scope="module")
def compared(shared_comparison):
    return shared_comparison.write(ALTERNATIVES, inputs={"farm": FARM}, outputs=["cost", "plants"])()


@pytest.mark.parametrize(
    ("difference", "half", "text", "verdict"),
    [
        (-3.684e6, 6.9e4, "−3.68 ± 0.07", "real"),
        (1.915e6, 2.2e5, "+1.92 ± 0.22", "real"),
        (120, 20, "+0.000120 ± 0.000020", "real"),
        (-3e3, 5e5, "0.0 ± 0.5", "within noise"),
        (1e-5, 0.9, "0", "none"),
    ],
)
def test_a_change_is_rounded_by_its_own_interval(difference, half, text, verdict):
    def change(difference, half):
        ends = {"low": difference - half, "high": difference + half}
        return Change.model_construct(statistic="per_year", unit="$", value=2e8, difference=difference, **ends)

    own, summary = change(difference, half), ComparisonSummary.model_construct(is_exact=False)
    figure = ComparedFigure("Cost", [change(4e7, 1e6), own], summary)
    assert (figure.difference(own), figure.verdict(own), figure.symbol) == (text, verdict, "M$")


def test_a_best_that_is_less_safe_is_said_to_be(comparison):
    fixed = {"operation": {"mode": "schedule", "schedule": "case", "response": "slack"}}
    (caution,) = cautions(comparison.write({"optimal": {}, "fixed": fixed})().summary)
    assert caution.startswith("A rating or a voltage limit is exceeded: ")
    assert caution.endswith("% with fixed, but 0 with optimal.")


def test_no_figure_is_folded_at_80_columns(compared, capsys, monkeypatch):
    monkeypatch.setattr(tables, "UNLIMITED_WIDTH", 80)
    show(compared)
    lines = capsys.readouterr().out.strip().splitlines()
    assert lines[0].startswith("The best is near, by generation cost plus annual cost.")
    assert len(lines) < 40
    assert next(line for line in lines if line.startswith("Generation cost, ")).count(" ± ") == 3
    assert max(len(line) for line in lines[2:-2]) <= 80


def test_the_page_answers_on_its_first_screen(compared, open_page):
    page = open_page(compared.run_dir / "compare.html")
    assert page.inner_text(".headline") == "The best is near, by generation cost plus annual cost."
    assert page.locator("#ranking a").all_inner_texts() == [each.alternative for each in compared.summary.ranking]
    assert page.evaluate("document.querySelector('#answer').getBoundingClientRect().bottom") < 800
    assert "With near, branch 1 [bus 1 to 2] is newly congested" in page.inner_text("#watch")
    assert "uniform distribution" in page.inner_text("#assumed")

    rows = page.locator("#ranking tbody tr").all()
    boxes = [(row.locator(".point").bounding_box(), row.locator("td").first.bounding_box()) for row in rows]
    assert all(abs(mark["y"] + mark["height"] / 2 - cell["y"] - cell["height"] / 2) < 3 for mark, cell in boxes[::2])
    places = [mark["x"] - boxes[0][0]["x"] for mark, _ in boxes]
    gaps = [each.difference for each in compared.summary.ranking]
    assert [place / places[-1] for place in places] == pytest.approx([gap / gaps[-1] for gap in gaps], abs=0.01)

    far = page.locator("#alternatives > div", has=page.get_by_role("link", name="far", exact=True))
    assert yaml.safe_load(far.locator("pre").inner_text()) == ALTERNATIVES["far"]
    assert "farm (at bus 1)" in far.inner_text()
    assert "farm (" not in page.locator("#alternatives > div", has_text="the reference").inner_text()


@pytest.mark.parametrize(("media", "width"), [("screen", 360), ("print", 688)])
def test_no_column_is_cut_off_on_a_phone_or_on_paper(compared, open_page, media, width):
    page = open_page(compared.run_dir / "compare.html")
    page.emulate_media(media=media)
    page.set_viewport_size({"width": width, "height": 700})
    too_wide = "(boxes) => boxes.filter((box) => box.scrollWidth > box.clientWidth + 1).length"
    assert page.locator("html, .scroll").evaluate_all(too_wide) == 0
    assert page.locator("#ranking th", has_text="Behind the best").is_visible()
