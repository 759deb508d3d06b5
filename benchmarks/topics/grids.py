"""Three PGLib grids, with their own costs and congestion, and ten wind farms as under Solver. Each has 500 training and
1,000 validation solves, on seeds 1 and 2. A large grid has thousands of outputs, so each group is judged on twelve,
drawn at random for each seed from those that vary in 100 other solves. The ratio is that of the group's mean WD.
"""

from collections.abc import Iterator

import numpy as np

from asse_cli.outputs import measuring
from asse_cli.outputs.output import Output
from asse_cli.solvers.native.backend import NativeSolver
from asse_cli.study.study import Study
from benchmarks.bench import FEW_EVALUATIONS, Bench, study_of
from benchmarks.rows import Row, at_most, below, reported
from benchmarks.studies import wind_farms
from benchmarks.tables import Tables
from benchmarks.timing import draw

GRIDS = ("case118_ieee", "case500_goc", "case1354_pegase")
GROUPS = {"pg": "MW", "vm": "p.u.", "loading": "", "lmp": "$/MWh", "cost": "$/h"}
SEEDS = (1, 2)
OUTPUTS_A_GROUP = 12
PILOT_SOLVES = 100


def measure(bench: Bench) -> Iterator[Row]:
    for grid in bench.size(GRIDS, GRIDS[:1]):
        varying = _varying(study_of(wind_farms(bench, grid, outputs=list(GROUPS))))
        runs = [_run(bench, grid, varying, seed) for seed in bench.size(SEEDS, SEEDS[:1])]
        for group, unit in GROUPS.items():
            ours, asse = (np.array([run.metric(method, group) for run in runs]) for method in ("asse-grad", "asse"))
            yield reported(f"{grid} `{group}` mean WD, `asse-grad`", ours, unit)
            yield below("The same over that of `asse`", ours / asse, 1)
        yield at_most(
            f"{grid} `cost` e_val, `asse-grad`", [run.metric("asse-grad", "cost", "e_val") for run in runs], 1e-4
        )


def _varying(study: Study) -> list[Output]:
    solutions = NativeSolver(study.problem).solve(draw(study, PILOT_SOLVES))
    values = measuring.measure(study.problem, solutions, study.outputs)
    spreads = np.nanmax(values, axis=0) - np.nanmin(values, axis=0)
    return [output for output, spread in zip(study.outputs, spreads, strict=True) if spread >= output.resolution]


def _run(bench: Bench, grid: str, varying: list[Output], seed: int) -> Tables:
    shuffled = [varying[index] for index in np.random.default_rng(seed).permutation(len(varying))]
    by_group = [[output.name for output in shuffled if output.group == group] for group in GROUPS]
    outputs = [name for names in by_group for name in names[: bench.size(OUTPUTS_A_GROUP, 2)]]
    fit = {"methods": ["asse-grad", "asse"]}
    return bench.run(wind_farms(bench, grid, seed=seed, outputs=outputs, fit=fit, evaluate=FEW_EVALUATIONS))
