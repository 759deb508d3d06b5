import numpy as np
import pytest

from benchmarks.bench import Skipped, study_of
from benchmarks.reproduce.cases import CASES, Case, run_case
from benchmarks.reproduce.comparison import comparison
from benchmarks.reproduce.published import Published, published_tables
from benchmarks.reproduce.weather import case_5


@pytest.mark.parametrize("case", CASES, ids=lambda case: case.name)
def test_published_errors_follow_from_the_published_values(case):
    """A slip in copying either shows here. The values are rounded to as few as four digits."""
    for table in published_tables(case.name):
        assert all(len(row) == len(table.figures) for row in table.rows.values())
        for name in (name.removesuffix("_pct") for name in table.figures if name.endswith("_pct")):
            for method in table.rows.keys() - {"mc"}:
                error_pct = 100 * (table.figure(method, name) / table.figure("mc", name) - 1)
                assert table.figure(method, f"{name}_pct") == pytest.approx(error_pct, abs=0.04)


def test_a_table_shows_both_figures_and_where_a_baseline_wins():
    table = Published("pg_1", ["wasserstein", "low_pct"], {"asse": [0.03, 0.1], "gpr": [0.04, None]})
    ours = {
        ("asse", "pg_1"): {"wasserstein": 0.02, "low_pct": -0.3},
        ("spce", "pg_1"): {"wasserstein": 0.05, "low_pct": 0.2},
    }
    assert comparison(table, ours).splitlines()[2:] == [
        "| `asse` | 0.02 (0.03) | -0.3 (0.1) |",
        "| `spce` | 0.05 | **0.2** |",
        "| `gpr` | – (0.04) |  |",
    ]


def test_case_1_fills_the_papers_tables_with_figures_near_its_own(bench):
    ours = run_case(bench, Case("case1", "", "", ["asse"], []), "configs/case1")
    for table in published_tables("case1"):
        assert set(table.figures) <= ours["asse", table.output].keys()
    assert ours["mc", "pg_1"]["mean"] == pytest.approx(63.7, abs=3 * 14.7 / 10)  # three standard errors of 100 samples
    generators = np.array([ours["asse", f"pg_{row}"]["up"] for row in (1, 2, 3)])
    assert ours["asse", "index"]["up"] == pytest.approx(np.sum(0.1225 * generators**2 + generators + 335))


def test_case_5_without_weather_gives_the_command_that_downloads_it(bench):
    with pytest.raises(Skipped, match="\nasse weather --start 2010-01-01"):
        case_5(bench, None, None)


def test_case_5_validates_on_the_rows_that_training_leaves(bench, tmp_path):
    file, columns = tmp_path / "mine.csv", [f"{kind}{site}" for kind in ("speed", "sun") for site in range(6)]
    weather = np.random.default_rng(0).random((2000, 12)) * np.repeat([15, 900], 6)
    np.savetxt(file, weather, "%.2f", ",", header=",".join(columns), comments="")
    config, note = case_5(bench, file, columns)
    assert "2,000 usable rows, of which 1,160 validate" in note
    np.testing.assert_allclose(study_of(config).history.values, weather, atol=0.005)
