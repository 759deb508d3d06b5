"""`operation.max_risk: 0.05`, with the response in proportion to Pmax. The 118-bus study is PGLib's `case118_ieee` with
ten plants at its largest loads, each normal (50, 10) MW with a correlation of 0.3, on seeds 1 to 10. Its risk is then
counted on 100,000 samples that the run never saw. The time is that of making the schedule: search, verification and
costs.

The larger grids have ten wind farms. The peer tightens every rating, and both ends of every voltage's range,
by one share. That share is bisected until the risk on 10,000 samples is just within what they could verify.
"""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any, cast

import numpy as np
from threadpoolctl import threadpool_limits

from asse_cli.problems.power_flow import PowerFlow
from asse_cli.problems.scenarios import Scenarios
from asse_cli.problems.schedule import Schedule
from asse_cli.solvers.backends import BACKENDS
from asse_cli.study.operation.scheduled import Scheduled
from asse_cli.study.operation.scheduler import Scheduler
from asse_cli.study.operation.scheduling import make_schedules, step_of
from asse_cli.study.operation.verification import Verification, verify
from asse_cli.study.resources import Resources
from asse_cli.study.schedule_details import SafetyDetails
from asse_cli.study.study import Study
from benchmarks.bench import Bench, study_of
from benchmarks.rows import Cell, Row, at_least, at_most, reported
from benchmarks.studies import forecast_study, wind_study
from benchmarks.timing import PYPOWER_SOLVES, draw, pypower_seconds

MAX_RISK, BISECTIONS, WIDEST = 0.05, 7, 0.4
GRIDS = ("case500_goc", "case1354_pegase")
SAFE, SMALL = "Safe schedule", "case118_ieee"
PREMIUM, ALIKE = "Cost above the least-cost schedule's", "Cost against tightening all limits alike"


def measure(bench: Bench) -> Iterator[Row]:
    risks, premiums, seconds = [], [], []
    for seed in range(1, bench.size(11, 2)):
        study, made, safety = _safe(bench, forecast_study() | {"seed": seed})
        fresh = study.scenarios(study.inputs.draw(bench.size(100_000, 1000), "random", np.random.default_rng(seed)))
        risks.append(100 * verify(Scheduler(cast(PowerFlow, study.problem)), made.schedule, fresh, 1).risk.value)
        premiums.append(_premium(safety))
        seconds.append(made.details.seconds)
    yield at_least("118 buses: seeds of 10 with a risk between 2.5% and 5%", sum(2.5 <= risk <= 5 for risk in risks), 9)
    yield reported(Cell(SAFE, "Risk on fresh samples", SMALL), risks, "%")
    yield at_most(Cell(SAFE, PREMIUM, SMALL), premiums, 0.02, "%")
    yield at_most(Cell(SAFE, "Time", SMALL), np.median(seconds) / pypower_seconds(bench), 10, PYPOWER_SOLVES)
    for grid in bench.size(GRIDS, ()):
        yield from _against_alike(bench, grid)


def _safe(bench: Bench, sections: dict[str, Any]) -> tuple[Study, Scheduled, SafetyDetails]:
    operation = {"mode": "schedule", "max_risk": MAX_RISK}
    study = study_of(bench.config(None, **sections, operation=operation, solver={"workers": 1}))
    with threadpool_limits(1):
        (made,) = make_schedules(study, [step_of(study)], Resources())
    assert made.details.safety
    return study, made, made.details.safety


def _premium(safety: SafetyDetails) -> float:
    return 100 * safety.premium.value / safety.least_cost.value if safety.premium and safety.least_cost else np.nan


def _against_alike(bench: Bench, grid: str) -> Iterator[Row]:
    study, made, safety = _safe(bench, wind_study(grid))
    yield at_most(Cell(SAFE, "Verified risk, upper end", grid), 100 * (safety.risk.high or 1), 100 * MAX_RISK, "%")
    yield reported(Cell(SAFE, PREMIUM, grid), _premium(safety), "%")
    yield reported(Cell(SAFE, "Time", grid), made.details.seconds / pypower_seconds(bench), PYPOWER_SOLVES)
    scheduler, samples = Scheduler(cast(PowerFlow, study.problem)), draw(study, 10_000)
    low, high, alike = 0.0, WIDEST, None
    for _ in range(BISECTIONS):
        schedule = _tightened_alike(scheduler, share := (low + high) / 2)
        found: Verification | None = schedule and verify(scheduler, schedule, samples, MAX_RISK)
        low, high = (share, high) if found and not found.is_met else (low, share)
        alike = found if found and found.is_met else alike
    if alike:
        ratio = np.nanmean(verify(scheduler, made.schedule, samples, 1).objective) / np.nanmean(alike.objective)
        yield at_most(Cell(SAFE, ALIKE, grid), 100 * (ratio - 1), 0, "%")
    else:
        yield Row(Cell(SAFE, ALIKE, grid), "no safe schedule that way")


def _tightened_alike(scheduler: Scheduler, share: float) -> Schedule | None:
    network, mw = scheduler.opf.network, scheduler.opf.injections.typical_mw
    buses, branches, inward = network.buses, network.branches, share * (network.buses.vmax - network.buses.vmin)
    buses = replace(buses, vmin=buses.vmin + inward, vmax=buses.vmax - inward)
    network = replace(network, buses=buses, branches=replace(branches, rate_mva=(1 - share) * branches.rate_mva))
    solution = BACKENDS["native"].prepare(replace(scheduler.opf, network=network)).solve(Scenarios.of(mw[None]))
    return None if solution.failures[0] else scheduler.schedule_of(solution, mw)
