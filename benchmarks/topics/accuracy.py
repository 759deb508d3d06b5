"""Each case has the paper's sizes and settings, on seeds 1 to 3. Errors are on its 10,000 validation samples, which no
fit has seen, and the methods share their solves. "Mean WD" is over all generators, or every third in Case 4. Ratios are
of the mean WD, seed by seed, but that over `spce` is of `pg_22` in Case 3 and `pg_1` in Case 4.

A gap from the paper holds the sampling error of both. Only Case 1 and Case 2's dispatch are the paper's own problems.
[Its tables](results.md) stand beside ours.
"""

from collections.abc import Callable, Iterator, Sequence
from typing import Any

import numpy as np

from benchmarks.bench import FEW_EVALUATIONS, Bench
from benchmarks.rows import Cell, Row, at_least, at_most, below, reported
from benchmarks.tables import Tables

SEEDS = (1, 2, 3)
FEW_SOLVES = 200
EVERY_THIRD = [f"pg_{row}" for row in range(1, 55, 3)]
PAPER_COST_INDICES = {"mean": 2621, "low": 1750, "up": 4147}  # $/h, Case 1
PAPER_PG_20_MEAN = 89.2739  # MW, Case 2
RATIO = "Ratio of WD"


class Seeds:
    """One case's generators, fitted once for each seed."""

    def __init__(self, bench: Bench, case: int, generators: list[str]) -> None:
        self.name, self._bench, self._base = f"Case {case}", bench, f"configs/case{case}"
        self._folders = {seed: bench.new_folder() for seed in bench.size(SEEDS, SEEDS[:1])}
        self.generators = generators
        self.runs = self.run(["asse", "asse-grad"], generators)

    def run(self, methods: list[str], outputs: list[str], **sections: Any) -> list[Tables]:
        sections |= {"fit": {"methods": methods}, "outputs": outputs, "evaluate": FEW_EVALUATIONS}
        return [
            self._bench.run(self._bench.config(self._base, seed=seed, **sections), folder)
            for seed, folder in self._folders.items()
        ]

    def row(self, judge: Callable[..., Row], method: str, output: str, *limit: float, metric: str = "WD") -> Row:
        name, unit = {"WD": ("wasserstein", "MW"), "KSD": ("ksd", "")}[metric]
        what = f"mean {metric}" if output == "pg" else f"`{output}` {metric}"
        return judge(
            Cell("Error", f"{self.name}, {what}", f"`{method}`"), _errors(self.runs, method, output, name), *limit, unit
        )


def measure(bench: Bench) -> Iterator[Row]:
    yield from _case_1(Seeds(bench, 1, ["pg"]))
    yield from _case_2(Seeds(bench, 2, ["pg"]))
    yield from _dependent(Seeds(bench, 3, ["pg"]), "pg_22", asse=0.238, asse_grad=0.024)
    yield from _dependent(Seeds(bench, 4, EVERY_THIRD), "pg_1", asse=0.8, asse_grad=0.04)


def _case_1(case: Seeds) -> Iterator[Row]:
    gaps = [
        max(
            100 * abs(run.rows["costs"]["mc", index]["value"] / paper - 1)
            for index, paper in PAPER_COST_INDICES.items()
        )
        for run in case.runs
    ]
    yield at_most("Case 1 Monte Carlo cost indices, largest gap from the paper's", gaps, 1, "%")
    yield case.row(at_most, "asse", "pg_1", 0.05)
    yield case.row(reported, "asse-grad", "pg_1")
    for method in ("asse", "asse-grad"):
        yield case.row(reported, method, "pg_1", metric="KSD")


def _case_2(case: Seeds) -> Iterator[Row]:
    gaps = [abs(run.rows["statistics"]["mc", "pg_20", "mean"]["value"] - PAPER_PG_20_MEAN) for run in case.runs]
    yield at_most("Case 2 Monte Carlo mean of `pg_20`, gap from the paper's", gaps, 0.1, "MW")
    yield case.row(at_most, "asse", "pg", 0.015)
    yield case.row(at_most, "asse-grad", "pg", 0.00094)
    yield case.row(at_most, "asse", "pg_5", 0.025)
    yield case.row(reported, "asse-grad", "pg_5")
    yield case.row(reported, "asse", "pg_19", metric="KSD")
    yield case.row(at_most, "asse-grad", "pg_19", 0.02, metric="KSD")
    yield from _gain_from_gradients(case)


def _dependent(case: Seeds, output: str, asse: float, asse_grad: float) -> Iterator[Row]:
    yield case.row(at_most, "asse", output, asse)
    yield case.row(at_most, "asse-grad", output, asse_grad)
    yield from _gain_from_gradients(case)
    ratio = _errors(case.runs, "asse", output) / _errors(case.run(["spce"], [output]), "spce", output)
    yield below(Cell(RATIO, case.name, "`asse` over `spce`"), ratio, 1)


def _gain_from_gradients(case: Seeds) -> Iterator[Row]:
    asse = _errors(case.runs, "asse", "pg")
    yield at_least(Cell(RATIO, case.name, "`asse` over `asse-grad`"), asse / _errors(case.runs, "asse-grad", "pg"), 10)
    few = _errors(case.run(["asse-grad"], case.generators, samples={"train": FEW_SOLVES}), "asse-grad", "pg")
    yield below(Cell(RATIO, case.name, f"`asse-grad` on {FEW_SOLVES} solves over `asse` on all"), few / asse, 1)


def _errors(runs: Sequence[Tables], method: str, output: str, metric: str = "wasserstein") -> np.ndarray:
    return np.array([run.metric(method, output, metric) for run in runs])
