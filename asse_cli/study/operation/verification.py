"""A schedule's risk, counted on samples that had no part in choosing it."""

from collections import Counter
from dataclasses import dataclass

import numpy as np

from asse_cli.arrays import Floats, Ints
from asse_cli.estimation.estimates import Estimate
from asse_cli.estimation.risks import proportion
from asse_cli.problems.quantities import objective_value
from asse_cli.problems.scenarios import Scenarios
from asse_cli.problems.schedule import Schedule
from asse_cli.problems.solutions import SolveStatus
from asse_cli.study.operation.scheduler import Scheduler

HOPELESS = 1000  # samples after which a count ends, if it is far above the limit


@dataclass(frozen=True)
class Verification:
    max_risk: float
    scenarios: Scenarios
    violated: int  # samples with any violation, under any contingency
    of_limits: Ints  # (limits,): those that violate each
    causes: Counter[tuple[int, int]]  # the same, by limit and its worst contingency
    lost: Ints  # (1 + contingencies,): those with no solution, or with demand in the dark
    objective: Floats  # (samples,), in the intact grid: NaN with no solution
    intact: Ints  # (limits + 3,): in the intact grid, those that violate each limit, a voltage, a rating, and anything

    @property
    def risk(self) -> Estimate:
        return proportion(self.violated, len(self.scenarios))

    @property
    def is_met(self) -> bool:
        return bool(self.risk.high <= self.max_risk)


def verify(scheduler: Scheduler, schedule: Schedule, scenarios: Scenarios, max_risk: float) -> Verification:
    monitor, voltages = scheduler.monitor, 2 * len(scheduler.problem.network.buses)
    of_limits, intact = np.zeros(len(monitor.resolution), np.int64), np.zeros(len(monitor.resolution) + 3, np.int64)
    violated, count, lost = 0, 0, np.zeros(1 + len(monitor.security or ()), np.int64)
    causes, objective = Counter[tuple[int, int]](), []
    for each in monitor.exposures(scheduler.flows_under(schedule), scenarios):
        rows, is_solved = np.flatnonzero(each.is_violated), each.solutions.status == SolveStatus.SOLVED
        anywhere, here = each.worst[rows] > 0, each.intact[rows] > 0
        violated, count = violated + len(rows), count + len(is_solved)
        of_limits += anywhere.sum(axis=0)
        causes.update(zip(anywhere.nonzero()[1].tolist(), each.cause[rows][anywhere].tolist(), strict=True))
        lost += each.is_lost.sum(axis=0)
        kinds = [part.any(axis=1) for part in np.hsplit(here, [voltages])]
        intact += np.column_stack([here, *kinds, kinds[0] | kinds[1] | (each.is_lost[:, 0] & is_solved)[rows]]).sum(
            axis=0
        )
        objective.append(np.where(is_solved, objective_value(monitor.problem, each.solutions), np.nan))
        if count >= HOPELESS // (4 if monitor.security else 1) and proportion(violated, count).low > 2 * max_risk:
            break
    return Verification(
        max_risk, scenarios[:count], violated, of_limits, causes, lost, np.concatenate(objective), intact
    )
