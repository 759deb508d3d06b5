"""Each study runs `asse-grad` on 50 seeds, with the paper's training size (500 for the stressed study) and the default
1,000 validation solves and 100,000 evaluations. The stressed study is `case9` with loads 5, 7 and 9 each normal (2.07,
0.2), where Ipopt finds 20.3% of samples infeasible; its statistics are conditional on a solution.

The truth comes from the solver alone, on scrambled Sobol' points: 131,072 for Case 2 and 262,144 for the others. The
intervals of means are too narrow for a random sample of that size to judge. What error the truth has left counts
against the coverage.

Coverage is pooled over a study's outputs, because 50 seeds are too few to judge each: one true 95% interval in 26 would
show less than 90%. The least of any one output and statistic is given as well. A width is the median over seeds of the
ratio to Monte Carlo's interval from the validation solves, for the output and statistic where that is largest. An
output is well fitted if its median `e_val` is at most 0.01.
"""

from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from asse_cli.arrays import Floats
from asse_cli.outputs import measuring
from asse_cli.problems.scenarios import Scenarios
from asse_cli.solvers.native.backend import NativeSolver
from asse_cli.study.diagnosis import POOR_E_VAL
from asse_cli.study.study import Study
from asse_cli.workers import Threads
from benchmarks.bench import Bench, study_of
from benchmarks.rows import Row, at_least, at_most, reported
from benchmarks.tables import Tables
from benchmarks.timing import draw

METHOD = "asse-grad"
SEEDS = 50
LEVELS = (0.05, 0.95)
STATISTICS = ("mean", *(f"q{level}" for level in LEVELS))
TRUTH_CHUNK = 2048
IPOPT_INFEASIBLE_PCT = 20.3  # of the stressed study's samples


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
    2**18,
    {
        "network": {"case": "case9"},
        "inputs": {
            f"load{bus}": {"kind": "load", "bus": bus, "distribution": {"type": "normal", "mean": 2.07, "std": 0.2}}
            for bus in (5, 7, 9)
        },
    },
)
TRIALS = (
    Trial("Case 1", "configs/case1", ["pg_1", "loss", "cost"], 2**18),
    Trial("Case 2", "configs/case2", ["pg_5", "pg_19", "pg_20", "cost"], 2**17),
    STRESSED,
)


def measure(bench: Bench) -> Iterator[Row]:
    for trial in TRIALS:
        sections = {"outputs": trial.outputs, "fit": {"methods": [METHOD]}, "samples": {"validation": 1000}}
        configs = [
            bench.config(trial.base, seed=seed + 1, **sections, **trial.sections)
            for seed in range(bench.size(SEEDS, 2))
        ]
        truth, failing = _truth(study_of(configs[0]), trial.outputs, bench.size(trial.truth_solves, TRUTH_CHUNK))
        runs = [bench.run(config) for config in configs]
        yield from _coverage(trial, runs, truth)
        yield from _width(trial, runs)
        if trial is STRESSED:
            yield from _risk(runs, failing)


def _truth(study: Study, names: list[str], solves: int) -> tuple[Floats, float]:
    """The statistics (outputs, statistics) of the samples that have a solution, and the share that have none."""
    backend, by_name = NativeSolver(study.problem), {output.name: output for output in study.outputs}
    scenarios = draw(study, solves, "sobol")
    chunks = (scenarios[first : first + TRUTH_CHUNK] for first in range(0, solves, TRUTH_CHUNK))

    def solve(chunk: Scenarios) -> Floats:
        return measuring.measure(study.problem, backend.solve(chunk), [by_name[name] for name in names])

    values = np.concatenate(list(Threads.of("auto").map(solve, chunks)))
    solved = values[~np.isnan(values[:, 0])]
    return np.column_stack([solved.mean(axis=0), *np.quantile(solved, LEVELS, axis=0)]), 1 - len(solved) / solves


def _ends(runs: list[Tables], method: str, outputs: list[str]) -> Floats:
    """The low and the high ends of the intervals, (2, seeds, outputs, statistics)."""
    keys = [(method, output, statistic) for output in outputs for statistic in STATISTICS]
    ends = [run.rows["statistics"][key][end] for end in ("low", "high") for run in runs for key in keys]
    return np.reshape(ends, (2, len(runs), len(outputs), len(STATISTICS)))


def _coverage(trial: Trial, runs: list[Tables], truth: Floats) -> Iterator[Row]:
    low, high = _ends(runs, METHOD, trial.outputs)
    covered_pct = 100 * np.mean((low <= truth) & (truth <= high), axis=0)
    for statistic, pooled in zip(STATISTICS, covered_pct.mean(axis=0), strict=True):
        yield at_least(f"{trial.name}: coverage of `{statistic}`", pooled, 90, "%")
    output, statistic = np.unravel_index(covered_pct.argmin(), covered_pct.shape)
    least = f"`{STATISTICS[statistic]}` of `{trial.outputs[output]}`"
    yield reported(f"{trial.name}: least coverage, {least}", covered_pct.min(), "%")


def _width(trial: Trial, runs: list[Tables]) -> Iterator[Row]:
    ours, plain = (np.diff(_ends(runs, method, trial.outputs), axis=0)[0] for method in (METHOD, "mc"))
    ratios = np.median(ours / plain, axis=0)
    yield at_most(f"{trial.name}: width against Monte Carlo's", ratios.max(), 1, "times")
    e_val = np.median([[run.metric(METHOD, output, "e_val") for output in trial.outputs] for run in runs], axis=0)
    if (well_fitted := e_val <= POOR_E_VAL).any():
        check = f"{trial.name}: the same, for the means of the {well_fitted.sum()} well-fitted outputs"
        yield at_most(check, ratios[well_fitted, 0].max(), 1 / 3, "times")


def _risk(runs: list[Tables], failing: float) -> Iterator[Row]:
    yield reported(f"{STRESSED.name}: true share with no solution", 100 * failing, "%")
    risks = [run.rows["risks"][METHOD, "no_solution"] for run in runs]
    gaps = [abs(100 * risk["probability"] - IPOPT_INFEASIBLE_PCT) for risk in risks]
    yield at_most(f"{STRESSED.name}: risk of no solution, gap from Ipopt's", gaps, 2, "points")
    covered = np.mean([risk["low"] <= failing <= risk["high"] for risk in risks])
    yield at_least(f"{STRESSED.name}: coverage of that risk", 100 * covered, 90, "%")
