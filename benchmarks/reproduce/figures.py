"""The figures of the paper's tables, from one of our runs. Like the paper's, they are on the validation samples."""

from collections.abc import Mapping, Sequence
from typing import TypeAlias

import numpy as np
import pyarrow.parquet as pq

from asse_cli.arrays import Floats
from asse_cli.store.directory import RunDirectory
from asse_cli.study.details import FitDetails, SolveDetails
from asse_cli.surrogate.methods import MC
from benchmarks.tables import Tables

ALL_GENERATORS, COST_INDEX = "pg", "index"  # in place of an output's name
METRICS = ("pinball_0.05", "pinball_0.95", "ksd", "wasserstein")
LEVELS = {"low": 0.05, "median": 0.5, "up": 0.95}

Figures: TypeAlias = dict[tuple[str, str], dict[str, float]]  # by method and output, then by name


def figures_of(run: Tables, methods: Sequence[str], outputs: Sequence[str], all_generators: bool) -> Figures:
    values = _at_validation(run, methods, outputs)
    estimates = {key: _statistics(each) for key, each in values.items()}
    if all_generators:
        for (method, index), row in run.rows["costs"].items():
            estimates.setdefault((method, COST_INDEX), {})[index] = row["validation_value"]
    figures = {
        (method, output): found if method == MC else found | _errors_pct(found, estimates[MC, output])
        for (method, output), found in estimates.items()
    }
    for method in methods:
        for output in [*outputs, *([ALL_GENERATORS] if all_generators else [])]:
            figures.setdefault((method, output), {}).update(
                {name: run.metric(method, output, name) for name in METRICS}
            )
    for (method, output), each in values.items():
        figures[method, output] |= _effort(run, method, output, len(each))
    return figures


def _at_validation(run: Tables, methods: Sequence[str], outputs: Sequence[str]) -> dict[tuple[str, str], Floats]:
    """Each method's values of each output, at the validation samples that have a solution."""

    def read(name: str, *filters: tuple[str, str, object]):
        return pq.read_table(run.run_dir / f"{name}.parquet", filters=list(filters))

    ids = read("samples", ("split", "=", "validation"))["sample_id"].to_pylist()
    tables = {MC: read("solutions", ("sample_id", "in", ids), ("status", "=", "solved"))}
    solved = ("sample_id", "in", tables[MC]["sample_id"].to_pylist())
    tables |= {method: read("predictions", ("method", "=", method), solved) for method in methods}
    return {(method, output): table[output].to_numpy() for method, table in tables.items() for output in outputs}


def _statistics(values: Floats) -> dict[str, float]:
    quantiles = {name: np.quantile(values, level) for name, level in LEVELS.items()}
    return {"mean": values.mean(), "variance": values.var(ddof=1), **quantiles}


def _errors_pct(found: Mapping[str, float], reference: Mapping[str, float]) -> dict[str, float]:
    return {f"{name}_pct": 100 * (value / reference[name] - 1) for name, value in found.items() if reference[name]}


def _effort(run: Tables, method: str, output: str, validation: int) -> dict[str, float]:
    directory = RunDirectory(run.run_dir)
    solves = validation if method == MC else directory.details("fit", FitDetails).train
    seconds = solves * directory.details("solve-opf", SolveDetails).seconds_per_solve
    effort = {"solves": solves, "solve_seconds": seconds}
    return effort if method == MC else effort | {"fit_seconds": run.rows["fits"][method, output]["seconds"]}
