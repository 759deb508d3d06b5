"""Each study runs on 100 seeds, at default settings but for its `precision`. Solves count the training, the validation
and the search. With 100 seeds, a true coverage of 95% reads below 90% once in 87.

`case9` has shedding at 10,000 $/MWh, and one factor on all loads that is normal (1.4, 0.25). Its truth is the
trapezoidal rule on 20,001 solves. The other studies ask for ±10%, on a lossless star network whose risks have closed
forms or a one-dimensional integral. The gates have no `precision`.
"""

from collections.abc import Iterator
from functools import partial

import numpy as np

from benchmarks import rare_studies as studies
from benchmarks.bench import QUICK, Bench
from benchmarks.rows import Cell, Row, at_least, at_most, reported
from benchmarks.seeds import Intervals, SeedResult, seed_runner

METHOD = "asse-grad"
SEEDS = 100
STUDY, GATE = "Study", "A gate at 1e-4, on a risk of"
# Each study, and the most solves that it may take, where there is a target.
RARE = {
    "1e-4, one input": (partial(studies.total_above, risk=1e-4), 10_000),
    "1e-4, 30 dependent inputs": (partial(studies.total_above, risk=1e-4, loads=30, correlation=0.3), 10_000),
    "1e-6, one input": (partial(studies.total_above, risk=1e-6), 20_000),
    "1e-6, 30 dependent inputs": (partial(studies.total_above, risk=1e-6, loads=30, correlation=0.3), 20_000),
    "Both ends of an input, 1e-4 and 3e-5": (partial(studies.both_ends, high=1e-4, low=3e-5), None),
    "Any of 10 lines": (partial(studies.any_line, loads=10, deviations=4.2, correlation=0.3), None),
    "Two lines at once": (partial(studies.two_at_once, deviations=2.5), None),
    "A Clayton copula": (partial(studies.clayton_pair, level=1e-4), None),
    "Rows of a series, and noise": (partial(studies.series_and_noise, threshold=28), None),
    "No solution, 1e-4": (partial(studies.beyond_capacity, risk=1e-4, loads=5, name="no_solution"), None),
}


def measure(bench: Bench) -> Iterator[Row]:
    small = bench.size({}, QUICK)
    with seed_runner(bench.size(SEEDS, 1)) as run:
        yield from _shedding(run(studies.CASE9_SHEDDING | small), bench.size(20_001, 201))
        for name, (build, most) in list(RARE.items())[: bench.size(None, 1)]:
            study = build(bench.new_folder())
            yield from _rare(name, run(study.config | small), study.truth, most)
        yield from _impossible(run(studies.impossible(bench.new_folder(), bench.size(20_000, 1000)) | small))
        for risk in (1e-5, 5e-5, 3e-4)[: bench.size(None, 1)]:
            yield from _gate(run(studies.gated(bench.new_folder(), risk, limit=1e-4) | small), risk, limit=1e-4)


def _honest(name: str, found: Intervals, truth: float) -> Iterator[Row]:
    yield at_least(Cell(STUDY, name, "Coverage"), found.coverage_pct(truth)[0], 90, "%")
    yield at_most(Cell(STUDY, name, "Padding"), found.padding(truth)[0], 3, "times")


def _shedding(results: list[SeedResult], points: int) -> Iterator[Row]:
    truths = studies.case9_truths(points)
    yield reported("case9: true mean of `total_cost`", truths["total_cost", "mean"], "$/h")
    for key, truth in truths.items():
        yield from _honest(f"case9, `{'` `'.join(key)}`", Intervals.of(results, (METHOD, *key)), truth)
    cost = Intervals.of(results, (METHOD, "total_cost", "mean"))
    yield at_most("case9: half-width of the mean `total_cost`", 100 * cost.half_width / cost.value, 1, "%")
    yield reported("case9: solves", [each.summary.solves for each in results])


def _rare(name: str, results: list[SeedResult], truth: float, most: int | None) -> Iterator[Row]:
    (target,), solves = results[0].summary.precision, [each.summary.solves for each in results]
    found = Intervals.of(results, (METHOD, target))
    cell = Cell(STUDY, name, "Solves")
    yield at_most(cell, solves, most) if most else reported(cell, solves)
    yield at_most(Cell(STUDY, name, "Half-width"), 100 * found.half_width / found.value, 10, "%")
    yield from _honest(name, found, truth)


def _impossible(results: list[SeedResult]) -> Iterator[Row]:
    yield at_most("An impossible event: solves", [each.summary.solves for each in results], 20_000)
    yield reported("An impossible event: upper bound", Intervals.of(results, (METHOD, "rare")).high)


def _gate(results: list[SeedResult], risk: float, limit: float) -> Iterator[Row]:
    is_right = [bool(each.summary.risks_above_limits) == (risk > limit) for each in results]
    yield at_least(Cell(GATE, f"{risk:.0e}", "Right verdicts"), 100 * np.mean(is_right), 95, "%")
    yield reported(Cell(GATE, f"{risk:.0e}", "Solves"), [each.summary.solves for each in results])
