"""Run the paper's cases and sweeps, and write docs/results.md."""

import argparse
import sys
import time
import traceback
from collections.abc import Callable
from functools import partial
from pathlib import Path

from asse_cli.errors import InputError
from benchmarks import markdown
from benchmarks.bench import ROOT, Bench, Skipped, add_options, new_bench
from benchmarks.machine import machine, occasion
from benchmarks.reproduce.cases import CASES, Case, run_case
from benchmarks.reproduce.comparison import comparison
from benchmarks.reproduce.published import published_tables
from benchmarks.reproduce.sweeps import SEEDS, SWEEPS, sweep_table
from benchmarks.reproduce.weather import case_5

PAGE = ROOT / "docs" / "results.md"
INTRODUCTION = f"""
# The paper's tables, reproduced

`make reproduce` writes this page. Each cell has our figure and, in brackets, [the paper's](paper.md). **Only Case 1,
and the dispatch of Case 2, are the same problems as the paper's**: elsewhere compare the methods, not the digits.
`asse-grad` is not in the paper. A baseline's figure is **bold** where it beats our `asse`. A dash marks what we did not
run: to save time, slow baselines are fitted only to the outputs named, so have no cost index.

Figures are on one seed's validation samples, so even `mc`, their solves, differs from the paper's by sampling error.
Errors in % are against `mc`. Powers, pinball losses and WD are in MW. [Reading the results](results-guide.md#metrics)
defines the metrics and the cost index.

Our times are processor seconds. The paper's are from MATLAB on another machine, and it gives its baselines more solves
there, to reach the same accuracy. The sweeps give medians over {SEEDS} seeds; the paper has plots of them, not tables.
"""


def main() -> int:
    options, started = _options(), time.perf_counter()
    with new_bench(options) as bench:
        parts = {case.title: partial(_case, bench, case, options) for case in CASES}
        parts |= {f"Sweep: {sweep.title}": partial(sweep_table, bench, sweep) for sweep in SWEEPS}
        sections, finished = zip(*(_section(title, write) for title, write in parts.items()), strict=True)
    if not options.quick:
        measured = markdown.paragraph(f"{occasion(time.perf_counter() - started)} Machine: {machine()}")
        PAGE.write_text(markdown.page(INTRODUCTION, measured, *sections), "utf-8")
    return not all(finished)


def _options() -> argparse.Namespace:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.reproduce", description=__doc__)
    add_options(parser)
    parser.add_argument("--weather", type=Path, help="Case 5's weather (default: the ERA5 file in the public folder)")
    parser.add_argument(
        "--columns",
        nargs=12,
        metavar="NAME",
        help="that file's six wind and six irradiance columns (default: those that `asse weather` writes)",
    )
    options = parser.parse_args()
    if options.columns and not options.weather:
        parser.error("--columns names the columns of a --weather file")
    if options.weather and not options.weather.is_file():
        parser.error(f"there is no file {options.weather}")
    return options


def _section(title: str, write: Callable[[], str]) -> tuple[str, bool]:
    """The section, and whether it ended without an error. One that fails does not lose the others."""
    started, finished = time.perf_counter(), True
    try:
        body = write()
    except Skipped as reason:
        body = f"**Skipped:** {reason}"
    except Exception as error:
        print(error if isinstance(error, InputError) else traceback.format_exc(), file=sys.stderr)
        body, finished = f"**Not finished:** the run stopped with {type(error).__name__}.", False
    section = markdown.page(f"## {title}", body)
    print(f"{section}({time.perf_counter() - started:.0f} s)\n", flush=True)
    return section, finished


def _case(bench: Bench, case: Case, options: argparse.Namespace) -> str:
    config, notes = f"configs/{case.name}", [case.note]
    if case.name == "case5":
        config, weather = case_5(bench, options.weather, options.columns)
        notes.append(weather)
    ours = run_case(bench, case, config)
    tables = (comparison(table, ours) for table in published_tables(case.name))
    return markdown.page(markdown.paragraph(" ".join(notes)), *tables)


if __name__ == "__main__":
    sys.exit(main())
