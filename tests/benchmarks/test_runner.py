from types import ModuleType

import numpy as np
import pytest

from benchmarks import markdown
from benchmarks.rows import at_least, at_most, below
from benchmarks.runner import measure_topic, write_section


def topic(name, measure):
    module = ModuleType(f"benchmarks.topics.{name}", "How it is measured.")
    module.measure = measure
    return module


@pytest.mark.parametrize(
    ("row", "measured", "verdict"),
    [
        (at_most("", [0.01, 0.02, 0.06], 0.05, "MW"), "0.06 MW at worst, median 0.02", "missed"),
        (at_least("", [12, 9, 30], 10), "9 at worst, median 12", "missed"),
        (at_least("", 2345.6, 2000), "2,346", "met"),
        (at_most("", 1, 1), "1", "met"),
        (below("", 1, 1), "1", "missed"),
        (at_most("", [0, np.nan], 1), "nan at worst, median nan", "missed"),
        (at_least("", np.nan, 1), "nan", "missed"),
    ],
)
def test_the_worst_seed_is_judged_and_no_number_is_a_miss(row, measured, verdict):
    assert (row.measured, row.verdict) == (measured, verdict)


def test_a_topic_that_fails_keeps_its_rows_and_says_so(bench):
    def measure(_):
        yield at_most("Memory", 3, 2, "GiB")
        raise MemoryError

    section, finished = measure_topic(topic("scale", measure), bench)
    assert not finished
    assert "| Memory | ≤ 2 GiB | 3 GiB | missed |" in section
    assert "Not finished" in section


def test_a_topic_without_its_public_file_is_skipped(bench):
    section, finished = measure_topic(topic("grids", lambda bench: bench.public_file("case.m")), bench)
    assert finished
    assert "**Skipped:** the folder of public files (`--public`) has no case.m" in section


def test_a_section_is_replaced_in_its_place_and_the_others_stay(tmp_path):
    page = tmp_path / "benchmarks.md"
    for section in ("## Scale\n\nfirst", "## Solver\n\nold", "## Solver\n\nnew"):
        write_section(page, section)
    assert list(markdown.sections(page.read_text("utf-8")).values()) == ["## Solver\n\nnew\n\n", "## Scale\n\nfirst\n"]
