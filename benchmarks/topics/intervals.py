"""Each study runs `asse-grad` on 100 seeds, with the paper's training size (500 for the stressed study), 1,000
validation solves and 100,000 evaluations. The statistics are each output's mean and its 5% and 95% quantiles. The
stressed study is `case9` with loads 5, 7 and 9 each normal (2.07, 0.2), and its statistics are conditional on a
solution. Ipopt solves 2,048 scrambled Sobol' points of it.

The truth is from solves alone, on scrambled Sobol' points: 524,288 for Case 2 and 1,048,576 for the others. Its own
error counts against the coverage. Errors are root mean squared, and Monte Carlo has the same validation solves. Those
are random draws in the paper's cases, and Sobol' replicates in the stressed study, which make Monte Carlo far better.
An output is well fitted if its median `e_val` is at most 0.01.
"""

from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import partial
from typing import Any

import numpy as np

from asse_cli.arrays import Floats
from asse_cli.outputs import measuring
from asse_cli.problems.scenarios import Scenarios
from asse_cli.problems.solutions import SolveStatus
from asse_cli.solvers.native.backend import NativeSolver
from asse_cli.study.diagnosis import POOR_E_VAL
from asse_cli.study.study import Study
from asse_cli.workers import Threads
from benchmarks.bench import Bench, study_of
from benchmarks.ipopt import IpoptPeer
from benchmarks.rows import Cell, Row, at_least, at_most, reported
from benchmarks.seeds import Intervals, SeedResult, seed_runner
from benchmarks.timing import draw

METHOD = "asse-grad"
SEEDS = 100
LEVELS = (0.05, 0.95)
STATISTICS = ("mean", *(f"q{level}" for level in LEVELS))
TRUTH_CHUNK = 2048


@dataclass(frozen=True)
class Trial:
    name: str
    base: str | None
    outputs: list[str]
    truth_solves: int
    sections: dict[str, Any] = field(default_factory=dict)


STRESSED = Trial(
    "Stressed case9",
    None,
    ["pg_1", "pg_2", "loss", "cost"],
    2**20,
    {
        "network": {"case": "case9"},
        "inputs": {
            f"load{bus}": {"kind": "load", "bus": bus, "distribution": {"type": "normal", "mean": 2.07, "std": 0.2}}
            for bus in (5, 7, 9)
        },
    },
)
TRIALS = (
    Trial("Case 1", "configs/case1", ["pg_1", "loss", "cost"], 2**20),
    Trial("Case 2", "configs/case2", ["pg_5", "pg_19", "pg_20", "cost"], 2**19),
    STRESSED,
)


def measure(bench: Bench) -> Iterator[Row]:
    with seed_runner(bench.size(SEEDS, 2)) as run:
        for trial in TRIALS:
            sections = {"outputs": trial.outputs, "fit": {"methods": [METHOD]}, "samples": {"validation": 1000}}
            config = bench.config(trial.base, **sections, **trial.sections)
            study, results = study_of(config), run({"extends": str(config)})
            truth, failing = _truth(study, trial.outputs, bench.size(trial.truth_solves, TRUTH_CHUNK))
            yield from _statistics(trial, results, truth.ravel())
            if trial is STRESSED:
                yield from _risk(study, results, failing, bench.size(2048, 16))


def _truth(study: Study, names: list[str], solves: int) -> tuple[Floats, float]:
    """The statistics (outputs, statistics) of the samples that have a solution, and the share that have none."""
    backend, by_name = NativeSolver(study.problem), {output.name: output for output in study.outputs}
    scenarios = draw(study, solves, "sobol")
    chunks = (scenarios[first : first + TRUTH_CHUNK] for first in range(0, solves, TRUTH_CHUNK))

    def solve(chunk: Scenarios) -> Floats:
        return measuring.measure(study.problem, backend.solve(chunk), [by_name[name] for name in names])

    values = np.concatenate(list(Threads.of("auto").map(solve, chunks)))
    values = np.column_stack([by_name[name].onto_limits(own) for name, own in zip(names, values.T, strict=True)])
    solved = values[~np.isnan(values[:, 0])]
    return np.column_stack([solved.mean(axis=0), *np.quantile(solved, LEVELS, axis=0)]), 1 - len(solved) / solves


def _statistics(trial: Trial, results: list[SeedResult], truth: Floats) -> Iterator[Row]:
    keys = [(output, statistic) for output in trial.outputs for statistic in STATISTICS]
    ours, plain = (Intervals.of(results, *((method, *key) for key in keys)) for method in (METHOD, "mc"))
    covered, padding = ours.coverage_pct(truth), ours.padding(truth)
    cell = partial(Cell, "95% intervals", column=trial.name)
    yield at_least(cell("Coverage"), covered.mean(), 93, "%")
    for what, figures, worst, judge, limit, unit in (
        ("Least coverage", covered, np.argmin, at_least, 85, "%"),
        ("Most padding", padding, np.nanargmax, at_most, 3, "times"),
    ):
        output, statistic = keys[worst(figures)]
        yield judge(cell(what), figures[worst(figures)], limit, f"{unit}, `{statistic}` of `{output}`")
    yield reported(cell("Median padding"), np.nanmedian(padding), "times")
    errors = ours.rmse(truth) / np.where(plain.rmse(truth) > 0, plain.rmse(truth), np.nan)
    yield at_most(cell("Error over Monte Carlo's, at worst"), np.nanmax(errors), 1, "times")
    e_val = [[each.summary.outputs[name].metrics["e_val"] for name in trial.outputs] for each in results]
    if (well_fitted := np.median(e_val, axis=0) <= POOR_E_VAL).any():
        error, unit = errors[:: len(STATISTICS)][well_fitted].max(), f"times, of {well_fitted.sum()} outputs"
        yield at_most(cell("The same, for well-fitted means"), error, 1 / 3, unit)


def _risk(study: Study, results: list[SeedResult], failing: float, points: int) -> Iterator[Row]:
    scenarios, found = draw(study, points, "sobol"), Intervals.of(results, (METHOD, "no_solution"))
    ours = NativeSolver(study.problem).solve(scenarios).status != SolveStatus.SOLVED
    theirs = IpoptPeer(study.problem).solve(scenarios.mw).status != SolveStatus.SOLVED
    yield reported(f"{STRESSED.name}: share that Ipopt cannot solve", 100 * theirs.mean(), "%")
    yield at_most(f"{STRESSED.name}: samples on which the solvers disagree", 100 * np.mean(ours != theirs), 0.5, "%")
    gaps = 100 * np.abs(found.value - theirs.mean())
    yield at_most(f"{STRESSED.name}: risk of no solution, gap from Ipopt's", gaps, 2, "points")
    yield at_least(f"{STRESSED.name}: coverage of that risk", found.coverage_pct(failing)[0], 90, "%")
