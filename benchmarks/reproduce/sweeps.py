"""The paper's sweeps, as `asse sweep` runs them."""

from collections import defaultdict
from dataclasses import dataclass

import numpy as np
import pyarrow.parquet as pq

from asse_cli import api
from benchmarks import markdown
from benchmarks.bench import FEW_EVALUATIONS, Bench

SEEDS = 3
LABELS = {"e_val": "`e_val`", "wasserstein": "WD", "fit_seconds": "fitting, s", "splits": "splits"}


@dataclass(frozen=True)
class Sweep:
    title: str
    config: str
    key: str
    values: list[int | list[int]]
    methods: list[str]
    shown: list[tuple[str, str]]  # output and metric
    paper: str  # what the paper finds; it has plots of these, and no tables


OF_PG_1 = [("pg_1", "e_val"), ("pg_1", "splits"), ("pg_1", "fit_seconds")]
SWEEPS = (
    Sweep(
        "Training size, Case 1",
        "configs/case1",
        "samples.train",
        [50, 100, 150, 200, 350, 500, 800],
        ["asse", "asse-grad", "spce"],
        [("pg_1", "e_val")],
        "little gain beyond 350 samples",
    ),
    Sweep(
        "Training size, Case 2",
        "configs/case2",
        "samples.train",
        [60, 120, 240, 480, 780, 960],
        ["asse", "asse-grad", "spce"],
        [("pg_20", "e_val"), ("pg_5", "wasserstein")],
        "ASSE ahead of the baselines from 120 samples on",
    ),
    Sweep(
        "`min_samples`, Case 1",
        "configs/case1",
        "fit.min_samples",
        [5, 10, 15, 20, 25],
        ["asse"],
        OF_PG_1,
        "that with 350 samples a smaller value takes longer, and changes the error little",
    ),
    Sweep(
        "Degree, Case 1",
        "configs/case1",
        "fit.degree",
        [[2, highest] for highest in range(2, 7)],
        ["asse"],
        OF_PG_1,
        "",
    ),
)


def sweep_table(bench: Bench, sweep: Sweep) -> str:
    outputs = sorted({output for output, _ in sweep.shown})
    sections = {"fit": {"methods": sweep.methods}, "solver": {"audit": 0}, "evaluate": FEW_EVALUATIONS}
    vary = f"{sweep.key}={','.join(map(str, bench.size(sweep.values, sweep.values[:2])))}"
    config, repeats = bench.config(sweep.config, outputs=outputs, **sections), bench.size(SEEDS, 1)
    outcome = api.sweep(config, [vary], repeats=repeats, run_dir=bench.new_folder())

    by_seed = defaultdict(lambda: defaultdict(list))
    for row in pq.read_table(outcome.run_dir / "sweep.parquet").to_pylist():
        by_seed[row[sweep.key]][row["method"], row["output"], row["metric"]].append(row["value"])
    medians = {
        value: {key: np.median(np.array(each, float)) for key, each in found.items()}
        for value, found in by_seed.items()
    }
    columns = [(method, *shown) for shown in sweep.shown for method in sweep.methods]
    header = [f"`{sweep.key}`", *(f"`{method}` `{output}` {LABELS[metric]}" for method, output, metric in columns)]
    rows = [[str(value), *(markdown.number(found[key]) for key in columns)] for value, found in medians.items()]
    notes = [f"The paper finds {sweep.paper}."] if sweep.paper else []
    for output, metric in sweep.shown if "spce" in sweep.methods else ():
        if lost := [str(at) for at, of in medians.items() if of["spce", output, metric] < of["asse", output, metric]]:
            notes.append(f"Here `spce` beats `asse` on the {LABELS[metric]} of `{output}` at {', '.join(lost)}.")
    return markdown.page(markdown.table(header, rows), markdown.paragraph(" ".join(notes)))
