"""Each grid has ten wind farms (at 20% of demand on 118 buses), `outputs: all`, no audit, and the default 1,500 solves.
The grids of 39 and 793 buses had no part in any tuning. Times are processor times on one worker. The `solve-opf` stage
does more than solve: it also prepares the solver, differentiates, and writes its files.

The gain is the number of random solves that would give as narrow an interval, over the 1,500 used, for the median
output on the median of six seeds. Coverage is pooled over those seeds and every thirtieth output, against 32,768
scrambled Sobol' points. The last figure times that stage for `cost` and `loss` of `case1354_pegase`, with 1,000 and 100
wind farms.
"""

import json
import time
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow.parquet as pq

from asse_cli.arrays import Floats
from asse_cli.estimation.monte_carlo import MonteCarlo
from asse_cli.outputs import measuring
from asse_cli.study.cached_solves import anchored
from asse_cli.study.study import Study
from benchmarks.bench import Bench, study_of
from benchmarks.command import asse, warm_up
from benchmarks.rows import Cell, Row, at_least, at_most, reported
from benchmarks.studies import wind_study
from benchmarks.tables import Tables
from benchmarks.timing import PYPOWER_SOLVES, draw, pypower_seconds

METHOD, SEEDS, TRUTH_SOLVES, EVERY = "asse-grad", 6, 32_768, 30
ALL = {"outputs": ["all"], "solver": {"audit": 0, "workers": 1}}
QUICK_GRID = "case14_ieee"
GRID, INTERVAL = "Every output of", "Interval on case1354_pegase"


def measure(bench: Bench) -> Iterator[Row]:
    warm_up(bench)
    unit = pypower_seconds(bench)
    for case, share, limit in bench.size(
        [("case118_ieee", 0.2, None), ("case500_goc", 0.1, 0.006), ("case1354_pegase", 0.1, 0.02)],
        [(QUICK_GRID, 0.1, 1)],
    ):
        config, folder = bench.config(None, **wind_study(case, share), **ALL), bench.new_folder()
        usage = asse("run", config, "--run-dir", folder)
        stage = json.loads((folder / "manifest.json").read_text())["stages"]["solve-opf"]
        solving = stage["details"]["seconds_per_solve"] * stage["details"]["solved"]
        if case == "case118_ieee":
            yield at_most(f"Time of `asse run`, {case}", usage.processor_seconds / unit, 15, PYPOWER_SOLVES)
        if case == "case1354_pegase":
            yield at_most(f"Time of `asse run` over its solves', {case}", usage.processor_seconds / solving, 5, "times")
            yield reported(
                "The same, over the `solve-opf` stage's", usage.processor_seconds / stage["seconds"], "times"
            )
        yield at_most(Cell(GRID, case, "Memory"), usage.gib, 2, "GiB")
        yield from _errors(case, Tables(folder), limit)
    yield from _intervals(bench, config, folder)
    for case in bench.size(["case39_epri", "case793_goc"], []):
        yield from _errors(case, bench.run(bench.config(None, **wind_study(case), outputs=["all"])), None)
    few, many = (_evaluating_seconds(bench, inputs) for inputs in bench.size((100, 1000), (2, 4)))
    yield at_most("`evaluate`, 1,000 inputs against 100", many / few, 12, "times")


def _errors(case: str, tables: Tables, limit: float | None) -> Iterator[Row]:
    errors = [row["value"] for key, row in tables.rows["metrics"].items() if key[2] == "e_val" and row["value"]]
    yield Row(Cell(GRID, case, "Outputs that vary"), f"{len(errors):,}")
    cell = Cell(GRID, case, "Median `e_val`")
    yield at_most(cell, np.median(errors), limit) if limit else reported(cell, np.median(errors))
    yield at_most(Cell(GRID, case, "Largest `e_val`"), max(errors), 1)


def _intervals(bench: Bench, config: Path, first: Path) -> Iterator[Row]:
    study = study_of(config)
    names, truth = _truth(study, bench.size(TRUTH_SOLVES, 256))
    runs = [
        Tables(first),
        *(
            bench.run(bench.config(config, seed=seed, solver={"workers": "auto"}))
            for seed in range(2, bench.size(SEEDS, 1) + 1)
        ),
    ]
    for (statistic, limit), true in zip((("mean", 25), ("q0.95", 3)), truth, strict=True):
        ends = np.array([_ends(run, names, statistic) for run in runs])
        worth = np.median([_worth(run, statistic) for run in runs])
        yield at_least(Cell(INTERVAL, f"`{statistic}`", "Gain over Monte Carlo"), worth, limit, "times")
        yield at_least(
            Cell(INTERVAL, f"`{statistic}`", "Coverage"),
            100 * np.mean((ends[:, 0] <= true) & (true <= ends[:, 1])),
            90,
            "%",
        )


def _truth(study: Study, solves: int) -> tuple[list[str], Floats]:
    outputs, scenarios, solver = (
        study.outputs[::EVERY],
        draw(study, solves, "sobol"),
        study.backend.prepare(anchored(study)),
    )

    def solve(first: int) -> Floats:
        return measuring.measure(study.problem, solver.solve(scenarios[first : first + 256]), outputs)

    columns = np.concatenate(list(study.threads.of("auto").map(solve, range(0, solves, 256)))).T
    varying = {
        one.name: one.onto_limits(y) for one, y in zip(outputs, columns, strict=True) if np.ptp(y) > one.resolution
    }
    values = np.array(list(varying.values()))
    return list(varying), np.array([values.mean(axis=1), np.quantile(values, 0.95, axis=1)])


def _ends(run: Tables, names: list[str], statistic: str) -> Floats:
    return np.array(
        [[run.rows["statistics"][METHOD, name, statistic][end] for name in names] for end in ("low", "high")]
    )


def _worth(run: Tables, statistic: str) -> float:
    names = [key[1] for key, row in run.rows["metrics"].items() if key[2] == "e_val" and row["value"]]
    plain = MonteCarlo(
        np.array([each.to_numpy() for each in pq.read_table(run.run_dir / "solutions.parquet", columns=names)])
    )
    theirs = (plain.mean() if statistic == "mean" else plain.quantiles([0.95])[0]).width
    return float(np.median((theirs / np.diff(_ends(run, names, statistic), axis=0)[0]) ** 2))


def _evaluating_seconds(bench: Bench, inputs: int) -> float:
    study: dict[str, Any] = wind_study(bench.size("case1354_pegase", QUICK_GRID), 0.05, inputs)
    config, folder = bench.config(None, **study, **ALL | {"outputs": ["cost", "loss"]}), bench.new_folder()
    bench.run(config, folder, last="fit")
    started = time.process_time()
    bench.run(config, folder)
    return time.process_time() - started
