from types import ModuleType

import numpy as np
import pytest

from benchmarks import markdown
from benchmarks.page import tables, write_section
from benchmarks.rows import Cell, at_least, at_most, below, reported
from benchmarks.runner import FAILED, MISSED, measure_topic


def topic(name, measure):
    module = ModuleType(f"benchmarks.topics.{name}", "How it is measured.")
    module.measure = measure
    return module


@pytest.mark.parametrize(
    ("row", "measured", "verdict"),
    [
        (at_most("", [0.01, 0.02, 0.06], 0.05, "MW"), "0.06 MW [0.02]", "missed"),
        (at_least("", [12, 9, 30], 10), "9 [12]", "missed"),
        (at_least("", 2345.6, 2000), "2,346", "met"),
        (at_most("", 1, 1), "1", "met"),
        (below("", 1, 1), "1", "missed"),
        (at_most("", [0, np.nan], 1), "nan [nan]", "missed"),
        (at_least("", np.nan, 1), "nan", "missed"),
    ],
)
def test_the_worst_seed_is_judged_and_no_number_is_a_miss(row, measured, verdict):
    assert (row.measured, "missed" if row.is_missed else "met") == (measured, verdict)


def test_a_topic_that_fails_keeps_its_rows_and_says_so(bench):
    def measure(_):
        yield at_most("Memory", 3, 2, "GiB")
        raise MemoryError

    section, code = measure_topic(topic("scale", measure), bench)
    assert code == FAILED
    assert "| Memory | **3 GiB** (target ≤ 2) |" in section
    assert "Not finished" in section


def test_a_topic_without_its_public_file_is_skipped(bench):
    section, code = measure_topic(topic("grids", lambda bench: bench.public_file("case.m")), bench)
    assert code == 0
    assert "**Skipped:** the folder of public files (`--public`) has no case.m" in section


def test_a_section_is_replaced_in_its_place_and_the_others_stay(tmp_path):
    page = tmp_path / "benchmarks.md"
    for section in ("## Scale\n\nfirst", "## Solver\n\nold", "## Solver\n\nnew"):
        write_section(page, section, "A laptop.", ["Solver", "Scale"])
    assert list(markdown.sections(page.read_text("utf-8")).values()) == ["## Solver\n\nnew\n\n", "## Scale\n\nfirst\n"]


def test_a_miss_is_told_and_a_met_target_is_not_on_the_page(bench, capsys):
    rows = [at_most("Memory", 3, 2, "GiB"), at_least("Speed", 7, 5, "times")]
    section, code = measure_topic(topic("scale", lambda _: rows), bench)
    assert code == MISSED
    assert "MISSED  Memory: 3 GiB (target ≤ 2)" in capsys.readouterr().out
    assert "| Speed | 7 times |" in section


def test_figures_stand_beside_their_peers():
    places = ["Alone", Cell("Grid", "small", "Ipopt"), Cell("Grid", "large", "PYPOWER"), Cell("Grid", "large", "Ipopt")]
    rows = [reported(place, value) for value, place in enumerate(places)]
    assert tables(rows) == [
        "| Grid | Ipopt | PYPOWER |\n|---|---|---|\n| small | 1 |  |\n| large | 3 | 2 |",
        "| Figure | Measured |\n|---|---|\n| Alone | 0 |",
    ]
    with pytest.raises(ValueError, match="the same cell"):
        tables([*rows, rows[1]])


def test_the_machine_is_named_once_and_no_section_is_credited_to_another(tmp_path):
    page, titles = tmp_path / "benchmarks.md", ["A", "B", "C"]

    def measure(title, machine):
        write_section(page, f"## {title}\n\nfigures", machine, titles)
        return [line.split()[-1] for line in page.read_text("utf-8").splitlines() if line.startswith(("##", "**Mach"))]

    assert [measure(title, "old") for title in titles][-1] == ["old", "A", "B", "C"]
    assert measure("B", "new") == ["old", "A", "B", "new", "C"]
    assert measure("A", "new") == ["new", "A", "B", "C", "old"]
    assert measure("C", "new") == ["new", "A", "B", "C"]
